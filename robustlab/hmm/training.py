"""Baum-Welch (EM) training from transcripts. Nothing is random: a flat start, then split Gaussians."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from robustlab.core.parameters import Settings, parameter
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm.decoding import scored_rows, taken
from robustlab.hmm.graphs import transcript_graph
from robustlab.hmm.models import SILENCE, Gaussians, WordModels
from robustlab.hmm.statistics import (
    Batch,
    Statistics,
    accumulate,
    accumulate_compiled,
    cut_evenly,
    into_bundles,
)
from robustlab.hmm.units import Inventory, whole_words
from robustlab.simd.fallback import NoKernel

_SPLIT_DEVIATIONS = 0.2
_FLAT_START_ROUNDS = 2  # States that start alike need more iterations to find their sounds.
_PRIOR_FRAMES = 1e-3  # Keeps a Gaussian that no frame chose where it was.

_PARENT_FRAMES = 5.0
"""How many frames' worth each Gaussian of a word's own phone believes in the shared phone's."""

Examples = Iterable[tuple[tuple[int, ...], Frames]]
"""Batches of utterances, each with the one transcript that they have."""
Tie = Callable[[Array], Array]
Limits = Callable[[Array], tuple[Array, Tie | None]]


class Topology(Settings):
    states: int = parameter(6, "States in a word", low=1, high=16)
    gaussians: int = parameter(4, "Gaussians in a state", label="Gaussians", low=1, high=16)
    iterations: int = parameter(
        4, "Baum-Welch iterations at each mixture size", label="training iterations", low=1, high=20
    )
    variance_floor: float = parameter(
        0.08, "Smallest variance, as a fraction of the data's", low=1e-4, high=1, log=True
    )


def train(
    words: tuple[str, ...],
    examples: Examples,
    topology: Topology,
    inventory: Inventory | None = None,
    *,
    padding_frames: int,
    limits: Limits = lambda overall: (overall, None),
    unscored: tuple[int, ...] = (),
    margins: tuple[int, int] = (0, 0),
    announce: Callable[[str], None] = lambda progress: None,
) -> WordModels:
    """Train the units of `inventory`, or else a model for each word.

    Shared phones are trained first, on all the speech. A word's own phones then start as copies of those,
    and move away as far as their frames give them reason to (maximum a posteriori, or MAP, estimation).

    `padding_frames` is a first guess at the silence on each side. Where `margins` leave none, the silence
    state learns the words' faint edges.

    From the variance of all the frames, `limits` gives the variances that the floor is a fraction of, and
    perhaps a tie, which turns the mean variance within a Gaussian into one that all of them share.
    """
    units = inventory or whole_words(words, topology.states)
    has_own_phones = any(unit.parent is not None for unit in units.units)
    if has_own_phones:
        examples = list(examples)  # They are gone through twice.
    batches = _batches(examples, units.all_shared(), margins)

    states, width, dtype = units.silence + 1, batches[0][1].values.shape[1], batches[0][1].values.dtype
    zeros = np.zeros((states, 1, width), dtype)
    blank = Gaussians(zeros, zeros), np.ones((states, 1)), np.zeros(states)
    model = WordModels(words, *blank, unscored=unscored, margins=margins, inventory=inventory)
    statistics = cut_evenly(model, batches, padding_frames - margins[1])
    reference, tie = limits(_overall_variance(statistics))
    floor = topology.variance_floor * reference
    model = reestimate(model, _flattened(statistics) if inventory else statistics, floor)

    def iterate(
        model: WordModels, expect: Callable[[WordModels], Statistics], prior: WordModels | None
    ) -> WordModels:
        for _ in range(topology.iterations):
            statistics = expect(model)
            history = (*model.log_likelihoods, statistics.log_likelihood / statistics.frames)
            announce(f"iteration {len(history)}, log-likelihood {history[-1]:.2f} a frame")
            model = reestimate(replace(model, log_likelihoods=history), statistics, floor, tie, prior)
        return model

    expect = _e_step(batches)
    for _ in range(_FLAT_START_ROUNDS if inventory else 1):
        model = iterate(model, expect, None)
    while (mixtures := model.weights.shape[1]) < topology.gaussians:
        model = iterate(_split_heaviest(model, min(mixtures, topology.gaussians - mixtures)), expect, None)
    if not has_own_phones:
        return model
    copied = _with_states(model, units.parent_states)
    return iterate(copied, _e_step(_batches(examples, units, margins)), copied)


