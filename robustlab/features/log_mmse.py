"""The minimum mean-square error (MMSE) estimate of a log spectral amplitude: Ephraim and Malah (1985)."""

import numpy as np

from robustlab.core.lazy import special
from robustlab.core.units import Array, power_ratio

_LEAST_A_PRIORI_SNR = power_ratio(-25)


def log_mmse_gain(a_priori_snr: Array, a_posteriori_snr: Array) -> Array:
    """G = ξ / (1 + ξ) · exp(½ E₁(v)), with v = γξ / (1 + ξ).

    The first factor is the Wiener gain. The second spares the weak cells, so the residual noise is smoother.
    """
    wiener = a_priori_snr / (1 + a_priori_snr)
    return wiener * np.exp(special.exp1(np.maximum(wiener * a_posteriori_snr, 1e-10)) / 2)


def log_mmse_gains(a_posteriori_snr: Array, previous: Array, smoothing: float) -> tuple[Array, Array]:
    """Like `wiener_gains`, with the same decision-directed ξ. No gain exceeds 1."""
    gains = np.empty_like(a_posteriori_snr)
    for frame, snr in enumerate(a_posteriori_snr):
        a_priori_snr = smoothing * previous + (1 - smoothing) * np.maximum(snr - 1, 0)
        gains[frame] = np.minimum(log_mmse_gain(np.maximum(a_priori_snr, _LEAST_A_PRIORI_SNR), snr), 1)
        previous = gains[frame] ** 2 * snr
    return gains, previous
