"""Mel-frequency cepstra, and the small variations on them. Lesson 1 builds them step by step."""

import numpy as np

from robustlab.caching.memory import computed_once
from robustlab.core.errors import ParameterError
from robustlab.core.lazy import fft
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.frames import Frames, require_rows
from robustlab.features.front_end import BandFrontEnd, low_edge, mel_band_count
from robustlab.features.spectra import mel_filterbank

POWER_FLOOR = 1e-10
"""Fixed, far below the protocol's white floor. One that followed the clip's peak would move with noise."""


@computed_once
def dct_matrix(cepstra: int, bands: int) -> Array:
    """C, shape (cepstra, bands). Its rows are orthonormal, so Cᵀ leads back to (smoothed) log bands."""
    if cepstra > bands:
        raise ParameterError(f"cepstra ({cepstra}) cannot exceed the number of bands ({bands}).")
    return fft.dct(np.eye(bands), axis=0, norm="ortho")[:cepstra].astype(np.float32)


def log_power(power: Array) -> Array:
    return np.log(np.maximum(power, POWER_FLOOR))


class MelFrontEnd(BandFrontEnd):
    # Below 150 Hz a band is a bin or two of room rumble: leaving it out gains 2 to 4 points in noise.
    low_hz: float = low_edge(150.0)
    mel_bands: int = mel_band_count()
    warp: float = parameter(1.0, "Frequency warp of the filterbank", low=0.6, high=1.4, step=0.02)

    @property
    def weights(self) -> Array:
        span = self.framing.fft_size, self.low_hz, self.high_hz
        return mel_filterbank(self.mel_bands, *span, self.warp, self.framing.rate)


class LogMel(MelFrontEnd):
    """log(mel power), without the DCT. Noise in one band then spoils one feature, not all."""

    @property
    def level_first(self) -> bool:
        return False

    def from_bands(self, bands: Frames) -> Array:
        return log_power(bands.values)


class Mfcc(MelFrontEnd):
    """c = C log(mel power). To try another compression, subclass it and override `compress`."""

    cepstra: int = parameter(13, "Cepstral coefficients, with c0", low=4, high=23, widest=(1, 512))
    c0: bool = parameter(True, "Score c0, the frame's level, and its derivatives")

    @property
    def unscored(self) -> tuple[int, ...]:
        """c0 is always computed: without it there is no way back from cepstra to a spectrum."""
        return () if self.c0 else tuple(range(0, self.cepstra * (self.deltas + 1), self.cepstra))

    @property
    def dct(self) -> Array:
        return dct_matrix(self.cepstra, self.weights.shape[1])

    def compress(self, bands: Frames) -> Array:
        """From band powers, shape (frames, bands), to what enters the DCT."""
        return log_power(bands.values)

    def from_bands(self, bands: Frames) -> Array:
        compressed, dct = self.compress(bands), self.dct
        require_rows(compressed, bands, f"What {type(self).__name__}.compress returns", dct.shape[1])
        return compressed @ dct.T


class RootMfcc(Mfcc):
    """A root in place of the log. Noise fills the spectral valleys, which a root magnifies less."""

    root: float = parameter(1 / 3, "Exponent applied to band power", low=0.02, high=1, step=0.01, paper=1 / 3)

    def compress(self, bands: Frames) -> Array:
        return bands.values**self.root


class MeanNormalisedMfcc(Mfcc):
    """c − mean(c) over the utterance. A channel adds a constant to c, so it cancels; noise does not."""

    def compress(self, bands: Frames) -> Array:
        logs = bands.like(log_power(bands.values))
        return logs.values - logs.spread(logs.mean())
