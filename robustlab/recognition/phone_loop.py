"""Utterance verification: a word's likelihood against that of a free loop of phones. See lesson 16.

A loop of phones can follow any speech, so a word that was really said explains the frames about as well as
the loop does, and any other word worse. Both are trained and compensated by one method, so a strange voice,
microphone or noise costs them alike, and cancels in the ratio (Young, 1994; Witt and Young, 2000).
"""

from dataclasses import replace

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.compensation.step import Scene
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array
from robustlab.corpora.labels import canonical_word
from robustlab.corpora.recordings import Recordings
from robustlab.hmm.decoding import aligned_states, loop_path, word_scores
from robustlab.hmm.models import WordModels
from robustlab.hmm.units import Inventory, Pronunciation
from robustlab.recognition.fitting import Fitted, fit
from robustlab.recognition.language import Language
from robustlab.recognition.method import Method, shortened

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
