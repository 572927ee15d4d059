"""Voicing detection by autocorrelation, which tells a voice from other sounds in endpointing (VAD).

That must keep a doubtful word. The confidence must refuse one, so features/voicing.py has a sterner measure.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from robustlab.core.lazy import fft
from robustlab.core.units import SAMPLE_RATE, Array, sample_count

_WINDOW = np.hanning(sample_count(50))
_HOP = sample_count(20)
_FFT_SIZE = 1024
_HARMONIC_BINS = 1500 * _FFT_SIZE // SAMPLE_RATE  # Above them, noise outweighs the voice.
_HELD_VOWEL_SAMPLES = range(sample_count(400), sample_count(2000))
_VOICED_PERIODICITY = 0.6
_OVERSAMPLING = 4  # Whole samples would make a steady pitch seem to jump.
_LAGS = np.arange(_OVERSAMPLING * SAMPLE_RATE // 400, _OVERSAMPLING * SAMPLE_RATE // 65)


def _autocorrelation(frames: Array) -> Array:
    power = np.abs(fft.rfft(frames, _FFT_SIZE)[..., :_HARMONIC_BINS]) ** 2
    correlation = fft.irfft(power, _FFT_SIZE * _OVERSAMPLING)
    return correlation[..., _LAGS] / (correlation[..., :1] + 1e-30)


def _periodicity(samples: Array) -> tuple[Array, Array]:
    """For each 20 ms: how periodic the sound is, from 0 to about 1, and its period in samples."""
    padded = np.pad(samples, (0, max(len(_WINDOW) - len(samples), 0)))
    correlation = _autocorrelation(sliding_window_view(padded, len(_WINDOW))[::_HOP] * _WINDOW)
    # Chosen before the window's taper is undone, which favours the shortest period.
    best_lag = correlation.argmax(axis=1)
    return correlation.max(axis=1) / _autocorrelation(_WINDOW)[best_lag], _LAGS[best_lag] / _OVERSAMPLING


def is_held_vowel(samples: Array) -> bool:
    """A voice is periodic, and its pitch wanders. A noise is not periodic, and a hum keeps its pitch."""
    if len(samples) not in _HELD_VOWEL_SAMPLES:
        return False
    periodicity, period = _periodicity(samples)
    low, median, high = np.percentile(period, [10, 50, 90])
    return bool(np.median(periodicity) > 0.8 and high - low > 0.01 * median)


def has_vowel(samples: Array) -> bool:
    """Whether it is periodic for a twentieth of a second or so, as a breath, a knock or a rustle is not."""
    periodicity, _ = _periodicity(samples)
    return bool((periodicity > _VOICED_PERIODICITY).sum() >= 3)
