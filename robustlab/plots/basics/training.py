"""A Gaussian mixture (GMM) as it grows, and Baum-Welch training half an iteration at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from robustlab.charts.chart import (
    GREY,
    SERIES,
    Axis,
    Chart,
    Handle,
    Line,
    Mark,
    Note,
    Plot,
    Rule,
    Style,
    points,
)
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.importing import special
from robustlab.core.parameters import unknown
from robustlab.core.units import Array
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import counted
from robustlab.corpora.loading import CorpusLike
from robustlab.features.cepstra import Mfcc
from robustlab.features.frames import Frames
from robustlab.features.spectra import Signals
from robustlab.hmm import trellis
from robustlab.hmm.graphs import chain_graph
from robustlab.hmm.models import Gaussians
from robustlab.plots.shared.axes import CHOSEN, counting_axis, signed
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import load_words
from robustlab.recognition.batches import memory

# A Gaussian mixture (GMM) and an HMM of one word, so small that every iteration of EM can be drawn.

_MOST_TAKES = 40
_EM_ITERATIONS = 25
_VARIANCE_FLOOR = 0.01
"""As a fraction of the variance of all the frames."""


def speech_cepstra(samples: Array, span: tuple[int, int]) -> Array:
    """Without the padding."""
    return Mfcc().statics(Signals([samples[slice(*span)]])).values.astype(float)


def takes_of(corpus: Corpus, word: str) -> list[Array]:
    """The cepstra of some training takes, spread over the speakers."""
    if word not in corpus.train.words:
        raise unknown("word", word, corpus.train.words)

    def extract() -> list[Array]:
        recordings = [item for item in corpus.train if item.word == word]
        stride = math.ceil(len(recordings) / _MOST_TAKES)
        utterances = (item.utterance() for item in recordings[::stride])
        return [speech_cepstra(utterance.samples, utterance.spans[0]) for utterance in utterances]

    return memory.get(("takes of", corpus.train.digest, word), extract)


def log_densities(frames: Array, gaussians: Gaussians) -> Array:
    """Shape (frames, Gaussians)."""
    squares = (frames[:, None] - gaussians.means) ** 2 / gaussians.variances
    return -(squares + np.log(2 * np.pi * gaussians.variances)).sum(axis=2) / 2


def m_step(frames: Array, posteriors: Array) -> Gaussians:
    """Re-estimate the Gaussians. `posteriors` has a column for each Gaussian."""
    weights = (posteriors + 1e-12) / (posteriors + 1e-12).sum(axis=0)
    means = weights.T @ frames
    variances = weights.T @ frames**2 - means**2
    return Gaussians(means, np.maximum(variances, _VARIANCE_FLOOR * frames.var(axis=0)))


@dataclass(frozen=True, eq=False)
class Mixture:
    gaussians: Gaussians
    weights: Array

    def log_joint(self, frames: Array) -> Array:
        return log_densities(frames, self.gaussians) + np.log(self.weights + 1e-300)

    def log_likelihood(self, frames: Array) -> float:
        """The mean over the frames."""
        return float(special.logsumexp(self.log_joint(frames), axis=1).mean())


def growing_mixtures(frames: Array) -> Iterator[Mixture]:
    """Of 1, 2, 3… Gaussians. Each time the widest one is split in two, and EM refits them all."""
    posteriors = np.ones((len(frames), 1))
    while True:
        for _ in range(_EM_ITERATIONS):
            mixture = Mixture(m_step(frames, posteriors), posteriors.mean(axis=0))
            posteriors = special.softmax(mixture.log_joint(frames), axis=1)
        yield mixture
        weighted_variances = mixture.weights[:, None] * mixture.gaussians.variances
        widest, feature = np.unravel_index(weighted_variances.argmax(), weighted_variances.shape)
        above = posteriors[:, widest] * (frames[:, feature] > mixture.gaussians.means[widest, feature])
        posteriors = np.column_stack([posteriors, above])
        posteriors[:, widest] -= above


@dataclass(frozen=True, eq=False)
class Iteration:
    """A chain's Gaussians, and what the E step makes of them."""

    gaussians: Gaussians
    posteriors: Frames
    log_likelihood: float
    """The mean over the frames."""


