"""Parallel model combination by the log-normal approximation (Gales and Young, 1993). See lesson 6."""

import numpy as np

from robustlab.compensation.domains import sandwich, times
from robustlab.compensation.models.linearisation import linearised
from robustlab.compensation.step import EstimatingStep, Learnt, Scene
from robustlab.core.units import Array
from robustlab.hmm.models import Gaussians


def _outer(vectors: Array) -> Array:
    return vectors[..., :, None] * vectors[..., None, :]


def to_linear(cepstral: Gaussians, dct: Array) -> tuple[Array, Array]:
    """The log of each band's mean power, and the bands' covariance relative to their means."""
    covariance = sandwich(dct.T, cepstral.variances)
    log_mean = times(cepstral.means, dct) + np.einsum("...ii->...i", covariance) / 2
    return log_mean, np.expm1(np.minimum(covariance, 60))


def pmc(clean: Gaussians, noise: Gaussians, dct: Array, *, k: Array | None = None) -> Gaussians:
    """Add the means and covariances of the linear powers, and take the sum to be log-normal again.

    Given `k`, speech counts 1/k and noise (k − 1)/k, as they do in a normalised spectrum. The sum is
    far from log-normal where a wide Gaussian straddles the noise, and the variance then comes out too
    large. Deltas follow the speech's share of each band, as in VTS.
    """
    x, n = clean.streams(len(dct))[0], noise.streams(len(dct))[0]
    (speech, speech_spread), (background, noise_spread) = to_linear(x, dct), to_linear(n, dct)
    if k is not None:
        speech, background = speech - np.log(k), background + np.log((k - 1) / k)
    total = np.logaddexp(speech, background)
    share = np.exp(speech - total)
    covariance = np.log(
        np.maximum(1 + _outer(share) * speech_spread + _outer(1 - share) * noise_spread, 1e-6)
    )

    means = times(total - np.einsum("...ii->...i", covariance) / 2, dct.T)
    variances = times(covariance.reshape(*share.shape[:-1], -1), _outer(dct).reshape(len(dct), -1).T)
    # The log of a covariance matrix, element by element, need not be positive definite.
    statics = Gaussians(means, np.maximum(variances, 0.2 * np.minimum(x.variances, n.variances)))
    dynamics = linearised(clean, noise, means, sandwich(dct, share)).streams(len(dct))[1:]
    return Gaussians.join([statics, *dynamics])


class Pmc(EstimatingStep):
    fits_any_model = True

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        return scene.with_gaussians(pmc(scene.model.gaussians, self.noise(scene), scene.mfcc.dct))
