"""Follow an open microphone: keep its last seconds for the picture, and cut out each utterance."""

from dataclasses import dataclass, replace

import numpy as np

from robustlab.audio.levels import mean_power
from robustlab.audio.preparation import prepare
from robustlab.audio.reading import to_mono, wav_bytes
from robustlab.audio.vad import has_vowel
from robustlab.core.errors import AudioError
from robustlab.core.units import HIGHEST_RATE, Array, power_ratio
from robustlab.features.voicing import voicing
from robustlab.toolbox.signals import resampled
from robustlab.toolbox.streaming import Speech, VoiceActivityDetector

WINDOW_SECONDS = 3
_USUAL_SPEECH_POWER = power_ratio(-30)
_SHORTEST_SECONDS = 0.075
_SURELY_VOICED = 0.47  # For a word whose vowel is too short to show as one, as that of "six" may be.


@dataclass(frozen=True, eq=False)
class Recent:
    """The last seconds of the sound, and what is known of it."""

    samples: Array
    rate: int
    count: int = 0
    """Of all the samples so far."""
    speech_power: float = _USUAL_SPEECH_POWER
    """That of the last utterance. The noise is set against it."""
    is_speaking: bool = False
    passed_over: bool = False
    """The last sound was no word."""


class Listener:
    """Its memory is bounded, however long it listens."""

    def __init__(self) -> None:
        self.recent: Recent | None = None
        """None while the microphone is closed."""
        self._vad: VoiceActivityDetector | None = None

    def hear(self, block: Array, rate: int) -> list[bytes]:
        """A WAV file of each utterance that this block ends."""
        if self._vad is None or self.recent is None or self.recent.rate != rate:
            self._vad = VoiceActivityDetector(rate=rate)
            self.recent = Recent(np.zeros(WINDOW_SECONDS * rate, np.float32), rate)
        found = self._vad.push(block)
        self.recent = replace(
            self.recent,
            samples=np.concatenate([self.recent.samples, block])[-WINDOW_SECONDS * rate :],
            count=self.recent.count + len(block),
            is_speaking=self._vad.is_speaking,
        )
        words = [speech for speech in found if _has_a_word(speech, rate)]
        if found:
            self.recent = replace(self.recent, passed_over=not words)
        if words:
            power = mean_power(words[-1].samples) * len(words[-1].samples) / rate
            self.recent = replace(self.recent, speech_power=float(power / (words[-1].end - words[-1].start)))
        return [_as_file(speech, rate) for speech in words]

    def close(self) -> list[bytes]:
        """The utterance that was under way, if any."""
        vad, recent = self._vad, self.recent
        self._vad = self.recent = None
        if vad is None or recent is None:
            return []
        return [_as_file(speech, recent.rate) for speech in vad.finish() if _has_a_word(speech, recent.rate)]


def _has_a_word(speech: Speech, rate: int) -> bool:
    """A click of the mouse or a breath must not take the place of the last utterance."""
    if speech.end - speech.start < _SHORTEST_SECONDS:
        return False
    try:
        word = prepare(to_mono(speech.samples, rate))
    except AudioError:
        return False
    return has_vowel(word.samples[slice(*word.spans[0])]) or voicing([word.samples])[0] > _SURELY_VOICED


def _as_file(speech: Speech, rate: int) -> bytes:
    """At half of full scale, since 16 bits would blur a faint microphone."""
    samples = resampled(speech.samples, rate, HIGHEST_RATE)
    return wav_bytes(samples / (2 * np.abs(samples).max()), HIGHEST_RATE)
