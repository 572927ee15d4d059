"""An acoustic condition: speech goes through a channel, noise is added, and a line carries both.

The signal-to-noise ratio (SNR) is the power of the endpointed speech, after the channel, over the noise's.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from robustlab.audio.channels import LINES, Channel, Distortion, apply_channel, load_channel
from robustlab.audio.levels import mean_power
from robustlab.audio.noises import Noise
from robustlab.audio.preparation import Utterance
from robustlab.audio.rooms import Room, reverberate
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import Parameter, unknown
from robustlab.core.units import Array, Decibels, power_ratio, sample_count

_SNR = Parameter(10.0, "Speech power over noise power", low=-60, high=120, unit="dB")
_SEED = Parameter(0, "Chooses the noise draws", low=0, high=2**32)
_LEVEL_SPREAD = Parameter(0.0, "Standard deviation of each utterance's gain", low=0, high=20, unit="dB")
_LINE_SETTLING_MS = 50
_NOISE_STREAM, _GAIN_STREAM, _CHANNEL_STREAM = 1, 3, 5  # Of random numbers. Training uses the next of each.


def parse_snr(snr: Any) -> Decibels | None:
    """A number of decibels, or None for "clean"."""
    if snr is None or str(snr).lower() == "clean":
        return None
    try:
        return float(_SNR.parse("snr", snr))
    except ParameterError:
        hint = " For several, use sweep." if isinstance(snr, (list, tuple, range)) else ""
        raise ParameterError(
            f"snr must be 'clean' or a number from {_SNR.legal_values}, not {snr!r}.{hint}"
        ) from None


@dataclass(frozen=True)
class Condition:
    noise: Noise = field(default_factory=lambda: Noise("white"))
    snr: Decibels | None = None
    channel: Channel = "none"
    seed: int = 0
    training: bool = False
    """Training data gets draws of its own."""
    line: str = "none"
    """Everything passes it, clean training speech too. The SNR is that at its far end."""
    level_spread: Decibels = 0.0
    """Each utterance gets a gain of its own, speech and noise alike, with this standard deviation."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "snr", parse_snr(self.snr))
        object.__setattr__(self, "seed", _SEED.parse("seed", self.seed))
        object.__setattr__(self, "level_spread", _LEVEL_SPREAD.parse("level_spread", self.level_spread))
        object.__setattr__(self, "channel", load_channel(self.channel))
        if self.line not in LINES:
            raise unknown("line", self.line, LINES)

    @property
    def is_clean(self) -> bool:
        return self.snr is None and self.channel == "none" and not self.level_spread

    @property
    def clean(self) -> "Condition":
        """The clean microphone on the same line."""
        return Condition(line=self.line)

    @property
    def without_noise(self) -> "Condition":
        """With only what makes a difference to the speech, so that equal work has one key."""
        speech_only = replace(self.clean, channel=self.channel, level_spread=self.level_spread)
        if self.level_spread or isinstance(self.channel, (Room, Distortion)):  # These may be drawn at random.
            return replace(speech_only, seed=self.seed, training=self.training)
        return speech_only

    @property
    def noise_gain(self) -> float:
        return 0.0 if self.snr is None else power_ratio(-self.snr) ** 0.5

    def _random(self, stream: int, utterance: Utterance) -> np.random.Generator:
        if self.training:
            stream += 1
        return np.random.default_rng((self.seed, stream, *utterance.identity))

    def speech(self, utterance: Utterance) -> Array:
        """The waveform after the channel, the line and the gain, without the noise."""
        speech = apply_channel(self._through_channel(utterance), self.line, utterance.rate)
        if not self.level_spread:
            return speech
        random = self._random(_GAIN_STREAM, utterance)
        return speech * power_ratio(self.level_spread * random.standard_normal()) ** 0.5

    def _through_channel(self, utterance: Utterance) -> Array:
        if isinstance(self.channel, str):
            return apply_channel(utterance.samples, self.channel, utterance.rate)
        random = self._random(_CHANNEL_STREAM, utterance)
        if isinstance(self.channel, Distortion):
            return self.channel.apply(utterance.samples, utterance.rate, random)
        return reverberate(utterance.samples, self.channel.response(random, utterance.rate))

    def noise_at_0_db(self, utterance: Utterance) -> Array:
        """The utterance's draw of the noise, as strong as its speech is after the channel and the line."""
        return self.noise_for_speech(self.speech(utterance), utterance)

    def noise_for_speech(self, speech: Array, utterance: Utterance) -> Array:
        """The same, where `speech(utterance)` is at hand."""
        random = self._random(_NOISE_STREAM, utterance)
        power = replace(utterance, samples=speech).speech_power()
        return power**0.5 * self._noise_on_line(len(utterance.samples), utterance.rate, random)

    def _noise_on_line(self, length: int, rate: int, random: np.random.Generator) -> Array:
        if self.line == "none":
            return self.noise.draw(length, random, rate)
        # A noise that began with the utterance would ring the filter, just where the noise is estimated.
        settling = sample_count(_LINE_SETTLING_MS, rate)
        drawn = self.noise.draw(settling + length, random, rate)
        filtered_noise = apply_channel(drawn, self.line, rate)[settling:]
        return filtered_noise / float(mean_power(filtered_noise)) ** 0.5

    def mix(self, utterance: Utterance) -> Array:
        """The noisy waveform."""
        speech = self.speech(utterance)
        return (
            speech
            if self.snr is None
            else speech + self.noise_gain * self.noise_for_speech(speech, utterance)
        )
