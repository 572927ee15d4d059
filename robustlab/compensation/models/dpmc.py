"""Noisy moments from samples of the mismatch function, after Gales's data-driven PMC. See lesson 13."""

from functools import cache

import numpy as np

from robustlab.compensation.domains import sandwich, times, to_log_mel
from robustlab.compensation.mismatch import mismatch
from robustlab.compensation.models.linearisation import Compensated, linearised
from robustlab.core.units import Array
from robustlab.hmm.models import Gaussians


@cache
def gauss_hermite(points: int) -> tuple[Array, Array]:
    """Where to sample a standard Gaussian, and weights that sum to 1."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    return nodes, weights / weights.sum()


def dpmc(
    clean: Gaussians, noise: Gaussians, dct: Array, *, phase: float = 0.0, points: int = 3
) -> Compensated:
    """Like `vts`, but average over the Gaussian instead of taking the tangent at its mean.

    In each band y − n depends on x − n alone, which is Gaussian, so a few Gauss-Hermite points do what
    random draws need hundreds for; three are the unscented transform. The mean slope is the best
    linear fit, and what it misses is added to the variances.
    """
    speech_bands, noise_bands = (
        [to_log_mel(s, dct) for s in part.streams(len(dct))] for part in (clean, noise)
    )
    x, n = speech_bands[0], noise_bands[0]
    snr, deviation = x.means - n.means, np.sqrt(x.variances + n.variances)
    rise, slope, slope_squared = np.zeros((3, *snr.shape), snr.dtype)
    for node, weight in np.transpose(gauss_hermite(points)).tolist():
        above_noise, share = mismatch(snr + node * deviation, np.zeros(1, snr.dtype), phase)
        rise += weight * above_noise
        slope += weight * share
        slope_squared += weight * share**2

    fitted = linearised(clean, noise, times(n.means + rise, dct.T), sandwich(dct, slope))
    # A slope that varies multiplies a delta at random, and bends the statics, which gives half as much.
    wobble = np.maximum(slope_squared - slope**2, 0)
    missed = [deviation**2 / 2] + [
        dx.variances + dn.variances + dx.means**2
        for dx, dn in zip(speech_bands[1:], noise_bands[1:], strict=True)
    ]
    extra = np.concatenate([times(wobble * part, (dct**2).T) for part in missed], axis=-1)
    return Compensated(fitted.means, fitted.variances + extra, fitted.jacobian)
