"""How far to trust the best guess. A decoder always names a word, even for a cough. See lesson 16."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from robustlab.audio.preparation import Utterance
from robustlab.compensation.step import Scene
from robustlab.core.lazy import special
from robustlab.core.units import SAMPLE_RATE, Array
from robustlab.features.voicing import voicing
from robustlab.hmm.decoding import Segment, decode_string, forced_alignment, word_scores
from robustlab.hmm.scored_frames import scored_rows, taken

SURE = 0.5

Calibration: TypeAlias = Mapping[str, float]
"""A logistic regression: the weight of each cue."""

UNCALIBRATED: Calibration = {"bias": 7.8, "margin": 0.6, "strain": -3.9, "length": 2.4}
"""For a corpus too small to calibrate on, and for files that hold no calibration. It suits FSDD's own men."""

_LEAST_VOICING, _VOICING_WIDTH = 0.43, 0.02
# The log-probability that a second word must gain, if it and the whole sound last this many seconds. Chosen
# on development speech, alone and in pairs.
_SECOND_WORD, _WORD_SECONDS, _PAIR_SECONDS = 40.0, 0.3, 0.7
_SHARPNESS = 6


def holds_several_words(scene: Scene, utterance: Utterance) -> bool:
    """Pauses part its recording, or its one stretch of speech is better explained as a string.

    A stranger's one word often fits two models a little better than one, but is short for two. So the
    shorter the sound and its second word, the more that word must gain.
    """
    if utterance.left_out:
        return True
    model, (scores,), (start, stop) = scene.model, scene.scores, utterance.spans[0]
    hop = len(utterance.samples) / len(scores)

    def words_found(penalty: float) -> list[Segment]:
        found = decode_string(model, scores, penalty)
        # A method that is lost in noise finds words in the padding too.
        return [part for part in found if start < hop * (part.start + part.stop) / 2 < stop]

    candidates = words_found(_SECOND_WORD / 4)
    if len(candidates) < 2:
        return False
    second_word = sorted(part.stop - part.start for part in candidates)[-2] * hop / SAMPLE_RATE
    whole = (stop - start) / SAMPLE_RATE
    penalty = _SECOND_WORD * (_WORD_SECONDS / second_word) ** 2 * _PAIR_SECONDS / whole
    return len(words_found(penalty)) > 1


def cues(scene: Scene) -> dict[str, Array]:
    """What tells a right answer from another word, for each utterance. Ruled-out words count in none."""
    model, scores = scene.model, scene.scores
    totals = word_scores(model, scores)
    best, priors = totals.argmax(axis=1), np.broadcast_to(model.log_priors, totals.shape)
    places = forced_alignment(model, scores, best)
    own = scores.values[np.arange(len(scores.values)), model.chains[best[scores.owners], places.values]]
    allowed = np.pad(
        np.isfinite(priors).repeat(model.states_per_word, axis=1), ((0, 0), (0, 1)), constant_values=True
    )
    ahead = scores.like(np.maximum(scores.values - own[:, None], -1e4))  # Of each state over the path's own.
    along = np.array(
        [
            _along_the_word(frames[:, states], path, model.states_per_word)
            for frames, states, path in zip(ahead, allowed, places, strict=True)
        ]
    )
    doubt, doubt_by_state, haste, length = along.T
    margin = np.minimum(totals.max(axis=1) - np.sort(totals)[:, -2:][:, 0], 1e6)
    strain = taken(ahead.like(ahead.values.max(axis=1)), scored_rows(scores, model.margins, 1)).sum()
    return {
        "bias": np.ones(len(best)),
        "doubt": doubt,
        "doubt by state": doubt_by_state,
        "haste": haste,
        "adaptation": np.arcsinh(-priors[np.arange(len(best)), best]),
        "lead": np.log(0.05 + margin / length),
        "margin": np.log1p(margin),
        "strain": np.log1p(strain),
        "length": np.log(length),
    }


def _along_the_word(ahead: Array, places: Array, states: int) -> tuple[Any, ...]:
    """Doubt is −log P(the path's state | the frame), if the frame could have been any state.

    Noise draws all the scores together, so they are first measured against their own spread. Haste is the
    share of states that the path leaves at once, as it does with sounds that were never said.
    """
    spoken = (places > 0) & (places <= states)
    ahead, state = ahead[spoken], places[spoken] - 1
    spread = np.mean(ahead.max(axis=1) - np.median(ahead, axis=1)) + 1e-3
    doubt, durations = (
        special.logsumexp(_SHARPNESS / spread * ahead, axis=1),
        np.bincount(state, minlength=states),
    )
    return (
        doubt.mean(),
        np.mean(doubt / durations[state]) * len(state) / states,
        np.mean(durations <= 1),
        len(state),
    )


def log_odds(found: Mapping[str, Array], calibration: Calibration) -> Array:
    return np.sum([weight * found[name] for name, weight in calibration.items()], axis=0)


def confidence(scene: Scene, calibration: Calibration) -> Array:
    """For each utterance, the probability that its best word is right; or nearly 0 if it has no vowel."""
    voiced = (voicing(scene.signals.waveforms) - _LEAST_VOICING) / _VOICING_WIDTH
    return special.expit(np.minimum(log_odds(cues(scene), calibration), voiced))
