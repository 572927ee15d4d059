"""From emission log-likelihoods to words: Viterbi decoding, and forced alignment."""

from dataclasses import dataclass

import numpy as np

from robustlab.core.errors import ParameterError
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm import trellis
from robustlab.hmm.models import SILENCE, WordModels
from robustlab.hmm.scored_frames import scored_rows, taken


def _check(model: WordModels, emissions: Frames) -> None:
    """The trellis checks no index."""
    if emissions.values.shape[1:] != model.stay.shape or not emissions.is_consistent:
        raise ParameterError(
            f"The scores are shaped {emissions.values.shape}. They need a row for each frame, and a column "
            f"for each of {len(model.stay)} states."
        )


def word_scores(model: WordModels, emissions: Frames) -> Array:
    """The log-probability of each word's best path, shape (utterances, words)."""
    _check(model, emissions)
    scored = taken(emissions, scored_rows(emissions, model.margins, model.chains.shape[1]))
    best = trellis.viterbi_scores(scored.values, scored.offsets, model.chains, *model.log_transitions)
    return best + model.log_priors


def forced_alignment(model: WordModels, emissions: Frames, words: Array) -> Frames:
    """Each frame's place in the chain of its utterance's word: 0 is the opening silence."""
    _check(model, emissions)
    if np.shape(words) != (len(emissions),):
        raise ParameterError(f"{len(emissions)} utterances need one word each, not {np.shape(words)}.")
    log_loop, log_next = model.log_transitions
    rows = scored_rows(emissions, model.margins, model.chains.shape[1])
    scored = taken(emissions, rows)
    path = trellis.viterbi_paths(
        scored.values, scored.offsets, model.chains[words], log_loop[words], log_next[words]
    )
    if rows is None:
        return emissions.like(path)
    # The margins are silence: the opening one before the first scored frame, and the closing one after.
    first_scored = rows.values[rows.offsets[:-1]][emissions.owners]
    places = np.where(np.arange(len(emissions.values)) < first_scored, 0, model.states_per_word + 1)
    places[rows.values] = path
    return emissions.like(places)


def aligned_states(model: WordModels, emissions: Frames, words: Array) -> Array:
    """Each frame's state on the best path through its utterance's word."""
    return model.chains[words[emissions.owners], forced_alignment(model, emissions, words).values]


@dataclass(frozen=True)
class Segment:
    word: str
    start: int
    stop: int
    """In frames."""


def loop_path(model: WordModels, emissions: Array, insertion_penalty: float) -> tuple[Array, Array]:
    """The best path through any string of words: each frame's state, and whether a word begins there."""
    _check(model, Frames(emissions, np.array([0, len(emissions)])))
    log_loop, log_next = np.log(model.stay), np.log1p(-model.stay)
    if any(model.margins):
        lead, tail = model.margins
        background = np.r_[: max(lead, 1), len(emissions) - max(tail, 1) : len(emissions)]
        emissions = emissions.copy()
        emissions[background] = trellis.IMPOSSIBLE
        emissions[background, SILENCE] = 0
    return trellis.viterbi_word_loop(emissions, log_loop, log_next, model.states_per_word, insertion_penalty)


def decode_string(model: WordModels, emissions: Array, insertion_penalty: float) -> list[Segment]:
    """The best string of words for one utterance. Each word costs `insertion_penalty` in log-probability."""
    path, begins = loop_path(model, emissions, insertion_penalty)
    boundaries = np.flatnonzero(begins | (path == len(model.stay) - 1))
    return [
        Segment(model.words[path[start] // model.states_per_word], int(start), int(boundaries[index + 1]))
        for index, start in enumerate(boundaries)
        if begins[start]
    ]
