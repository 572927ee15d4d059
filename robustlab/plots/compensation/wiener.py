"""Beattie and Young's ideas: each state's Wiener filter, the cepstral projection, and their accuracies."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Charts, Handle, Heat, Line, Mark, Note, Plot, Rule
from robustlab.charts.colours import BLACK, PLAIN, Style, points
from robustlab.charts.figures import figure_function
from robustlab.compensation.models.wiener import WienerMeans
from robustlab.core.docstrings import documented
from robustlab.core.parameters import unknown
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Result
from robustlab.features.cepstra import Mfcc
from robustlab.features.spectra import Signals
from robustlab.plots.compensation.models import holding
from robustlab.plots.shared.accuracy import best_headline, contest_headline, filling_in, provenance
from robustlab.plots.shared.axes import (
    ACCURACY,
    BAND_POWER,
    counting_axis,
    decibels,
    mel_axis,
    part,
    recording_text,
)
from robustlab.plots.shared.names import name_of_method
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.plots.shared.styles import CHOSEN, CLEAN, COMPENSATED, NOISE, NOISY
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.recogniser import Audio

_RIVALS = ("wiener-means", "projection", "state-filter", "mfcc")
"""From the lowest bar up."""


def _filters(pair: StereoPair, state: int) -> Chart:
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
        Heat(gains.T, "(passes)", (0, 1), "fractions"),
        Rule(index + 1, style=CHOSEN, handle=Handle("state")),
    ]
    one_state = [
        Line(places, decibels(spectra[index]), "clean speech S", CLEAN),
        Line(places, decibels(noise), "noise N", NOISE),
        Line(places, decibels(spectra[index] + noise), "Wiener mean, S + N", replace(COMPENSATED, marker="")),
    ]
    return Chart(
        [
            Plot(
                "Each filter's gain",
                counting_axis("state: from the word's start to its end", 1, len(spectra)),
                bands,
                all_states,
            ),
            Plot(f"State {index + 1}", bands, BAND_POWER, one_state),
        ],
        "A state is one part of the word. Its filter passes the bands where its speech is above the noise. "
        f"The Wiener mean is the noisy spectrum that the state expects. {recording_text(pair)}",
        headline=f"The filter of state {index + 1} passes {(gains[index] > 0.5).sum()} of {len(noise)} bands",
    )


def _projection(pair: StereoPair) -> Chart:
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
    marks: list[Mark] = [
        Line([0, 1], [0, 0], "clean cepstrum", replace(CLEAN, marker="o", width=3, size=7)),
        Line(along, across, "a noisy frame", points(NOISY.colour, "^", 5)),
        Line([1, scale], [0, residual], "error without projection", replace(PLAIN, dashes="--")),
        Line([scale, scale], [0, residual], "error with it", replace(COMPENSATED, marker="")),
        Note(0, 0, "flat spectrum", CLEAN.colour, lift=-1.2, bold=True),
        Note(1, 0, "clean frame", CLEAN.colour, lift=-1.2, bold=True),
    ]
    x = holding(Axis("size of the cepstrum, λ (1 is clean)", -0.2, 1.2), along, step=0.2)
    y = holding(Axis("change in its shape", -0.1, 0.8), across, step=0.2)
    return Chart(
        [Plot("", x, y, marks)],
        "Noise flattens a spectrum, which makes its cepstrum smaller. A recogniser with projection counts "
        f"only the change in shape as an error. Lines lead to the median frame. {recording_text(pair)}",
        headline=f"Noise shrinks the cepstra to {scale:.0%}, and projection ignores that",
    )


def _accuracy(
    noise: str, snr: Decibels | None, headline_for: str | None, corpus: CorpusLike
) -> Iterator[Chart]:
    if headline_for not in (None, *_RIVALS[:-1]):
        raise unknown("method for the headline", headline_for, _RIVALS[:-1])
    dataset = Dataset(load_corpus(corpus))
    condition = Condition(load_noise(noise), snr)
    rivals = (headline_for, "mfcc") if headline_for else _RIVALS
    cells = {name: Cell(get_method(name, c0=False, endpoints="tight"), condition) for name in rivals}
    labels = [name_of_method("mfcc-no-c0" if name == "mfcc" else name) for name in rivals]
    methods = replace(Axis.of_names("", labels), ticks={}, high=len(cells) - 0.3)

    def headline(results: dict[str, Result]) -> str:
        named = [replace(results[name], method=label) for name, label in zip(rivals, labels, strict=True)]
        return contest_headline(*named) if headline_for else best_headline(named)

    def draw(results: dict[str, Result], progress: str) -> Chart:
        marks: list[Mark] = []
        for name, result in results.items():
            row = rivals.index(name)
            label = labels[row]
            marks += [
                Bars([row], [result.accuracy], label, width=0.45, sideways=True),
                Line(result.ci, [row, row], style=Style(BLACK, width=1.2)),
                Note(2, row + 0.36, f"{label}: {result.accuracy:.0f}%", align="left", bold=True),
            ]
        return Chart(
            [Plot("Word accuracy", ACCURACY, methods, marks, legend=False)],
            f"{progress}Unlike our standard test, these all leave out c0 and the silence. "
            + provenance(dataset, [], intervals="Whiskers"),
            size=(440, 400),
            headline="" if progress else headline(results),
        )

    return filling_in(dataset, cells, draw)


@documented(PLOT)
@figure_function
def state_filters(
    recording: Audio | None = None,
    *,
    show: str = "filters",
    state: int = 3,
    headline_for: str | None = None,
    noise: str = "white",
    snr: Decibels | None = 5,
    corpus: CorpusLike = None,
) -> Charts:
    """Plot state-based Wiener filtering: each state's filter, the cepstral projection, or their accuracy.

    Parameters
    ----------
    show : {"filters", "projection", "accuracy"}, optional
        The Wiener filters of the word's states; how noise shrinks and turns its frames' cepstra (c₁ to
        c₁₂, without pre-emphasis); or the accuracies of ``"mfcc"``, ``"state-filter"``, ``"projection"`` and
        ``"wiener-means"``, without c₀ and with tight endpoints.
    state : int, optional
        For ``"filters"``: the state that is shown in detail, counted from 1.
    headline_for : {"state-filter", "projection", "wiener-means"}, optional
        For ``"accuracy"``: compare only this method with ``"mfcc"``. By default the headline names the best
        of all four.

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
    parts: dict[str, Callable[[], Charts]] = {
        "filters": lambda: _filters(pair, state),
        "projection": lambda: _projection(pair),
        "accuracy": lambda: _accuracy(noise, snr, headline_for, corpus),
    }
    return part(show, parts)
