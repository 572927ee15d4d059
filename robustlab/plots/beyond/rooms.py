"""What a room's reverberation does to one word, and to the accuracy."""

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
from robustlab.core.docstrings import documented
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Result
from robustlab.features.cepstra import Mfcc
from robustlab.plots.shared.accuracy import accuracy_line, filling_in, provenance
from robustlab.plots.shared.axes import (
    ACCURACY,
    condition_text,
    decibels,
    frame_times,
    part,
    spectrogram,
    time_axis,
)
from robustlab.plots.shared.names import label_of
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.plots.shared.styles import CHOSEN, CLEAN, NOISY
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.recogniser import Audio

_DRRS = (-15, 0, 10, 30)


def _one_word(pair: StereoPair, room: Room, setting: str) -> Chart:
    front_end = Mfcc()

    def gain(channel: Room | str) -> Array:
        clean, filtered = replace(pair, condition=Condition(channel=channel)).bands(front_end)
        return (decibels(filtered) - decibels(clean)).mean(axis=1)

    desk, reverberant = gain("desk"), gain(room)
    times = frame_times(np.arange(len(desk)), front_end.framing)
    scale = Axis("dB, mean of the bands", -20, 50)
    marks = [Line(times, desk, "desk microphone", CLEAN), Line(times, reverberant, "room", NOISY)]
    plots = [
        spectrogram(replace(pair, condition=Condition()), title="Clean"),
        spectrogram(pair, title="In the room"),
        Plot("What the channel adds", time_axis(pair), scale, marks, sound="noisy"),
    ]
    desk_range, room_range = np.ptp(desk), np.ptp(reverberant)
    headline = f"The microphone's gain moves by {desk_range:.1f} dB, and the room's by {room_range:.0f} dB"
    return Chart(
        plots, f"{pair.name}; {setting}. The gains are without noise.", "AC;BC", (920, 520), headline
    )


def _accuracy(
    methods: Sequence[str], room: Room, noise: str, snr: Decibels | None, corpus: CorpusLike
) -> Iterator[Chart]:
    dataset = Dataset(load_corpus(corpus))
    chosen = list(map(get_method, methods))
    source = load_noise(noise)
    drrs = sorted({room.drr, *_DRRS})
    setting = f"RT60 {room.rt60:g} s; {condition_text(noise, snr)}"
    cells = {
        (method.name, drr): Cell(method, Condition(source, snr, room.set(drr=drr)))
        for drr in dict.fromkeys([room.drr, *drrs])
        for method in chosen
    }

    def draw(results: dict[tuple[str, float], Result], progress: str) -> Chart:
        curves = [
            accuracy_line(drrs, [results.get((method.name, drr)) for drr in drrs], label_of(method), style)
            for method, style in zip(chosen, SERIES, strict=False)
        ]
        marks: list[Mark] = [*curves, Rule(room.drr, style=CHOSEN, handle=Handle("drr"))]
        scale = Axis.around(ACCURACY.label, [80, 99], *(result.ci[0] for result in results.values()))
        in_this_room = [
            f"{name} {result.accuracy:.0f}%" for (name, drr), result in results.items() if drr == room.drr
        ]
        drr_axis = Axis("direct-to-reverberant ratio, DRR (dB)", -16, 31)
        return Chart(
            [Plot("Accuracy", drr_axis, replace(scale, high=101), marks)],
            f"{progress}{setting}; {provenance(dataset, chosen)}",
            headline=f"In this room: {', '.join(in_this_room)}" if in_this_room else "",
        )

    return filling_in(dataset, cells, draw)


@documented(PLOT)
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
    """Plot what reverberation does to one word, or to the accuracy.

    Parameters
    ----------
    show : {"word", "accuracy"}, optional
        One word, clean and in the room; or the accuracy of `methods` as the direct sound fades.
    rt60 : float, optional
        The reverberation time, in which a sound dies away by 60 dB, in seconds.
    drr : float, optional
        The direct-to-reverberant ratio (DRR), in dB.
    methods : sequence of str, optional
        For ``"accuracy"``: names from `robustlab.methods`.

    Returns
    -------
    matplotlib.figure.Figure
        Two spectrograms and the room's gain over time, or accuracy against DRR.
    """
    room = Room(rt60=rt60, drr=drr)

    def word() -> Charts:
        pair = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr, channel=room)
        return _one_word(pair, room, condition_text(noise, snr, room))

    return part(show, {"word": word, "accuracy": lambda: _accuracy(methods, room, noise, snr, corpus)})