def _batches(examples: Examples, inventory: Inventory, margins: tuple[int, int]) -> list[Batch]:
    batches = []
    for transcript, frames in examples:
        graph = transcript_graph(inventory, transcript)
        batches.append((graph, taken(frames, scored_rows(frames, margins, len(graph.plain_path)))))
    return batches


def _e_step(batches: list[Batch]) -> Callable[[WordModels], Statistics]:
    """It takes `batches` over."""
    if not all(graph.is_linear for graph, _ in batches):
        return lambda model: accumulate(model, batches)
    bundles = into_bundles(batches)

    def expect(model: WordModels) -> Statistics:
        try:
            return accumulate_compiled(model, bundles)
        except NoKernel:
            return accumulate(model, [batch for bundle in bundles for batch in bundle.batches()])

    return expect


def reestimate(
    model: WordModels,
    statistics: Statistics,
    floor: Array,
    tie: Tie | None = None,
    prior: WordModels | None = None,
) -> WordModels:
    """The M step: each Gaussian takes the mean and variance of the frames, weighted by its posterior.

    A `prior` adds a few frames' worth of its own Gaussians.
    """
    old, width = (prior or model).gaussians, len(floor)
    believed = _PARENT_FRAMES * model.weights.shape[1] * prior.weights[..., None] if prior else _PRIOR_FRAMES
    counts = statistics.moments[..., -1:].astype(float) + believed
    # Interpolate between the frames' moments and the prior's, in the precision of the features.
    moments = np.divide(statistics.moments, counts, dtype=old.means.dtype)
    prior_share = (believed / counts).astype(old.means.dtype)
    means = moments[..., width:-1] + prior_share * old.means
    squares = moments[..., :width] + prior_share * (old.variances + old.means**2)
    variances = np.maximum(squares - means**2, floor.astype(old.means.dtype))
    if tie:
        variances[:] = tie((counts * variances).sum(axis=(0, 1)) / counts.sum())
    durations = counts.sum(axis=(1, 2))
    visits = statistics.visits
    if prior:
        visits = visits + _PARENT_FRAMES * model.weights.shape[1] * (1 - prior.stay)
    return replace(
        model,
        gaussians=Gaussians(means, variances),
        weights=counts[..., 0] / durations[:, None],
        stay=np.clip(1 - visits / durations, 0.01, 0.999),
    )


def _flattened(statistics: Statistics) -> Statistics:
    """With every state but silence alike: an even cut of a sentence would misplace its phones."""
    moments, visits = statistics.moments.copy(), statistics.visits.copy()
    moments[:SILENCE], visits[:SILENCE] = moments[:SILENCE].mean(axis=0), visits[:SILENCE].mean()
    return replace(statistics, moments=moments, visits=visits)


def _overall_variance(statistics: Statistics) -> Array:
    totals = statistics.moments.sum(axis=(0, 1), dtype=float)
    squares, means = np.split(totals[:-1] / totals[-1], 2)
    return np.maximum(squares - means**2, 1e-4 * squares + 1e-10)


def _with_states(model: WordModels, states: Array) -> WordModels:
    gaussians = Gaussians(model.gaussians.means[states], model.gaussians.variances[states])
    return replace(model, gaussians=gaussians, weights=model.weights[states], stay=model.stay[states])


def _split_heaviest(model: WordModels, count: int) -> WordModels:
    """In every state, replace the `count` heaviest Gaussians by two, nudged apart."""
    heaviest = np.arange(len(model.weights))[:, None], np.argsort(-model.weights, kind="stable")[:, :count]
    means, variances, weights = model.gaussians.means.copy(), model.gaussians.variances, model.weights.copy()
    nudge = _SPLIT_DEVIATIONS * np.sqrt(variances[heaviest])
    means[heaviest] -= nudge
    weights[heaviest] /= 2
    return replace(
        model,
        gaussians=Gaussians(
            np.hstack([means, means[heaviest] + 2 * nudge]), np.hstack([variances, variances[heaviest]])
        ),
        weights=np.hstack([weights, weights[heaviest]]),
    )
