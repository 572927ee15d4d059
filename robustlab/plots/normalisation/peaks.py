"""The peak debugger's pictures of one recording: a map over time, and one frame in detail."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from robustlab.charts.chart import (
    GREY,
    INDIGO,
    Axis,
    Bars,
    Chart,
    Heat,
    Line,
    Mark,
    Plot,
    Rule,
    Style,
    points,
)
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array, Decibels
from robustlab.corpora.labels import counted
from robustlab.corpora.loading import CorpusLike
from robustlab.features.normalisation import multi_normalise, normalise, removed_floor
from robustlab.features.peaks import DetectorLike, SetDetector, peak_levels
from robustlab.plots.normalisation.peak_cases import PeakCase, Truth, TruthLike, take_of
from robustlab.plots.shared.axes import (
    CHOSEN,
    CLEAN,
    COMPENSATED,
    NOISE,
    NOISY,
    RIGHT,
    THRESHOLD,
    WRONG,
    condition_text,
    decibels,
    frame_handle,
    frame_span,
    frame_times,
    part,
)
from robustlab.plots.shared.parameters import PLOT
from robustlab.recognition.recogniser import Audio

OUTCOMES = {"kept": RIGHT, "lost": WRONG, "false": points(INDIGO, "^")}
_COLUMNS, _ROWS = 200, 128
"""The most cells in view. Beyond that, the spectrum is pooled and the marks are sampled."""
_DEPTH_DB = 60
_FRAME_DEPTH_DB = 20
"""A frame is drawn this far down from its clean peak. Deeper valleys would squeeze the peaks into a strip."""
_LOWEST_SNR = -10

Window = tuple[float, float] | None


def percent(fraction: float) -> str:
    return "undefined" if np.isnan(fraction) else f"{fraction:.0%}"


def precision_recall_text(precision: float, recall: float) -> str:
    return f"recall {percent(recall)}, precision {percent(precision)}"


def score_headline(precision: float, recall: float) -> str:
    if np.isnan(recall):
        return "There is no true peak to find"
    if np.isnan(precision):
        return "The detector finds no peak"
    return f"The detector keeps {recall:.0%} of peaks, at {precision:.0%} precision"


def described(detector: SetDetector) -> str:
    return f"{detector.name.rpartition(' (')[0]}, threshold {detector.threshold:g}"


def _undrawn(case: PeakCase, frequency: Axis) -> str:
    return f" Peaks above {frequency.high:g} kHz count too." if frequency.high < case.kilohertz[-1] else ""


def _edges(count: int, size: int) -> Array:
    """Of nearly equal pools of about `size`."""
    return np.linspace(0, count, math.ceil(count / size) + 1).round().astype(int)


def _pooled(powers: Array, frame_edges: Array, band_edges: Array) -> Array:
    """The mean over each pool of frames, and of those the largest in each row. Rows may share a band."""
    first, stop = frame_edges[0], frame_edges[-1]
    in_view = powers[first:stop, : band_edges[-1] + 1]
    sums = np.add.reduceat(in_view, frame_edges[:-1] - first, dtype=np.float32)
    return np.maximum.reduceat(sums / np.diff(frame_edges)[:, None], band_edges, axis=1)


@dataclass(frozen=True)
class _PeakMap:
    """Detail where the user looks, and the rest in outline, so that ten minutes draw as fast as a word."""

    case: PeakCase
    window: Window
    frequency: Axis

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

    def plot(
        self, title: str, case: PeakCase, frame: int, height: int, disputed: Array | None = None
    ) -> Plot:
        """`height` is roughly the plot's, in points, which limits the size of a mark."""
        take, clean, centres = case.take, case.spectra.clean, case.kilohertz
        count = int(np.clip(round(self.frequency.high / np.diff(centres).min()), 1, _ROWS))
        middles = (np.arange(count) + 0.5) * self.frequency.high / count
        rows = np.abs(middles[:, None] - centres).argmin(axis=1)
        outcomes = [getattr(case.verdict, name) for name in OUTCOMES]
        top = 10 * float(np.ceil(decibels(clean.max()) / 10))
        backdrop: list[Mark] = []
        found = []
        flagged = []
        for edges in self._stretches():
            levels = decibels(_pooled(clean, edges, rows))
            span = frame_span(take.frames.start + edges[0], take.frames.start + edges[-1], take.framing)
            backdrop.append(Heat(levels.T, "", (top - _DEPTH_DB, top), "backdrop", span))
            # A sample keeps the outcomes in proportion. A vote would hide those that are scattered.
            sample = (edges[:-1] + edges[1:] - 1) // 2
            times = frame_times(take.frames.start + sample, take.framing)
            kind, column, band = np.nonzero([outcome[sample] for outcome in outcomes])
            found.append([times[column], centres[band], kind])
            if disputed is not None:
                flagged.append(times[disputed[sample]])

        x, y, kind = np.hstack(found)
        size = float(np.clip(min(330 * self.pool / len(self.in_view), height / count), 2, 7))
        marks = backdrop + [
            Line(x[kind == index], y[kind == index], name, replace(style, size=size))
            for index, (name, style) in enumerate(OUTCOMES.items())
        ]
        if flagged:
            times = np.concatenate(flagged)
            heights = np.full(len(times), 0.96 * self.frequency.high)
            marks.append(Line(times, heights, "they disagree", points(GREY, "v")))
        handle = frame_handle(take.framing, take.frames.start)
        marks.append(Rule(handle.origin + frame * handle.step, style=CHOSEN, handle=handle))
        return Plot(title, self.time, self.frequency, marks, sound="noisy")

    @property
    def caption(self) -> str:
        text = self.case.truth_caption + _undrawn(self.case, self.frequency)
        if self.pool > 1:
            text += f" One frame in {self.pool} is marked: zoom in."
        return f"{text} Grey is the clean spectrogram of {self.case.take.name}."


