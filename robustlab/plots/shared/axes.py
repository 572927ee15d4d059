"""Axes, plots and styles that several pictures share. A style has one meaning in the whole course."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from robustlab.audio.channels import Channel
from robustlab.charts.chart import (
    BLACK,
    BLUE,
    CRIMSON,
    GREEN,
    GREY,
    OLIVE,
    ORANGE,
    RED,
    VIOLET,
    Axis,
    Handle,
    Heat,
    Mark,
    Plot,
    Style,
)
from robustlab.core.parameters import unknown
from robustlab.core.units import DB_PER_NEPER, SAMPLE_RATE, Array, Decibels
from robustlab.features.cepstra import Mfcc, log_power
from robustlab.features.spectra import Framing, band_centres
from robustlab.plots.shared.probes import StereoPair

T = TypeVar("T")

ACCURACY = Axis("accuracy (%)", 0, 102)
FREQUENCY = Axis("frequency (kHz)", 0, 4)
BAND_POWER = Axis("power (dB)", -65, 15)


def part(show: str, parts: Mapping[str, Callable[[], T]]) -> T:
    """Make only the part of a picture that is asked for."""
    if show not in parts:
        raise unknown("part to show", show, parts)
    return parts[show]()


def signed(number: float, decimals: int = 1) -> str:
    rounded = round(number, decimals)
    return f"{rounded:+.{decimals}f}".replace("-", "−") if rounded else f"{0:.{decimals}f}"


def decibels(power: Array) -> Array:
    return DB_PER_NEPER * log_power(power)


def mel_axis(filterbank: Array, label: str = "mel band (kHz)", rate: int = SAMPLE_RATE) -> Axis:
    """Bands by their index, labelled with their frequency."""
    centres = band_centres(filterbank, rate)
    ticks = {
        float(np.interp(hz, centres, np.arange(len(centres)))): f"{hz / 1000:g}"
        for hz in ((300, 500, 1000, 2000, 3000) if centres[-1] < 6000 else (300, 1000, 3000, 6000))
    }
    readings = tuple(f"{hz / 1000:.2f}, band {number}" for number, hz in enumerate(centres, 1))
    return Axis(label, -0.5, len(centres) - 0.5, ticks, readings)


def counting_axis(label: str, first: int, last: int) -> Axis:
    """Whole numbers, with ticks on whole numbers only."""
    step = next(step for step in (1, 2, 4, 5, 10, 20, 50, 100, 10**6) if (last - first) / step <= 6)
    ticks = {n: str(n) for n in range(first, last + 1) if n % step == 0}
    return Axis(label, first - 0.5, last + 0.5, ticks, tuple(map(str, range(last + 1))))


def time_axis(pair: StereoPair) -> Axis:
    return Axis("time (s)", 0, pair.seconds)


def frame_times(frames: Array, framing: Framing) -> Array:
    """The centres of these frames, in seconds."""
    return (frames * framing.hop + framing.length / 2) / framing.rate


def frame_span(start: int, stop: int, framing: Framing) -> tuple[float, float]:
    """The time that these frames stand for, a hop each."""
    low, high = frame_times(np.array([start, stop]) - 0.5, framing).tolist()
    return low, high


def frame_handle(framing: Framing, first: int = 0) -> Handle:
    """For a panel's `frame`, which counts from `first`."""
    return Handle("frame", float(frame_times(np.array(first), framing)), framing.hop / framing.rate)


def condition_text(noise: str, snr: Decibels | None, channel: Channel = "none") -> str:
    noise_text = "no noise" if snr is None else f"{noise} noise at {snr:g} dB"
    return noise_text if channel == "none" else f"the {channel} channel and {noise_text}"


def recording_text(pair: StereoPair) -> str:
    """For a caption: a sentence that says which recording is drawn, and in what condition."""
    noun = pair.corpus.kind.removesuffix("s")
    spoken = f'The {noun} "{pair.word}" ({pair.name})' if pair.word else f"The recording {pair.name}"
    condition = pair.condition
    return f"{spoken}, with {condition_text(condition.noise.name, condition.snr, condition.channel)}."


def spectrogram(pair: StereoPair, *, title: str = "Mel spectrogram", over: Sequence[Mark] = ()) -> Plot:
    rate = pair.utterance.rate
    front_end = Mfcc(framing=Framing(rate=rate), high_hz=rate / 2)
    levels = decibels(pair.bands(front_end)[1])
    heat = Heat(levels.T, "dB", (-55, 10), span=frame_span(0, len(levels), front_end.framing))
    return Plot(title, time_axis(pair), mel_axis(front_end.weights, rate=rate), [heat, *over], sound="noisy")


# One look for each meaning, in every picture of the course. Methods' curves take `SERIES` instead.

CLEAN = Style(BLUE)
NOISY = Style(RED, "--", hatch="///")
COMPENSATED = Style(VIOLET, "-", "o", hatch="...", size=3.5)
"""What a method makes or predicts: a compensated mean, a restored spectrum, an estimate."""
TRUE = Style(BLACK, "-.")
"""What that prediction or estimate should have been."""
RIGHT = Style(GREEN, "none", "o", size=6)
WRONG = Style(CRIMSON, "none", "x", hatch="///", size=6)
NOISE = Style(GREY, "-.")
THRESHOLD = Style(OLIVE, "--")
CHOSEN = Style(ORANGE)
"""The frame, the band or the setting that a slider has chosen."""
