"""Parallel model combination (PMC) by the log-normal approximation (Gales and Young, 1993). See lesson 6."""

import numpy as np

from robustlab.compensation.mismatch import linearised, sandwich, times
from robustlab.compensation.scene import Scene
from robustlab.compensation.step import EstimatingStep, Learnt
from robustlab.core.docstrings import MATHS, documented
from robustlab.core.units import Array
from robustlab.hmm.models import Gaussians


def _outer(vectors: Array) -> Array:
    return vectors[..., :, None] * vectors[..., None, :]


def to_linear(cepstral: Gaussians, dct: Array) -> tuple[Array, Array]:
    """The log of each band's mean power, and the bands' covariance relative to their means."""
    covariance = sandwich(dct.T, cepstral.variances)
    log_mean = times(cepstral.means, dct) + np.einsum("...ii->...i", covariance) / 2
    return log_mean, np.expm1(np.minimum(covariance, 60))


@documented(MATHS)
def pmc(clean: Gaussians, noise: Gaussians, dct: Array, *, k: Array | None = None) -> Gaussians:
    """Add noise to Gaussians by parallel model combination (PMC), with the log-normal approximation.

    The means and covariances of the linear powers are added, and the sum is taken to be log-normal again. It
    is far from that where a wide Gaussian straddles the noise, and the variance then comes out too large.
    Deltas follow the speech's fraction of each band, as in `vts`.

    Parameters
    ----------
    k : ndarray, optional
        For cepstra of a normalised spectrum: 1 + 10^(−SNR/10). Speech then counts 1/k, and noise (k − 1)/k.

    Returns
    -------
    Gaussians
        Of the noisy speech.

    References
    ----------
    Gales and Young (1993).

    Examples
    --------
    >>> from robustlab import maths
    >>> speech = maths.Gaussians(means=[0], variances=[1])  # One band, as loud as the noise.
    >>> noise = maths.Gaussians(means=[0], variances=[0.01])
    >>> noisy = maths.pmc(speech, noise, dct=[[1]])
    >>> noisy.means.round(2), noisy.variances.round(2)
    (array([0.72]), array([0.51]))
    """
    x, n = clean.streams(len(dct))[0], noise.streams(len(dct))[0]
    speech, speech_spread = to_linear(x, dct)
    background, noise_spread = to_linear(n, dct)
    if k is not None:
        speech, background = speech - np.log(k), background + np.log((k - 1) / k)
    total = np.logaddexp(speech, background)
    fraction = np.exp(speech - total)
    covariance = np.log(
        np.maximum(1 + _outer(fraction) * speech_spread + _outer(1 - fraction) * noise_spread, 1e-6)
    )

    means = times(total - np.einsum("...ii->...i", covariance) / 2, dct.T)
    variances = times(covariance.reshape(*fraction.shape[:-1], -1), _outer(dct).reshape(len(dct), -1).T)
    # The log of a covariance matrix, element by element, need not be positive definite.
    statics = Gaussians(means, np.maximum(variances, 0.2 * np.minimum(x.variances, n.variances)))
    dynamics = linearised(clean, noise, means, sandwich(dct, fraction)).streams(len(dct))[1:]
    return Gaussians.join([statics, *dynamics])


class Pmc(EstimatingStep):
    fits_any_model = True

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        return scene.with_gaussians(pmc(scene.model.gaussians, self.noise(scene), scene.mfcc.dct))
