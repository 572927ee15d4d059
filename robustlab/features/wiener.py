"""The Wiener filter for a spectrum, with the speech's power estimated from the signal itself."""

import numpy as np

from robustlab.core.units import Array


def wiener_gains(a_posteriori_snr: Array, previous: Array, smoothing: float) -> tuple[Array, Array]:
    """G = ξ / (1 + ξ) for each frame and bin, and the `previous` for the frames that follow.

    The a posteriori SNR is γ = Y / N. Its excess, γ − 1, flickers even in bare noise, and gives subtraction
    its musical noise. So the a priori SNR ξ is mostly what was left of the `previous` frame, G²γ: the
    decision-directed estimate of Ephraim and Malah (1984).
    """
    gains = np.empty_like(a_posteriori_snr)
    excess = (1 - smoothing) * np.maximum(a_posteriori_snr - 1, 0)
    for frame in range(len(gains)):
        a_priori_snr = smoothing * previous + excess[frame]
        gain = a_priori_snr / (1 + a_priori_snr)
        gains[frame] = gain
        previous = gain * gain * a_posteriori_snr[frame]
    return gains, previous
