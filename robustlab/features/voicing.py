"""How periodic a sound is. Every word has a vowel; a cough or a clatter has none."""

from collections.abc import Sequence

import numpy as np
import soxr

from robustlab.core.importing import fft, ndimage
from robustlab.core.units import SAMPLE_RATE, Array, sample_count
from robustlab.features.spectra import Framing, windowed_frames

_FRAMING = Framing(frame_ms=50, preemphasis=0)
_SIZE = 1024
_PITCH_LAGS = slice(SAMPLE_RATE // 400, SAMPLE_RATE // 65)
_FIRST_HARMONICS = slice(80 * _SIZE // SAMPLE_RATE, 1500 * _SIZE // SAMPLE_RATE)


def voicing(waveforms: Sequence[Array], rate: int = SAMPLE_RATE) -> Array:
    """Each waveform's autocorrelation at the pitch period, where that is highest: from 0 to about 1."""
    if rate != SAMPLE_RATE:
        waveforms = [soxr.resample(samples, rate, SAMPLE_RATE) for samples in waveforms]
    frames = windowed_frames(waveforms, _FRAMING, _SIZE)
    power = np.abs(fft.rfft(frames.values)) ** 2
    # Without its envelope, noise that rings in one resonance no longer looks periodic.
    flat = np.zeros_like(power)
    flat[:, _FIRST_HARMONICS] = (power / (ndimage.uniform_filter1d(power, 41) + 1e-12))[:, _FIRST_HARMONICS]
    correlation = fft.irfft(flat)
    window = fft.irfft(np.abs(fft.rfft(np.hamming(sample_count(_FRAMING.frame_ms)), _SIZE)) ** 2)
    normalised = correlation / np.maximum(correlation[:, :1], 1e-12)
    strength = frames.like(normalised[:, _PITCH_LAGS] / (window / window[0])[_PITCH_LAGS])
    return np.array([ndimage.uniform_filter1d(rows.max(axis=1), 5).max() for rows in strength])
