"""Confidence measures, to reject wrong and out-of-vocabulary (OOV) words. See lesson 16.

A decoder always names a word, even for a cough.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.preparation import Utterance
from robustlab.compensation.models.n_best import per_state
from robustlab.compensation.scene import Scene
from robustlab.core.errors import ParameterError
from robustlab.core.importing import special
from robustlab.core.units import Array
from robustlab.corpora.labels import canonical_word
from robustlab.corpora.recordings import Recordings
from robustlab.features.voicing import voicing
from robustlab.hmm.decoding import (
    OneWord,
    Path,
    Segment,
    aligned_states,
    decode_string,
    forced_alignment,
    loop_path,
    scored_rows,
    taken,
    word_scores,
)
from robustlab.hmm.models import WordModels
from robustlab.hmm.units import Inventory, Pronunciation
from robustlab.recognition.fitting import fit
from robustlab.recognition.language import Language
from robustlab.recognition.method import Method, shortened
from robustlab.recognition.pipeline import Fitted

# Utterance verification: a word's likelihood against that of a free loop of phones. See lesson 16.
#
# A loop of phones can follow any speech, so a word that was really said explains the frames about as well as
# the loop does, and any other word worse. Both are trained and compensated by one method, so a strange voice,
# microphone or noise costs them alike, and cancels in the ratio (Young, 1994; Witt and Young, 2000).


_PHONE_PENALTY = 5.0
_STRETCH_FRAMES = 10


def phone_method(method: Method) -> Method:
    """The same front end and steps, on phones. Their frames then line up with those of the words."""
    brief = shortened(method).set_ours({"iterations": min(method.topology.iterations, 2)})
    return replace(brief, language=Language(units="phones"), is_suited=True)


def fit_phones(method: Method, sentences: Recordings, condition: Condition) -> Fitted | None:
    """None without sentences, or if the method is for isolated words alone."""
    if not sentences or method.model is not None:
        return None
    try:
        return fit(phone_method(method), sentences, condition)
    except ParameterError:
        return None


def _as_loop(model: WordModels) -> WordModels:
    """Its words are the phones."""
    phones = model.units.units
    each_alone = tuple(Pronunciation(number, (number,)) for number in range(len(phones)))
    names = tuple(unit.name for unit in phones)
    return replace(model, words=names, inventory=Inventory(phones, each_alone), bigram=None)


def _spread(emissions: Array) -> float:
    """Noise draws all the emission log-likelihoods together, so each ratio is divided by their spread."""
    return np.mean(emissions.max(axis=1) - np.median(emissions, axis=1)) + 1e-3


def loop_ratios(model: WordModels, emissions: Array, states: Array) -> Array:
    """For each frame, the log-likelihood ratio of a path's `states` to a loop of the model's own units."""
    free_path = loop_path(_as_loop(model), emissions, _PHONE_PENALTY).states
    is_speech = (states != model.units.silence) | (free_path != model.units.silence)
    return (_along(emissions, states) - _along(emissions, free_path)) / _spread(emissions[is_speech])


def phone_cues(scene: Scene, phones: Fitted) -> dict[str, Array]:
    """The confidence features that compare each utterance's best word with the loop.

    Users' files store a weight under each of these keys.

    - phone loop: the log-likelihood ratio of the word to the loop, averaged over the frames of speech.
    - worst stretch: the same, over the tenth of a second where it is lowest.
    - pronunciation: the log of what the loop gains over the word's own phones. It is left out unless the
      phone models can say every word.
    """
    model = scene.model
    best = word_scores(model, scene.scores).argmax(axis=1)
    word_paths = scene.scores.like(aligned_states(model, scene.scores, best[:, None]))
    loop = replace(phones, model=_as_loop(phones.model)).process(scene.signals, connected=True)

    spellings = {canonical_word(word): number for number, word in enumerate(phones.model.words)}
    can_say_all = spellings.keys() >= set(model.words)
    spelt_paths = word_paths
    if can_say_all:
        transcripts = [[spellings[model.words[word]]] for word in best]
        spelt_paths = loop.scores.like(aligned_states(phones.model, loop.scores, transcripts))

    cues: dict[str, list[float]] = {"phone loop": [], "worst stretch": [], "pronunciation": []}
    for words, word_path, sounds, spelt_path in zip(
        scene.scores, word_paths, loop.scores, spelt_paths, strict=True
    ):
        free_path = loop_path(loop.model, sounds, _PHONE_PENALTY).states
        is_speech = (word_path != model.units.silence) | (free_path != loop.model.units.silence)
        words, sounds = words[is_speech], sounds[is_speech]
        spread = _spread(sounds)
        free = _along(sounds, free_path[is_speech])
        ratios = np.clip((_along(words, word_path[is_speech]) - free) / spread, -10, 10)
        cues["phone loop"].append(ratios.mean())
        cues["worst stretch"].append(np.convolve(ratios, np.ones(_STRETCH_FRAMES)).min() / _STRETCH_FRAMES)
        if can_say_all:
            gain = np.mean(free - _along(sounds, spelt_path[is_speech])) / spread
            cues["pronunciation"].append(np.log(0.02 + max(gain, 0)))
    return {name: np.array(values) for name, values in cues.items() if values}


def _along(emissions: Array, states: Array) -> Array:
    return emissions[np.arange(len(states)), states]


# Confidence measures, to reject wrong and out-of-vocabulary (OOV) words. See lesson 16.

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

    # States that several words share are ruled out only with all the words.
    is_possible = np.isfinite(log_priors).reshape(len(best), OneWord().separate_words(model), -1).any(axis=-1)
    allowed = np.pad(per_state(is_possible, model), ((0, 0), (0, 1)), constant_values=True)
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
