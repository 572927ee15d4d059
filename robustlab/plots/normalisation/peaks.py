"""The peak debugger's pictures of one recording: a map over time, and one frame in detail."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Heat, Line, Mark, Plot, Rule
from robustlab.charts.colours import BLACK, BLUE, GREEN, PURPLE, RED, points
from robustlab.charts.figures import figure_function
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array, Decibels
from robustlab.corpora.labels import counted
from robustlab.corpora.loading import CorpusLike
from robustlab.features.normalisation import multi_normalise, normalise, removed_floor
from robustlab.features.peaks import Detector, PeakVerdict, peak_levels
from robustlab.features.spectra import band_centres
from robustlab.plots.normalisation.peak_cases import PAPERS_THRESHOLD, PeakCase, take_of
from robustlab.plots.shared.axes import condition_text, decibels, frame_handle, frame_span, frame_times, part
from robustlab.plots.shared.styles import CHOSEN, CLEAN, NOISY, THRESHOLD
from robustlab.recognition.recogniser import Audio

_OUTCOMES = {"kept": (BLUE, "o"), "lost": (RED, "x"), "false": (GREEN, "^")}
_COLUMNS, _ROWS = 200, 128
"""The most cells in view. Beyond that, the spectrum is pooled and the marks are sampled."""
_DEPTH_DB, _FRAME_DEPTH_DB = 60, 35

Window = tuple[float, float] | None


def percent(share: float) -> str:
    return "undefined" if np.isnan(share) else f"{share:.0%}"


def scores_text(precision: float, recall: float) -> str:
    return f"precision {percent(precision)}, recall {percent(recall)}"


def _tally(verdict: PeakVerdict) -> str:
    return ", ".join(f"{getattr(verdict, name).sum()} {name}" for name in _OUTCOMES)


def _band_axis(case: PeakCase) -> Axis:
    centres = band_centres(case.weights, case.take.rate) / 1000
    index = np.arange(len(centres))
    named = Axis("", centres[0], centres[-1]).labelled_ticks
    ticks = {float(np.interp(kilohertz, centres, index)): text for kilohertz, text in named.items()}
    readings = tuple(f"{kilohertz:.2f}, band {number}" for number, kilohertz in enumerate(centres))
    return Axis("frequency (kHz)", -0.5, len(centres) - 0.5, ticks, readings)


def _edges(count: int, size: int) -> Array:
    """Of nearly equal pools of about `size`."""
    return np.linspace(0, count, -(-count // size) + 1).round().astype(int)


@dataclass(frozen=True)
class _Map:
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
        return -(-len(self.in_view) // _COLUMNS)

    def _stretches(self) -> Iterator[Array]:
        """The edges of the columns before, around and after the window."""
        count, view = len(self.case.noisy), self.in_view
        start = max(view.start - len(view), 0) // self.pool * self.pool
        cuts, outline = [0, start, min(view.stop + len(view), count), count], -(-count // _COLUMNS)
        for (first, stop), size in zip(pairwise(cuts), (outline, self.pool, outline), strict=True):
            if first < stop:
                yield first + _edges(stop - first, size)

    def plot(self, title: str, case: PeakCase, frame: int, disputed: Array | None = None) -> Plot:
        take, clean = case.take, case.spectra.clean
        rows = _edges(clean.shape[1], -(-clean.shape[1] // _ROWS))
        outcomes = [getattr(case.verdict, name) for name in _OUTCOMES]
        top, backdrop, found, flagged = 10 * float(np.ceil(decibels(clean.max()) / 10)), list[Mark](), [], []
        for edges in self._stretches():

            def pooled(values: Array, edges: Array = edges) -> Array:
                sums = np.add.reduceat(values[edges[0] : edges[-1]], edges[:-1] - edges[0], dtype=np.float32)
                means = sums / np.diff(edges)[:, None]
                return np.maximum.reduceat(means, rows[:-1], axis=1)

            span = frame_span(take.frames.start + edges[0], take.frames.start + edges[-1], take.framing)
            backdrop.append(
                Heat(decibels(pooled(clean)).T, "clean (dB)", (top - _DEPTH_DB, top), "backdrop", span)
            )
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
        pooling = f" One frame in {self.pool} is marked: zoom in to see them all."
        whole = f" At {self.case.take.rate} Hz; pauses are not judged."
        return whole * (self.case.take.word is None) + pooling * (self.pool > 1)


def _spectrum(case: PeakCase, frame: int, found: Sequence[Mark]) -> Plot:
    clean, noisy = decibels(case.spectra.clean[frame]), decibels(case.noisy[frame])
    bands, top = np.arange(len(clean)), 5 * np.ceil(max(noisy.max(), clean.max()) / 5 + 1)
    marks = [Line(bands, clean, "clean", CLEAN), Line(bands, noisy, "noisy", NOISY), *found]
    # In a faint frame, the clean peaks lie far below the noise.
    bottom = min(top - _FRAME_DEPTH_DB, max(5 * np.floor(clean.max() / 5) - 10, top - _DEPTH_DB))
    return Plot("", _band_axis(case), Axis("power (dB)", bottom, top), marks)


def _one_frame(case: PeakCase, frame: int) -> Chart:
    verdict = PeakVerdict(case.verdict.true[frame], case.verdict.found[frame])
    noisy, bands = case.noisy[frame], np.arange(case.noisy.shape[1])
    marks: list[Mark] = []
    if case.rule.detector is None:  # What another detector compares with cannot be known.
        before = decibels(peak_levels(case.spectra.clean[frame], PAPERS_THRESHOLD))
        marks += [
            Line(bands, decibels(peak_levels(noisy, case.rule.peak_threshold)), "threshold", THRESHOLD),
            Line(bands, before, "when clean", replace(CLEAN, dashes=":", width=1.2)),
        ]
    for name, look in _OUTCOMES.items():
        own = getattr(verdict, name)
        # A true peak is marked on the clean spectrum too.
        spectra = [noisy] if name == "false" else [noisy, case.spectra.clean[frame]]
        marks += [Line(bands[own], decibels(power)[own], style=points(*look, 7)) for power in spectra]

    shares = normalise(noisy)
    removed = removed_floor(shares, verdict.found)
    handed = (multi_normalise(shares, verdict.found) - shares + removed).round(6)
    moves = [Bars(bands, -removed, "removed", NOISY), Bars(bands, handed, "handed on", CLEAN)]
    fate = "handed to the peaks" if verdict.found.any() else "there is no peak to hand it to"
    scale = Axis.around("share", [0, 0.02], -removed, handed)
    return Chart(
        [_spectrum(case, frame, marks), Plot("What moves", _band_axis(case), scale, moves)],
        f"The weakest band's share is {shares.min():.3f}; {removed.sum():.2f} is removed, and {fate}.",
        "A;B",
        (520, 520),
        f"Frame {frame}: {_tally(verdict) if case.spectra.judged[frame] else 'a pause'}",
    )


def _whole_map(case: PeakCase, frame: int, window: Window) -> Chart:
    cells, verdict = _Map(case, window), case.verdict
    return Chart(
        [cells.plot("Peaks", case, frame)],
        f"{case.name}: {_tally(verdict)}.{cells.notes}",
        headline=scores_text(verdict.precision, verdict.recall).capitalize(),
    )


def disputes(first: PeakCase, second: PeakCase) -> Array:
    """In how many bands of each frame two detectors disagree."""
    return (first.verdict.found != second.verdict.found).sum(axis=1)


def _two_maps(first: PeakCase, second: PeakCase, frame: int, window: Window) -> Chart:
    cells, disputed = _Map(first, window), disputes(first, second) > 0
    scores = (
        f"{own.name}: {scores_text(own.verdict.precision, own.verdict.recall)}." for own in (first, second)
    )
    return Chart(
        [replace(cells.plot(own.name, own, frame, disputed), legend=own is first) for own in (first, second)],
        " ".join(scores) + cells.notes,
        "A;B",
        (920, 520),
        f"They disagree in {disputed.sum()} of {first.spectra.judged.sum()} frames",
    )


def _two_in_a_frame(first: PeakCase, second: PeakCase, frame: int) -> Chart:
    clean, noisy = decibels(first.spectra.clean[frame]), decibels(first.noisy[frame])
    picks = (
        ("true peak", first.verdict.true, clean, points(BLACK, "*", 9)),
        (first.name, first.verdict.found, noisy + 2, points(GREEN, "v", 8)),
        (
            second.name + " " * (second.name == first.name),
            second.verdict.found,
            noisy + 5,
            points(PURPLE, "D"),
        ),
    )
    marks = [Line(mask[frame].nonzero()[0], at[mask[frame]], name, style) for name, mask, at, style in picks]
    headline = f"Frame {frame}: {counted(int(disputes(first, second)[frame]), 'dispute')}"
    return Chart([_spectrum(first, frame, marks)], size=(520, 440), headline=headline)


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
    detector: Detector | None = None,
    rival: Detector | None = None,
    rival_threshold: float = 3.0,
    corpus: CorpusLike = None,
) -> Chart:
    """Peaks kept, lost and false. A file is taken whole and at its own rate; `window` is in seconds.

    `show` is the "map" over time and frequency, one "frame", or "all" of that; or, beside the `rival`,
    "two maps" or "two in a frame". A detector of None is the paper's rule.
    """
    if window is not None and (np.shape(window) != (2,) or not window[0] < window[1]):
        raise ParameterError(f"window must be a start and a later end, in seconds, not {window!r}.")
    take = take_of(recording, noise, corpus)
    case = take.case(snr, filterbank, subband_size, peak_threshold, detector)
    frame = int(np.clip(frame, 0, len(take.frames) - 1))

    def other() -> PeakCase:
        return take.case(snr, filterbank, subband_size, rival_threshold, rival)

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
    source = take.name + f"; {condition_text(noise, snr)}" * ("frame" not in show)
    return replace(chart, caption=f"{chart.caption} {source}.".strip())
