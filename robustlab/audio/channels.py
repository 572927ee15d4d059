"""Channels: linear filters, such as microphones and the telephone; and clipping, codecs and lost packets.

A channel colours the speech before noise is added; a line carries both.
"""

import io
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeAlias

import numpy as np
import soxr

from robustlab.audio.levels import mean_power
from robustlab.audio.rooms import MeasuredRoom, Room
from robustlab.core.errors import ParameterError
from robustlab.core.importing import LazyModule
from robustlab.core.parameters import Parameter, unknown
from robustlab.core.units import SAMPLE_RATE, Array, power_ratio, sample_count

# Channels that are no filter: clipping, speech codecs, and lost packets.

AMOUNTS = {
    "clipping": Parameter(20.0, "How far below its peak the waveform is cut", low=0, high=60, unit="dB"),
    "mu-law": None,
    "opus": Parameter(6.0, "Bit rate", low=6, high=128, unit="kbit/s"),
    "packet-loss": Parameter(10.0, "Packets that are lost", low=0, high=90, unit="%"),
}
"""Each distortion, and what the number after its name means."""

_PACKET_MS = 20
_OPUS_RATE, _TELEPHONE_RATE = 48_000, 8000

av = LazyModule("av")


@dataclass(frozen=True)
class Distortion:
    name: str
    amount: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Distortion":
        """
        >>> Distortion.parse("opus:12"), str(Distortion.parse("opus:6"))
        (Distortion(name='opus', amount=12.0), 'opus')
        """
        name, colon, amount = text.partition(":")
        declared = AMOUNTS[name]
        if declared is None:
            if colon:
                raise ParameterError(f"The channel {name} takes no number.")
            return cls(name)
        return cls(name, declared.parse(f"What follows {name}:", amount) if colon else declared.default)

    def __str__(self) -> str:
        return self.name if self == self.parse(self.name) else f"{self.name}:{self.amount:g}"

    def apply(self, samples: Array, rate: int, random: np.random.Generator) -> Array:
        """As long as `samples`, and not delayed."""
        if self.name == "clipping":
            return clipped(samples, self.amount)
        if self.name == "packet-loss":
            return with_lost_packets(samples, rate, self.amount / 100, random)
        if self.name == "opus":
            return _through_codec(samples, rate, "libopus", "ogg", _OPUS_RATE, round(1000 * self.amount))
        return _through_codec(samples, rate, "pcm_mulaw", "wav", _TELEPHONE_RATE, 64_000)


def clipped(samples: Array, below_peak_db: float) -> Array:
    """It keeps its power, so that a change of level is not taken for the effect of clipping."""
    limit = np.abs(samples).max() * power_ratio(-below_peak_db) ** 0.5
    cut = np.clip(samples, -limit, limit)
    return (cut * np.sqrt(mean_power(samples) / mean_power(cut))).astype(np.float32)


def with_lost_packets(samples: Array, rate: int, probability: float, random: np.random.Generator) -> Array:
    """Each is lost by itself, and silence takes its place."""
    packet = np.arange(len(samples)) // sample_count(_PACKET_MS, rate)
    arrives = random.random(packet[-1] + 1) >= probability
    return samples * arrives[packet]