def _outcome_marks(case: PeakCase, frame: int, heights: Array) -> list[Line]:
    verdict = case.verdict.in_frame(frame)
    masks = {name: getattr(verdict, name) for name in OUTCOMES}
    return [
        Line(case.kilohertz[mask], heights[mask], name, replace(OUTCOMES[name], size=9))
        for name, mask in masks.items()
    ]


def _spectrum(case: PeakCase, frame: int, frequency: Axis, *needed: Array) -> Plot:
    """Its scale holds the `needed` levels, and the loudest noise, so that the SNR seldom moves it."""
    clean, noisy = decibels(case.spectra.clean[frame]), decibels(case.noisy[frame])
    loudest = decibels(case.spectra.noisy(_LOWEST_SNR, frame).max())
    levels = np.hstack([clean.max() - _FRAME_DEPTH_DB, clean.max(), loudest, noisy.max(), *needed])
    scale = Axis("power (dB)", 5 * np.floor(levels.min() / 5 - 0.2), 5 * np.ceil(levels.max() / 5 + 0.2))
    marks = [Line(case.kilohertz, clean, "clean", CLEAN), Line(case.kilohertz, noisy, "noisy", NOISY)]
    return Plot("", frequency, scale, marks)


def _one_frame(case: PeakCase, frame: int, frequency: Axis) -> Chart:
    verdict = case.verdict.in_frame(frame)
    marks = _outcome_marks(case, frame, decibels(case.noisy[frame]))
    outcome = "kept"
    if case.detector.is_papers and case.detector.threshold > 0:  # No other detector's rule can be known.
        outcome = "above the threshold"
        levels = decibels(peak_levels(case.noisy[frame], case.detector.threshold))
        marks.insert(0, Line(case.kilohertz, levels, "threshold", THRESHOLD, label_at=0.75 * frequency.high))
    plot = _spectrum(case, frame, frequency, *(np.asarray(mark.y) for mark in marks))
    kept, true, false = (int(mask.sum()) for mask in (verdict.kept, verdict.true, verdict.false))
    verb = "is" if kept == 1 or true == 1 else "are"
    headline = f"In this one frame, {kept} of {counted(true, 'peak')} {verb} {outcome}"
    if not true:
        headline = "In this one frame there is no true peak"
    invented = f" The detector also finds {counted(false, 'false peak')}." if false else ""
    return Chart(
        [replace(plot, marks=[*plot.marks, *marks])],
        f"The spectrum at the orange line: frame {frame} of {case.take.name}.{invented}"
        + _undrawn(case, frequency),
        size=(520, 440),
        headline=headline if case.spectra.judged[frame] else "This is a pause, which is not scored",
    )


def _moved_power(case: PeakCase, frame: int, frequency: Axis) -> Plot:
    normalised, found, centres = normalise(case.noisy[frame]), case.verdict.found[frame], case.kilohertz
    removed = removed_floor(normalised, found)
    handed = (multi_normalise(normalised, found) - normalised + removed).round(6)
    width = 0.8 * float(np.diff(centres).min())
    moves = [
        Bars(centres, -removed, "removed", NOISE, width=width),
        Bars(centres, handed, "given to the peaks", COMPENSATED, width=width),
    ]
    scale = Axis.around("normalised power", [0, 0.02], -removed, handed)
    return Plot("Multi-normalisation", frequency, scale, moves)


