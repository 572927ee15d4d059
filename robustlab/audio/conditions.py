"""A listening condition: speech goes through a channel, then noise is added at an SNR."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from robustlab.audio.channels import CHANNELS, apply_channel
from robustlab.audio.noises import Noise
from robustlab.audio.preparation import Utterance
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import Parameter, unknown
from robustlab.core.units import Array, Decibels, power_ratio

_SNR = Parameter(10.0, "Speech power over noise power", low=-60, high=120, unit="dB")
_SEED = Parameter(0, "Chooses the noise draws", low=0, high=2**32)


def parse_snr(snr: Any) -> Decibels | None:
    """A number of decibels, or None for "clean"."""
    if snr is None or str(snr).lower() == "clean":
        return None
    try:
        return float(_SNR.parse("snr", snr))
    except ParameterError:
        raise ParameterError(
            f"snr must be 'clean' or a number from {_SNR.legal_values}, not {snr!r}."
        ) from None


@dataclass(frozen=True)
class Condition:
    noise: Noise = field(default_factory=lambda: Noise("white"))
    snr: Decibels | None = None
    channel: str = "none"
    seed: int = 0
    training: bool = False
    """Training data gets draws of its own."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "snr", parse_snr(self.snr))
        object.__setattr__(self, "seed", _SEED.parse("seed", self.seed))
        if self.channel not in CHANNELS:
            raise unknown("channel", self.channel, CHANNELS)

    @property
    def is_clean(self) -> bool:
        return self.snr is None and self.channel == "none"

    @property
    def noise_gain(self) -> float:
        return 0.0 if self.snr is None else power_ratio(-self.snr) ** 0.5

    def speech(self, utterance: Utterance) -> Array:
        return apply_channel(utterance.samples, self.channel)

    def noise_at_0_db(self, utterance: Utterance) -> Array:
        """The utterance's own draw, as strong as its speech is after the channel."""
        random = np.random.default_rng((self.seed, 1 + self.training, *utterance.identity))
        power = replace(utterance, samples=self.speech(utterance)).speech_power()
        return power**0.5 * self.noise.draw(len(utterance.samples), random)

    def mix(self, utterance: Utterance) -> Array:
        speech = self.speech(utterance)
        return speech if self.snr is None else speech + self.noise_gain * self.noise_at_0_db(utterance)
