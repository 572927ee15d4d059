"""Power-normalised cepstral coefficients (PNCC) (Kim and Stern, 2016). See lesson 5.

Speech changes faster than noise. So a slow floor under each band's medium-time power is taken for noise.
"""

import numpy as np

from robustlab.caching.memory import computed_once
from robustlab.core.importing import fft
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.cepstra import POWER_FLOOR, dct_matrix
from robustlab.features.frames import Frames
from robustlab.features.front_end import BandFrontEnd, low_edge
from robustlab.features.spectra import check_range
from robustlab.features.utterance_normalisation import mean_normalised
from robustlab.simd.fallback import compiled_if_possible

# The paper's constants, by its names.
_M, _N = 2, 4
_LAMBDA_A, _LAMBDA_B = 0.999, 0.5
_LAMBDA_T, _MU_T = 0.85, 0.2
_LAMBDA_MU = 0.999
_C = 2.0
_EXPONENT = 1 / 15

_ERB_CORNER_HZ = 1000 / 4.37


@computed_once
def gammatone_filterbank(bands: int, fft_size: int, low_hz: float, high_hz: float, rate: int) -> Array:
    """|H|² of fourth-order gammatone filters, evenly spaced in ERB, shape (bins, bands). Each sums to 1."""
    check_range(low_hz, high_hz, rate)
    centres = np.geomspace(_ERB_CORNER_HZ + low_hz, _ERB_CORNER_HZ + high_hz, bands + 1)[:-1] - _ERB_CORNER_HZ
    widths = 1.019 * 24.7 * (1 + centres / _ERB_CORNER_HZ)
    offsets = (fft.rfftfreq(fft_size, 1 / rate)[:, None] - centres) / widths
    weights = (1 + offsets**2) ** -4.0
    weights[weights < 0.005**2 * weights.max(axis=0)] = 0
    return (weights / weights.sum(axis=0)).astype(np.float32)


def _moving_mean(size: int, reach: int) -> Array:
    """The matrix that averages each of `size` values with those within `reach` of it."""
    is_near = np.abs(np.arange(size)[:, None] - np.arange(size)) <= reach
    return (is_near / is_near.sum(axis=0)).astype(np.float32)


@compiled_if_possible
def suppression_ratios(power: Array, offsets: Array) -> Array:
    """R/Q for each frame and band: how much of the medium-time power Q is left once noise is suppressed."""

    def asymmetric(before: float, now: float) -> float:
        """A low-pass filter that rises slowly and falls quickly, and so follows the lower envelope."""
        forgetting = _LAMBDA_A if now >= before else _LAMBDA_B
        return forgetting * before + (1 - forgetting) * now

    ratios = np.empty_like(power)
    for utterance in range(len(offsets) - 1):
        start, stop = offsets[utterance], offsets[utterance + 1]
        for band in range(power.shape[1]):
            noise = floor = peak = 0.0
            for frame in range(start, stop):
                first, last = max(frame - _M, start), min(frame + _M + 1, stop)
                medium = 0.0
                for near in range(first, last):
                    medium += power[near, band] / (last - first)
                noise = 0.9 * medium if frame == start else asymmetric(noise, medium)
                excess = max(medium - noise, 0.0)
                floor = 0.9 * excess if frame == start else asymmetric(floor, excess)
                # Temporal masking: what follows a louder sound closely is turned down, as an echo should be.
                masked = excess if excess >= _LAMBDA_T * peak else _MU_T * peak
                peak = max(_LAMBDA_T * peak, excess)
                kept = max(masked, floor) if medium >= _C * noise else floor
                ratios[frame, band] = kept / max(medium, POWER_FLOOR)
    return ratios


@compiled_if_possible
def running_means(levels: Array, offsets: Array) -> Array:
    """μ. The paper starts it at the training set's mean; here it starts at the utterance's."""
    means = np.empty_like(levels)
    for utterance in range(len(offsets) - 1):
        start, stop = offsets[utterance], offsets[utterance + 1]
        mean = levels[start:stop].mean()
        for frame in range(start, stop):
            mean = _LAMBDA_MU * mean + (1 - _LAMBDA_MU) * levels[frame]
            means[frame] = mean
    return means


class Pncc(BandFrontEnd):
    is_framewise = False

    low_hz: float = low_edge(200.0)
    channels: int = parameter(
        40, "Number of gammatone bands", label="gammatone bands", low=23, high=64, paper=40, widest=(2, 512)
    )
    cepstra: int = parameter(13, "Cepstral coefficients, with c0", low=4, high=23, widest=(1, 512))
    subtract_mean: bool = parameter(True, "End with cepstral mean normalisation", paper=True)

    @property
    def weights(self) -> Array:
        span = self.framing.fft_size, self.low_hz, self.high_hz
        return gammatone_filterbank(self.channels, *span, self.framing.rate)

    def from_bands(self, bands: Frames) -> Array:
        gains = suppression_ratios(bands.values, bands.offsets) @ _moving_mean(self.channels, _N)
        suppressed = bands.values * gains
        mean_power = running_means(suppressed.mean(axis=1), bands.offsets)
        normalised = suppressed / np.maximum(mean_power, POWER_FLOOR)[:, None]
        cepstra = normalised**_EXPONENT @ dct_matrix(self.cepstra, self.channels).T
        return mean_normalised(bands.like(cepstra)) if self.subtract_mean else cepstra
