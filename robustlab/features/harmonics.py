"""The pitch (F0) of clean speech, by librosa's pYIN, and the bands that hold its harmonics."""

import numpy as np
import soxr

from robustlab.core.lazy import librosa
from robustlab.core.threads import raise_if_stale
from robustlab.core.units import SAMPLE_RATE, Array, sample_count
from robustlab.features.spectra import band_centres

_LOWEST_HZ, _HIGHEST_HZ = 60, 500
_FRAME, _HOP = sample_count(50), sample_count(10)
_SEMITONES = 0.2  # The 30th harmonic of a low voice is then right to 20 Hz.
_PIECE_FRAMES = 1000


def pitch_at(samples: Array, rate: int, times: Array) -> Array:
    """In Hz at each of the rising `times`, in seconds; NaN where it is unvoiced (Mauch and Dixon, 2014)."""
    if rate != SAMPLE_RATE:
        samples = soxr.resample(samples, rate, SAMPLE_RATE)
    padded = np.pad(samples, (_FRAME // 2, _FRAME))
    centres = np.rint(times * SAMPLE_RATE).astype(int)
    pieces = []
    for first in range(0, len(centres), _PIECE_FRAMES):  # So that a long recording can be stopped.
        raise_if_stale()
        wanted = centres[first : first + _PIECE_FRAMES]
        pitch, _, _ = librosa.pyin(
            padded[wanted[0] : wanted[-1] + _FRAME],
            fmin=_LOWEST_HZ,
            fmax=_HIGHEST_HZ,
            sr=SAMPLE_RATE,
            frame_length=_FRAME,
            hop_length=_HOP,
            resolution=_SEMITONES,
            center=False,
        )
        pieces.append(pitch.take(np.rint((wanted - wanted[0]) / _HOP).astype(int), mode="clip"))
    return np.concatenate(pieces)


def harmonic_bands(pitch: Array, filterbank: Array, rate: int) -> Array:
    """A mask, shape (frames, bands), of the band nearest to each multiple of each frame's pitch."""
    centres = band_centres(filterbank, rate)
    edges = np.r_[1.5 * centres[0] - centres[1] / 2, (centres[1:] + centres[:-1]) / 2]
    edges = np.r_[edges, 2 * centres[-1] - edges[-1]]
    harmonics_below = np.floor(np.maximum(edges, 0) / pitch[:, None])
    return np.diff(harmonics_below, axis=1) > 0  # NaN compares as False.
