"""A report's plots of the error rate against the SNR."""

from collections.abc import Iterator, Sequence

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Line, Mark, Plot
from robustlab.charts.colours import SERIES, Style
from robustlab.experiments.results import RATES
from robustlab.plots.shared.accuracy import error_bar_points
from robustlab.reports.entries import Entry, grouped
from robustlab.reports.markup import Markup, data_url, element

_LONGEST_LABEL = 40


def _short(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else "…" + label[1 - _LONGEST_LABEL :]


def _chart(title: str, curves: Sequence[tuple[str, list[Entry]]], up: Axis) -> Chart:
    snrs = {entry.result.snr for _, entries in curves for entry in entries}
    places: dict[float | None, float] = {snr: snr for snr in snrs if snr is not None}
    gap = max(float(np.ptp(list(places.values()) or [0])) / 3, 5)
    if None in snrs:
        places[None] = max(places.values(), default=0) + gap
    ticks = {place: "clean" if snr is None else f"{snr:g}".replace("-", "−") for snr, place in places.items()}
    marks: list[Mark] = []
    for number, ((label, entries), style) in enumerate(zip(curves, SERIES, strict=False)):
        rows = sorted(
            (places[entry.result.snr], entry.result.error_rate, *entry.result.ci) for entry in entries
        )
        x, rates, low, high = np.array(rows).T
        x += (number - (len(curves) - 1) / 2) * gap / 25  # So that the intervals do not hide each other.
        intervals = Line(
            x.repeat(3), error_bar_points(100 - high, 100 - low), "", Style(style.colour, width=1)
        )
        marks += [intervals, Line(x, rates, _short(label), style)]
    across = Axis("SNR (dB)", min(ticks) - gap / 3, max(ticks) + gap / 3, ticks)
    return Chart([Plot(_short(title), across, up, marks)], size=(520, 380))


def error_rate_figures(entries: Sequence[Entry]) -> Iterator[Markup]:
    """For one environment: a plot for each recogniser, or a single one if no enhancers are compared."""
    from robustlab.charts.drawing import draw, saved  # Matplotlib is slow to load.

    top = Axis.around("", 0, [100 - entry.result.ci[0] for entry in entries]).high
    rate = RATES[entries[0].result.unit]
    up = Axis(f"{rate} (%)", 0, top)
    if len({entry.enhancer for entry in entries}) > 1:
        by_recogniser = grouped(entries, lambda entry: entry.recogniser)
        plots = {name: grouped(group, lambda entry: entry.enhancer) for name, group in by_recogniser.items()}
    else:
        plots = {"Each recogniser": grouped(entries, lambda entry: entry.system)}
    for title, by_label in plots.items():
        curves = list(by_label.items())
        for first in range(0, len(curves), len(SERIES)):
            picture = saved(draw(_chart(title, curves[first : first + len(SERIES)], up)), "svg")
            yield element("img", src=data_url("image/svg+xml", picture), alt=f"{rate} against SNR: {title}")
