"""Judge detected peaks against true ones, such as the pitch's harmonics: hits, misses and false alarms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import soxr

from robustlab.core.importing import librosa
from robustlab.core.threads import raise_if_stale
from robustlab.core.units import SAMPLE_RATE, Array, sample_count
from robustlab.features.spectra import band_centres


def unmatched(true: Array, found: Array, tolerance: int) -> tuple[Array, Array]:
    """The true and the found peaks that are left when as many as possible are paired, one with one.

    A pair is in one frame, and at most `tolerance` bands apart. Going up the bands, each found peak takes the
    lowest true one still free, which no later peak could need more.

    >>> [mask.tolist() for mask in unmatched(np.array([0, 1, 0]) > 0, np.array([1, 0, 1]) > 0, tolerance=1)]
    [[False, False, False], [False, False, True]]
    """
    if not tolerance:
        return true & ~found, found & ~true
    bands = true.shape[-1]
    free_true, free_found = (mask.reshape(-1, bands).T.copy() for mask in (true, found))
    for band in np.flatnonzero(free_found.any(axis=1)):
        near = free_true[max(band - tolerance, 0) : band + tolerance + 1]
        paired_frames = np.flatnonzero(free_found[band] & near.any(axis=0))
        lowest_free = near[:, paired_frames].argmax(axis=0)
        near[lowest_free, paired_frames] = False
        free_found[band, paired_frames] = False
    return free_true.T.reshape(true.shape), free_found.T.reshape(true.shape)


@dataclass(frozen=True)
class PeakVerdict:
    """Peaks `found` in noisy speech, judged against the `true` ones. Both are masks, shape (..., bands)."""

    true: Array
    found: Array
    tolerance: int = 0

    @cached_property
    def _unmatched(self) -> tuple[Array, Array]:
        return unmatched(self.true, self.found, self.tolerance)

    @property
    def kept(self) -> Array:
        """The hits, where they were found."""
        return self.found & ~self.false

    @property
    def lost(self) -> Array:
        return self._unmatched[0]

    @property
    def false(self) -> Array:
        return self._unmatched[1]

    @property
    def precision(self) -> float:
        """NaN when nothing was found."""
        return float(self.kept.sum() / self.found.sum()) if self.found.any() else float("nan")

    @property
    def recall(self) -> float:
        """NaN when there was nothing to find."""
        return float(self.kept.sum() / self.true.sum()) if self.true.any() else float("nan")

    @property
    def errors(self) -> Array:
        """How many peaks are lost or false in each frame."""
        return self.lost.sum(axis=-1) + self.false.sum(axis=-1)

    def in_frame(self, frame: int) -> "PeakVerdict":
        return PeakVerdict(self.true[frame], self.found[frame], self.tolerance)


# The pitch (F0) of clean speech, by librosa's pYIN, and the bands that hold its harmonics.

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
