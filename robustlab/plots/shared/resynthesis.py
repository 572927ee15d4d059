"""Resynthesis: turn each stage of the front end back into sound, to hear what it has kept."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustlab.core.lazy import fft
from robustlab.core.units import Array, Decibels, power_ratio
from robustlab.features.cepstra import Mfcc, dct_matrix, log_power
from robustlab.features.spectra import (
    Framing,
    band_centres,
    mel_filterbank,
    stft,
    windowed_frames,
)

_GRIFFIN_LIM_ITERATIONS = 24
_HELD_FRAMES = 60


def overlap_add(frames: Array, framing: Framing, length: int) -> Array:
    """The inverse STFT's last step: the waveform whose windowed frames are closest to these."""
    window = np.hamming(framing.length)
    places = (framing.hop * np.arange(len(frames))[:, None] + np.arange(framing.length)).ravel()
    total = np.bincount(places, (frames[:, : framing.length] * window).ravel(), length)
    return total / np.maximum(np.bincount(places, np.tile(window**2, len(frames)), length), 0.05)


@dataclass(frozen=True, eq=False)
class Stages:
    """One waveform on its way to cepstra. It has no pre-emphasis, which would only make it sound thin."""

    samples: Array
    frame_ms: float = 25
    mel_bands: int = 23

    @cached_property
    def framing(self) -> Framing:
        return Framing(frame_ms=self.frame_ms, hop_ms=min(10, self.frame_ms / 2), preemphasis=0)

    @cached_property
    def frames(self) -> Array:
        return windowed_frames([self.samples], self.framing).values

    @cached_property
    def spectra(self) -> Array:
        return stft([self.samples], self.framing).values

    @cached_property
    def power(self) -> Array:
        return np.abs(self.spectra) ** 2

    @cached_property
    def hertz(self) -> Array:
        return fft.rfftfreq(self.framing.fft_size, 1 / self.framing.rate)

    @cached_property
    def filters(self) -> Array:
        return mel_filterbank(self.mel_bands, self.framing.fft_size, Mfcc.low_hz, Mfcc.high_hz)

    @cached_property
    def bands(self) -> Array:
        return self.power @ self.filters

    def bands_within(self, range_db: Decibels) -> Array:
        """Without the cells that lie further below the loudest."""
        return self.bands * (self.bands >= self.bands.max() * power_ratio(-range_db))

    def cepstra(self, count: int) -> Array:
        return log_power(self.bands) @ dct_matrix(count, self.mel_bands).T

    def smoothed_bands(self, cepstra: int) -> Array:
        return np.exp(self.cepstra(cepstra) @ dct_matrix(cepstra, self.mel_bands))

    def inverse_stft(self, spectra: Array) -> Array:
        return overlap_add(fft.irfft(spectra), self.framing, len(self.samples))

    def held(self, frame: int) -> Array:
        """One frame, again and again."""
        length = _HELD_FRAMES * self.framing.hop + self.framing.length
        return overlap_add(np.tile(self.frames[frame], (_HELD_FRAMES, 1)), self.framing, length)

    @cached_property
    def _white_spectra(self) -> Array:
        """The spectra of a white noise of power 1."""
        noise = np.random.default_rng(0).standard_normal(len(self.samples))
        spectra = stft([noise], self.framing).values
        return spectra / np.sqrt(np.mean(np.abs(spectra) ** 2))

    def griffin_lim(self) -> Array:
        """A waveform from the magnitudes alone: keep them, and borrow the phase of the last attempt."""
        spectra = self._white_spectra
        for _ in range(_GRIFFIN_LIM_ITERATIONS):
            attempt = self.inverse_stft(np.abs(self.spectra) * np.exp(1j * np.angle(spectra)))
            spectra = stft([attempt], self.framing).values
        return attempt

    def shaped_noise(self, bands: Array) -> Array:
        """Noise with these band powers. They hold no pitch to give it."""
        centres = band_centres(self.filters)
        to_bins = np.array([np.interp(self.hertz, centres, impulse) for impulse in np.eye(len(centres))])
        return self.inverse_stft(np.sqrt(bands @ to_bins) * self._white_spectra)
