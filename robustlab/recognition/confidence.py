"""Confidence measures, to reject wrong and out-of-vocabulary (OOV) words. See lesson 16.

A decoder always names a word, even for a cough.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from robustlab.audio.preparation import Utterance
from robustlab.compensation.step import Scene
from robustlab.core.lazy import special
from robustlab.core.units import Array
from robustlab.features.voicing import voicing
from robustlab.hmm.decoding import Path, Segment, decode_string, forced_alignment, word_scores
from robustlab.hmm.models import SILENCE
from robustlab.hmm.scored_frames import scored_rows, taken
from robustlab.recognition.fitting import Fitted
from robustlab.recognition.phone_loop import phone_cues

SURE = 0.5
"""The rejection threshold."""

Calibration: TypeAlias = Mapping[str, float]
"""A logistic regression: the weight of each cue."""

UNCALIBRATED: Calibration = {"bias": 7.8, "margin": 0.6, "strain": -3.9, "length": 2.4}
"""For a corpus too small to calibrate on, and for files without a calibration. It suits FSDD's speakers."""

_VOICING_THRESHOLD = 0.43
_VOICING_WIDTH = 0.02
# The log-probability that a second word must gain, if it and the whole sound last this many seconds. Chosen
# on development speech, alone and in pairs.
_INSERTION_PENALTY, _WORD_SECONDS, _PAIR_SECONDS = 40.0, 0.3, 0.7
_ACOUSTIC_SCALE = 6


def holds_several_words(scene: Scene, utterance: Utterance) -> bool:
    """Whether pauses divide its recording, or its one stretch of speech is better decoded as a string.

    An unseen speaker's one word often fits two models a little better than one, but is short for two. So the
    shorter the sound and its second word, the higher the word insertion penalty.
    """
    if utterance.left_out:
        return True
    (emissions,) = scene.scores
    start, stop = utterance.spans[0]
    hop = len(utterance.samples) / len(emissions)

    def words_found(penalty: float) -> list[Segment]:
        segments = decode_string(scene.model, emissions, penalty)
        # A method that is lost in noise finds words in the padding too.
        return [segment for segment in segments if start < hop * (segment.start + segment.stop) / 2 < stop]

    candidates = words_found(_INSERTION_PENALTY / 4)
    if len(candidates) < 2:
        return False
    durations = sorted(segment.stop - segment.start for segment in candidates)
    second_word_seconds = durations[-2] * hop / utterance.rate
    speech_seconds = (stop - start) / utterance.rate
    penalty = _INSERTION_PENALTY * (_WORD_SECONDS / second_word_seconds) ** 2 * _PAIR_SECONDS / speech_seconds
    return len(words_found(penalty)) > 1


def cues(scene: Scene, phones: Fitted | None = None) -> dict[str, Array]:
    """The confidence features of each utterance's best word. Ruled-out words count in none.

    Users' files store a weight under each of these keys. The last three serve only `UNCALIBRATED`.

    - bias: 1, for the regression's intercept.
    - doubt: the negative log posterior of the force-aligned state, averaged over the word's frames.
    - doubt by state: the same, averaged within each state and then over the states.
    - haste: the fraction of the word's states that last only one frame.
    - adaptation: the word's negative log prior, which is the cost of its VTLN warp and its channel.
    - lead: the log-likelihood ratio of the best word to the second best, per frame.
    - margin: that ratio for the whole utterance.
    - strain: the log-likelihood ratio of each frame's best state to its aligned state, summed.
    - length: the word's duration in frames.

    Those from adaptation on are compressed by a logarithm, or by arcsinh. With `phones`, there are the
    `phone_cues` too.
    """
    model, emissions = scene.model, scene.scores
    totals = word_scores(model, emissions)
    best = totals.argmax(axis=1)
    log_priors = np.broadcast_to(model.log_priors, totals.shape)

    paths = forced_alignment(model, emissions, best[:, None])
    aligned_states = np.concatenate([path.states for path in paths])
    aligned_emissions = emissions.values[np.arange(len(emissions.values)), aligned_states]
    log_ratios = emissions.like(np.maximum(emissions.values - aligned_emissions[:, None], -1e4))

    allowed = np.ones((len(best), len(model.stay)), bool)
    if not model.inventory:
        allowed[:, :SILENCE] = np.isfinite(log_priors).repeat(model.states_per_word, axis=1)
    statistics = [
        _alignment_statistics(frames[:, states], path)
        for frames, states, path in zip(log_ratios, allowed, paths, strict=True)
    ]
    surprisal_by_frame, surprisal_by_state, one_frame_fraction, duration = np.array(statistics).T

    second_best = np.sort(totals)[:, -2:][:, 0]  # With one word, that word.
    word_log_ratio = np.minimum(totals.max(axis=1) - second_best, 1e6)
    best_state_ratios = log_ratios.like(log_ratios.values.max(axis=1))
    free_path_log_ratio = taken(best_state_ratios, scored_rows(emissions, model.margins, 1)).sum()
    return {
        "bias": np.ones(len(best)),
        "doubt": surprisal_by_frame,
        "doubt by state": surprisal_by_state,
        "haste": one_frame_fraction,
        "adaptation": np.arcsinh(-log_priors[np.arange(len(best)), best]),
        "lead": np.log(0.05 + word_log_ratio / duration),
        "margin": np.log1p(word_log_ratio),
        "strain": np.log1p(free_path_log_ratio),
        "length": np.log(duration),
    } | (phone_cues(scene, phones) if phones else {})


def _alignment_statistics(log_ratios: Array, path: Path) -> tuple[Any, ...]:
    """The mean surprisal by frame and by state, the fraction of one-frame states, and the word's frames.

    The surprisal is −log P(the aligned state | the frame), if the frame could have been any state. Noise
    draws all the emission log-likelihoods together, so they are first scaled by their spread. A path leaves a
    state after one frame when that state's sound was never said.
    """
    in_word = (path.nodes > 0) & (path.nodes < len(path.graph.states) - 1)
    chain = np.searchsorted(path.graph.offsets, path.nodes[in_word.argmax()], side="right") - 1
    first, end = path.graph.offsets[chain : chain + 2]  # Of the pronunciation that the path took.
    log_ratios = log_ratios[in_word]
    states, state_count = path.nodes[in_word] - first, end - first
    spread = np.mean(log_ratios.max(axis=1) - np.median(log_ratios, axis=1)) + 1e-3
    surprisal = special.logsumexp(_ACOUSTIC_SCALE / spread * log_ratios, axis=1)
    durations = np.bincount(states, minlength=state_count)
    return (
        surprisal.mean(),
        np.mean(surprisal / durations[states]) * len(states) / state_count,
        np.mean(durations <= 1),
        len(states),
    )


def log_odds(cue_values: Mapping[str, Array], calibration: Calibration) -> Array:
    return np.sum([weight * cue_values[name] for name, weight in calibration.items()], axis=0)


def confidence(scene: Scene, calibration: Calibration, phones: Fitted | None = None) -> Array:
    """For each utterance, the probability that its best word is right; or nearly 0 if it has no vowel."""
    voiced_log_odds = (
        voicing(scene.signals.waveforms, scene.front_end.framing.rate) - _VOICING_THRESHOLD
    ) / _VOICING_WIDTH
    return special.expit(np.minimum(log_odds(cues(scene, phones), calibration), voiced_log_odds))