def baum_welch(takes: Sequence[Array], states: int) -> Iterator[Iteration]:
    """From a flat start, at which every state has the Gaussian of all the frames."""
    frames = Frames.stack(takes)
    posteriors = np.full((len(frames.values), states), 1 / states)
    while True:
        gaussians = m_step(frames.values, posteriors)
        exit_probabilities = np.clip(len(takes) / posteriors.sum(axis=0), 0.01, 0.99)
        log_emissions = log_densities(frames.values, gaussians).astype(np.float32)
        posteriors, _, log_likelihoods = trellis.forward_backward(
            log_emissions,
            frames.offsets,
            chain_graph(range(states)),
            np.log1p(-exit_probabilities),
            np.log(exit_probabilities),
        )
        total = log_likelihoods.sum() + len(takes) * np.log(exit_probabilities[-1])
        yield Iteration(gaussians, frames.like(posteriors), float(total / len(log_emissions)))


# A Gaussian mixture (GMM) as it grows, and Baum-Welch training half an iteration at a time.

MOST_GAUSSIANS = 12
ITERATIONS = 10
"""Iterations of Baum-Welch."""
_STATES = 4
_MOST_DOTS = 700
_STATE_STYLES = SERIES[1 : _STATES + 1]


def _outline(gaussians: Gaussians, index: int, style: Style, label: str = "") -> Line:
    """At one and a half standard deviations, which encloses two thirds of a Gaussian in two dimensions."""
    angles = np.linspace(0, 2 * np.pi, 41)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    x, y = (gaussians.means[index] + 1.5 * np.sqrt(gaussians.variances[index]) * circle).T
    return Line(x, y, label, style)


def _dots(frames: Array, label: str, colour: str) -> Line:
    return Line(frames[:, 0], frames[:, 1], label, points(colour, ".", 4.5))


def _thinned(frames: Array) -> slice:
    return slice(None, None, math.ceil(len(frames) / _MOST_DOTS))


@documented(PLOT)
@figure_function
def mixture_fit(*, word: str | None = None, gaussians: int = 1, corpus: CorpusLike = None) -> Chart:
    """Plot a Gaussian mixture model (GMM) of two features of one word, and how well it fits.

    The mixture is fitted by expectation-maximisation (EM) to c₁ and c₂ of half the word's takes. The other
    half is held out, to show overfitting.

    Parameters
    ----------
    gaussians : int, optional
        The number of Gaussians, from 1 to 12.

    Returns
    -------
    matplotlib.figure.Figure
        The frames with an ellipse for each Gaussian, and the log-likelihood against their number.

    References
    ----------
    Dempster, Laird and Rubin (1977). Maximum likelihood from incomplete data via the EM algorithm.
    """
    speech = load_words(corpus)
    count = int(np.clip(gaussians, 1, MOST_GAUSSIANS))
    word = word or speech.train.words[0]
    takes = [take[:, 1:3] for take in takes_of(speech, word)]
    training, held_out = np.vstack(takes[::2]), np.vstack(takes[1::2] or takes)
    mixtures = memory.get(
        ("mixtures", speech.train.digest, word),
        lambda: list(islice(growing_mixtures(training), MOST_GAUSSIANS)),
    )
    marks: list[Mark] = [_dots(training[_thinned(training)], "a frame", GREY)]
    marks += [
        _outline(mixtures[count - 1].gaussians, index, Style(SERIES[3].colour, width=2.4), "a Gaussian")
        for index in range(count)
    ]
    sizes = np.arange(1, MOST_GAUSSIANS + 1)
    on_training = [mixture.log_likelihood(training) for mixture in mixtures]
    on_held_out = [mixture.log_likelihood(held_out) for mixture in mixtures]
    curves: list[Mark] = [
        Line(sizes, on_training, "fitted utterances", SERIES[0]),
        Line(sizes, on_held_out, "new utterances", SERIES[1]),
        Rule(count, style=CHOSEN, handle=Handle("gaussians")),
    ]
    feature_axes = (
        Axis.around("feature c₁, the tilt", training[:, 0]),
        Axis.around("feature c₂", training[:, 1]),
    )
    fit_axes = (
        counting_axis("number of Gaussians", 1, MOST_GAUSSIANS),
        Axis.around("log-likelihood per frame (higher is better)", on_training, on_held_out),
    )
    fit = signed(on_held_out[count - 1], 2)
    return Chart(
        [
            Plot(f'The frames of the word "{word}"', *feature_axes, marks),
            Plot("The fit", *fit_axes, curves),
        ],
        f"The Gaussians are fitted to {len(takes[::2])} utterances of {speech.label}. "
        "Each ellipse holds two thirds of its Gaussian's probability.",
        headline=f"With {counted(count, 'Gaussian')}, new utterances have a log-likelihood of {fit}",
    )


