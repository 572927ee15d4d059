"""What unsupervised adaptation needs from a first decoding pass.

Adapting to the first guess would only confirm it. So where isolated words have states of their own, each of
the N best is supposed in turn, adapts on its best path, and competes afterwards. Otherwise the utterance has
one path, on which the whole pool adapts.
"""

from dataclasses import dataclass, replace

import numpy as np

from robustlab.compensation.step import Scene
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm.decoding import aligned_states, forced_alignment, loop_path, word_scores
from robustlab.hmm.models import SILENCE, Gaussians, WordModels

_FIRST_PASS_PENALTY = 80.0


def adapts_by_word(scene: Scene) -> bool:
    return not scene.connected and scene.model.inventory is None


def per_state(values: Array, model: WordModels) -> Array:
    """From shape (utterances, words or 1, ...) to (utterances, states without silence, ...)."""
    return values.repeat((len(model.stay) - 1) // values.shape[1], axis=1)


def best_path(model: WordModels, scores: Frames, *, connected: bool) -> Array:
    """Each frame's state in the best string, or in the best word."""
    if connected:
        return np.concatenate([loop_path(model, rows, _FIRST_PASS_PENALTY).states for rows in scores])
    return aligned_states(model, scores, word_scores(model, scores).argmax(axis=1)[:, None])


@dataclass(frozen=True)
class NBestList:
    """The hypotheses that are worth adapting for each utterance, best first."""

    model: WordModels
    words: Array
    """Shape (utterances, hypotheses). A path that stands for all words has the number 0."""
    states: Array
    """Those of the hypotheses in a row, and then silence: a small model for each utterance."""

    @classmethod
    def best(cls, model: WordModels, fits: Array, count: int) -> "NBestList":
        words = np.argsort(-fits, axis=1, kind="stable")[:, :count]
        word_states = model.chains[words, 1:-1].reshape(len(words), -1)
        return cls(model, words, np.pad(word_states, ((0, 0), (0, 1)), constant_values=SILENCE))

    @classmethod
    def along(cls, model: WordModels, path: Frames) -> tuple["NBestList", Array]:
        """The states on each utterance's one path; and each frame's place among them, shape (1, frames)."""
        silence = len(model.stay) - 1
        visited = [np.setdiff1d(states, silence) for states in path]
        most = max(1, *map(len, visited))
        states = np.array([np.r_[row, np.zeros(most - len(row), int), SILENCE] for row in visited])
        places = np.concatenate(list(map(np.searchsorted, visited, path)))
        places[path.values == silence] = SILENCE
        return cls(model, np.zeros((len(path), 1), int), states), places[None]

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
        """Each frame's place among `states` if each word were the one spoken, shape (hypotheses, frames)."""
        size = self.model.states_per_word
        alignments = (forced_alignment(self.model, scores, column[:, None]) for column in self.words.T)
        places = np.stack([np.concatenate([path.nodes for path in paths]) for paths in alignments]) - 1
        return np.where(
            (places >= 0) & (places < size), places + size * np.arange(len(places))[:, None], SILENCE
        )


def evidence(scene: Scene, scores: Frames) -> Array:
    """How well each word, or its one path, explains each utterance. Shape (utterances, words or 1)."""
    if adapts_by_word(scene):
        return word_scores(scene.model, scores)
    path = best_path(scene.model, scores, connected=scene.connected)
    return scores.like(np.take_along_axis(scores.values, path[:, None], axis=1)).sum()