def _through_codec(
    samples: Array, rate: int, codec: str, container: str, codec_rate: int, bit_rate: int
) -> Array:
    source = soxr.resample(np.pad(samples, (0, rate // 10)), rate, codec_rate).astype(np.float32)
    frame = av.AudioFrame.from_ndarray(source[None], format="flt", layout="mono")
    frame.sample_rate, frame.pts = codec_rate, 0
    file = io.BytesIO()
    with av.open(file, "w", format=container) as output:
        stream = output.add_stream(codec, rate=codec_rate, layout="mono")
        stream.bit_rate = bit_rate
        output.mux([*stream.encode(frame), *stream.encode(None)])
    file.seek(0)
    as_floats = av.AudioResampler(format="flt")
    with av.open(file) as coded:
        parts = [
            part.to_ndarray()[0] for frame in coded.decode(audio=0) for part in as_floats.resample(frame)
        ]
    return soxr.resample(np.concatenate(parts), codec_rate, rate)[: len(samples)]


# Linear filters, or convolutional distortion: microphones and the telephone band.

# Gain in dB against frequency in Hz. Each is a sketch of a kind of microphone, not a measurement of one.
MICROPHONES = {
    "cardioid": {0: -8, 300: -2, 1000: 0, 4000: -8},
    "handheld": {0: 5, 300: 3, 800: 0, 2000: 0, 4000: 4},
    "stand": {0: -15, 300: -8, 1000: -2, 2500: 0, 4000: 2},
    "lavalier": {0: -10, 300: -2, 700: 5, 1500: -4, 4000: -16},
}
FILTERS = ("none", "desk", "telephone", *MICROPHONES)
CHANNELS = (*FILTERS, "room", "office", *AMOUNTS)
LINES = ("none", "telephone")

Channel: TypeAlias = str | Room | MeasuredRoom | Distortion
ChannelLike: TypeAlias = Channel | os.PathLike[str]
"""A name, a `Room`, or the file of an impulse response."""

_MICROPHONE_TAPS = 65

blas = LazyModule("scipy.linalg.blas")
signal = LazyModule("scipy.signal")  # It takes most of a second to load, so it only designs filters.


class Office(Room):
    """The desk microphone, with the room that lies between it and the speaker."""

    def __str__(self) -> str:
        return "office" if self == _ROOMS["office"] else f"desk, in a {super().__str__()}"

    def response(self, random: np.random.Generator, rate: int = SAMPLE_RATE) -> Array:
        return apply_channel(super().response(random, rate), "desk", rate)


# The office is matched to the baseline row of Acero and Stern, by `python -m benchmarks conditions room`.
_ROOMS = {"room": Room(), "office": Office(rt60=0.3, drr=12)}


def load_channel(channel: ChannelLike) -> Channel:
    if isinstance(channel, (Room, MeasuredRoom, Distortion)):
        return channel
    if isinstance(channel, str) and channel.partition(":")[0] in AMOUNTS:
        return Distortion.parse(channel)
    if isinstance(channel, str) and channel in CHANNELS:
        return _ROOMS.get(channel, channel)
    if isinstance(channel, (str, os.PathLike)) and Path(channel).is_file():
        return MeasuredRoom.read(channel)
    if isinstance(channel, np.ndarray):
        raise ParameterError("Give an impulse response as a file, which knows its sample rate.")
    raise ParameterError(f"{unknown('channel', channel, CHANNELS)} Or name the file of an impulse response.")


def apply_channel(samples: Array, channel: str, rate: int = SAMPLE_RATE) -> Array:
    if channel not in FILTERS:
        raise unknown("channel", channel, FILTERS)
    if channel == "none":
        return samples
    return filtered(*_coefficients(channel, rate), samples).astype(np.float32)


def filtered(b: Array, a: Array, samples: Array) -> Array:
    """`scipy.signal.lfilter` for a₀ = 1. The recursion a ∗ y = b ∗ x is a banded triangular system."""
    feedforward = np.convolve(samples, b)[: len(samples)]
    if len(a) == 1:
        return feedforward
    return blas.dtbsv(len(a) - 1, np.tile(a, (len(feedforward), 1)).T, feedforward, lower=1, diag=1)


@cache
def _coefficients(channel: str, rate: int) -> tuple[Array, Array]:
    """`desk` is 0.2 / (1 − 0.85 z⁻¹) at 8 kHz; `telephone` is a 300–3400 Hz Butterworth band-pass."""
    if channel == "desk":
        pole = 0.85 ** (SAMPLE_RATE / rate)  # The same corner frequency, and below it the same gain.
        return np.array([0.2 * ((1 - pole) / (1 - 0.85))]), np.array([1, -pole])
    if channel == "telephone":
        return signal.butter(4, (300, 3400), "bandpass", fs=rate)
    response = MICROPHONES[channel]
    hertz = np.linspace(0, rate / 2, 128 * rate // SAMPLE_RATE + 1)
    power = 10 ** (np.interp(hertz, list(response), list(response.values())) / 10)
    squared = signal.firwin2(2 * (_MICROPHONE_TAPS * rate // SAMPLE_RATE | 1) - 1, hertz, power, fs=rate)
    # Minimum phase takes the root of that response, and keeps the word aligned with the clean speech.
    return signal.minimum_phase(squared), np.ones(1)
