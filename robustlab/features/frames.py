"""The frames of many utterances in one array, so that one NumPy call serves them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array


@documented()
@dataclass(frozen=True, eq=False)
class Frames:
    """The frames of a batch of utterances, stacked in one array.

    ``frames[u]`` is the rows of utterance u, and ``len(frames)`` the number of utterances.

    Attributes
    ----------
    values : ndarray, shape (frames, ...)
        One row for each frame.
    offsets : ndarray of int, shape (utterances + 1,)
        Utterance u has the rows from ``offsets[u]`` to ``offsets[u + 1]``.

    Examples
    --------
    >>> frames = Frames.stack([np.ones((2, 1)), np.full((3, 1), 5.0)])
    >>> len(frames), frames.lengths.tolist(), frames.mean().tolist()
    (2, [2, 3], [[1.0], [5.0]])
    """

    values: Array
    offsets: Array

    @classmethod
    def stack(cls, utterances: Sequence[Array]) -> "Frames":
        """Join utterances into one batch.

        Parameters
        ----------
        utterances : sequence of ndarray
            Each with a row for each of its frames.

        Returns
        -------
        Frames
            The batch.
        """
        return cls(np.concatenate(utterances), np.cumsum([0, *map(len, utterances)]))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, utterance: int) -> Array:
        return self.values[self.offsets[utterance] : self.offsets[utterance + 1]]

    def __iter__(self) -> Iterator[Array]:
        return (self.values[start:stop] for start, stop in pairwise(self.offsets))

    def like(self, values: Array) -> "Frames":
        """Give the same frames other values.

        Parameters
        ----------
        values : ndarray, shape (frames, ...)
            One row for each frame of the batch.

        Returns
        -------
        Frames
            With the same offsets.
        """
        return Frames(values, self.offsets)

    @cached_property
    def lengths(self) -> Array:
        """The number of frames in each utterance."""
        return np.diff(self.offsets)

    @cached_property
    def owners(self) -> Array:
        """The index of each frame's utterance."""
        return np.repeat(np.arange(len(self)), self.lengths)

    @property
    def is_consistent(self) -> bool:
        """Whether the offsets cover all the rows, and give each utterance some. Kernels rely on it."""
        offsets = np.asarray(self.offsets)
        if offsets.dtype.kind not in "iu" or offsets.ndim != 1 or len(offsets) < 2:
            return False
        are_rising = (offsets[1:] > offsets[:-1]).all()
        return bool(are_rising and offsets[0] == 0 and offsets[-1] == len(self.values))

    def spread(self, rows: Array) -> Array:
        """Repeat each utterance's row for all its frames.

        Parameters
        ----------
        rows : ndarray, shape (utterances or 1, ...)
            A single row serves every utterance.

        Returns
        -------
        ndarray, shape (frames or 1, ...)
            It broadcasts against `values`.
        """
        return rows if len(rows) == 1 else rows[self.owners]

    def edges(self, count: int) -> Array:
        """Mark the frames at both ends of each utterance.

        Parameters
        ----------
        count : int
            How many at each end. Never more than a third of the utterance is taken.

        Returns
        -------
        ndarray of bool, shape (frames,)
            True at the ends.
        """
        position = np.arange(len(self.values)) - self.offsets[self.owners]
        from_edge = np.minimum(position, self.lengths[self.owners] - 1 - position)
        return from_edge < np.clip(self.lengths // 3, 1, count)[self.owners]

    def sum(self, *, pooled: bool = False) -> Array:
        """Add up each utterance's frames.

        Parameters
        ----------
        pooled : bool, optional
            Take the whole batch as one utterance.

        Returns
        -------
        ndarray, shape (utterances or 1, ...)
            The sums.
        """
        return np.add.reduceat(self.values, [0] if pooled else self.offsets[:-1], axis=0)

    def mean(self, weights: Array | None = None, *, pooled: bool = False) -> Array:
        """Average each utterance's frames.

        Parameters
        ----------
        weights : ndarray, shape (frames,), optional
            A weight for each frame, or a mask.
        pooled : bool, optional
            Take the whole batch as one utterance.

        Returns
        -------
        ndarray, shape (utterances or 1, features)
            The means.
        """
        column = np.ones(len(self.values)) if weights is None else weights
        column = column.astype(self.values.dtype)[:, None]
        total = self.like(column).sum(pooled=pooled)
        return self.like(self.values * column).sum(pooled=pooled) / np.maximum(total, 1e-10)

    def shifted(self, lag: int) -> Array:
        """Find each frame's neighbour in time. An utterance's first and last frames repeat.

        Parameters
        ----------
        lag : int
            How many frames later, or earlier if it is negative.

        Returns
        -------
        ndarray, shape (frames, ...)
            The neighbours.
        """
        first = self.offsets[self.owners]
        last = self.offsets[self.owners + 1] - 1
        return self.values.take(np.clip(np.arange(len(self.values)) + lag, first, last), axis=0)


def deltas(frames: Frames) -> Frames:
    """The slope of a line fitted through five frames: Δₜ = Σₖ k (cₜ₊ₖ − cₜ₋ₖ) / 10, for k = 1, 2."""
    repeats = np.ones(len(frames.values), int)  # Each utterance gets two more of its first and last frames.
    repeats[frames.offsets[:-1]] += 2
    repeats[frames.offsets[1:] - 1] += 2
    c = frames.values.repeat(repeats, axis=0)
    slopes = (c[3:-1] - c[1:-3] + 2 * (c[4:] - c[:-4])) / 10
    return frames.like(slopes.take(np.arange(len(repeats)) + 4 * frames.owners, axis=0))


def with_deltas(statics: Frames, order: int) -> Frames:
    """Statics, then deltas, then accelerations, side by side, up to `order`."""
    streams = [statics]
    for _ in range(order):
        streams.append(deltas(streams[-1]))
    return statics.like(np.hstack([stream.values for stream in streams]))


def require_rows(values: Any, frames: Frames, what: str, columns: int | None = None) -> None:
    """For an array from a user's code, before NumPy complains of it in its own terms."""
    shape: tuple[int, ...] = getattr(values, "shape", ())
    if len(shape) == 2 and shape[0] == len(frames.values) and columns in (None, shape[1]):
        return
    found = f"shaped {shape}" if shape else f"a {type(values).__name__}"
    raise ParameterError(
        f"{what} must be one array shaped ({len(frames.values)}, {columns or 'features'}), with a row "
        f"for each frame of the batch, not {found}. Join the arrays of several utterances with np.vstack."
    )
