"""A picture as plain data. Drawing, pinning and exporting then work the same way for every one."""

import string
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from robustlab.charts.axis import Axis
from robustlab.charts.colours import BLACK, GUIDE, PLAIN, Style, points
from robustlab.core.units import Array


@dataclass(frozen=True)
class Line:
    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: Style = PLAIN
    spread: tuple[ArrayLike, ArrayLike] | None = None
    """The lower and upper edge of a band around the line, such as a confidence interval."""
    faint: bool = False
    label_at: float | None = None
    """The x at which to write the label over the curve, and so keep it out of the legend."""


@dataclass(frozen=True)
class Bars:
    """Bars of length `y` stand at `x`. `sideways`, they stand on the y axis."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: Style = PLAIN
    base: ArrayLike = 0.0
    width: float = 0.8
    sideways: bool = False


@dataclass(frozen=True)
class Heat:
    """`values` has shape (y, x), and fills the plot, or its `span` along x. NaN stays blank."""

    values: Array
    label: str
    limits: tuple[float, float]
    colours: str = "levels"
    span: tuple[float, float] | None = None
    spread: tuple[Array, Array] | None = None
    """The lower and upper end of each value's interval."""


@dataclass(frozen=True)
class Handle:
    """Ties a rule to a panel's slider, so that either moves the other. It stands at origin + step × value."""

    control: str
    origin: float = 0.0
    step: float = 1.0


@dataclass(frozen=True)
class Rule:
    """A line across the plot: vertical, or horizontal if `level`."""

    at: float
    label: str = ""
    style: Style = GUIDE
    level: bool = False
    handle: Handle | None = None
    label_at: float | None = None
    """Where along the line to write the label beside it, and so keep it out of the legend."""


@dataclass(frozen=True)
class Note:
    x: float
    y: float
    text: str
    colour: str = BLACK
    size: float = 1.0
    """Relative to the plot's other text."""
    align: Literal["left", "center", "right"] = "center"
    """Which part of the text stands at x."""
    lift: float = 0.0
    """How far above y it stands, in heights of its type."""
    bold: bool = False
    """Bold text has a halo of the page's colour, so that it can be read over curves and maps."""


Mark: TypeAlias = Line | Bars | Heat | Rule | Note


@dataclass(frozen=True)
class Plot:
    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark] = field(compare=False)
    legend: bool = True
    sound: str = ""
    """If x is time, which sound a click plays from there: "clean" or "noisy"."""

    @property
    def legend_entries(self) -> dict[str, Line | Bars | Rule]:
        """The marks that the legend names."""
        if not self.legend:
            return {}
        labelled = [mark for mark in self.marks if isinstance(mark, (Line, Bars, Rule)) and mark.label]
        return {
            mark.label: mark
            for mark in labelled
            if not getattr(mark, "faint", False) and getattr(mark, "label_at", None) is None
        }

    @property
    def drawn(self) -> list[Mark]:
        """The marks, and over them the labels that stand beside their curves."""
        lines = (mark for mark in self.marks if isinstance(mark, (Line, Rule)))
        return [
            *self.marks,
            *(self._label(line, line.label_at) for line in lines if line.label_at is not None),
        ]

    def _label(self, line: Line | Rule, at: float) -> Note:
        """Its text runs toward the middle of the plot, so that no edge cuts it."""
        lift = 0.8
        if isinstance(line, Line):
            x, y = at, float(np.ravel(line.y)[np.nanargmin(np.abs(np.subtract(line.x, at)))])
        elif line.level:
            x, y = at, line.at
        else:
            x, y, lift = line.at, at, 0
        if y > self.y.low + 0.92 * (self.y.high - self.y.low):
            lift = -0.9
        align: Literal["left", "right"] = "left" if x < np.mean(self.x.shown) else "right"
        return Note(x, y, f" {line.label} ", line.style.colour, align=align, lift=lift, bold=True)

    @property
    def colour_key(self) -> Heat | None:
        """The heat map that the colour bar explains."""
        if not self.legend:
            return None
        return next((mark for mark in self.marks if isinstance(mark, Heat) and mark.label), None)

    def span_of(self, heat: Heat) -> tuple[float, float]:
        return heat.span or (self.x.low, self.x.high)


