"""What a room's reverberation does to one word, and to the accuracy."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.audio.rooms import Room
from robustlab.charts.chart import PLAIN, SERIES, Axis, Chart, Charts, Handle, Line, Mark, Plot, Rule
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Result
from robustlab.features.cepstra import Mfcc
from robustlab.plots.shared.accuracy import accuracy_line, contest_headline, filling_in, provenance
from robustlab.plots.shared.axes import (
    ACCURACY,
    CHOSEN,
    NOISY,
    condition_text,
    decibels,
    frame_times,
    part,
    recording_text,
    spectrogram,
    time_axis,
)
from robustlab.plots.shared.names import label_of, name_of_method
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.recogniser import Audio

_DRRS = (-15, 0, 10, 30)
_DRR_AXIS = Axis(
    "direct-to-reverberant ratio, DRR (dB): a distant speaker on the left, a near one on the right", -16, 31
)


def _one_word(pair: StereoPair, room: Room) -> Chart:
    front_end = Mfcc()

    def gain(channel: Room | str) -> Array:
        clean, filtered = replace(pair, condition=Condition(channel=channel)).bands(front_end)
        return (decibels(filtered) - decibels(clean)).mean(axis=1)

    desk, reverberant = gain("desk"), gain(room)
    times = frame_times(np.arange(len(desk)), front_end.framing)
    marks: list[Mark] = [
        Rule(pair.utterance.spans[-1][1] / pair.utterance.rate, "the word ends", label_at=-15),
        Line(times, desk, "another microphone", PLAIN),
        Line(times, reverberant, "the room", NOISY),
    ]
    plots = [
        spectrogram(replace(pair, condition=Condition()), title="Clean"),
        spectrogram(pair, title="In the room"),
        Plot(
            "Gain", time_axis(pair), Axis("level minus the clean level (dB)", -20, 60), marks, sound="noisy"
        ),
    ]
    return Chart(
        plots,
        f"{recording_text(pair)} The gain leaves out any noise.",
        "AC;BC",
        (920, 520),
        f"The room's gain varies by {np.ptp(reverberant):.0f} dB over time, "
        f"and a microphone's by {np.ptp(desk):.1f} dB",
    )


def _accuracy(
    methods: Sequence[str], room: Room, noise: str, snr: Decibels | None, corpus: CorpusLike
) -> Iterator[Chart]:
    dataset = Dataset(load_corpus(corpus))
    chosen = list(map(get_method, methods))
    source = load_noise(noise)
    drrs = sorted({room.drr, *_DRRS})
    setting = f"The reverberation time is {room.rt60:g} s, with {condition_text(noise, snr)}."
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
        lowest = min((result.accuracy for result in results.values()), default=100)
        scale = replace(ACCURACY, low=40 if lowest >= 40 else 0)
        headline = ""
        if all((method.name, room.drr) in results for method in chosen):
            here = (results[method.name, room.drr] for method in chosen)
            best, *others = sorted(here, key=lambda result: -result.accuracy)
            alone = f"{name_of_method(best.method)} gets {best.accuracy:.1f}% right"
            headline = f"{contest_headline(best, others[0]) if others else alone} in this room"
        return Chart(
            [Plot("Word accuracy", _DRR_AXIS, scale, marks)],
            f"{progress}{setting} The orange line marks this room. {provenance(dataset, chosen)}",
            headline=headline,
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
        return _one_word(pair, room)

    return part(show, {"word": word, "accuracy": lambda: _accuracy(methods, room, noise, snr, corpus)})
