import numpy as np
import pytest
from scipy import special, stats

import robustlab as rl
from robustlab import maths
from robustlab.audio.conditions import Condition
from robustlab.compensation.models.missing_data import MissingData, with_delta_masks
from robustlab.core.errors import ParameterError
from robustlab.features.frames import Frames, with_deltas
from robustlab.features.spectra import Signals


def test_the_bound_by_monte_carlo(random):
    """Draw clean frames, and count those that agree with what was heard."""
    clean = maths.Gaussians(np.array([0.0, 1, -1]), np.array([1, 4, 0.25]))
    heard, width = np.array([0.5, -0.5, -0.7]), 0.1
    drawn = random.normal(clean.means, clean.variances**0.5, (2_000_000, 3))
    below, near = drawn <= heard, np.abs(drawn - heard) < width / 2
    for reliable in np.array([[False, False, False], [True, False, False], [False, True, False]]):
        counted = np.where(reliable, near, below).all(axis=1).mean() / width ** reliable.sum()
        assert np.exp(maths.bounded_marginal(heard, reliable, clean)) == pytest.approx(counted, rel=0.03)


def test_with_every_cell_reliable_it_is_the_gaussian(random):
    heard, means, deviations = random.uniform(0.5, 2, (3, 9))
    found = maths.bounded_marginal(heard, np.ones(9, bool), maths.Gaussians(means, deviations**2))
    assert found == pytest.approx(stats.norm.logpdf(heard, means, deviations).sum())


@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize("snr", [None, 5, -20])
def test_the_kernel_is_the_literal_version(tiny, snr, bounded):
    fitted = rl.train("missing-data", corpus=tiny, bounded=bounded, states=7).fitted
    scene = fitted.process(Signals([Condition(snr=snr).mix(item.utterance()) for item in tiny.test[:2]]))
    reliable = with_delta_masks(
        scene.features.like(fitted.method.steps[0].mask(scene.statics, scene.front_end.framing)), 1
    )
    # A bound at infinity says nothing.
    heard = np.where(reliable | (np.arange(46) < 23 * bounded), scene.features.values, np.inf).astype(float)
    each = maths.bounded_marginal(heard[:, None, None], reliable[:, None, None], scene.model.gaussians)
    literal = special.logsumexp(each, b=scene.model.weights, axis=-1)
    np.testing.assert_allclose(scene.scores.values, literal, rtol=1e-4, atol=1e-3)


def test_a_delta_is_reliable_just_when_no_unreliable_cell_can_move_it(random):
    reliable = Frames.stack([random.random((length, 4)) < 0.9 for length in (40, 3)])
    corrupted = with_deltas(reliable.like(np.where(reliable.values, 0, np.nan)), 2).values
    np.testing.assert_array_equal(with_delta_masks(reliable, 2), np.isfinite(corrupted))


def test_the_bound_earns_its_place(corpus):
    bounded, unbounded, plain = (
        rl.evaluate(method, corpus=corpus, snr=0, **params).accuracy
        for method, params in (("missing-data", {}), ("missing-data", {"bounded": False}), ("mfcc-no-c0", {}))
    )
    assert bounded > unbounded + 5 and bounded > plain + 20


def test_cepstra_are_refused(tiny):
    with pytest.raises(ParameterError, match="a cepstrum mixes all the bands"):
        rl.evaluate(rl.Method(name="mine", steps=[MissingData()]), corpus=tiny)