@dataclass(frozen=True)
class Chart:
    """Plots in a `layout` such as "AB;AC"; by default side by side."""

    plots: Sequence[Plot]
    caption: str = ""
    layout: str = ""
    size: tuple[int, int] = (920, 400)
    """Of matplotlib's figure, in CSS pixels. A panel fills its page."""
    headline: str = ""
    """The answer, for large type."""
    tone: Literal["", "good", "bad"] = ""

    @property
    def grid(self) -> list[str]:
        return (self.layout or string.ascii_uppercase[: len(self.plots)]).split(";")

    @property
    def has_faint_curves(self) -> bool:
        """Within a plot's axes, where they can be seen."""
        return any(
            (plot.x.holds(mark.x) & plot.y.holds(mark.y)).any()
            for plot in self.plots
            for mark in plot.marks
            if isinstance(mark, Line) and mark.faint
        )

    def labels_x(self, index: int) -> bool:
        """A plot leaves its x label to the one below it, if their axes are equal."""
        letters = string.ascii_uppercase
        below = set()
        for upper_row, lower_row in pairwise(self.grid):
            for upper, lower in zip(upper_row, lower_row, strict=True):
                if upper == letters[index] and lower != upper:
                    below.add(lower)
        return [self.plots[letters.index(letter)].x for letter in below] != [self.plots[index].x]

    def over(self, earlier: "Chart") -> "Chart":
        """With the curves of `earlier` faint behind its own, wherever the plots mean the same."""
        plots = list(self.plots)
        for index, (plot, old) in enumerate(zip(self.plots, earlier.plots, strict=False)):
            if plot.x.agrees_with(old.x) and plot.y.agrees_with(old.y):
                faint_lines = [_faint_line(mark) for mark in old.marks if isinstance(mark, (Line, Bars))]
                heat = [mark for mark in plot.marks if isinstance(mark, Heat)]
                rest = [mark for mark in plot.marks if not isinstance(mark, Heat)]
                x, y = (plot.x, plot.y) if heat else (_widened(plot.x, old.x), _widened(plot.y, old.y))
                plots[index] = replace(plot, x=x, y=y, marks=[*heat, *faint_lines, *rest])
        return replace(self, plots=plots)

    def awaiting(self, earlier: "Chart") -> "Chart":
        """Unfinished, over those curves of `earlier` that it has not yet replaced."""
        plots = []
        for plot, old in zip(self.plots, earlier.plots, strict=False):
            lines = (mark for mark in plot.marks if isinstance(mark, Line))
            finished = {line.label for line in lines if not np.isnan(line.y).any()}
            outstanding = [mark for mark in old.marks if getattr(mark, "label", "") not in finished]
            plots.append(replace(old, marks=outstanding))
        return self.over(replace(earlier, plots=plots))


Charts: TypeAlias = Chart | Iterator[Chart]
"""Slow work yields ever fuller charts."""


def last(charts: Charts) -> Chart:
    return charts if isinstance(charts, Chart) else list(charts)[-1]


def _widened(axis: Axis, other: Axis) -> Axis:
    if axis.ticks is not None or axis.window:
        return axis
    return replace(axis, low=min(axis.low, other.low), high=max(axis.high, other.high))


def _faint_line(mark: Line | Bars) -> Line:
    if isinstance(mark, Line):
        return replace(mark, spread=None, faint=True, label_at=None)
    places, ends = mark.x, np.add(mark.base, mark.y)
    x, y = (ends, places) if mark.sideways else (places, ends)
    return Line(x, y, mark.label, points(BLACK, "s"), faint=True)
