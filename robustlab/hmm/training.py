"""Baum-Welch (EM) training. Nothing is random: start from a uniform segmentation, then split Gaussians."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from robustlab.core.parameters import Settings, parameter
from robustlab.core.threads import parallel_map
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm import trellis
from robustlab.hmm.bundles import Bundle, bundled
from robustlab.hmm.emissions import coefficients, expand, mix, standardised
from robustlab.hmm.models import Gaussians, WordModels
from robustlab.hmm.scored_frames import scored_rows, taken
from robustlab.simd.fallback import KernelModule, NoKernel
from robustlab.simd.lanes import lane_zeros

kernel = KernelModule("robustlab.hmm.training_kernel")

_SPLIT_DEVIATIONS = 0.2
_PRIOR_FRAMES = 1e-3  # Keeps a Gaussian that no frame chose where it was.

Batch = tuple[int, Frames]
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


@dataclass(frozen=True)
class Statistics:
    moments: Array
    """Σₜ γₜ (x², x, 1) for each Gaussian, shape (states, mixtures, 2 · features + 1)."""
    visits: Array
    """How often each state was entered."""
    log_likelihood: float


def train(
    examples: Mapping[str, Sequence[Frames]],
    topology: Topology,
    *,
    padding_frames: int,
    limits: Limits = lambda overall: (overall, None),
    unscored: tuple[int, ...] = (),
    margins: tuple[int, int] = (0, 0),
) -> WordModels:
    """Train a model for each word from its batches of utterances.

    `padding_frames` is a first guess at the silence on each side. Where `margins` leave none, the silence
    state learns the words' faint edges.

    From the variance of all the frames, `limits` gives the variances that the floor is a fraction of, and
    perhaps a tie, which turns the mean variance within a Gaussian into one that all of them share.
    """
    words = tuple(examples)
    batches = [
        (index, taken(batch, scored_rows(batch, margins, topology.states + 2)))
        for index, word in enumerate(words)
        for batch in examples[word]
    ]
    blank, statistics = _uniform_start(words, batches, topology, padding_frames - margins[1])
    reference, tie = limits(_overall_variance(statistics))
    floor = topology.variance_floor * reference
    model = reestimate(replace(blank, unscored=unscored, margins=margins), statistics, floor)
    bundles = in_bundles(batches)
    while True:
        for _ in range(topology.iterations):
            try:
                statistics = accumulate_compiled(model, bundles)
            except NoKernel:
                statistics = accumulate(model, batches)
            model = reestimate(model, statistics, floor, tie)
        mixtures = model.weights.shape[1]
        if mixtures == topology.gaussians:
            return model
        model = _split_heaviest(model, min(mixtures, topology.gaussians - mixtures))


def accumulate(model: WordModels, batches: Sequence[Batch]) -> Statistics:
    """The E step: divide each frame among the Gaussians of its word, by their posterior probability."""
    factors = coefficients(model.gaussians, model.weights, model.unscored)
    return _gather(model, batches, partial(_posteriors, model, factors))


def in_bundles(batches: Sequence[Batch]) -> list[Bundle]:
    by_word: dict[int, list[Array]] = {}
    for word, features in batches:
        by_word.setdefault(word, []).extend(features)
    parts = parallel_map(lambda word: bundled(word, by_word[word]), by_word)
    return [bundle for part in parts for bundle in part]


def accumulate_compiled(model: WordModels, bundles: Sequence[Bundle]) -> Statistics:
    """`accumulate` as one compiled kernel. It leaves out the likelihood, which training does not need."""
    gaussians = standardised(model.gaussians, model.weights, model.unscored)
    log_loop, log_next = (part.astype(np.float32) for part in model.log_transitions)
    moments = np.zeros((*model.weights.shape, 2 * model.gaussians.means.shape[-1] + 1))
    visits = np.zeros(len(model.stay))

    def moments_of(bundle: Bundle) -> Array:
        word, chain = bundle.word, model.chains[bundle.word]
        states = tuple(part[chain] for part in gaussians)
        transitions = log_loop[word], log_next[word]
        lanes = lane_zeros(len(chain), *moments.shape[1:])
        kernel.add_moments(bundle.features, bundle.offsets, bundle.lengths, states, transitions, lanes)
        return np.einsum("...l->...", lanes)

    for bundle, along_chain in zip(bundles, parallel_map(moments_of, bundles), strict=True):
        _add_along(model.chains[bundle.word], along_chain, moments)
        np.add.at(visits, model.chains[bundle.word], np.count_nonzero(bundle.lengths))
    return Statistics(moments, visits, np.nan)


def reestimate(model: WordModels, statistics: Statistics, floor: Array, tie: Tie | None = None) -> WordModels:
    """The M step: each Gaussian takes the mean and variance of the frames, weighted by its posterior."""
    old, width = model.gaussians, len(floor)
    squares, sums, counts = np.split(statistics.moments, [width, 2 * width], axis=-1)
    counts = counts + _PRIOR_FRAMES
    means = (sums + _PRIOR_FRAMES * old.means) / counts
    variances = np.maximum(
        (squares + _PRIOR_FRAMES * (old.variances + old.means**2)) / counts - means**2, floor
    )
    if tie:
        variances[:] = tie((counts * variances).sum(axis=(0, 1)) / counts.sum())
    durations = counts.sum(axis=(1, 2))
    return replace(
        model,
        gaussians=Gaussians(means.astype(old.means.dtype), variances.astype(old.means.dtype)),
        weights=counts[..., 0] / durations[:, None],
        stay=np.clip(1 - statistics.visits / durations, 0.01, 0.999),
    )


def _posteriors(model: WordModels, factors: Array, word: int, expanded: Frames) -> tuple[Array, float]:
    """γ for each Gaussian of a word's chain, shape (mixtures, frames, states), and the log-likelihood."""
    posteriors = expanded.values @ np.ascontiguousarray(factors[..., model.chains[word]])
    emissions = mix(posteriors)
    log_loop, log_next = model.log_transitions
    in_state, likelihoods = trellis.forward_backward(
        emissions, expanded.offsets, log_loop[word], log_next[word]
    )
    posteriors *= in_state / posteriors.sum(axis=0)
    posteriors[posteriors < 1e-20] = 0  # Subnormal numbers would slow the product that follows.
    return posteriors, likelihoods.sum()


