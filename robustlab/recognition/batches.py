"""Group utterances into batches, and mix each batch with its noise, caching what another SNR can reuse."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import Noise, babble, load_noise
from robustlab.audio.preparation import Preparation, Utterance
from robustlab.caching.memory import Memory
from robustlab.core.units import SAMPLE_RATE, Array
from robustlab.corpora.connected_words import Phrase
from robustlab.corpora.loading import BUILT_IN, load_corpus
from robustlab.corpora.recordings import Recordings
from robustlab.features.frames import Frames
from robustlab.features.spectra import Framing, Signals, compiled_band_powers, equal_filterbank

# Small batches stay in the processor's cache. Pooled ones are capped only to bound memory.
BATCH_WORDS = 15
_POOLED_WORDS = 500
_ADAPTED_UTTERANCES = 100
_ADAPTED_SECONDS = 70
_BABBLE_WORDS = 200
_NARROW = 4  # FFT components in a sub-band.
_NO_TRACK = Noise("white")

Hypotheses = list[tuple[str, ...]]
"""The recognised words of each utterance. An outside recogniser's text is in one piece."""

memory = Memory(megabytes=60)
_narrow_bands = Memory(megabytes=100)  # FSDD's, with the long FFT of the normalisation paper's reproduction.


def batched(phrases: Sequence[Phrase], scope: str = "utterance", size: int = BATCH_WORDS) -> list[list[int]]:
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


def batched_for_adaptation(phrases: Sequence[Phrase], size: int) -> list[list[int]]:
    """By speaker, in parts that fit the memory. An utterance with no known speaker is adapted to alone."""
    batches = []
    for group in batched(phrases, "speaker"):
        if phrases[group[0]].speaker:
            seconds = [sum(item.seconds for item in phrases[index].recordings) for index in group]
            count = math.ceil(len(group) / _ADAPTED_UTTERANCES)
            while count < len(group) and _longest_part(seconds, count) > _ADAPTED_SECONDS:
                count += 1
            batches += [group[start::count] for start in range(count)]
        else:
            parts = batched([phrases[index] for index in group], size=size)
            batches += [[group[place] for place in part] for part in parts]
    return batches


def _longest_part(seconds: list[float], count: int) -> float:
    return max(sum(seconds[start::count]) for start in range(count))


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


