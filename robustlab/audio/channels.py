"""Linear filters, or convolutional distortion: microphones and the telephone band.

A channel colours the speech before noise is added; a line carries both.
"""

import os
from functools import cache
from pathlib import Path
from typing import TypeAlias

import numpy as np

from robustlab.audio.distortions import AMOUNTS, Distortion
from robustlab.audio.rooms import MeasuredRoom, Room
from robustlab.core.errors import ParameterError
from robustlab.core.lazy import LazyModule
from robustlab.core.parameters import unknown
from robustlab.core.units import SAMPLE_RATE, Array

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


# The office is matched to the baseline row of Acero and Stern, by benchmarks/conditions_an4.py.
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
