"""A zip of a tab's figures and their numbers."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from robustlab.charts.chart import Axis, Bars, Chart, Heat, Line, Plot
from robustlab.charts.drawing import with_pin_explained
from robustlab.core.terminal import csv_text
from robustlab.core.units import Array
from robustlab.widgets.view import Picture, View

# Every number in a chart, as a table.


def rows_of(chart: Chart) -> Iterator[tuple[Any, ...]]:
    """The first holds the headings."""
    yield "plot", "series", "x_axis", "x", "y_axis", "y", "low", "high", "value"
    for plot in chart.plots:
        for mark in plot.marks:
            if isinstance(mark, (Line, Bars, Heat)):
                series = f"pinned {mark.label}" if getattr(mark, "faint", False) else mark.label
                for x, y, *rest in _numbers(mark, plot):
                    place = plot.x.label, _tick_name(x, plot.x), plot.y.label, _tick_name(y, plot.y)
                    yield plot.title, series, *place, *rest


def _numbers(mark: Line | Bars | Heat, plot: Plot) -> Iterator[tuple[Any, ...]]:
    columns: list[Any]
    if isinstance(mark, Heat):
        row, column = np.indices(mark.values.shape).reshape(2, -1)
        x = _cell_centres(column, mark.values.shape[1], *plot.span_of(mark))
        y = _cell_centres(row, mark.values.shape[0], plot.y.low, plot.y.high)
        low, high = mark.spread or (np.nan, np.nan)
        columns = [x.round(9), y.round(9), np.ravel(low), np.ravel(high), mark.values.ravel()]
    else:
        spread = mark.spread if isinstance(mark, Line) and mark.spread else (np.nan, np.nan)
        place = [mark.y, mark.x] if isinstance(mark, Bars) and mark.sideways else [mark.x, mark.y]
        columns = [*place, *spread, np.nan]
    for values in np.column_stack(np.broadcast_arrays(*columns)).tolist():
        yield tuple(None if np.isnan(value) else value for value in values)


def _cell_centres(indices: Array, count: int, low: float, high: float) -> Array:
    return low + (indices + 0.5) * (high - low) / count


def _tick_name(value: float | None, axis: Axis) -> Any:
    """A tick's name where the position means nothing, as for a word or "clean"."""
    name = (axis.ticks or {}).get(value) if value is not None else None
    try:
        return value if name is None else float(name.replace("−", "-"))
    except ValueError:
        return name


# A zip of a tab's figures and their numbers.

DPI = 200


def archive(pictures: Sequence[tuple[View, Picture]]) -> bytes:
    from robustlab.charts.drawing import draw, saved

    files: dict[str, bytes] = {}
    named: dict[str, tuple[View, Picture]] = {}
    for view, picture in pictures:
        chart = view.shown(picture)
        assert chart
        if (pinned := view.pinned_arguments(picture)) is not None:
            chart = with_pin_explained(chart, pinned)
        stem = view.figure.__name__
        if sum(other.figure is view.figure for other, _ in pictures) > 1:
            stem += "_" + picture.request.call["show"].replace(" ", "_")
        named[stem] = view, picture
        figure = draw(chart)
        files |= {f"{stem}.png": saved(figure, "png", DPI), f"{stem}.svg": saved(figure, "svg")}
        files[f"{stem}.csv"] = csv_text(rows_of(chart)).encode("utf-8-sig")
    first_view, _ = pictures[0]
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in (first_view.companion_files(named) | files).items():
            zipped.writestr(name, content)
    return buffer.getvalue()
