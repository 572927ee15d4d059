"""Wiener filters and their relatives: on one word's STFT, and for each state (Beattie and Young)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.chart import (
    BLACK,
    GUIDE,
    PLAIN,
    Axis,
    Bars,
    Chart,
    Charts,
    Handle,
    Heat,
    Line,
    Mark,
    Note,
    Plot,
    Rule,
    Style,
    points,
)
from robustlab.charts.drawing import figure_function
from robustlab.compensation.models.wiener import WienerMeans
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.threads import stoppable
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Result
from robustlab.features.cepstra import Mfcc
from robustlab.features.spectra import Signals
from robustlab.features.spectral_gains import subtract_power, wiener_gains
from robustlab.plots.basics.front_end import Stages
from robustlab.plots.compensation.models import holding
from robustlab.plots.shared.accuracy import best_headline, contest_headline, filling_in, provenance
from robustlab.plots.shared.axes import (
    ACCURACY,
    BAND_POWER,
    CHOSEN,
    CLEAN,
    COMPENSATED,
    FREQUENCY,
    NOISE,
    NOISY,
    counting_axis,
    decibels,
    frame_span,
    frame_times,
    mel_axis,
    part,
    recording_text,
    time_axis,
)
from robustlab.plots.shared.names import name_of_method
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, stereo_pair, word_pair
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
    pair = word_pair(recording, corpus=corpus, noise=noise, snr=snr)
    parts: dict[str, Callable[[], Charts]] = {
        "filters": lambda: _filters(pair, state),
        "projection": lambda: _projection(pair),
        "accuracy": lambda: _accuracy(noise, snr, headline_for, corpus),
    }
    return part(show, parts)


# Speech enhancement of one word's STFT: by spectral subtraction, the Wiener filter, or a user's rule.

GainRule: TypeAlias = Callable[[Array], Array]
"""From each cell's a posteriori SNR, its power over the noise's, to its amplitude gain: (frames, bins)."""


def _subtraction_gains(a_posteriori_snr: Array) -> Array:
    return np.sqrt(subtract_power(a_posteriori_snr, np.ones(1), 0) / (a_posteriori_snr + 1e-12))


def _wiener_gains(a_posteriori_snr: Array) -> Array:
    return wiener_gains(a_posteriori_snr, np.zeros_like(a_posteriori_snr[0]), 0.98)[0]


RULES: dict[str, GainRule] = {"subtraction": _subtraction_gains, "wiener": _wiener_gains}
_LEAST_GAIN = 0.03
_BACKGROUND_FRAMES = 20


@dataclass(frozen=True, eq=False)
class Filtered:
    pair: StereoPair
    rule: str | GainRule

    @cached_property
    def stages(self) -> Stages:
        return Stages(self.pair.noisy)

    @staticmethod
    def background(cells: Array) -> Array:
        return np.vstack([cells[:_BACKGROUND_FRAMES], cells[-_BACKGROUND_FRAMES:]])

    @cached_property
    def gains(self) -> Array:
        if isinstance(self.rule, str) and self.rule not in RULES:
            raise unknown("rule", self.rule, RULES)
        rule = RULES[self.rule] if isinstance(self.rule, str) else self.rule
        power = self.stages.power
        a_posteriori_snr = power / self.background(power).mean(axis=0)
        gains = np.asarray(stoppable(lambda: rule(a_posteriori_snr)), float)
        if gains.shape != power.shape or not np.isfinite(gains).all():
            raise ParameterError(f"A rule must return a finite gain for each cell, shape {power.shape}.")
        return np.maximum(gains, _LEAST_GAIN)

    @property
    def samples(self) -> Array:
        return self.stages.inverse_stft(self.gains * self.stages.spectra)


@documented(PLOT)
@figure_function
def filtered_word(
    recording: Audio | None = None,
    *,
    rule: str | GainRule = "subtraction",
    noise: str = "white",
    snr: Decibels | None = 5,
    corpus: CorpusLike = None,
) -> Chart:
    """Plot one noisy word before and after speech enhancement, bin by bin.

    Parameters
    ----------
    rule : {"subtraction", "wiener"} or callable, optional
        Power spectral subtraction; the Wiener filter, with a decision-directed a priori SNR; or your own
        gain rule. That gets each cell's a posteriori SNR, as a ratio of powers, shape (frames, bins), and
        returns gains in amplitude, of the same shape.

    Returns
    -------
    matplotlib.figure.Figure
        Both spectrograms, and the gain over time in the word's strongest bin.

    References
    ----------
    Boll (1979). Suppression of acoustic noise in speech using spectral subtraction.

    Ephraim and Malah (1984). Speech enhancement using a minimum mean-square error short-time spectral
    amplitude estimator.
    """
    pair = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    filtered = Filtered(pair, rule)
    stages, gains = filtered.stages, filtered.gains
    enhanced = gains**2 * stages.power
    span = frame_span(0, len(gains), stages.framing)

    def spectrogram(title: str, power: Array, plays: str) -> Plot:
        heat = Heat(decibels(power).T, "dB", (-35, 10), span=span)
        return Plot(title, time_axis(pair), FREQUENCY, [heat], sound=plays)

    strongest_bin = Stages(pair.clean).power.sum(axis=0).argmax()
    times = frame_times(np.arange(len(gains)), stages.framing)
    word = times[pair.speech_frames(stages.framing)][[0, -1]]
    marks: list[Mark] = [
        Line(word, [1.1, 1.1], "the word", GUIDE, ([0, 0], [1.1, 1.1]), label_at=word[0]),
        Line(times, gains[:, strongest_bin], "gain"),
    ]
    title = f"The filter's gain at {stages.hertz[strongest_bin]:.0f} Hz"
    scale = Axis("gain (0 blocks, 1 passes)", 0, 1.1)
    removed = decibels(filtered.background(stages.power).sum()) - decibels(
        filtered.background(enhanced).sum()
    )
    flicker = decibels(filtered.background(gains) ** 2).std()
    return Chart(
        [
            spectrogram("Noisy", stages.power, "clean"),
            spectrogram("Filtered", enhanced, "noisy"),
            Plot(title, time_axis(pair), scale, marks, legend=False, sound="noisy"),
        ],
        "Speckles around the word are heard as musical noise. The flicker is the standard deviation of the "
        f"gain there. No gain is under {_LEAST_GAIN}. {recording_text(pair)}",
        "AC;BC",
        (920, 520),
        f"The average noise power falls by {removed:.0f} dB, and what is left flickers by {flicker:.0f} dB",
    )
