"""What adaptation needs from a first decoding.

Adapting to the first guess would only confirm it. So for an isolated word each likely word is supposed
in turn, adapts on its own best path, and competes afterwards. A string has one path, which all share.
"""

from dataclasses import dataclass

import numpy as np

from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm.decoding import align, loop_path, word_scores
from robustlab.hmm.models import SILENCE, Gaussians, WordModels

_FIRST_PASS_PENALTY = 80.0


def best_path(model: WordModels, scores: Frames) -> Array:
    """Each frame's state in the best string."""
    return np.concatenate([loop_path(model, own, _FIRST_PASS_PENALTY)[0] for own in scores])


@dataclass(frozen=True)
class Hypotheses:
    """The words worth adapting for each utterance, best first, with their paths."""

    words: Array
    """Shape (utterances, chosen)."""
    states: Array
    """Their states in a row, and then silence. Shape (utterances, chosen · states_per_word + 1)."""
    paths: Array
    """Each frame's place among its utterance's `states`, shape (paths, frames). The best path is first."""

    @classmethod
    def best(cls, model: WordModels, scores: Frames, count: int) -> "Hypotheses":
        """The `count` best words, each on a path of its own."""
        words = np.argsort(-word_scores(model, scores), axis=1, kind="stable")[:, :count]
        size = model.states_per_word
        own = model.chains[words, 1:-1].reshape(len(words), -1)
        places = np.stack([align(model, scores, column).values for column in words.T]) - 1
        inside = (places >= 0) & (places < size)
        paths = np.where(inside, places + size * np.arange(len(places))[:, None], SILENCE)
        return cls(words, np.pad(own, ((0, 0), (0, 1)), constant_values=SILENCE), paths)

    @classmethod
    def string(cls, model: WordModels, scores: Frames) -> "Hypotheses":
        """Every word, and the one path of the best string."""
        words, states = (
            np.tile(np.arange(count), (len(scores), 1)) for count in (len(model.words), len(model.stay))
        )
        return cls(words, states, best_path(model, scores)[None])

    def own(self, gaussians: Gaussians) -> Gaussians:
        """Those of `states`, from one model or from one for each utterance."""
        shape = (len(self.states), *gaussians.means.shape[-3:])
        rows = np.arange(len(self.states))[:, None], self.states
        return Gaussians(
            *(np.broadcast_to(part, shape)[rows] for part in (gaussians.means, gaussians.variances))
        )


def evidence(model: WordModels, scores: Frames, *, connected: bool) -> Array:
    """How well each word's models explain each utterance, shape (utterances, words)."""
    if not connected:
        return word_scores(model, scores)
    along = np.take_along_axis(scores.values, best_path(model, scores)[:, None], axis=1)
    return np.repeat(scores.like(along).sum(), len(model.words), axis=1)
