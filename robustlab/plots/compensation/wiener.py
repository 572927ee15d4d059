"""Beattie and Young's ideas: each state's Wiener filter, the projection, and what they score."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Charts, Handle, Heat, Line, Mark, Plot, Rule
from robustlab.charts.colours import BLUE, GREY, GUIDE, RED, Style, points
from robustlab.charts.figures import figure_function
from robustlab.compensation.models.wiener import WienerMeans
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.experiments.results import Result
from robustlab.features.cepstra import Mfcc
from robustlab.features.spectra import Signals
from robustlab.plots.shared.accuracy import accuracy_bars, filling_in, provenance
from robustlab.plots.shared.axes import (
    ACCURACY,
    BAND_POWER,
    condition_text,
    counting_axis,
    decibels,
    mel_axis,
    part,
)
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.plots.shared.styles import CHOSEN, CLEAN, MODELLED, NOISE
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.recogniser import Audio

_RIVALS = {
    "plain": "mfcc",
    "filters": "state-filter",
    "projection": "projection",
    "means": "wiener-means",
}


def _filters(sound: StereoPair, state: int, setting: str) -> Chart:
    scene = sound.heard_by(get_method("mfcc"))
    model, (speech, (noise,)) = scene.model, WienerMeans(filter_per="state").spectra(scene, {})
    word = sound.word if sound.word in model.words else model.words[0]
    own = speech[model.chains[model.words.index(word), 1:-1], 0]
    gains, index = own / (own + noise), int(np.clip(state, 1, len(own))) - 1
    bands, places = mel_axis(scene.mfcc.weights), np.arange(len(noise))
    every: list[Mark] = [
        Heat(gains.T, "(the gain W)", (0, 1), "shares"),
        Rule(index + 1, style=CHOSEN, handle=Handle("state")),
    ]
    one = [
        Line(places, decibels(own[index]), "S", CLEAN),
        Line(places, decibels(noise), "N", NOISE),
        Line(places, decibels(own[index] / gains[index]), "S / W", replace(MODELLED, marker="")),
    ]
    return Chart(
        [
            Plot("Filters", counting_axis("state", 1, len(own)), bands, every),
            Plot(f"State {index + 1}", bands, BAND_POWER, one),
        ],
        f'S is the clean model of "{word}", and N the noise around {setting}',
        headline=f"State {index + 1} passes {(gains[index] > 0.5).sum()} of {len(noise)} bands",
    )


def _projection(sound: StereoPair, setting: str) -> Chart:
    """Each frame in the plane of its two cepstra, scaled so that the clean one runs from 0 to 1."""
    front_end = Mfcc().set(preemphasis=0)
    spoken = sound.speech_frames(front_end.framing)
    clean, noisy = (own[spoken, 1:] for own in front_end.statics(Signals([sound.clean, sound.noisy])))
    length: Array = np.linalg.norm(clean, axis=1)
    along = (clean * noisy).sum(axis=1) / length**2
    across = np.linalg.norm(noisy - along[:, None] * clean, axis=1) / length
    scale, left = np.median(along), np.median(across)
    marks: list[Mark] = [
        Line([0, 1], [0, 0], "clean", Style(BLUE, marker="o", width=3, size=7)),
        Line(along, across, "a noisy frame", points(RED, "^", 5)),
        Line([1, scale], [0, left], "plain distance", Style(GREY, "--", width=2)),
        Line([scale, scale], [0, left], "after projection", replace(GUIDE, width=3)),
    ]
    axes = Axis("along the clean cepstrum, λ", -0.3, 1.5), Axis("across it", -0.05, 1.2)
    return Chart(
        [Plot("", *axes, marks)],
        f"c₁ to c₁₂, without pre-emphasis. The lines lead to the median frame of {setting}",
        headline=f"λ = {scale:.2f}: the distance falls from {np.hypot(1 - scale, left):.2f} to {left:.2f}",
    )


def _accuracy(noise: str, snr: Decibels | None, corpus: CorpusLike) -> Iterator[Chart]:
    dataset, condition = Dataset(load_corpus(corpus)), Condition(load_noise(noise), snr)
    cells = {
        label: Cell(get_method(name, c0=False, endpoints="tight"), condition)
        for label, name in _RIVALS.items()
    }

    def draw(results: dict[str, Result], progress: str) -> Chart:
        bars = accuracy_bars(np.arange(len(cells)), list(map(results.get, cells)), "accuracy", Style(BLUE))
        axes = Axis.of_names("", list(cells)), replace(ACCURACY, high=110)
        return Chart(
            [Plot("Accuracy", *axes, bars, legend=False)],
            f"{progress}{', '.join(_RIVALS.values())}: no c0, tight endpoints. {provenance(dataset, [])}",
            size=(440, 400),
            headline=f"Means: {results['means'].accuracy:.1f}%" if "means" in results else "",
        )

    return filling_in(dataset, cells, draw)


@figure_function
def state_filters(
    recording: Audio | None = None,
    *,
    show: str = "filters",
    state: int = 3,
    noise: str = "white",
    snr: Decibels | None = 5,
    corpus: CorpusLike = None,
) -> Charts:
    """`show` is the "filters" of a word's states, the "projection" of its frames, or the "accuracy"."""
    sound = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    setting = f"{sound.name}; {condition_text(noise, snr)}."

    parts: dict[str, Callable[[], Charts]] = {
        "filters": lambda: _filters(sound, state, setting),
        "projection": lambda: _projection(sound, setting),
        "accuracy": lambda: _accuracy(noise, snr, corpus),
    }
    return part(show, parts)
