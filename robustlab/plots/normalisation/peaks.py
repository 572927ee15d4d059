"""The peak debugger's pictures of one recording: a map over time, and one frame in detail."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Heat, Line, Mark, Plot, Rule
from robustlab.charts.colours import BLACK, BLUE, GREEN, PURPLE, RED, points
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array, Decibels
from robustlab.corpora.labels import counted
from robustlab.corpora.loading import CorpusLike
from robustlab.features.normalisation import multi_normalise, normalise, removed_floor
from robustlab.features.peak_detectors import DetectorLike, SetDetector
from robustlab.features.peak_matching import PeakVerdict
from robustlab.features.peaks import peak_levels
from robustlab.features.spectra import band_centres
from robustlab.plots.normalisation.peak_cases import PeakCase, take_of
from robustlab.plots.normalisation.truths import PAPERS_THRESHOLD, Truth, TruthLike
from robustlab.plots.shared.axes import condition_text, decibels, frame_handle, frame_span, frame_times, part
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.styles import CHOSEN, CLEAN, NOISY, THRESHOLD
from robustlab.recognition.recogniser import Audio

_OUTCOMES = {"kept": (BLUE, "o"), "lost": (RED, "x"), "false": (GREEN, "^")}
_COLUMNS, _ROWS = 200, 128
"""The most cells in view. Beyond that, the spectrum is pooled and the marks are sampled."""
_DEPTH_DB = 60

Window = tuple[float, float] | None


def percent(fraction: float) -> str:
    return "undefined" if np.isnan(fraction) else f"{fraction:.0%}"


def precision_recall_text(precision: float, recall: float) -> str:
    return f"precision {percent(precision)}, recall {percent(recall)}"


def _tally(verdict: PeakVerdict) -> str:
    return ", ".join(f"{getattr(verdict, name).sum()} {name}" for name in _OUTCOMES)


def _band_axis(case: PeakCase) -> Axis:
    centres = band_centres(case.spectra.filterbank, case.take.rate) / 1000
    index = np.arange(len(centres))
    named = Axis("", centres[0], centres[-1]).labelled_ticks
    ticks = {float(np.interp(kilohertz, centres, index)): text for kilohertz, text in named.items()}
    readings = tuple(f"{kilohertz:.2f}, band {number}" for number, kilohertz in enumerate(centres))
    return Axis("frequency (kHz)", -0.5, len(centres) - 0.5, ticks, readings)


def _edges(count: int, size: int) -> Array:
    """Of nearly equal pools of about `size`."""
    return np.linspace(0, count, math.ceil(count / size) + 1).round().astype(int)


def _pooled(powers: Array, frame_edges: Array, band_edges: Array) -> Array:
    """The mean over each pool of frames, and of those the largest in each pool of bands."""
    first, stop = frame_edges[0], frame_edges[-1]
    sums = np.add.reduceat(powers[first:stop], frame_edges[:-1] - first, dtype=np.float32)
    means = sums / np.diff(frame_edges)[:, None]
    return np.maximum.reduceat(means, band_edges[:-1], axis=1)


@dataclass(frozen=True)
class _PeakMap:
    """Detail where the user looks, and the rest in outline, so that ten minutes draw as fast as a word."""

    case: PeakCase
    window: Window

    @cached_property
    def time(self) -> Axis:
        frames, framing = self.case.take.frames, self.case.take.framing
        low, high = frame_span(frames.start, frames.stop, framing)
        start, stop = np.clip(self.window or (low, high), low, high).tolist()
        return Axis("time (s)", low, high, window=(start, stop) if start < stop else (low, high))

    @cached_property
    def in_view(self) -> range:
        start, stop = (np.array(self.time.shown) - self.time.low) / frame_handle(self.case.take.framing).step
        return range(int(start), max(round(stop), int(start) + 1))

    @property
    def pool(self) -> int:
        return math.ceil(len(self.in_view) / _COLUMNS)

    def _stretches(self) -> Iterator[Array]:
        """The edges of the columns before, around and after the window."""
        count, view = len(self.case.noisy), self.in_view
        start = max(view.start - len(view), 0) // self.pool * self.pool
        cuts = [0, start, min(view.stop + len(view), count), count]
        outline = math.ceil(count / _COLUMNS)
        for (first, stop), size in zip(pairwise(cuts), (outline, self.pool, outline), strict=True):
            if first < stop:
                yield first + _edges(stop - first, size)

    def plot(self, title: str, case: PeakCase, frame: int, disputed: Array | None = None) -> Plot:
        take, clean = case.take, case.spectra.clean
        rows = _edges(clean.shape[1], math.ceil(clean.shape[1] / _ROWS))
        outcomes = [getattr(case.verdict, name) for name in _OUTCOMES]
        top = 10 * float(np.ceil(decibels(clean.max()) / 10))
        colour_bar = "clean (dB)" if disputed is None else ""  # Two maps have no room for it.
        backdrop: list[Mark] = []
        found = []
        flagged = []
        for edges in self._stretches():
            levels = decibels(_pooled(clean, edges, rows))
            span = frame_span(take.frames.start + edges[0], take.frames.start + edges[-1], take.framing)
            backdrop.append(Heat(levels.T, colour_bar, (top - _DEPTH_DB, top), "backdrop", span))
            # A sample keeps the outcomes in proportion. A vote would hide those that are scattered.
            sample = (edges[:-1] + edges[1:] - 1) // 2
            times = frame_times(take.frames.start + sample, take.framing)
            kind, column, band = np.nonzero([outcome[sample] for outcome in outcomes])
            found.append([times[column], band, kind])
            if disputed is not None:
                flagged.append(times[disputed[sample]])

        x, y, kind = np.hstack(found)
        size = float(np.clip(min(330 * self.pool / len(self.in_view), 220 / len(rows)), 2, 7))
        marks = backdrop + [
            Line(x[kind == index], y[kind == index], name, points(*look, size))
            for index, (name, look) in enumerate(_OUTCOMES.items())
        ]
        if flagged:
            times = np.concatenate(flagged)
            marks.append(
                Line(times, np.full(len(times), 0.96 * rows[-1] - 0.5), "disputed", points(PURPLE, "v"))
            )
        handle = frame_handle(take.framing, take.frames.start)
        marks.append(
            Rule(handle.origin + frame * handle.step, style=replace(CHOSEN, width=1.2), handle=handle)
        )
        return Plot(title, self.time, _band_axis(case), marks, sound="noisy")

    @property
    def notes(self) -> str:
        text = ""
        if self.case.take.word is None:
            text += f" At {self.case.take.rate} Hz; pauses are not judged."
        if self.pool > 1:
            text += f" One frame in {self.pool} is marked: zoom in to see them all."
        return text


def _spectrum(case: PeakCase, frame: int, found: Sequence[Mark]) -> Plot:
    clean, noisy = decibels(case.spectra.clean[frame]), decibels(case.noisy[frame])
    bands = np.arange(len(clean))
    marks = [Line(bands, clean, "clean", CLEAN), Line(bands, noisy, "noisy", NOISY), *found]
    levels = np.concatenate([clean, noisy, *(np.ravel(mark.y) for mark in found if isinstance(mark, Line))])
    bottom, top = 10 * np.floor(levels.min() / 10 - 0.1), 10 * np.ceil(levels.max() / 10 + 0.2)
    return Plot("", _band_axis(case), Axis("power (dB)", bottom, top), marks)


def _one_frame(case: PeakCase, frame: int) -> Chart:
    verdict = case.verdict.in_frame(frame)
    clean, noisy = case.spectra.clean[frame], case.noisy[frame]
    bands = np.arange(len(noisy))
    marks: list[Mark] = []
    if case.detector.is_papers:  # What another detector compares with cannot be known.
        threshold = case.detector.threshold
        marks.append(Line(bands, decibels(peak_levels(noisy, threshold)), "threshold", THRESHOLD))
        if case.truth.source in ("paper", "clean"):
            before = peak_levels(clean, PAPERS_THRESHOLD if case.truth.source == "paper" else threshold)
            marks.append(Line(bands, decibels(before), "when clean", replace(CLEAN, dashes=":", width=1.2)))
    on_clean = {"kept": verdict.true & ~verdict.lost, "lost": verdict.lost}
    for name, look in _OUTCOMES.items():
        is_marked = getattr(verdict, name)
        marks.append(Line(bands[is_marked], decibels(noisy)[is_marked], style=points(*look, 7)))
        if name in on_clean:
            marks.append(Line(bands[on_clean[name]], decibels(clean)[on_clean[name]], style=points(*look, 7)))

    normalised = normalise(noisy)
    removed = removed_floor(normalised, verdict.found)
    handed = (multi_normalise(normalised, verdict.found) - normalised + removed).round(6)
    moves = [Bars(bands, -removed, "removed", NOISY), Bars(bands, handed, "handed on", CLEAN)]
    fate = "handed to the peaks" if verdict.found.any() else "there is no peak to hand it to"
    scale = Axis.around("normalised power", [0, 0.02], -removed, handed)
    return Chart(
        [_spectrum(case, frame, marks), Plot("What moves", _band_axis(case), scale, moves)],
        f"The weakest band's normalised power is {normalised.min():.3f}; "
        f"{removed.sum():.2f} is removed, and {fate}.",
        "A;B",
        (520, 520),
        f"Frame {frame}: {_tally(verdict) if case.spectra.judged[frame] else 'a pause'}",
    )


def _whole_map(case: PeakCase, frame: int, window: Window) -> Chart:
    cells = _PeakMap(case, window)
    verdict = case.verdict
    return Chart(
        [cells.plot("Peaks", case, frame)],
        f"{case.name}: {_tally(verdict)}. {case.truth_caption}{cells.notes}",
        headline=precision_recall_text(verdict.precision, verdict.recall).capitalize(),
    )


def disputes(first: PeakCase, second: PeakCase) -> Array:
    """In how many bands of each frame two detectors disagree."""
    return (first.verdict.found != second.verdict.found).sum(axis=1)


def _two_maps(first: PeakCase, second: PeakCase, frame: int, window: Window) -> Chart:
    cells = _PeakMap(first, window)
    disputed = disputes(first, second) > 0
    summaries = [
        f"{case.name}: {precision_recall_text(case.verdict.precision, case.verdict.recall)}."
        for case in (first, second)
    ]
    upper = cells.plot(first.name, first, frame, disputed)
    lower = cells.plot(second.name, second, frame, disputed)
    return Chart(
        [upper, replace(lower, legend=second is first)],
        " ".join([*summaries, first.truth_caption]) + cells.notes,
        "A;B",
        (920, 520),
        f"They disagree in {disputed.sum()} of {first.spectra.judged.sum()} frames",
    )


def _two_in_a_frame(first: PeakCase, second: PeakCase, frame: int) -> Chart:
    clean, noisy = decibels(first.spectra.clean[frame]), decibels(first.noisy[frame])
    second_label = second.name
    if second.name == first.name:
        second_label += " "  # A legend names each label only once.
    picks = (
        ("true peak", first.verdict.true, clean, points(BLACK, "*", 9)),
        (first.name, first.verdict.found, noisy + 2, points(GREEN, "v", 8)),
        (second_label, second.verdict.found, noisy + 5, points(PURPLE, "D")),
    )
    marks = [Line(mask[frame].nonzero()[0], at[mask[frame]], name, style) for name, mask, at, style in picks]
    headline = f"Frame {frame}: {counted(int(disputes(first, second)[frame]), 'dispute')}"
    return Chart([_spectrum(first, frame, marks)], size=(520, 440), headline=headline)


@documented(PLOT)
@figure_function
def peak_map(
    recording: Audio | None = None,
    *,
    show: str = "all",
    frame: int = 10,
    window: Window = None,
    noise: str = "white",
    snr: Decibels | None = 5,
    filterbank: str = "equal",
    subband_size: int = 8,
    peak_threshold: float = 3.0,
    detector: DetectorLike = None,
    rival: DetectorLike = None,
    rival_threshold: float = 3.0,
    detector_params: Mapping[str, Any] | None = None,
    rival_params: Mapping[str, Any] | None = None,
    truth: TruthLike = "paper",
    tolerance: int = 0,
    corpus: CorpusLike = None,
) -> Chart:
    """Plot the spectral peaks that a detector keeps, loses and falsely finds in noise.

    A file is taken whole, and at its own sample rate.

    Parameters
    ----------
    show : {"all", "map", "frame", "two maps", "two in a frame"}, optional
        ``"map"`` is the peaks over time and frequency. ``"frame"`` is one frame's spectrum, and the
        normalised power that multi-normalisation moves. ``"all"`` has both. The last two set `detector`
        beside `rival`.
    frame : int, optional
        The frame that is shown in detail, counted from 0: in a word of the corpus, from its first of speech.
    window : tuple of float, optional
        The start and the end of the map, in seconds. By default all of it.

    Returns
    -------
    matplotlib.figure.Figure
        The plots that `show` names.

    References
    ----------
    Lima, Almeida, Tavares and Silva (2003). Spectral multi-normalisation for robust speech recognition.
    """
    if window is not None and (np.shape(window) != (2,) or not window[0] < window[1]):
        raise ParameterError(f"window must be a start and a later end, in seconds, not {window!r}.")
    take = take_of(recording, noise, corpus)
    against = Truth.of(truth, tolerance)
    first = SetDetector.of(detector, peak_threshold, detector_params)
    case = take.case(snr, filterbank, subband_size, first, against)
    frame = int(np.clip(frame, 0, len(take.frames) - 1))

    def other() -> PeakCase:
        second = SetDetector.of(rival, rival_threshold, rival_params)
        return take.case(snr, filterbank, subband_size, second, against)

    def overview() -> Chart:
        whole, one = _whole_map(case, frame, window), _one_frame(case, frame)
        return replace(whole, plots=[*whole.plots, *one.plots], layout="AA;BC", size=(920, 620))

    parts = {
        "all": overview,
        "map": lambda: _whole_map(case, frame, window),
        "frame": lambda: _one_frame(case, frame),
        "two maps": lambda: _two_maps(case, other(), frame, window),
        "two in a frame": lambda: _two_in_a_frame(case, other(), frame),
    }
    chart = part(show, parts)
    source = take.name if "frame" in show else f"{take.name}; {condition_text(noise, snr)}"
    return replace(chart, caption=f"{chart.caption} {source}.".strip())
