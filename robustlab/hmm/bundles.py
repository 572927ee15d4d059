"""Utterances of one transcript side by side, as the training kernel takes them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.simd.lanes import LANES, lane_zeros

_GROUPS = 10  # One thread's task. It is fixed, so that no sum depends on the number of threads.


@dataclass(frozen=True, eq=False)
class Bundle:
    """Groups of utterances, one utterance in each lane, padded with zeros to the group's longest."""

    features: Array
    """Shape (frames, features, lanes). Group g has the rows from `offsets[g]` to `offsets[g + 1]`."""
    offsets: Array
    lengths: Array
    """Shape (groups, lanes). A spare lane has 0."""

    @classmethod
    def of(cls, utterances: Sequence[Array]) -> "Bundle":
        lengths = lane_zeros(math.ceil(len(utterances) / LANES))
        lengths.flat[: len(utterances)] = [len(frames) for frames in utterances]
        longest = lengths.max(axis=1).astype(np.int64)
        offsets = np.r_[0, (longest + longest % 2).cumsum()]
        features = lane_zeros(offsets[-1], utterances[0].shape[1])
        for index, frames in enumerate(utterances):
            start = offsets[index // LANES]
            features[start : start + len(frames), :, index % LANES] = frames
        return cls(features, offsets, lengths)

    def utterances(self) -> Frames:
        return Frames.stack(
            [
                self.features[self.offsets[group] :, :, lane][: int(self.lengths[group, lane])]
                for group, lane in np.argwhere(self.lengths)
            ]
        )


def bundled(utterances: Sequence[Array]) -> list[Bundle]:
    """Utterances of like length share a group, so that little of it is padding."""
    ordered = sorted(utterances, key=len, reverse=True)
    size = _GROUPS * LANES
    return [Bundle.of(ordered[start : start + size]) for start in range(0, len(ordered), size)]
