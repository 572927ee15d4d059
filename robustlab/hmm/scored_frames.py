"""Which frames a path must explain: those between the margins, and never fewer than it has states."""

import numpy as np

from robustlab.core.units import Array
from robustlab.features.frames import Frames


def scored_rows(frames: Frames, margins: tuple[int, int], states: int | Array) -> Frames | None:
    """The rows of `frames` that each utterance's path runs through, or None if that is every row once.

    A word too short for its chain is slowed down, by repeating frames evenly.

    >>> scored_rows(Frames.stack([np.zeros(6), np.zeros(9)]), (2, 2), 4).values.tolist()
    [2, 2, 3, 3, 8, 9, 10, 11, 12]
    """
    if not any(margins) and (frames.lengths >= states).all():
        return None
    starts = frames.offsets[:-1] + np.minimum(margins[0], frames.lengths - 1)
    counts = np.maximum(frames.lengths - sum(margins), 1)
    steps = np.maximum(counts, states)
    rows = Frames(np.arange(steps.sum()), np.append(0, steps.cumsum()))
    owner = rows.owners
    return rows.like(starts[owner] + (rows.values - rows.offsets[owner]) * counts[owner] // steps[owner])


def taken(frames: Frames, rows: Frames | None) -> Frames:
    return frames if rows is None else rows.like(frames.values[rows.values])
