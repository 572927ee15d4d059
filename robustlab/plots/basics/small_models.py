"""Models of one word, so small that every stage of their training can be drawn."""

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
from robustlab.hmm.models import Gaussians
from robustlab.recognition.batches import memory

_TAKES, _MIXTURE_ROUNDS, _FLOOR = 40, 25, 0.01


def spoken_cepstra(samples: Array, span: tuple[int, int]) -> Array:
    """Without the padding."""
    return Mfcc().statics(Signals([samples[slice(*span)]])).values.astype(float)


def takes_of(corpus: Corpus, word: str) -> list[Array]:
    """The cepstra of some training takes, spread over the speakers."""
    if word not in corpus.train.words:
        raise unknown("word", word, corpus.train.words)

    def extract() -> list[Array]:
        own = [item for item in corpus.train if item.word == word]
        said = (item.utterance() for item in own[:: -(-len(own) // _TAKES)])
        return [spoken_cepstra(take.samples, take.spans[0]) for take in said]

    return memory.get(("takes of", corpus.train.digest, word), extract)


def log_densities(frames: Array, gaussians: Gaussians) -> Array:
    """Shape (frames, Gaussians)."""
    squares = (frames[:, None] - gaussians.means) ** 2 / gaussians.variances
    return -(squares + np.log(2 * np.pi * gaussians.variances)).sum(axis=2) / 2


def fitted(frames: Array, shares: Array) -> Gaussians:
    """The M step. `shares` has a column for each Gaussian."""
    weights = (shares + 1e-12) / (shares + 1e-12).sum(axis=0)
    means = weights.T @ frames
    return Gaussians(means, np.maximum(weights.T @ frames**2 - means**2, _FLOOR * frames.var(axis=0)))


@dataclass(frozen=True, eq=False)
class Mixture:
    gaussians: Gaussians
    weights: Array

    def joint(self, frames: Array) -> Array:
        return log_densities(frames, self.gaussians) + np.log(self.weights + 1e-300)

    def score(self, frames: Array) -> float:
        """The mean log-likelihood of a frame."""
        return float(special.logsumexp(self.joint(frames), axis=1).mean())


def growing_mixtures(frames: Array) -> Iterator[Mixture]:
    """Of 1, 2, 3… Gaussians. Each time the most spread one is cut in two, and EM settles them all."""
    shares = np.ones((len(frames), 1))
    while True:
        for _ in range(_MIXTURE_ROUNDS):
            mixture = Mixture(fitted(frames, shares), shares.mean(axis=0))
            shares = special.softmax(mixture.joint(frames), axis=1)
        yield mixture
        spreads = mixture.weights[:, None] * mixture.gaussians.variances
        cut, feature = np.unravel_index(spreads.argmax(), spreads.shape)
        above = shares[:, cut] * (frames[:, feature] > mixture.gaussians.means[cut, feature])
        shares = np.column_stack([shares, above])
        shares[:, cut] -= above


@dataclass(frozen=True, eq=False)
class Round:
    """A chain's Gaussians, and what the E step makes of them."""

    gaussians: Gaussians
    shares: Frames
    score: float
    """The mean log-likelihood of a frame."""


def baum_welch(takes: Sequence[Array], states: int) -> Iterator[Round]:
    """From a flat start, at which every state has the Gaussian of all the frames."""
    frames = Frames.stack(takes)
    shares = np.full((len(frames.values), states), 1 / states)
    while True:
        gaussians, leave = fitted(frames.values, shares), np.clip(len(takes) / shares.sum(axis=0), 0.01, 0.99)
        scores = log_densities(frames.values, gaussians).astype(np.float32)
        shares, likelihoods = trellis.forward_backward(
            scores, frames.offsets, np.log1p(-leave), np.log(leave)
        )
        score = likelihoods.sum() + len(takes) * np.log(leave[-1])
        yield Round(gaussians, frames.like(shares), float(score / len(scores)))
