"""Gains for a noisy spectrum: spectral subtraction, the Wiener filter, and the log-MMSE estimator."""

import numpy as np

from robustlab.core.docstrings import MATHS, documented
from robustlab.core.importing import special
from robustlab.core.parameters import parameter
from robustlab.core.units import DB_PER_NEPER, Array, Decibels, power_ratio
from robustlab.features.cepstra import POWER_FLOOR, Mfcc, log_power
from robustlab.features.frames import Frames
from robustlab.features.noise_estimation import Background


@documented(MATHS)
def subtract_power(bands: Array, noise: Array, floor: Array | float) -> Array:
    """Subtract the noise's power, down to a floor: X = max(Y − N, floor).

    It is right on average, but a band near the noise jumps between the two, which is heard as musical noise.

    Parameters
    ----------
    noise : ndarray, shape (..., bands)
        The noise's mean power in each band.
    floor : float or ndarray
        The least power that is left.

    Returns
    -------
    ndarray, shape (..., bands)
        The estimate of the speech's power.

    References
    ----------
    Boll (1979); Berouti, Schwartz and Makhoul (1979).

    Examples
    --------
    >>> from robustlab import maths
    >>> maths.subtract_power([5, 1.5, 0.5], noise=[1, 1, 1], floor=0.1)
    array([4. , 0.5, 0.1])
    """
    return np.maximum(bands - noise, floor)


def subtract_magnitude(bands: Array, noise: Array, factor: Array | float, floor: Array | float) -> Array:
    """√X = max(√Y − factor · √N, √floor)."""
    return np.maximum(np.sqrt(bands) - factor * np.sqrt(noise), np.sqrt(floor)) ** 2


def subtraction_factor(frame_snr: Array | Decibels, over: float, under: float) -> Array:
    """Over-subtract in frames of pure noise, and under-subtract from 20 dB up."""
    return np.asarray(np.interp(frame_snr, [0, 20], [over, under]), np.float32)


class PowerSubtraction(Mfcc):
    """The floor is fixed, not a fraction of the noise, so silence looks the same on every microphone.

    It lies just above the background of clean speech. A higher one masks the noise by itself, and the
    subtraction gets the credit.
    """

    background: Background = Background()
    spectral_floor_db: float = parameter(
        -45.0,
        "Lowest band power left after subtraction",
        label="spectral floor",
        low=-80,
        high=0,
        step=1,
        unit="dB",
        widest=(-200, 200),
    )

    def subtract(self, bands: Array, noise: Array) -> Array:
        return subtract_power(bands, noise, power_ratio(self.spectral_floor_db))

    def compress(self, bands: Frames) -> Array:
        return log_power(self.subtract(bands.values, self.background.beside(bands, self.framing)))


class MagnitudeSubtraction(PowerSubtraction):
    over: float = parameter(
        2.0,
        "Times the noise subtracted at a frame SNR of 0 dB",
        label="over-subtraction",
        low=0,
        high=4,
        step=0.1,
    )
    under: float = parameter(
        0.5,
        "Times the noise subtracted at 20 dB and above",
        label="under-subtraction",
        low=0,
        high=2,
        step=0.1,
    )

    def subtract(self, bands: Array, noise: Array) -> Array:
        noise_power = np.maximum(noise.sum(axis=-1, keepdims=True), POWER_FLOOR)
        frame_snr = DB_PER_NEPER * log_power(bands.sum(axis=-1, keepdims=True) / noise_power)
        factor = subtraction_factor(frame_snr, self.over, self.under)
        return subtract_magnitude(bands, noise, factor, power_ratio(self.spectral_floor_db))


# The Wiener filter for a spectrum, with the speech's power estimated from the signal itself.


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


# The minimum mean-square error (MMSE) estimate of a log spectral amplitude: Ephraim and Malah (1985).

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