class RemixableSignals(Signals):
    """`mixed`, for speech that will be analysed again, perhaps at other SNRs. It is mixed only on demand."""

    _bands = memory

    def __init__(
        self,
        phrases: Sequence[Phrase],
        preparation: Preparation,
        condition: Condition,
        trim: Sequence[int] = (0, 0),
    ) -> None:
        """`trim` is how many samples to leave out at the start and at the end of each waveform."""
        self._phrases, self._preparation, self._condition, self._trim = phrases, preparation, condition, trim

    def _trimmed(self, waveforms: Sequence[Array]) -> list[Array]:
        return [samples[self._trim[0] : len(samples) - self._trim[1]] for samples in waveforms]

    @cached_property
    def waveforms(self) -> Sequence[Array]:  # type: ignore[override]
        return self._trimmed(mixed(self._phrases, self._preparation, self._condition).waveforms)

    @cached_property
    def _utterances(self) -> list[Utterance]:
        return [phrase.utterance(self._preparation) for phrase in self._phrases]

    @cached_property
    def _speech(self) -> list[Array]:
        return list(map(self._condition.speech, self._utterances))

    @cached_property
    def _noises(self) -> list[Array]:
        return list(map(self._condition.noise_for_speech, self._speech, self._utterances))

    @cached_property
    def _keys(self) -> dict[str, Hashable]:
        """What the speech, the noise at 0 dB and their sum each depend on."""
        audio = tuple(tuple((item.sound_key, item._form) for item in one.recordings) for one in self._phrases)
        condition, prepared = self._condition, (audio, self._preparation, *self._trim)
        # A noise is equal only to itself. Its digest stands for it, so that a key keeps no track alive.
        keys: dict[str, Hashable] = {"speech": (prepared, replace(condition.without_noise, noise=_NO_TRACK))}
        if condition.snr is not None:
            environment = condition.noise.digest, replace(condition, snr=None, noise=_NO_TRACK)
            keys |= {part: (prepared, environment, part) for part in ("noise", "sum")}
        return keys

    def _analysed(self, part: str, framing: Framing, filterbank: Array) -> Frames:
        waveforms = self._speech if part == "speech" else self._noises
        if part == "sum":
            waveforms = list(map(np.add, self._speech, self._noises))
        return compiled_band_powers(self._trimmed(waveforms), framing, filterbank)

    def _remixed(self, analysis: Hashable, bands_of: Callable[[str], Frames]) -> Frames:
        """|S + gN|² = |S|² + 2g Re(S N*) + g² |N|², and a filterbank is linear.

        So three band spectra, computed once, give the noisy one at any SNR exactly.
        """

        def noise_terms() -> tuple[Array, Array]:
            noise = bands_of("noise").values
            return bands_of("sum").values - speech.values - noise, noise

        speech = self._bands.get((self._keys["speech"], analysis), lambda: bands_of("speech"))
        if self._condition.snr is None:
            return speech.like(speech.values.copy())  # A user's front end may write in it.
        twice_cross, noise = self._bands.get((self._keys["noise"], analysis), noise_terms)
        gain = self._condition.noise_gain
        return speech.like(np.maximum(speech.values + gain * (twice_cross + gain * noise), 0))

    def band_powers(self, framing: Framing, filterbank: Array) -> Frames:
        used = np.flatnonzero(filterbank != 0)  # No budget counts the keys, so they leave out its zeros.
        weights = filterbank.shape, used.tobytes(), filterbank.take(used).tobytes()
        return self._remixed((framing, weights), lambda part: self._analysed(part, framing, filterbank))

    def sub_band_powers(self, framing: Framing, size: int, low_hz: float, high_hz: float) -> Frames:
        """Wide sub-bands are sums of narrow ones. Those are kept, so that a new size needs no FFT."""

        def filterbank(size: int) -> Array:
            return equal_filterbank(size, framing.fft_size, low_hz, high_hz, framing.rate)

        def bands_of(part: str) -> Frames:
            wide = filterbank(size)
            if size % _NARROW:
                return self._analysed(part, framing, wide)
            key = self._keys[part], framing, low_hz, high_hz
            narrow = _narrow_bands.get(key, lambda: self._analysed(part, framing, filterbank(_NARROW)))
            first_bin = wide[:, 0].argmax()
            return narrow.like(narrow.values @ wide[first_bin::_NARROW][: narrow.values.shape[1]])

        return self._remixed((framing, size, low_hz, high_hz), bands_of)


class TrainingSignals(RemixableSignals):
    """With a budget of their own, so that a training set does not push the test set out."""

    _bands = Memory(megabytes=72)  # FSDD's mel bands, and the two terms of one noise.


@dataclass(frozen=True, eq=False)
class NoisySpeech:
    """What a recogniser is tested on."""

    phrases: Sequence[Phrase]
    preparation: Preparation
    condition: Condition
    connected: bool = False
    """Whether an utterance may hold any number of words."""
    enhance: Callable[[Array, int, str], Array] | None = None
    """It is given the samples, their rate, and their name for messages."""

    def part(self, indices: Sequence[int]) -> "NoisySpeech":
        return replace(self, phrases=[self.phrases[index] for index in indices])

    def heard(self, phrase: Phrase) -> Array:
        noisy = self.condition.mix(phrase.utterance(self.preparation))
        return self.enhance(noisy, self.preparation.rate, phrase.name) if self.enhance else noisy


class Transcriber(Protocol):
    """Any recogniser that is ready to be tested: a trained method, or an outside one."""

    def transcribe(self, speech: NoisySpeech, announce: Callable[[str], None]) -> Hypotheses:
        """A hypothesis for each phrase. It tells `announce` how far it has come."""