def _whole_map(cells: _PeakMap, frame: int, snr: Decibels | None) -> Chart:
    case = cells.case
    headline = score_headline(case.verdict.precision, case.verdict.recall)
    if snr is None and case.verdict.precision == case.verdict.recall == 1:
        headline = "No noise is added yet, so the detector keeps every peak"
    return Chart(
        [cells.plot(f"Peak detector: {described(case.detector)}", case, frame, 220)],
        cells.caption,
        headline=headline,
    )


def disputes(first: PeakCase, second: PeakCase) -> Array:
    """In how many bands of each frame two detectors disagree."""
    return (first.verdict.found != second.verdict.found).sum(axis=1)


def _two_maps(cells: _PeakMap, rival: PeakCase, frame: int) -> Chart:
    disputed = disputes(cells.case, rival) > 0
    are_rare = 0 < disputed.sum() < rival.spectra.judged.sum() / 4  # Otherwise their marks would be one bar.

    def plot(role: str, case: PeakCase) -> Plot:
        scores = precision_recall_text(case.verdict.precision, case.verdict.recall)
        title = f"{role}, {case.detector.name}: {scores}"
        return cells.plot(title, case, frame, 150, disputed if are_rare else None)

    ours, theirs = (int(case.verdict.errors.sum()) for case in (cells.case, rival))
    fewer, more = sorted((ours, theirs))
    headline = f"The {'detector' if ours < theirs else 'rival'} makes fewer errors: {fewer} against {more}"
    return Chart(
        [replace(plot("Detector", cells.case), legend=False), plot("Rival", rival)],
        f"An error is a lost or a false peak. {cells.caption}",
        "A;B",
        (920, 520),
        f"Each makes {counted(ours, 'error')}" if ours == theirs else headline,
    )


def _two_in_a_frame(first: PeakCase, second: PeakCase, frame: int, frequency: Axis) -> Chart:
    plot = _spectrum(first, frame, frequency)
    top, row = plot.y.high, (plot.y.high - plot.y.low) / 7
    marks = list(plot.marks)
    for role, case, height in (("detector", first, top + 1.5 * row), ("rival", second, top + 0.5 * row)):
        marks.append(Rule(height, role, Style(GREY, width=0.8), level=True, label_at=frequency.high))
        marks += _outcome_marks(case, frame, np.full(len(case.kilohertz), height))
    count = int(disputes(first, second)[frame])
    return Chart(
        [replace(plot, y=replace(plot.y, high=top + 2.5 * row), marks=marks)],
        f"The spectrum at the orange line: frame {frame} of {first.take.name}." + _undrawn(first, frequency),
        size=(520, 440),
        headline="In this one frame they " + (f"disagree on {counted(count, 'peak')}" if count else "agree"),
    )


@documented(PLOT)
@figure_function
def peak_map(
    recording: Audio | None = None,
    *,
    show: str = "all",
    frame: int = 10,
    window: Window = None,
    highest_khz: float = 4,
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
        ``"map"`` is the peaks over time and frequency. ``"frame"`` is one frame's spectrum. ``"all"``
        has both, and the normalised power that multi-normalisation moves. The last two set `detector` beside
        `rival`.
    frame : int, optional
        The frame that is shown in detail, counted from 0: in a word of the corpus, from its first of speech.
    window : tuple of float, optional
        The start and the end of the map, in seconds. By default all of it.
    highest_khz : float, optional
        The highest frequency that is drawn. The detector and the scores still take every band.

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
    if not highest_khz > 0:
        raise ParameterError(f"highest_khz must be above 0, not {highest_khz!r}.")
    take = take_of(recording, noise, corpus)
    against = Truth.of(truth, tolerance)
    first = SetDetector.of(detector, peak_threshold, detector_params)
    case = take.case(snr, filterbank, subband_size, first, against)
    frame = int(np.clip(frame, 0, len(take.frames) - 1))
    frequency = Axis("frequency (kHz)", 0, min(highest_khz, take.rate / 2000))
    cells = _PeakMap(case, window, frequency)

    def other() -> PeakCase:
        second = SetDetector.of(rival, rival_threshold, rival_params)
        return take.case(snr, filterbank, subband_size, second, against)

    def overview() -> Chart:
        whole = _whole_map(cells, frame, snr)
        details = *_one_frame(case, frame, frequency).plots, _moved_power(case, frame, frequency)
        return replace(whole, plots=[*whole.plots, *details], layout="AA;BC", size=(920, 620))

    parts = {
        "all": overview,
        "map": lambda: _whole_map(cells, frame, snr),
        "frame": lambda: _one_frame(case, frame, frequency),
        "two maps": lambda: _two_maps(cells, other(), frame),
        "two in a frame": lambda: _two_in_a_frame(case, other(), frame, frequency),
    }
    chart = part(show, parts)
    if "frame" in show:
        return chart
    return replace(chart, caption=f"With {condition_text(noise, snr)}. {chart.caption}")
