"""The E step of Baum-Welch: divide each frame among the Gaussians of its transcript, and add up."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from robustlab.core.threads import parallel_map
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm import trellis
from robustlab.hmm.emissions import coefficients, expand, mix, standardised
from robustlab.hmm.graphs import Graph
from robustlab.hmm.models import WordModels
from robustlab.simd.fallback import LANES, KernelModule, lane_zeros

# Utterances whose chains of states are equally long, laid out as the training kernel takes them.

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


# The E step of Baum-Welch: divide each frame among the Gaussians of its transcript, and add up.

kernel = KernelModule("robustlab.hmm.kernels")

_BATCHES_A_TASK = 32  # It is fixed, so that no sum depends on the number of threads.


@dataclass(frozen=True)
class Statistics:
    moments: Array
    """Σₜ γₜ (x², x, 1) for each Gaussian, shape (states, mixtures, 2 · features + 1)."""
    visits: Array
    """How often each state was entered."""
    log_likelihood: float

    @property
    def frames(self) -> float:
        return float(self.moments[..., -1].sum(dtype=float))


Part = tuple[Array, Statistics]
"""Some states, each once, and their statistics."""


def added_up(model: WordModels, parts: Sequence[Part]) -> Statistics:
    moments = np.zeros(
        (*model.weights.shape, 2 * model.gaussians.means.shape[-1] + 1), parts[0][1].moments.dtype
    )
    visits = np.zeros(len(model.stay))
    for states, part in parts:
        moments[states] += part.moments
        visits[states] += part.visits
    return Statistics(moments, visits, sum(part.log_likelihood for _, part in parts))


def _gathered(model: WordModels, batches: Sequence[Batch], part_of: Callable[[Batch], Part]) -> Statistics:
    def total(start: int) -> Part:
        parts = [part_of(batch) for batch in batches[start : start + _BATCHES_A_TASK]]
        return np.arange(len(model.stay)), added_up(model, parts)

    return added_up(model, parallel_map(total, range(0, len(batches), _BATCHES_A_TASK)))


def accumulate(model: WordModels, batches: Sequence[Batch]) -> Statistics:
    """By each Gaussian's posterior probability γ, given the whole utterance."""
    factors = coefficients(model.gaussians, model.weights, model.unscored)
    by_state = np.ascontiguousarray(factors.transpose(0, 2, 1))  # (mixtures, states, 2 · features + 1)
    return _gathered(model, batches, partial(_expected, model, by_state))


def _expected(model: WordModels, factors: Array, batch: Batch) -> Part:
    graph, features = batch
    states, columns = np.unique(graph.states, return_inverse=True)
    expanded = expand(features.values)
    posteriors = factors[:, states] @ expanded.T  # (mixtures, states, frames)
    emissions = np.ascontiguousarray(mix(posteriors).T)
    in_state, visits, likelihoods = trellis.forward_backward(
        emissions, features.offsets, graph._replace(states=columns), *graph.log_transitions(model.stay)
    )
    posteriors *= in_state.T / posteriors.sum(axis=0)
    posteriors *= posteriors > 1e-20  # Subnormal numbers would slow the product that follows.
    return states, Statistics((posteriors @ expanded).swapaxes(0, 1), visits, likelihoods.sum())


def cut_evenly(model: WordModels, batches: Sequence[Batch], padding_frames: int) -> Statistics:
    """For a flat start: silence at both ends of each utterance, and equal parts for the states between."""

    def part_of(batch: Batch) -> Part:
        graph, frames = batch
        states = graph.plain_path
        inner = len(states) - 2
        padding = np.clip((frames.lengths - inner) // 2, 1, max(padding_frames, 1))[frames.owners]
        position = np.arange(len(frames.values)) - frames.offsets[frames.owners] - padding
        place = 1 + position * inner // np.maximum(frames.lengths[frames.owners] - 2 * padding, 1)
        distinct, columns, visits = np.unique(states, return_inverse=True, return_counts=True)
        one_hot = np.eye(len(distinct), dtype=frames.values.dtype)[columns[place.clip(0, inner + 1)]]
        moments = np.column_stack(
            [one_hot.T @ frames.values**2, one_hot.T @ frames.values, one_hot.sum(axis=0)]
        )
        return distinct, Statistics(moments[:, None], visits * len(frames), 0)

    return _gathered(model, batches, part_of)


def accumulate_compiled(model: WordModels, bundles: Sequence[Bundle]) -> Statistics:
    """`accumulate` as one compiled kernel, for transcripts with one path each, as isolated words are."""
    _, mixtures, width = model.gaussians.means.shape
    scales, shifts, peaks = standardised(model.gaussians, model.weights, model.unscored)
    log_moves = np.log([model.stay, 1 - model.stay]).astype(np.float32)

    def part_of(bundle: Bundle) -> Part:
        states = bundle.states
        log_loop, log_next = log_moves.take(bundle.group_states, axis=1)
        log_loop[:, -1] = 0  # The closing silence never ends.
        moments = np.zeros((len(states), mixtures, 2 * width + 1), np.float32)
        likelihood = kernel.add_moments(
            bundle.features,
            (bundle.first_blocks, bundle.chains),
            (bundle.first_frames, bundle.lengths),
            (scales[states], shifts[states], peaks[states]),
            (log_loop, log_next),
            moments,
        )
        return states, Statistics(moments, bundle.visits, likelihood)

    return added_up(model, parallel_map(part_of, bundles))
