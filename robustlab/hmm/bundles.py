"""Utterances whose chains of states are equally long, laid out as the training kernel takes them."""

import math

import numpy as np

from robustlab.features.frames import Frames
from robustlab.hmm.graphs import Graph
from robustlab.simd.lanes import LANES, lane_zeros

_UTTERANCES = 240  # One thread's task. It is fixed, so that no sum depends on the number of threads.

Batch = tuple[Graph, Frames]
"""Utterances that have one transcript, with its graph."""


class Bundle:
    """Its frames are in blocks, for scoring, and its utterances in groups, for forward-backward."""

    def __init__(self, batches: list[Batch]) -> None:
        self._offsets = [(graph, frames.offsets) for graph, frames in batches]
        self.first_blocks = np.cumsum([0, *(math.ceil(len(frames.values) / LANES) for _, frames in batches)])
        """Where each batch starts in `features`, and where the last one ends."""
        self.features = lane_zeros(self.first_blocks[-1], batches[0][1].values.shape[1])
        """Shape (blocks, features, lanes), with a frame in each lane."""
        for first, (_, frames) in zip(self.first_blocks, batches, strict=False):
            blocks, (whole, rest) = self.features[first:].swapaxes(1, 2), divmod(len(frames.values), LANES)
            blocks[:whole] = frames.values[: whole * LANES].reshape(whole, *blocks.shape[1:])
            blocks[whole : whole + 1, :rest] = frames.values[whole * LANES :]

        self.states, chains = np.unique([graph.states for graph, _ in batches], return_inverse=True)
        self.chains = chains.reshape(len(batches), -1)
        """Each batch's nodes, as indices into `states`."""
        batch_of = np.repeat(np.arange(len(batches)), [len(frames) for _, frames in batches])
        self.visits = np.bincount(self.chains[batch_of].ravel())

        # Utterances of like length share a group, so that little of it is padding.
        lengths = np.concatenate([frames.lengths for _, frames in batches])
        order = np.resize(np.argsort(-lengths, kind="stable"), (math.ceil(len(lengths) / LANES), LANES))
        within_batch = np.concatenate([frames.offsets[:-1] for _, frames in batches])
        self.first_frames = (LANES * self.first_blocks[batch_of] + within_batch)[order]
        self.lengths = lengths[order].astype(np.float32)
        """Shape (groups, lanes), with an utterance in each lane. A spare lane has 0."""
        self.lengths.flat[len(lengths) :] = 0
        self.group_states = self.states[self.chains[batch_of[order]]].swapaxes(1, 2)
        """Shape (groups, nodes, lanes)."""

    def batches(self) -> list[Batch]:
        rows = self.features.swapaxes(1, 2).reshape(-1, self.features.shape[1])
        return [
            (graph, Frames(rows[LANES * first :][: offsets[-1]], offsets))
            for first, (graph, offsets) in zip(self.first_blocks, self._offsets, strict=False)
        ]


def into_bundles(batches: list[Batch]) -> list[Bundle]:
    """The graphs must be linear. It empties `batches`, so that the features are never in memory twice."""
    batches.sort(key=lambda batch: len(batch[0].states))
    bundles: list[Bundle] = []
    while batches:
        taken: list[Batch] = []
        nodes, room = len(batches[-1][0].states), _UTTERANCES
        while batches and len(batches[-1][0].states) == nodes and room > 0:
            taken.append(batches.pop())
            room -= len(taken[-1][1])
        bundles.append(Bundle(taken))
    return bundles
