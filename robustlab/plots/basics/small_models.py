"""A Gaussian mixture (GMM) and an HMM of one word, so small that every iteration of EM can be drawn."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from robustlab.core.lazy import special
from robustlab.core.parameters import unknown
from robustlab.core.units import Array
from robustlab.corpora.corpus import Corpus
from robustlab.features.cepstra import Mfcc
from robustlab.features.frames import Frames
from robustlab.features.spectra import Signals
from robustlab.hmm import trellis
from robustlab.hmm.graphs import chain_graph
from robustlab.hmm.models import Gaussians
from robustlab.recognition.batches import memory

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
