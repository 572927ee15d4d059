"""Baum-Welch (EM) training from transcripts, as a list of stages. Nothing in it is random."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustlab.core.parameters import parameter
from robustlab.core.settings import Settings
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
from robustlab.hmm.units import Inventory
from robustlab.simd.fallback import NoKernel

_SPLIT_DEVIATIONS = 0.2
_PRIOR_FRAMES = 1e-3  # Keeps a Gaussian that no frame chose where it was.

_MAP_WEIGHT = 5.0
"""The prior weight τ of maximum a posteriori (MAP) estimation, in frames for each Gaussian."""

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


@dataclass
class Trainer:
    """What the stages of training share."""

    examples: Examples
    topology: Topology
    units: Inventory
    margins: tuple[int, int]
    padding_frames: int
    limits: Limits
    announce: Callable[[str], None]

    def __post_init__(self) -> None:
        if self.units.has_own_phones:
            self.examples = list(self.examples)  # They are gone through twice.
        self.batches = _batches(self.examples, self.units.all_shared(), self.margins)

    def first_statistics(self, model: WordModels) -> Statistics:
        """Those of an even segmentation. They also fix the variance floor."""
        statistics = cut_evenly(model, self.batches, self.padding_frames - self.margins[1])
        reference, self.tie = self.limits(_overall_variance(statistics))
        self.floor = self.topology.variance_floor * reference
        self.e_step = _e_step(self.batches)
        return statistics


Stage = Callable[[Trainer, WordModels], WordModels]


def even_start(trainer: Trainer, model: WordModels) -> WordModels:
    """Each state starts from an equal part of its word's frames."""
    return reestimate(model, trainer.first_statistics(model), trainer.floor)


def flat_start(trainer: Trainer, model: WordModels) -> WordModels:
    """Every state but silence starts alike, because equal parts of a sentence would misplace its phones."""
    statistics = trainer.first_statistics(model)
    moments, visits = statistics.moments.copy(), statistics.visits.copy()
    moments[:SILENCE], visits[:SILENCE] = moments[:SILENCE].mean(axis=0), visits[:SILENCE].mean()
    return reestimate(model, replace(statistics, moments=moments, visits=visits), trainer.floor)


def baum_welch(trainer: Trainer, model: WordModels, prior: WordModels | None = None) -> WordModels:
    """Iterations of the E step and the M step. With a `prior`, they are MAP estimation."""
    for _ in range(trainer.topology.iterations):
        statistics = trainer.e_step(model)
        history = (*model.log_likelihoods, statistics.log_likelihood / statistics.frames)
        trainer.announce(f"iteration {len(history)}, log-likelihood {history[-1]:.2f} a frame")
        model = replace(model, log_likelihoods=history)
        model = reestimate(model, statistics, trainer.floor, trainer.tie, prior)
    return model


def grow_mixtures(trainer: Trainer, model: WordModels) -> WordModels:
    """Double the Gaussians of each state and train them, until there are enough."""
    wanted = trainer.topology.gaussians
    while (mixtures := model.weights.shape[1]) < wanted:
        model = baum_welch(trainer, _split_heaviest(model, min(mixtures, wanted - mixtures)))
    return model


def untie_phones(trainer: Trainer, model: WordModels) -> WordModels:
    """A word's own phones start as copies of the shared ones, which are also their prior."""
    if not trainer.units.has_own_phones:
        return model
    copied = with_states(model, trainer.units.parent_states)
    trainer.e_step = _e_step(_batches(trainer.examples, trainer.units, trainer.margins))
    return baum_welch(trainer, copied, prior=copied)


FROM_EVEN_START: tuple[Stage, ...] = (even_start, baum_welch, grow_mixtures)
"""For a model of each isolated word."""
FROM_FLAT_START: tuple[Stage, ...] = (flat_start, baum_welch, baum_welch, grow_mixtures, untie_phones)
"""For phones, and for any units of sentences. States that start alike need more iterations."""


def train(
    words: tuple[str, ...],
    examples: Examples,
    topology: Topology,
    units: Inventory,
    stages: Sequence[Stage],
    *,
    padding_frames: int,
    limits: Limits = lambda overall: (overall, None),
    unscored: tuple[int, ...] = (),
    margins: tuple[int, int] = (0, 0),
    announce: Callable[[str], None] = lambda progress: None,
) -> WordModels:
    """Train the states of the `units`, by one of the `stages` after another.

    `padding_frames` is a first guess at the silence on each side. Where `margins` leave none, the silence
    state learns the words' faint edges.

    From the variance of all the frames, `limits` gives the variances that the floor is a fraction of, and
    perhaps a tie, which turns the mean variance within a Gaussian into one that all of them share.
    """
    trainer = Trainer(examples, topology, units, margins, padding_frames, limits, announce)
    states, features = units.silence + 1, trainer.batches[0][1].values
    zeros = np.zeros((states, 1, features.shape[1]), features.dtype)
    blank = Gaussians(zeros, zeros), np.ones((states, 1)), np.zeros(states)
    model = WordModels(words, *blank, unscored=unscored, margins=margins, inventory=units)
    for stage in stages:
        model = stage(trainer, model)
    return model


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

    With a `prior`, each of its Gaussians counts as τ more frames.
    """
    old, width = (prior or model).gaussians, len(floor)
    tau = _MAP_WEIGHT * model.weights.shape[1] * prior.weights[..., None] if prior else _PRIOR_FRAMES
    counts = statistics.moments[..., -1:].astype(float) + tau
    # Interpolate between the frames' moments and the prior's, in the precision of the features.
    moments = np.divide(statistics.moments, counts, dtype=old.means.dtype)
    prior_share = (tau / counts).astype(old.means.dtype)
    means = moments[..., width:-1] + prior_share * old.means
    squares = moments[..., :width] + prior_share * (old.variances + old.means**2)
    variances = np.maximum(squares - means**2, floor.astype(old.means.dtype))
    if tie:
        variances[:] = tie((counts * variances).sum(axis=(0, 1)) / counts.sum())
    durations = counts.sum(axis=(1, 2))
    visits = statistics.visits
    if prior:
        visits = visits + _MAP_WEIGHT * model.weights.shape[1] * (1 - prior.stay)
    return replace(
        model,
        gaussians=Gaussians(means, variances),
        weights=counts[..., 0] / durations[:, None],
        stay=np.clip(1 - visits / durations, 0.01, 0.999),
    )


def _overall_variance(statistics: Statistics) -> Array:
    totals = statistics.moments.sum(axis=(0, 1), dtype=float)
    squares, means = np.split(totals[:-1] / totals[-1], 2)
    return np.maximum(squares - means**2, 1e-4 * squares + 1e-10)


def with_states(model: WordModels, states: Array) -> WordModels:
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
