"""Data-driven PMC (DPMC), after Gales: noisy moments from samples of the mismatch function. See lesson 13."""

from functools import cache

import numpy as np

from robustlab.compensation.mismatch import Compensated, linearised, mismatch, sandwich, times, to_log_mel
from robustlab.core.docstrings import MATHS, documented
from robustlab.core.units import Array
from robustlab.hmm.models import Gaussians


@cache
def gauss_hermite(points: int) -> tuple[Array, Array]:
    """Where to sample a standard Gaussian, and weights that sum to 1."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    return nodes, weights / weights.sum()


@documented(MATHS)
def dpmc(
    clean: Gaussians, noise: Gaussians, dct: Array, *, phase: float = 0.0, points: int = 3
) -> Compensated:
    """Add noise to Gaussians by averaging the mismatch function over them, where `vts` takes its tangent.

    In each band y − n depends on x − n alone, which is Gaussian, so a few Gauss-Hermite points do what
    random draws need hundreds for. The mean derivative is the best linear fit, and what it misses is added
    to the variances.

    Parameters
    ----------
    points : int, optional
        Samples of each band's Gaussian. One gives `vts`, and three the unscented transform.

    Returns
    -------
    Gaussians
        Of the noisy speech, with a ``jacobian`` as from `vts`.

    References
    ----------
    Gales (1995), "Model-based techniques for noise robust speech recognition".

    Examples
    --------
    >>> from robustlab import maths
    >>> speech = maths.Gaussians(means=[0], variances=[1])  # One band, as loud as the noise.
    >>> noise = maths.Gaussians(means=[0], variances=[0.01])
    >>> noisy = maths.dpmc(speech, noise, dct=[[1]])
    >>> noisy.means.round(2), noisy.variances.round(2)
    (array([0.81]), array([0.27]))
    """
    speech_bands = [to_log_mel(stream, dct) for stream in clean.streams(len(dct))]
    noise_bands = [to_log_mel(stream, dct) for stream in noise.streams(len(dct))]
    x, n = speech_bands[0], noise_bands[0]
    snr, deviation = x.means - n.means, np.sqrt(x.variances + n.variances)
    rise, mean_derivative, mean_square = np.zeros((3, *snr.shape), snr.dtype)
    for node, weight in np.transpose(gauss_hermite(points)).tolist():
        above_noise, derivative = mismatch(snr + node * deviation, np.zeros(1, snr.dtype), phase)
        rise += weight * above_noise
        mean_derivative += weight * derivative
        mean_square += weight * derivative**2

    fitted = linearised(clean, noise, times(n.means + rise, dct.T), sandwich(dct, mean_derivative))
    # A derivative that varies multiplies a delta at random. The statics' curvature gives half as much.
    derivative_variance = np.maximum(mean_square - mean_derivative**2, 0)
    missed = [deviation**2 / 2] + [
        dx.variances + dn.variances + dx.means**2
        for dx, dn in zip(speech_bands[1:], noise_bands[1:], strict=True)
    ]
    extra = np.concatenate([times(derivative_variance * part, (dct**2).T) for part in missed], axis=-1)
    return Compensated(fitted.means, fitted.variances + extra, fitted.jacobian)