@documented(PLOT)
@figure_function
def baum_welch_steps(*, word: str | None = None, step: int = 0, corpus: CorpusLike = None) -> Chart:
    """Plot one step of Baum-Welch training, for an HMM of four states on two features.

    Parameters
    ----------
    step : int, optional
        From 0 to 20. Step 0 is the flat start. An odd step is an E step, which computes the state
        posteriors by forward-backward, and an even one is an M step, which re-estimates the Gaussians.

    Returns
    -------
    matplotlib.figure.Figure
        The states' Gaussians, their posteriors over one take, and the log-likelihood at each iteration.

    References
    ----------
    Rabiner (1989). A tutorial on hidden Markov models and selected applications in speech recognition.
    """
    speech = load_words(corpus)
    step = int(np.clip(step, 0, 2 * ITERATIONS))
    word = word or speech.train.words[0]
    takes = [take[:, :2] for take in takes_of(speech, word) if len(take) >= _STATES]
    iterations = memory.get(
        ("baum-welch", speech.train.digest, word),
        lambda: list(islice(baum_welch(takes, _STATES), ITERATIONS + 1)),
    )
    frames = np.vstack(takes)
    current = iterations[step // 2]
    if step == 0:
        posteriors = current.posteriors.like(np.full_like(current.posteriors.values, 1 / _STATES))
    else:
        posteriors = iterations[(step - 1) // 2].posteriors
    dots = frames[_thinned(frames)]
    likeliest_states = posteriors.values.argmax(axis=1)[_thinned(frames)]
    cloud: list[Mark] = [
        _dots(dots[likeliest_states == state], "", style.colour if step else GREY)
        for state, style in enumerate(_STATE_STYLES)
    ]
    cloud += [
        _outline(current.gaussians, state, Style(style.colour, style.dashes, width=2.6))
        for state, style in enumerate(_STATE_STYLES)
    ]
    if step > 1:
        cloud += [
            Note(x, y, str(state), size=1.6, bold=True)
            for state, (x, y) in enumerate(current.gaussians.means, 1)
        ]
    times = 10 * np.arange(len(takes[0]))
    posterior_lines = [
        Line(times, posterior, f"state {state}", Style(style.colour, style.dashes, width=2.2))
        for state, (posterior, style) in enumerate(zip(posteriors[0].T, _STATE_STYLES, strict=True), 1)
    ]
    log_likelihoods = [iteration.log_likelihood for iteration in iterations]
    convergence = Line(np.arange(step // 2 + 1), log_likelihoods[: step // 2 + 1], "all takes", SERIES[0])
    plots = [
        Plot(
            "M step: a Gaussian for each state, or part of the word",
            Axis.around("feature c₀, the level", frames[:, 0]),
            Axis.around("feature c₁, the tilt", frames[:, 1]),
            cloud,
        ),
        Plot(
            "E step: which part of the word is each frame in?",
            Axis("time in one utterance (ms)", 0, times[-1]),
            Axis("probability", -0.02, 1.04),
            posterior_lines,
        ),
        Plot(
            "The fit: higher is better",
            counting_axis("iteration", 0, ITERATIONS),
            Axis.around("log-likelihood", log_likelihoods),
            [convergence],
            legend=False,
        ),
    ]
    if step == 0:
        headline = "Before training, all four states have the same Gaussian"
    elif step % 2 == 1:
        headline = f"Iteration {(step + 1) // 2}, E step: find each frame's probable state"
    else:
        fit = signed(current.log_likelihood, 2)
        headline = f"Iteration {step // 2}, M step: the new Gaussians give a log-likelihood of {fit}"
    colour = "in the colour of its most probable state" if step else "grey until the E step gives it a state"
    return Chart(
        plots,
        f'Training on {len(takes)} utterances of "{word}" ({speech.label}). Each dot is a frame, {colour}.',
        "AB;AC",
        (920, 520),
        headline,
    )
