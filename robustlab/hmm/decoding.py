"""From state scores to words."""

from dataclasses import dataclass

import numpy as np

from robustlab.core.errors import ParameterError
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm import trellis
from robustlab.hmm.models import SILENCE, WordModels
from robustlab.hmm.scored_frames import scored_rows, taken


def _check(model: WordModels, scores: Frames) -> None:
    """The trellis checks no index."""
    if scores.values.shape[1:] != model.stay.shape or not scores.is_consistent:
        raise ParameterError(
            f"The scores are shaped {scores.values.shape}. They need a row for each frame, and a column for "
            f"each of {len(model.stay)} states."
        )


def word_scores(model: WordModels, scores: Frames) -> Array:
    """The log-probability of each word's best path, shape (utterances, words)."""
    _check(model, scores)
    scored = taken(scores, scored_rows(scores, model.margins, model.chains.shape[1]))
    best = trellis.viterbi_scores(scored.values, scored.offsets, model.chains, *model.log_transitions)
    return best + model.log_priors


def forced_alignment(model: WordModels, scores: Frames, words: Array) -> Frames:
    """Each frame's place in the chain of its utterance's word: 0 is the opening silence."""
    _check(model, scores)
    if np.shape(words) != (len(scores),):
        raise ParameterError(f"{len(scores)} utterances need one word each, not {np.shape(words)}.")
    stay, move = model.log_transitions
    rows = scored_rows(scores, model.margins, model.chains.shape[1])
    scored = taken(scores, rows)
    path = trellis.viterbi_paths(scored.values, scored.offsets, model.chains[words], stay[words], move[words])
    if rows is None:
        return scores.like(path)
    begun = np.arange(len(scores.values)) >= rows.values[rows.offsets[:-1]][scores.owners]
    places = begun * (model.states_per_word + 1)
    places[rows.values] = path
    return scores.like(places)


def aligned_states(model: WordModels, scores: Frames, words: Array) -> Array:
    """Each frame's state on the best path through its utterance's word."""
    return model.chains[words[scores.owners], forced_alignment(model, scores, words).values]


@dataclass(frozen=True)
class Segment:
    word: str
    start: int
    stop: int
    """In frames."""


def loop_path(model: WordModels, scores: Array, insertion_penalty: float) -> tuple[Array, Array]:
    """The best path through any string of words: each frame's state, and whether a word begins there."""
    _check(model, Frames(scores, np.array([0, len(scores)])))
    stay, move = np.log(model.stay), np.log1p(-model.stay)
    if any(model.margins):
        lead, tail = model.margins
        background = np.r_[: max(lead, 1), len(scores) - max(tail, 1) : len(scores)]
        scores = scores.copy()
        scores[background] = trellis.IMPOSSIBLE
        scores[background, SILENCE] = 0
    return trellis.viterbi_word_loop(scores, stay, move, model.states_per_word, insertion_penalty)


def decode_string(model: WordModels, scores: Array, insertion_penalty: float) -> list[Segment]:
    """The best string of words for one utterance. Each word costs `insertion_penalty` in log-probability."""
    path, begins = loop_path(model, scores, insertion_penalty)
    boundaries = np.flatnonzero(begins | (path == len(model.stay) - 1))
    return [
        Segment(model.words[path[start] // model.states_per_word], int(start), int(boundaries[index + 1]))
        for index, start in enumerate(boundaries)
        if begins[start]
    ]
