"""The kernels against the literal functions, which are given double precision."""

import numpy as np
import pytest

import robustlab as rl
from robustlab.compensation.models import compiled
from robustlab.compensation.models.dpmc import dpmc
from robustlab.compensation.models.mc_snsc import mc_snsc
from robustlab.compensation.models.vts import vts
from robustlab.compensation.step import fit_noise
from robustlab.features.snsc import Compression
from robustlab.features.spectra import Signals
from robustlab.hmm.models import Gaussians


@pytest.fixture(
    scope="module", params=[{}, {"deltas": 2, "cepstra": 10, "states": 5}], ids=["usual", "other"]
)
def setting(request, tiny):
    """Trained Gaussians, and noises from far below the speech to far above it."""
    random, fitted = np.random.default_rng(0), rl.train("mfcc", corpus=tiny, **request.param).fitted
    scene = fitted.process(Signals([level * random.normal(size=4000) for level in (1e-5, 1e-3, 0.05, 30)]))
    noise = fit_noise(scene, np.ones(len(scene.features.values)), pooled=False)
    return scene.model.gaussians, noise, scene.mfcc.dct


def doubled(gaussians):
    return Gaussians(gaussians.means.astype(float), gaussians.variances.astype(float))


@pytest.mark.parametrize("phase", [0, 1.5])
@pytest.mark.parametrize("one_each", [False, True])
def test_vts(setting, phase, one_each):
    clean, noise, dct = setting
    if one_each:
        clean = Gaussians(clean.means + np.arange(4, dtype=np.float32).reshape(4, 1, 1, 1), clean.variances)
    assert compiled.suits(clean, noise, dct)
    found, literal = (
        compiled.dpmc(clean, noise, dct, phase=phase),
        vts(doubled(clean), doubled(noise), dct, phase=phase),
    )
    np.testing.assert_allclose(found.means, literal.means, atol=1e-4)
    np.testing.assert_allclose(found.variances, literal.variances, rtol=1e-3)


@pytest.mark.parametrize("points", [1, 3, 6])
def test_dpmc_and_its_slopes(setting, points):
    clean, noise, dct = setting
    found = compiled.with_jacobians(clean, noise, dct, phase=0.5, points=points)
    literal = dpmc(doubled(clean), doubled(noise), dct, phase=0.5, points=points)
    np.testing.assert_allclose(found.means, literal.means, atol=1e-4)
    np.testing.assert_allclose(found.variances, literal.variances, rtol=1e-3)
    np.testing.assert_allclose(found.jacobian, literal.jacobian, atol=1e-5)
    np.testing.assert_array_equal(
        compiled.dpmc(clean, noise, dct, phase=0.5, points=points).means, found.means
    )


@pytest.mark.parametrize(("a0", "beta", "gamma"), [(0.85, 0, 1), (0.3, 4, 0.1), (0.6, -2, 5), (1, 0, 1)])
def test_mc_snsc(setting, a0, beta, gamma):
    clean, noise, dct = setting
    noisy, compression = compiled.dpmc(clean, noise, dct), Compression(a0=a0, beta=beta, gamma=gamma)
    found = compiled.mc_snsc(noisy, noise.means, dct, compression)
    literal = mc_snsc(doubled(noisy), noise.means.astype(float), dct, compression)
    np.testing.assert_allclose(found.means, literal.means, atol=1e-3)
    # A variance is the small difference of two large squares.
    np.testing.assert_allclose(found.variances, literal.variances, rtol=5e-3)


def test_other_shapes_and_double_precision_are_left_to_the_literal_functions(setting):
    clean, noise, dct = setting
    two_models = Gaussians(np.stack([clean.means] * 2), clean.variances)
    for model in (
        doubled(clean),
        two_models,
        clean.streams(len(dct))[0],
        Gaussians(clean.means, clean.variances[0]),
    ):
        assert not compiled.suits(model, noise, dct)
