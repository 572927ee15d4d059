"""Spectral normalisation in noise: one frame, the papers' Figures 1 and 2, and the accuracy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import cast

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.chart import BLACK, Axis, Bars, Chart, Charts, Heat, Line, Mark, Plot, Rule, points
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.parameters import unknown
from robustlab.core.units import Array, Decibels
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recording
from robustlab.experiments.datasets import Dataset
from robustlab.features.normalisation import FLAT, MultiNormalised, Normalised, SubBands
from robustlab.features.spectra import Signals, band_centres, stft
from robustlab.papers.published import Place, Table, published_tables
from robustlab.plots.normalisation.shift import NoisyFrames
from robustlab.plots.shared.accuracy import curves_against_snr
from robustlab.plots.shared.axes import (
    CHOSEN,
    CLEAN,
    FREQUENCY,
    NOISY,
    THRESHOLD,
    decibels,
    frame_handle,
    frame_span,
    frame_times,
    part,
    recording_text,
    signed,
    time_axis,
)
from robustlab.plots.shared.names import name_of_method
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import (
    StereoPair,
    examples,
    stereo_pair,
    telling_frame,
    unvoiced_stretch,
    voiced_stretch,
)
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method, require_models
from robustlab.recognition.recogniser import Audio

# Three sets of conditions for the normalisation paper's methods, all read from that paper's file.

CONDITIONS = {
    "standard": "our standard protocol",
    "paper": "as the paper states them",
    "reproduction": "our reproduction",
}


@cache
def _table(conditions: str) -> Table:
    if conditions not in CONDITIONS:
        raise unknown("conditions", conditions, CONDITIONS)
    table = published_tables()["Multi-normalisation"]
    if conditions == "standard":
        return replace(table, stated=[], inferred=[], chosen=[])
    if conditions == "paper":
        return replace(table, chosen=[])
    return table


def _places(table: Table, method: str) -> list[Place]:
    label = next(row.label for row in table.rows if row.method == method)
    return [(label, column.label) for column in table.columns]


@cache
def method_under(conditions: str, name: str) -> Method:
    """`name` is the method of one of the table's rows."""
    table = _table(conditions)
    return table.cell(_places(table, name)[0]).method


@lru_cache(1)
def dataset_under(conditions: str, corpus: Corpus) -> Dataset:
    return _table(conditions).dataset(corpus)


def papers_accuracies(name: str) -> tuple[Array, Array]:
    """The SNRs of the paper's Table 1, and its figures for that method, with NaN where it has none."""
    table = _table("paper")
    snrs = [column.values["snr"] for column in table.columns]
    return np.array(snrs), np.array(list(map(table.figure, _places(table, name))), float)


# Frames of normalised powers against frequency: any one, and those of the papers' Figures 1 and 2.

# In frames of the standard 10 ms.
_FIGURE_1_FRAMES = 24
_FIGURE_2_FRAMES = 10
_FEWEST_BINS_IN_VIEW = 256
"""Of the FFT, so that even the widest sub-bands have several bars in view."""
_SPECTROGRAM_BAND_HZ = 60
_AVERAGE = "noisy (mean)"
_BARS = "A bar is one sub-band's share of the frame's power."


@dataclass(frozen=True)
class _Stretch:
    """Some speech frames of an utterance, counted in the standard 10 ms from its first."""

    pair: StereoPair
    speech_frames: slice

    def frames(self, front_end: Normalised) -> Array:
        """Those of `front_end` that are centred in it."""
        speech = self.pair.speech_frames(FLAT)
        start = speech.start + self.speech_frames.start
        stop = min(speech.start + self.speech_frames.stop, speech.stop)
        low, high = frame_span(start, stop, FLAT)
        times = frame_times(np.arange(front_end.framing.count(len(self.pair.clean))), front_end.framing)
        return np.flatnonzero((low <= times) & (times < high))