def _gather(
    model: WordModels, batches: Sequence[Batch], posteriors_of: Callable[[int, Frames], tuple[Array, float]]
) -> Statistics:
    def moments_of(batch: Batch) -> tuple[Array, float]:
        word, features = batch
        expanded = features.like(expand(features.values))
        posteriors, likelihood = posteriors_of(word, expanded)
        return (posteriors.transpose(0, 2, 1) @ expanded.values).transpose(1, 0, 2), likelihood

    moments = np.zeros((*model.weights.shape, 2 * model.gaussians.means.shape[-1] + 1))
    visits, total = np.zeros(len(model.stay)), 0.0
    for (word, features), (along_chain, likelihood) in zip(
        batches, parallel_map(moments_of, batches), strict=True
    ):
        _add_along(model.chains[word], along_chain, moments)
        np.add.at(visits, model.chains[word], len(features))
        total += likelihood
    return Statistics(moments, visits, total)


def _add_along(chain: Array, along_chain: Array, totals: Array) -> None:
    """Silence is at both ends of a chain, and `+=` would count only one of them."""
    totals[chain[0]] += along_chain[0]
    totals[chain[1:]] += along_chain[1:]


def _uniform_start(
    words: tuple[str, ...], batches: Sequence[Batch], topology: Topology, padding_frames: int
) -> tuple[WordModels, Statistics]:
    """Blank models of one Gaussian a state, and their statistics from cutting each word into equal parts."""

    def cut_evenly(word: int, frames: Frames) -> tuple[Array, float]:
        padding = np.clip((frames.lengths - topology.states) // 2, 1, max(padding_frames, 1))[frames.owners]
        position = np.arange(len(frames.values)) - frames.offsets[frames.owners] - padding
        place = 1 + position * topology.states // (frames.lengths[frames.owners] - 2 * padding)
        one_hot = np.eye(topology.states + 2, dtype=frames.values.dtype)
        return one_hot[None, place.clip(0, topology.states + 1)], 0

    sample = batches[0][1].values
    blank = np.zeros((len(words) * topology.states + 1, 1, sample.shape[1]), sample.dtype)
    model = WordModels(words, Gaussians(blank, blank), np.ones(blank.shape[:2]), np.zeros(len(blank)))
    return model, _gather(model, batches, cut_evenly)


def _overall_variance(statistics: Statistics) -> Array:
    totals = statistics.moments.sum(axis=(0, 1))
    squares, means = np.split(totals[:-1] / totals[-1], 2)
    return np.maximum(squares - means**2, 1e-4 * squares + 1e-10)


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
