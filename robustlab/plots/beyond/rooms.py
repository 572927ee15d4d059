"""What a room does to one word, and to the accuracy."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.audio.rooms import Room
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Charts, Handle, Line, Mark, Plot, Rule
from robustlab.charts.colours import SERIES
from robustlab.charts.figures import figure_function
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.experiments.results import Result
from robustlab.features.cepstra import Mfcc
from robustlab.plots.shared.accuracy import curve, filling_in, label_of, provenance
from robustlab.plots.shared.axes import (
    ACCURACY,
    condition_text,
    decibels,
    frame_times,
    part,
    spectrogram,
    time_axis,
)
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.plots.shared.styles import CHOSEN, CLEAN, NOISY
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.recogniser import Audio

_RATIOS = (-15, 0, 10, 30)


def _one_word(sound: StereoPair, room: Room, setting: str) -> Chart:
    front_end = Mfcc()

    def gain(channel: Room | str) -> Array:
        clean, heard = replace(sound, condition=Condition(channel=channel)).bands(front_end)
        return (decibels(heard) - decibels(clean)).mean(axis=1)

    desk, echoing = gain("desk"), gain(room)
    times, scale = (
        frame_times(np.arange(len(desk)), front_end.framing),
        Axis("dB, mean of the bands", -20, 50),
    )
    marks = [Line(times, desk, "desk microphone", CLEAN), Line(times, echoing, "room", NOISY)]
    plots = [
        spectrogram(replace(sound, condition=Condition()), title="Clean"),
        spectrogram(sound, title="In the room"),
        Plot("What the channel adds", time_axis(sound), scale, marks, sound="noisy"),
    ]
    moved = (
        f"The microphone's gain moves by {np.ptp(desk):.1f} dB, and the room's by {np.ptp(echoing):.0f} dB"
    )
    return Chart(plots, f"{sound.name}; {setting}. The gains are without noise.", "AC;BC", (920, 520), moved)


def _accuracy(
    methods: Sequence[str], room: Room, noise: str, snr: Decibels | None, corpus: CorpusLike
) -> Iterator[Chart]:
    dataset, chosen, source = (
        Dataset(load_corpus(corpus)),
        list(map(get_method, methods)),
        load_noise(noise),
    )
    ratios, setting = sorted({room.drr, *_RATIOS}), f"RT60 {room.rt60:g} s; {condition_text(noise, snr)}"
    cells = {
        (method.name, drr): Cell(method, Condition(source, snr, room.set(drr=drr)))
        for drr in dict.fromkeys([room.drr, *ratios])
        for method in chosen
    }

    def draw(results: dict[tuple[str, float], Result], progress: str) -> Chart:
        curves = [
            curve(ratios, [results.get((method.name, drr)) for drr in ratios], label_of(method), style)
            for method, style in zip(chosen, SERIES, strict=False)
        ]
        marks: list[Mark] = [*curves, Rule(room.drr, style=CHOSEN, handle=Handle("drr"))]
        scale = Axis.around(ACCURACY.label, [80, 99], *(own.ci[0] for own in results.values()))
        here = [f"{name} {own.accuracy:.0f}%" for (name, drr), own in results.items() if drr == room.drr]
        return Chart(
            [
                Plot(
                    "Accuracy", Axis("direct over reverberant (dB)", -16, 31), replace(scale, high=101), marks
                )
            ],
            f"{progress}{setting}; {provenance(dataset, chosen)}",
            headline=f"In this room: {', '.join(here)}" * bool(here),
        )

    return filling_in(dataset, cells, draw)


@figure_function
def room_effects(
    recording: Audio | None = None,
    *,
    show: str = "word",
    rt60: float = 0.7,
    drr: Decibels = 0,
    noise: str = "white",
    snr: Decibels | None = None,
    methods: Sequence[str] = ("mfcc", "cmn", "robust"),
    corpus: CorpusLike = None,
) -> Charts:
    """`show` is one "word" in the room, or the "accuracy" of `methods` as the direct sound fades."""
    room = Room(rt60=rt60, drr=drr)

    def word() -> Charts:
        sound = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr, channel=room)
        return _one_word(sound, room, condition_text(noise, snr, room))

    return part(show, {"word": word, "accuracy": lambda: _accuracy(methods, room, noise, snr, corpus)})
