"""Group utterances into batches, and mix each batch with its noise, caching what another SNR can reuse."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import Noise, babble, load_noise
from robustlab.audio.preparation import Preparation, Utterance
from robustlab.caching.memory import Memory
from robustlab.core.units import SAMPLE_RATE, Array
from robustlab.corpora.connected_words import Phrase
from robustlab.corpora.loading import BUILT_IN, load_corpus
from robustlab.corpora.recordings import Recordings
from robustlab.features import spectra_compiled
from robustlab.features.frames import Frames
from robustlab.features.spectra import Framing, Signals, cross_power, stft

# Small batches stay in the processor's cache. Pooled ones are capped only to bound memory.
_BATCH_WORDS = 15
_POOLED_WORDS = 500
_BABBLE_WORDS = 200
_PLACEHOLDER_NOISE = Noise("white")

memory = Memory(megabytes=60)
_training_bands = Memory(megabytes=72)  # FSDD's mel bands, and the two terms of one noise.


def batched(phrases: Sequence[Phrase], scope: str = "utterance", size: int = _BATCH_WORDS) -> list[list[int]]:
    """Indices into `phrases`, grouped so that what shares an estimate is in one batch."""
    groups: dict[str, list[int]] = {}
    for index, phrase in enumerate(phrases):
        groups.setdefault(phrase.speaker if scope == "speaker" else "", []).append(index)
    batches = []
    for group in groups.values():
        words = sum(max(len(phrases[index].words), 1) for index in group)
        batch_words = size if scope == "utterance" else _POOLED_WORDS
        count = min(math.ceil(words / batch_words), len(group))
        if scope == "utterance":
            batches += [part.tolist() for part in np.array_split(group, count)]
        else:  # Dealt like cards: a corpus is in word order, and an estimate from one word would be biased.
            batches += [group[start::count] for start in range(count)]
    return batches


def noise_for(noise: Noise | str, training: Recordings, rate: int = SAMPLE_RATE) -> Noise:
    """The noise ready to draw from. Babble is made of `training` speech, never of test speech."""
    loaded = noise if isinstance(noise, Noise) else load_noise(noise)
    if loaded.name != "babble" or loaded.track is not None:
        return loaded
    training = training or load_corpus(BUILT_IN).train
    chosen = np.random.default_rng(0).permutation(len(training))[:_BABBLE_WORDS]
    preparation = Preparation(rate=rate)
    return memory.get(
        ("babble", training.digest, rate),
        lambda: babble([training[i].utterance(preparation) for i in chosen]),
    )


def mixed(phrases: Sequence[Phrase], preparation: Preparation, condition: Condition) -> Signals:
    # Copies, because clean speech is kept for later, and a user's front end may write in what it gets.
    return Signals([condition.mix(phrase.utterance(preparation)).copy() for phrase in phrases])


class _MixedOnDemand(Signals):
    """`mixed`, put off until the waveforms are asked for."""

    def __init__(self, phrases: Sequence[Phrase], preparation: Preparation, condition: Condition) -> None:
        self._phrases = phrases
        self._preparation = preparation
        self._condition = condition

    @cached_property
    def waveforms(self) -> Sequence[Array]:  # type: ignore[override]
        return mixed(self._phrases, self._preparation, self._condition).waveforms

    @cached_property
    def _utterances(self) -> list[Utterance]:
        return [phrase.utterance(self._preparation) for phrase in self._phrases]

    @cached_property
    def _speech(self) -> list[Array]:
        return list(map(self._condition.speech, self._utterances))

    def _key(self, condition: Condition, framing: Framing, filterbank: Array) -> Hashable:
        audio = tuple(
            tuple((item.sound_key, item._form) for item in phrase.recordings) for phrase in self._phrases
        )
        # The digest stands for the noise, so that a key keeps no track alive.
        environment = condition.noise.digest, replace(condition, noise=_PLACEHOLDER_NOISE)
        return audio, environment, self._preparation, framing, filterbank.tobytes()


def _remixed(speech: Frames, cross: Array, noise: Array, gain: float) -> Frames:
    """|S + gN|² = |S|² + 2g Re(S N*) + g² |N|², and a filterbank is linear.

    So three band spectra, computed once, give the noisy one at any SNR exactly.
    """
    return speech.like(np.maximum(speech.values + 2 * gain * cross + gain**2 * noise, 0))


class TrainingSignals(_MixedOnDemand):
    """`mixed`, for a training set that several models and steps will learn from, perhaps at several SNRs."""

    def band_powers(self, framing: Framing, filterbank: Array) -> Frames:
        condition = self._condition

        def bands_of(waveforms: Iterable[Array]) -> Frames:
            return spectra_compiled.band_powers(list(waveforms), framing, filterbank)

        def noise_terms() -> tuple[Array, Array]:
            noises = list(map(condition.noise_for_speech, self._speech, self._utterances))
            noise = bands_of(noises).values
            noisy = bands_of(map(np.add, self._speech, noises)).values
            return (noisy - speech.values - noise) / 2, noise

        speech_key = self._key(condition.without_noise, framing, filterbank)
        speech = _training_bands.get(speech_key, lambda: bands_of(self._speech))
        if condition.snr is None:
            return speech.like(speech.values.copy())  # A user's front end may write in it.
        noise_key = "noise", self._key(replace(condition, snr=None), framing, filterbank)
        cross, noise = _training_bands.get(noise_key, noise_terms)
        return _remixed(speech, cross, noise, condition.noise_gain)


class RemixableSignals(_MixedOnDemand):
    """`mixed`, for a test set that will be tested at many SNRs."""

    def band_powers(self, framing: Framing, filterbank: Array) -> Frames:
        key = self._key(replace(self._condition, snr=None), framing, filterbank)
        speech, cross, noise = memory.get(key, lambda: self._terms(framing, filterbank))
        return _remixed(speech, cross, noise, self._condition.noise_gain)

    def _terms(self, framing: Framing, filterbank: Array) -> tuple[Frames, Array, Array]:
        if framing not in self._spectra:
            noises = list(map(self._condition.noise_for_speech, self._speech, self._utterances))
            speech, noise = stft(self._speech, framing), stft(noises, framing)
            pairs = (speech, speech), (speech, noise), (noise, noise)
            self._spectra[framing] = speech.like(
                np.stack([cross_power(a.values, b.values) for a, b in pairs])
            )
        powers = self._spectra[framing]
        speech_power, cross, noise_power = (term @ filterbank for term in powers.values)
        return powers.like(speech_power), cross, noise_power
