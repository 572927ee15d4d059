"""A picture as plain data. Drawing, pinning and exporting then work the same way for every one."""

import math
import string
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robustlab.core.units import Array

# An axis and its ticks. The browser finds its own, as it zooms, and a test holds the two equal.

_MOST_STEPS = 6


def round_step(span: float) -> float:
    """The least of 1, 2, 5, 10, 20… (or their tenths) that crosses `span` in a few steps.

    >>> round_step(100), round_step(0.7)
    (20, 0.2)
    """
    power = 10 ** math.floor(math.log10(span / _MOST_STEPS))
    return next(n * power for n in (1, 2, 5, 10) if n * power * _MOST_STEPS >= span * (1 - 1e-9))


@dataclass(frozen=True)
class Axis:
    """Plots whose x axes are equal share one cursor and one zoom."""

    label: str
    low: float
    high: float
    ticks: Mapping[Any, str] | None = None
    readings: Sequence[str] = ()
    """What the cursor reads at 0, 1, 2…, where the number itself means nothing."""
    window: tuple[float, float] | None = None
    """The part in view, if the marks hold detail for that part only. Zooming then asks for another."""

    @classmethod
    def of_names(cls, label: str, names: Sequence[str]) -> "Axis":
        return cls(label, -0.5, len(names) - 0.5, dict(enumerate(names)), tuple(names))

    @classmethod
    def around(cls, label: str, *values: ArrayLike) -> "Axis":
        """Wide enough for `values`. Its ends are round, so it stands still while they move a little.

        >>> axis = Axis.around("", [81.3, np.nan], 90)
        >>> axis.low, axis.high
        (80, 92)
        """
        flat = np.concatenate([np.ravel(array) for array in values])
        finite = flat[np.isfinite(flat)]
        low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
        margin = 0.02 * (high - low) if high > low else 0.5
        step = round_step(high - low + 2 * margin)
        return cls(label, math.floor((low - margin) / step) * step, math.ceil((high + margin) / step) * step)

    def holds(self, values: ArrayLike) -> NDArray[np.bool_]:
        low, high = self.shown
        return np.greater_equal(values, low) & np.less_equal(values, high)

    def agrees_with(self, other: "Axis") -> bool:
        """Whether a place means the same on both. On an axis of rows or names it may not, whatever the label.

        >>> Axis.of_names("word", "ab").agrees_with(Axis.of_names("word", "ba"))
        False
        """
        ticks = {*(self.ticks or {}).items(), *(other.ticks or {}).items()}
        places, names = {place for place, _ in ticks}, {name for _, name in ticks}
        is_one_to_one = len(ticks) == len(places) == len(names)
        return self.label == other.label and (self.ticks == other.ticks or is_one_to_one)

    @property
    def shown(self) -> tuple[float, float]:
        return self.window or (self.low, self.high)

    @property
    def labelled_ticks(self) -> dict[float, str]:
        """
        >>> Axis("", -0.3, 0.5).labelled_ticks
        {-0.2: '−0.2', 0.0: '0', 0.2: '0.2', 0.4: '0.4'}
        """
        low, high = self.shown
        if self.ticks is not None:
            return {float(place): name for place, name in sorted(self.ticks.items()) if low <= place <= high}
        step = round_step(high - low)
        multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        texts = [f"{multiple * step:.10f}".rstrip("0").rstrip(".") for multiple in multiples]
        return {float(text): text.replace("-", "−") for text in texts}


# Colours and styles, for both renderers.


@dataclass(frozen=True)
class Style:
    """Colour is never the only cue: each style has its own dashes, marker or hatching too."""

    colour: str
    dashes: str = "-"
    marker: str = ""
    hatch: str = ""
    width: float = 2.2
    size: float = 4.5
    """Of a marker. It and the width are in points."""


# The first eight are Okabe and Ito's, for every common kind of colour blindness. A dark theme inverts BLACK.
BLACK, BLUE, RED, GREEN = "#000000", "#0072B2", "#D55E00", "#009E73"
PURPLE, ORANGE, SKY, GREY = "#CC79A7", "#E69F00", "#56B4E9", "#777777"
VIOLET, CRIMSON, BROWN, SLATE = "#8B3FC6", "#C8103E", "#8C5A1E", "#4A5568"
INDIGO, TEAL, OLIVE = "#3B2E9B", "#1A9BA8", "#8F8F1F"
ON_LIGHT, ON_DARK = "#111111", "#ffffff"
"""For text on a cell of a map, whatever the theme."""

PLAIN = Style(SLATE)
GUIDE = Style(GREY, ":", width=1.6)
SERIES = (
    Style(SLATE, "-", "o"),
    Style(TEAL, "--", "s"),
    Style(PURPLE, "-.", "^"),
    Style(INDIGO, "-", "D"),
    Style(OLIVE, "--", "v"),
    Style(BROWN, "-.", "P"),
    Style(SKY, "-", "X"),
    Style(GREY, "--", "*"),
)
"""For curves that differ only in name, such as methods. None has a colour that means clean, right or such."""

RAMPS = {
    # Samples of cividis (Nuñez, Anderton and Renslow) and of ColorBrewer's PuOr.
    "levels": "#00224e #1a386f #434e6c #61656f #7d7c78 #9b9476 #bcae6c #dec958 #fee838",
    "signed": "#2d004b #5f3a91 #9990bf #cfcfe5 #f7f7f6 #fed59f #ee9b39 #bd6109 #7f3b08",
    # These fade into the page, light or dark.
    "fractions": "#0072B200 #0072B2ff",
    "backdrop": "#80808000 #808080b0",
}
"""A map's colours, evenly spaced from its lower limit to its upper one."""


def points(colour: str, marker: str, size: float = 6) -> Style:
    return Style(colour, "none", marker, size=size)


# A picture as plain data. Drawing, pinning and exporting then work the same way for every one.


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
