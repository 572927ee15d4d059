"""Judge detected peaks against true ones: hits, misses and false alarms, precision and recall."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustlab.core.units import Array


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
