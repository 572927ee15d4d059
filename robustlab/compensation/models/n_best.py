"""What unsupervised adaptation to one utterance needs from a first decoding pass.

Adapting to the first guess would only confirm it. So where words have states of their own, each of the N best
is supposed in turn, adapts on its best path, and competes afterwards. Otherwise the utterance has one path,
on which the whole pool adapts.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustlab.compensation.scene import Scene
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm.decoding import Decoding, word_scores
from robustlab.hmm.models import SILENCE, Gaussians, WordModels


def per_state(values: Array, model: WordModels) -> Array:
    """From shape (utterances, words or 1, ...) to (utterances, states without silence, ...)."""
    return values.repeat((len(model.stay) - 1) // values.shape[1], axis=1)


class Shortlist:
    """A small model for each utterance: some states of the pool, and then silence."""

    def __init__(self, model: WordModels, states: Array) -> None:
        self.model = model
        self.states = np.pad(states.reshape(len(states), -1), ((0, 0), (0, 1)), constant_values=SILENCE)

    @classmethod
    def along(cls, hypotheses: Sequence[Decoding]) -> tuple["Shortlist", Array]:
        """The states on each hypothesis's path, in runs of equal length; and each frame's place among them.

        The places have shape (hypotheses, frames). A run is filled up with states that no frame has.
        """
        model, frames = hypotheses[0].model, hypotheses[0].emissions
        paths, silence = np.array([hypothesis.states for hypothesis in hypotheses]), len(model.stay) - 1
        rank = np.arange(len(paths))[:, None]
        is_visited = np.zeros((len(frames), len(paths), len(model.stay)), bool)
        is_visited[frames.owners, rank, paths] = paths != silence
        length = max(is_visited.sum(axis=-1).max(), 1)
        states = np.argsort(~is_visited, axis=-1, kind="stable")[..., :length]
        places = is_visited.cumsum(axis=-1)[frames.owners, rank, paths] - 1 + length * rank
        return cls(model, states), np.where(paths == silence, SILENCE, places)

    def select(self, gaussians: Gaussians) -> Gaussians:
        """Those of `states`, from one model or from one for each utterance."""
        shape = (len(self.states), *gaussians.means.shape[-3:])
        rows = np.arange(len(self.states))[:, None], self.states
        return Gaussians(
            *(np.broadcast_to(part, shape)[rows] for part in (gaussians.means, gaussians.variances))
        )

    def scoring_with(self, selected: Gaussians) -> WordModels:
        """It can score `states`, but not decode."""
        return replace(self.model, gaussians=selected, weights=self.model.weights[self.states])


def evidence(scene: Scene, scores: Frames) -> Array:
    """How well each word, or its one path, explains each utterance. Shape (utterances, words or 1)."""
    if scene.decoder.separate_words(scene.model) > 1:
        return word_scores(scene.model, scores)
    return scene.decoder.decode(scene.model, scores).scores[:, None]
