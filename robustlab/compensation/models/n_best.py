"""The N-best list: what unsupervised adaptation needs from a first decoding pass.

Adapting to the first guess would only confirm it. So for an isolated word each likely word is supposed
in turn, adapts on its best path, and competes afterwards. A string has one path, which all share.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm.decoding import forced_alignment, loop_path, word_scores
from robustlab.hmm.models import SILENCE, Gaussians, WordModels

_FIRST_PASS_PENALTY = 80.0


def best_path(model: WordModels, scores: Frames) -> Array:
    """Each frame's state in the best string."""
    return np.concatenate([loop_path(model, rows, _FIRST_PASS_PENALTY)[0] for rows in scores])


@dataclass(frozen=True)
class NBestList:
    """The words that are worth adapting for each utterance, best first."""

    model: WordModels
    words: Array
    """Shape (utterances, chosen)."""

    @classmethod
    def best(cls, model: WordModels, fits: Array, count: int) -> "NBestList":
        return cls(model, np.argsort(-fits, axis=1, kind="stable")[:, :count])

    @cached_property
    def states(self) -> Array:
        """The words' states in a row, and then silence: a small model for each utterance."""
        word_states = self.model.chains[self.words, 1:-1].reshape(len(self.words), -1)
        return np.pad(word_states, ((0, 0), (0, 1)), constant_values=SILENCE)

    def select(self, gaussians: Gaussians) -> Gaussians:
        """Those of `states`, from one model or from one for each utterance."""
        shape = (len(self.words), *gaussians.means.shape[-3:])
        rows = np.arange(len(self.words))[:, None], self.states
        return Gaussians(
            *(np.broadcast_to(part, shape)[rows] for part in (gaussians.means, gaussians.variances))
        )

    def scoring_with(self, selected: Gaussians) -> WordModels:
        """It can score `states`, but not decode."""
        return replace(self.model, gaussians=selected, weights=self.model.weights[self.states])

    def paths(self, scores: Frames) -> Array:
        """Each frame's place among `states` if each word were the one spoken, shape (chosen, frames)."""
        size = self.model.states_per_word
        places = (
            np.stack([forced_alignment(self.model, scores, column).values for column in self.words.T]) - 1
        )
        return np.where(
            (places >= 0) & (places < size), places + size * np.arange(len(places))[:, None], SILENCE
        )


def evidence(model: WordModels, scores: Frames, *, connected: bool) -> Array:
    """How well each word's models explain each utterance, shape (utterances, words)."""
    if not connected:
        return word_scores(model, scores)
    along = np.take_along_axis(scores.values, best_path(model, scores)[:, None], axis=1)
    return np.repeat(scores.like(along).sum(), len(model.words), axis=1)
