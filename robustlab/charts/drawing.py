"""Charts to matplotlib. Nothing here touches pyplot, so no figure is ever left behind in it."""

import inspect
import io
import math
import textwrap
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, ParamSpec

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.patheffects import withStroke
from matplotlib.transforms import offset_copy

from robustlab.caching.keys import one_run
from robustlab.charts.chart import RAMPS, Bars, Chart, Charts, Heat, Line, Mark, Plot, Rule, last

_lock = threading.RLock()
"""Matplotlib is not thread-safe, and every panel exports on a thread of its own."""

_PIXELS_PER_INCH = 100
_FONT_POINTS = 10
_CHARACTER_PIXELS = 7.7
_MARGIN_PIXELS = 52


class ShownFigure(Figure):
    """Shows itself in a notebook, which a figure made without pyplot would not."""

    def _repr_png_(self) -> bytes:
        return saved(self, "png")


def saved(figure: Figure, kind: str, dpi: int = _PIXELS_PER_INCH) -> bytes:
    buffer = io.BytesIO()
    with _lock:
        figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def draw(chart: Chart) -> Figure:
    """The finished figure, with its headline and caption."""
    width, height = chart.size
    headline = textwrap.wrap(chart.headline, int(width / _CHARACTER_PIXELS / 1.5))
    caption = textwrap.wrap(chart.caption, int(width / _CHARACTER_PIXELS))
    inches = np.array([width, height + 24 * len(headline) + 18 * len(caption)]) / _PIXELS_PER_INCH
    with _lock:
        figure = ShownFigure(tuple(inches), dpi=_PIXELS_PER_INCH, layout="constrained", facecolor="white")
        FigureCanvasAgg(figure)
        mosaic = figure.subplot_mosaic(";".join(chart.grid))
        for index, (plot, name) in enumerate(zip(chart.plots, sorted(mosaic), strict=True)):
            axes = mosaic[name]
            marks = plot.drawn
            for order, mark in enumerate(marks):
                for artist in _add_mark(mark, plot, axes):
                    artist.set(zorder=2 + order / len(marks) / 4, in_layout=False, clip_on=True)
            cell: Any = axes.get_subplotspec()
            width_pixels = width * len(cell.colspan) / cell.get_gridspec().ncols - _MARGIN_PIXELS
            _label_and_scale(axes, plot, width_pixels, chart.labels_x(index))
        if headline:
            figure.suptitle(_escaped("\n".join(headline)), fontsize=_FONT_POINTS + 3, fontweight="bold")
        if caption:
            figure.supxlabel(_escaped("\n".join(caption)), fontsize=_FONT_POINTS)
    return figure


def _escaped(text: str) -> str:
    """File names and labels are not TeX."""
    return text.replace("$", r"\$")


def _add_mark(mark: Mark, plot: Plot, axes: Axes) -> list[Artist]:
    if isinstance(mark, Line):
        return [*map(axes.add_artist, _band(mark)), axes.add_artist(_line(mark))]
    if isinstance(mark, Bars):
        return [axes.add_artist(_bars(mark))]
    if isinstance(mark, Rule):
        ends = [mark.at, mark.at]
        x, y = ([plot.x.low, plot.x.high], ends) if mark.level else (ends, [plot.y.low, plot.y.high])
        return [axes.add_artist(_line(Line(x, y, mark.label, mark.style)))]
    if isinstance(mark, Heat):
        return [_add_heat_map(mark, plot, axes)]
    size = mark.size * (_FONT_POINTS - 1)
    lifted = offset_copy(axes.transData, axes.figure, y=mark.lift * size, units="points")  # type: ignore[arg-type]
    text = axes.text(mark.x, mark.y, _escaped(mark.text), color=mark.colour, fontsize=size, transform=lifted)
    text.set(ha=mark.align, va="center", visible=math.isfinite(mark.x + mark.y))
    if mark.bold:
        text.set(fontweight="bold", path_effects=[withStroke(linewidth=2.5, foreground="white")])
    return [text]


def _add_heat_map(mark: Heat, plot: Plot, axes: Axes) -> Artist:
    return axes.imshow(
        mark.values,
        LinearSegmentedColormap.from_list(mark.colours, RAMPS[mark.colours].split()),
        Normalize(*mark.limits),
        aspect="auto",
        interpolation="nearest",
        origin="lower",
        extent=(*plot.span_of(mark), plot.y.low, plot.y.high),
    )


def _line(mark: Line) -> Line2D:
    style: Any = mark.style
    return Line2D(
        np.asarray(mark.x, float),
        mark.y,
        label=mark.label,
        color=style.colour,
        linestyle=style.dashes,
        marker=style.marker,
        markersize=style.size,
        linewidth=style.width * (2 if mark.faint else 1),
        alpha=0.25 if mark.faint else 1,
    )


def _band(mark: Line) -> list[Polygon]:
    if mark.spread is None:
        return []
    low, high = (np.column_stack([mark.x, edge])[np.isfinite(edge)] for edge in mark.spread)
    return [Polygon(np.vstack([low, high[::-1]]), color=mark.style.colour, alpha=0.15, linewidth=0)]


