"""The E step of Baum-Welch: divide each frame among the Gaussians of its transcript, and add up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from robustlab.core.threads import parallel_map
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm import trellis
from robustlab.hmm.bundles import Bundle, bundled
from robustlab.hmm.emissions import coefficients, expand, mix, standardised
from robustlab.hmm.graphs import Graph
from robustlab.hmm.models import WordModels
from robustlab.simd.fallback import KernelModule
from robustlab.simd.lanes import lane_zeros

kernel = KernelModule("robustlab.hmm.training_kernel")

_BATCHES_A_TASK = 32  # It is fixed, so that no sum depends on the number of threads.

Batch = tuple[Graph, Frames]
"""Utterances that have one transcript, with its graph."""


@dataclass(frozen=True)
class Statistics:
    moments: Array
    """Σₜ γₜ (x², x, 1) for each Gaussian, shape (states, mixtures, 2 · features + 1)."""
    visits: Array
    """How often each state was entered."""
    log_likelihood: float

    @property
    def frames(self) -> float:
        return float(self.moments[..., -1].sum())


Part = tuple[Array, Statistics]
"""Some states, and their statistics."""


def added_up(model: WordModels, parts: Sequence[Part]) -> Statistics:
    moments = np.zeros((*model.weights.shape, 2 * model.gaussians.means.shape[-1] + 1))
    visits = np.zeros(len(model.stay))
    for states, part in parts:
        # One by one: a state may come twice, and `moments[states] +=` would count it once.
        for state, of_state in zip(states.tolist(), part.moments, strict=True):
            moments[state] += of_state
        np.add.at(visits, states, part.visits)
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
        one_hot = np.eye(len(states), dtype=frames.values.dtype)[place.clip(0, inner + 1)]
        moments = one_hot.T @ expand(frames.values)
        return states, Statistics(moments[:, None], np.full(len(states), len(frames)), 0)

    return _gathered(model, batches, part_of)


def into_bundles(batches: list[Batch]) -> list[tuple[Graph, Bundle]]:
    """For `accumulate_compiled`. The graphs must be linear, and equal ones must be one object.

    It empties `batches`, so that the features are never in memory twice.
    """
    graphs = {id(graph): graph for graph, _ in batches}
    utterances: dict[int, list[Array]] = {key: [] for key in graphs}
    for graph, features in batches:
        utterances[id(graph)].extend(features)
    batches.clear()
    bundles = parallel_map(lambda key: bundled(utterances.pop(key)), graphs)
    return [(graph, bundle) for graph, part in zip(graphs.values(), bundles, strict=True) for bundle in part]


def accumulate_compiled(model: WordModels, bundles: Sequence[tuple[Graph, Bundle]]) -> Statistics:
    """`accumulate` as one compiled kernel, for many utterances of each transcript, as isolated words are."""
    gaussians = standardised(model.gaussians, model.weights, model.unscored)
    width = 2 * model.gaussians.means.shape[-1] + 1

    def part_of(item: tuple[Graph, Bundle]) -> Part:
        graph, bundle = item
        states = tuple(part[graph.states] for part in gaussians)
        transitions = tuple(part.astype(np.float32) for part in graph.log_transitions(model.stay))
        moments = lane_zeros(len(graph.states), model.weights.shape[1], width)
        likelihoods = lane_zeros(len(bundle.lengths))
        kernel.add_moments(
            bundle.features, bundle.offsets, bundle.lengths, states, transitions, moments, likelihoods
        )
        visits = np.full(len(graph.states), np.count_nonzero(bundle.lengths))
        return graph.states, Statistics(np.einsum("...l->...", moments), visits, likelihoods.sum(dtype=float))

    return added_up(model, parallel_map(part_of, bundles))