def _power_axis(*shares: Array) -> Axis:
    return Axis("normalised power", 0, Axis.around("", 0, *shares).high)


@dataclass(frozen=True)
class PaperFigures:
    """One utterance under one way to normalise it."""

    pair: StereoPair
    detector: MultiNormalised
    front_end: Normalised
    snr_of: str

    def one_frame(self, frame: int | None) -> Chart:
        framing = self.front_end.framing
        powers = self.pair.bands(self.front_end)
        clean, noisy = map(self.front_end.shares, powers)
        if frame is None:
            frame = telling_frame(self.pair, framing)
        frame = int(np.clip(frame, 0, len(clean) - 1))
        level = powers[0].sum(axis=1)
        loud, background = clean[level > level.max() / 10], noisy[: self.pair.speech_frames(framing).start]
        axes = self._speech_frequencies(), _power_axis(loud, background, clean[frame], noisy[frame])
        plot = Plot("The chosen frame", *axes, self._with_peaks(clean[frame], noisy[frame], "noisy"))
        before, after = (self.detector.peaks(power[frame][None])[0] for power in powers)
        headline = "This frame has no peak, even without noise"
        if before.any():
            headline = f"In the noise, {(before & after).sum()} of {before.sum()} clean peaks still stand out"
        return self._chart(self._spectrogram(frame), plot, headline)

    def figure_1(self) -> Chart:
        """The middle frame of each half of the word's first 240 ms, or of a sentence's loudest."""
        stretch = slice(0, _FIGURE_1_FRAMES)
        if self.pair.corpus.recordings.are_sentences:  # They begin with a pause.
            stretch = voiced_stretch(self.pair, _FIGURE_1_FRAMES)
        frames = _Stretch(self.pair, stretch).frames(self.front_end)
        frames = frames[[len(frames) // 4, 3 * len(frames) // 4]]
        spectra = NoisyFrames.of(self.pair, self.front_end, frames, self.snr_of)
        axes = self._speech_frequencies(), _power_axis(spectra.clean, spectra.noisy, spectra.noise)
        start = self.pair.utterance.spans[0][0] / self.pair.utterance.rate
        times = 1000 * (frame_times(frames, self.front_end.framing) - start)
        upper, lower = (
            Plot(f"Frame at {time:.0f} ms", *axes, self._with_peaks(clean, noisy, _AVERAGE))
            for time, clean, noisy in zip(times, spectra.clean, spectra.noisy, strict=True)
        )
        return self._chart(upper, lower, f"Noise moves {spectra.moved:.0%} of the power to other bands")

    def figure_2(self) -> Chart:
        """The middle frame of a voiced and of an unvoiced stretch. The numbers are of the whole stretches."""
        voiced = _Stretch(self.pair, voiced_stretch(self.pair, _FIGURE_2_FRAMES))
        unvoiced = _Stretch(*unvoiced_stretch(self.pair, _FIGURE_2_FRAMES))
        vowel, hiss = (
            NoisyFrames.of(stretch.pair, self.front_end, stretch.frames(self.front_end), self.snr_of)
            for stretch in (voiced, unvoiced)
        )
        frequencies = replace(FREQUENCY, high=self.front_end.high_hz / 1000)
        axes = frequencies, _power_axis(vowel.clean, vowel.noisy, hiss.clean, hiss.noisy, hiss.noise)

        def plot(title: str, spectra: NoisyFrames) -> Plot:
            if self.snr_of == "utterance" and self.pair.condition.snr is not None:
                title += f": its own SNR is {signed(spectra.snr, 0)} dB"
            middle = len(spectra.clean) // 2
            return Plot(title, *axes, self._spectra(spectra.clean[middle], spectra.noisy[middle], _AVERAGE))

        return self._chart(
            plot("A vowel", vowel),
            plot(f'A hiss, from "{unvoiced.pair.word}"', hiss),
            f"Noise changes a vowel by {vowel.moved:.0%}, a hiss by {hiss.moved:.0%}",
            "The percentages are the power that moves to other bands, over 100 ms.",
        )

    def both(self) -> Chart:
        first = self.figure_1()
        return replace(first, plots=[*first.plots, *self.figure_2().plots], layout="AC;BD", size=(920, 520))

    def _chart(self, upper: Plot, lower: Plot, headline: str, caption: str = _BARS) -> Chart:
        plots = [upper, replace(lower, legend=not upper.legend_entries)]
        return Chart(plots, f"{caption} {recording_text(self.pair)}", "A;B", (640, 520), headline)

    def _speech_frequencies(self) -> Axis:
        """As far up as holds 95% of the clean word's power, so that its harmonics have room."""
        framing = self.front_end.framing
        power = np.cumsum((np.abs(stft([self.pair.clean], framing).values) ** 2).sum(axis=0))
        hertz = framing.bin_hz * max(int(np.searchsorted(power, 0.95 * power[-1])), _FEWEST_BINS_IN_VIEW)
        return replace(FREQUENCY, high=min(500 * math.ceil(hertz / 500), self.front_end.high_hz) / 1000)

    @property
    def _kilohertz(self) -> Array:
        return band_centres(self.front_end.weights) / 1000

    def _spectra(self, clean: Array, noisy: Array, label: str) -> list[Mark]:
        x = self._kilohertz
        bars = Bars(x, clean, "clean", CLEAN, width=0.8 * float(x[1] - x[0]))
        return [bars, Line(x, noisy, label, replace(NOISY, dashes="-"))]

    def _with_peaks(self, clean: Array, noisy: Array, label: str) -> list[Mark]:
        peaks = self.detector.peaks(noisy[None])[0]
        # c > θ (1 − c) / (B − 1), solved for the normalised power c.
        threshold = self.detector.peak_threshold / (len(clean) - 1 + self.detector.peak_threshold)
        return [
            *self._spectra(clean, noisy, label),
            Rule(threshold, "threshold", replace(THRESHOLD, width=1.5), level=True),
            Line(self._kilohertz[peaks], noisy[peaks], "peak", points(NOISY.colour, "*", 11)),
        ]

    def _spectrogram(self, frame: int) -> Plot:
        """In equal bands and without pre-emphasis, as the normalised powers are."""
        framing = self.front_end.framing
        bands = SubBands(framing=framing, subband_size=round(_SPECTROGRAM_BAND_HZ / framing.bin_hz))
        clean, levels = map(decibels, self.pair.bands(bands))
        top = 5 * float(np.ceil(clean.max() / 5))
        heat = Heat(levels.T, "dB", (top - 40, top), span=frame_span(0, len(levels), framing))
        handle = frame_handle(framing)
        chosen = Rule(handle.origin + frame * handle.step, style=CHOSEN, handle=handle)
        marks: list[Mark] = [heat, chosen]
        return Plot("The noisy speech", time_axis(self.pair), FREQUENCY, marks, sound="noisy")


def richest_in_harmonics(corpus: Corpus, front_end: Normalised) -> Recording:
    """The example whose Figure 1 has most peaks that stand clear of the bands beside them."""

    def peaks_a_frame(item: Recording) -> float:
        pair = stereo_pair(item, corpus=corpus)
        frames = _Stretch(pair, slice(0, _FIGURE_1_FRAMES)).frames(front_end)
        bands = front_end.band_powers(Signals([pair.clean])).values[frames]
        around = np.pad(bands, ((0, 0), (1, 1)))
        is_sharp = (
            (bands > around[:, :-2])
            & (bands > around[:, 2:])
            & (bands > 3 * np.minimum(around[:, :-2], around[:, 2:]))
        )
        is_tall = bands > bands.max(axis=1, keepdims=True) / 4
        is_vowel = bands.sum(axis=1) > bands.sum(axis=1).max() / 10  # A hiss has chance peaks.
        return float((is_sharp & is_tall)[is_vowel].sum() / _FIGURE_1_FRAMES)

    return max(examples(corpus)[:60], key=peaks_a_frame)


# Spectral normalisation in noise: one frame, the papers' Figures 1 and 2, and the accuracy.

_COMPARED = ("mfcc", "mfcc-no-c0", "norm", "multinorm")


def _accuracy(
    conditions: str, settings: dict[str, float], test: Condition, method: str, corpus: CorpusLike
) -> Iterator[Chart]:
    methods = [method_under(conditions, name).set_known(settings) for name in _COMPARED]
    published = []
    if test.noise.name == "white" and method in ("norm", "multinorm"):  # The paper tried no other noise.
        crosses = points(BLACK, "x", 7)
        published = [Line(*papers_accuracies(method), f"{name_of_method(method)}, in the paper", crosses)]
    dataset = dataset_under(conditions, load_corpus(corpus))
    charts = curves_against_snr(dataset, methods, test, headline_for=method, beside=published)
    note = "" if conditions == "standard" else " The conditions are modelled on the paper's."
    return (replace(chart, caption=chart.caption + note) for chart in charts)


@documented(PLOT)
@figure_function
def normalised_spectra(
    recording: Audio | None = None,
    *,
    show: str = "figures",
    frame: int | None = None,
    method: str = "norm",
    noise: str = "white",
    snr: Decibels | None = 0,
    subband_size: int = 16,
    peak_threshold: float = 3.0,
    conditions: str = "standard",
    snr_of: str = "utterance",
    corpus: CorpusLike = None,
) -> Charts:
    """Plot normalised sub-band powers, clean and noisy: each sub-band's power over its frame's total.

    Parameters
    ----------
    show : {"figures", "figure 1", "figure 2", "frame", "accuracy"}, optional
        Two frames of the paper's Figure 1, the start of the word, or of its Figure 2, voiced and unvoiced
        speech, on average over many samples of the noise; ``"figures"`` for both; one frame in one sample of
        the noise; or the accuracy of both methods and of MFCCs, with the paper's for `method` as crosses.
    frame : int, optional
        For ``"frame"``: which one, counted from 0. By default a loud one in which the noise shows.
    method : {"norm", "multinorm"}, optional
        Spectral normalisation, or multi-normalisation.
    conditions : {"standard", "paper", "reproduction"}, optional
        Our standard protocol; what the paper states, such as frames of 45 ms; or that with our choices for
        what it leaves open, which are a long FFT, tight endpoints and a model for each speaker. An FFT bin is
        31, 16 or 4 Hz wide.
    snr_of : {"utterance", "frame"}, optional
        For the figures: what `snr` is measured against. With ``"frame"`` the noise follows each frame's
        power, so that weak and strong sounds are compared at one SNR.

    Returns
    -------
    matplotlib.figure.Figure
        The plots that `show` names, with the peaks that are found in the noise.

    References
    ----------
    Lima, Almeida, Tavares and Silva (2003). Spectral multi-normalisation for robust speech recognition.
    """
    settings = {"subband_size": subband_size, "peak_threshold": peak_threshold}
    if show == "accuracy":
        return _accuracy(conditions, settings, Condition(load_noise(noise), snr), method, corpus)
    detector = cast(MultiNormalised, method_under(conditions, "multinorm").front_end.set(**settings))
    front_end = require_models(get_method(method)).front_end
    if not isinstance(front_end, Normalised):
        front_end = Normalised()
    front_end = front_end.set_known(detector.values)
    pair = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    figures = PaperFigures(pair, detector, front_end, snr_of)
    parts = {
        "figures": figures.both,
        "figure 1": figures.figure_1,
        "figure 2": figures.figure_2,
        "frame": lambda: figures.one_frame(frame),
    }
    return part(show, parts)
