"""Beattie and Young's ideas: each state's Wiener filter, the cepstral projection, and their accuracies."""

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
from robustlab.core.docstrings import documented
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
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
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.plots.shared.styles import CHOSEN, CLEAN, COMPENSATED, NOISE
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.recogniser import Audio

_RIVALS = {
    "plain": "mfcc",
    "filters": "state-filter",
    "projection": "projection",
    "means": "wiener-means",
}


def _filters(pair: StereoPair, state: int, setting: str) -> Chart:
    scene = pair.processed_by(get_method("mfcc"))
    model = scene.model
    speech, (noise,) = WienerMeans(filter_per="state").spectra(scene, {})
    word = pair.word if pair.word in model.words else model.words[0]
    spectra = speech[model.chains[model.words.index(word), 1:-1], 0]
    gains = spectra / (spectra + noise)
    index = int(np.clip(state, 1, len(spectra))) - 1
    bands = mel_axis(scene.mfcc.weights)
    places = np.arange(len(noise))
    all_states: list[Mark] = [
        Heat(gains.T, "(the gain W)", (0, 1), "fractions"),
        Rule(index + 1, style=CHOSEN, handle=Handle("state")),
    ]
    one_state = [
        Line(places, decibels(spectra[index]), "S", CLEAN),
        Line(places, decibels(noise), "N", NOISE),
        Line(places, decibels(spectra[index] / gains[index]), "S / W", replace(COMPENSATED, marker="")),
    ]
    return Chart(
        [
            Plot("Filters", counting_axis("state", 1, len(spectra)), bands, all_states),
            Plot(f"State {index + 1}", bands, BAND_POWER, one_state),
        ],
        f'S is the clean model of "{word}", and N the noise around {setting}',
        headline=f"State {index + 1} passes {(gains[index] > 0.5).sum()} of {len(noise)} bands",
    )


def _projection(pair: StereoPair, setting: str) -> Chart:
    """Each frame in the plane of its two cepstra, scaled so that the clean one runs from 0 to 1."""
    front_end = Mfcc().set(preemphasis=0)
    speech_frames = pair.speech_frames(front_end.framing)
    clean, noisy = (
        cepstra[speech_frames, 1:] for cepstra in front_end.statics(Signals([pair.clean, pair.noisy]))
    )
    length: Array = np.linalg.norm(clean, axis=1)
    along = (clean * noisy).sum(axis=1) / length**2
    across = np.linalg.norm(noisy - along[:, None] * clean, axis=1) / length
    scale, residual = np.median(along), np.median(across)
    distance = np.hypot(1 - scale, residual)
    marks: list[Mark] = [
        Line([0, 1], [0, 0], "clean", Style(BLUE, marker="o", width=3, size=7)),
        Line(along, across, "a noisy frame", points(RED, "^", 5)),
        Line([1, scale], [0, residual], "plain distance", Style(GREY, "--", width=2)),
        Line([scale, scale], [0, residual], "after projection", replace(GUIDE, width=3)),
    ]
    axes = Axis("along the clean cepstrum, λ", -0.3, 1.5), Axis("across it", -0.05, 1.2)
    return Chart(
        [Plot("", *axes, marks)],
        f"c₁ to c₁₂, without pre-emphasis. The lines lead to the median frame of {setting}",
        headline=f"λ = {scale:.2f}: the distance falls from {distance:.2f} to {residual:.2f}",
    )


def _accuracy(noise: str, snr: Decibels | None, corpus: CorpusLike) -> Iterator[Chart]:
    dataset = Dataset(load_corpus(corpus))
    condition = Condition(load_noise(noise), snr)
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


@documented(PLOT)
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
    """Plot state-based Wiener filtering: each state's filter, the cepstral projection, or their accuracy.

    Parameters
    ----------
    show : {"filters", "projection", "accuracy"}, optional
        The Wiener filters of the word's states; how noise shrinks and turns its frames' cepstra; or the
        accuracies of ``"mfcc"``, ``"state-filter"``, ``"projection"`` and ``"wiener-means"``.
    state : int, optional
        For ``"filters"``: the state that is shown in detail, counted from 1.

    Returns
    -------
    matplotlib.figure.Figure
        The plots that `show` names.

    References
    ----------
    Beattie and Young (1992). Hidden Markov model state-based noise cancellation.

    Mansour and Juang (1989). A family of distortion measures based upon projection operation for robust
    speech recognition.
    """
    pair = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    setting = f"{pair.name}; {condition_text(noise, snr)}."

    parts: dict[str, Callable[[], Charts]] = {
        "filters": lambda: _filters(pair, state, setting),
        "projection": lambda: _projection(pair, setting),
        "accuracy": lambda: _accuracy(noise, snr, corpus),
    }
    return part(show, parts)