def _bars(mark: Bars) -> Polygon:
    """One path for all the bars: a patch for each would take a millisecond apiece."""
    x, base, height = np.broadcast_arrays(np.asarray(mark.x, float), mark.base, mark.y)
    left, right = x - mark.width / 2, x + mark.width / 2
    top = base + height
    gap = np.full(len(x), np.nan)
    corners = np.stack([[left, left, right, right, left, gap], [base, top, top, base, base, gap]]).T
    corners = corners.reshape(-1, 2)
    if mark.sideways:
        corners = corners[:, ::-1]
    colour, hatch = mark.style.colour, mark.style.hatch
    return Polygon(
        corners,
        closed=False,
        label=mark.label,
        facecolor=to_rgba(colour, 0.25 if hatch else 0.7),
        edgecolor=colour,
        hatch=hatch,
        linewidth=0.8,
    )


def _label_and_scale(axes: Axes, plot: Plot, width_pixels: float, labels_x: bool) -> None:
    for drawn_axis, axis in ((axes.xaxis, plot.x), (axes.yaxis, plot.y)):
        ticks = axis.labelled_ticks
        drawn_axis.set_ticks(list(ticks), list(map(_escaped, ticks.values())))
        drawn_axis.set_label_text(
            _escaped(axis.label), fontsize=_FONT_POINTS, visible=labels_x or drawn_axis is axes.yaxis
        )
        drawn_axis.labelpad = 2
    axes.set(xlim=plot.x.shown, ylim=plot.y.shown)
    crowded = (
        sum(len(name) + 1 for name in (plot.x.ticks or {}).values()) * _CHARACTER_PIXELS > 1.2 * width_pixels
    )
    axes.tick_params(labelsize=_FONT_POINTS, pad=2)
    axes.tick_params(axis="x", labelrotation=90 if crowded else 0)
    axes.spines[["top", "right"]].set_visible(False)

    if key := plot.colour_key:
        bar = axes.figure.colorbar(axes.images[0], ax=axes, pad=0.01)
        bar.set_label(_escaped(key.label), fontsize=_FONT_POINTS)
        bar.ax.tick_params(labelsize=_FONT_POINTS - 1)
    if not axes.images:
        axes.grid(color="#e6e6e6")
        axes.set_axisbelow(True)
    rows = _legend(axes, plot, width_pixels) if plot.legend_entries else 0
    title = _escaped(plot.title) or " "  # An empty one would keep no room for the legend.
    axes.set_title(title, loc="left", fontsize=_FONT_POINTS + 0.5, fontweight="bold", pad=4 + 12 * rows)


def _legend(axes: Axes, plot: Plot, width_pixels: float) -> int:
    """It sits between the title and the plot, where it can hide no curve. Returns how many rows it takes."""
    labels = list(map(_escaped, plot.legend_entries))
    widths = [len(label) * _CHARACTER_PIXELS * 0.9 + 38 for label in labels]
    columns = len(labels) if sum(widths) < width_pixels else max(int(width_pixels // max(widths)), 1)
    handles = [
        _bars(Bars([0], [1], style=mark.style))
        if isinstance(mark, Bars)
        else _line(Line([], [], style=mark.style))
        for mark in plot.legend_entries.values()
    ]
    legend = axes.legend(
        handles,
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=_FONT_POINTS - 0.5,
        borderpad=0,
        borderaxespad=0.2,
        columnspacing=0.9,
        handlelength=1.8,
        handletextpad=0.4,
        labelspacing=0.2,
    )
    legend.set_in_layout(False)
    return math.ceil(len(labels) / columns)


# From a function that describes a picture to one that returns its figure.
#
# Matplotlib takes half a second to import, and a panel does without it, so it is imported on first use.


if TYPE_CHECKING:
    from matplotlib.figure import Figure

P = ParamSpec("P")


def with_pin_explained(chart: Chart, pinned: dict[str, Any]) -> Chart:
    """Its caption says what the faint curves are. `pinned` has the arguments in which they differ."""
    if not chart.has_faint_curves:
        return chart
    settings = ", ".join(_setting_text(name, value) for name, value in pinned.items()) or "the same settings"
    return replace(chart, caption=f"{chart.caption} Faint curves are for {settings}.".strip())


def _setting_text(name: str, value: Any) -> str:
    if isinstance(value, (tuple, list)):
        return f"{name} = {' and '.join(map(str, value))}"
    if isinstance(value, str):
        return f"{name} = {PurePath(value).name}"
    if isinstance(value, float):
        return f"{name} = {value:g}"
    return f"{name} = {value}" if isinstance(value, (int, dict, type(None))) else f"another {name}"


def figure_function(make_charts: Callable[P, Charts]) -> Callable[P, "Figure"]:
    """Panels reach `make_charts` through the `charts` attribute.

    The figure function also takes `pinned`: the arguments that differ for a faint picture behind this one.
    """
    untyped: Any = make_charts

    @wraps(make_charts)
    @one_run()
    def make_figure(*args: Any, pinned: dict[str, Any] | None = None, **kwargs: Any) -> "Figure":
        from robustlab.charts.drawing import draw

        chart = last(untyped(*args, **kwargs))
        if pinned is not None:
            chart = with_pin_explained(chart.over(last(untyped(*args, **kwargs | pinned))), pinned)
        return draw(chart)

    figure: Any = make_figure
    figure.charts = make_charts
    figure.__annotations__ = make_charts.__annotations__ | {"return": "matplotlib.figure.Figure"}
    signature = inspect.signature(make_charts)
    parameters = list(signature.parameters.values())
    has_keywords = bool(parameters) and parameters[-1].kind is inspect.Parameter.VAR_KEYWORD
    place = len(parameters) - 1 if has_keywords else len(parameters)
    parameters.insert(place, inspect.Parameter("pinned", inspect.Parameter.KEYWORD_ONLY, default=None))
    figure.__signature__ = inspect.Signature(parameters)
    return figure
