"""A chart for the browser: its shape as JSON, and its numbers in one binary buffer."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robustlab.charts.chart import RAMPS, Axis, Bars, Chart, Heat, Line, Mark, Plot, Rule

Json = dict[str, Any]


class _NumberBuffer:
    def __init__(self) -> None:
        self.parts: list[bytes] = []
        self._count = 0

    def add(self, values: ArrayLike) -> Json:
        array = np.asarray(values, "<f4")
        self.parts.append(array.tobytes())
        self._count += array.size
        return {"from": self._count - array.size, "to": self._count}


def pack(chart: Chart) -> tuple[Json, bytes]:
    numbers = _NumberBuffer()
    plots = [
        {
            "title": plot.title,
            "x": _axis(plot.x),
            "y": _axis(plot.y),
            "labelsX": chart.labels_x(index),
            "legend": plot.legend,
            "sound": plot.sound,
            "marks": [_mark(mark, plot, numbers) for mark in plot.drawn],
        }
        for index, plot in enumerate(chart.plots)
    ]
    texts = {"headline": chart.headline, "tone": chart.tone, "caption": chart.caption}
    return texts | {"grid": chart.grid, "plots": plots}, b"".join(numbers.parts)


def _number(value: float) -> float | None:
    """JSON has no NaN."""
    return float(value) if math.isfinite(value) else None


def _axis(axis: Axis) -> Json:
    return {
        "label": axis.label,
        "low": float(axis.low),
        "high": float(axis.high),
        "ticks": None if axis.ticks is None else sorted([float(at), name] for at, name in axis.ticks.items()),
        "readings": list(axis.readings),
        "window": None if axis.window is None else list(map(float, axis.window)),
    }


def _mark(mark: Mark, plot: Plot, numbers: _NumberBuffer) -> Json:
    packed: Json
    if isinstance(mark, Line):
        spread = None if mark.spread is None else list(map(numbers.add, mark.spread))
        packed = {"x": numbers.add(mark.x), "y": numbers.add(mark.y), "spread": spread}
    elif isinstance(mark, Bars):
        arrays = np.broadcast_arrays(mark.x, mark.y, mark.base)
        packed = dict(zip(("x", "y", "base"), map(numbers.add, arrays), strict=True))
        packed["width"] = float(mark.width)
    elif isinstance(mark, Heat):
        packed = {"values": numbers.add(mark.values), "shape": mark.values.shape}
        packed |= {"limits": list(map(float, mark.limits)), "span": list(map(float, plot.span_of(mark)))}
        packed["spread"] = None if mark.spread is None else list(map(numbers.add, mark.spread))
        packed["colours"] = RAMPS[mark.colours].split()
    elif isinstance(mark, Rule):
        packed = {"at": _number(mark.at), "handle": None if mark.handle is None else vars(mark.handle)}
    else:
        packed = {"x": _number(mark.x), "y": _number(mark.y)}
    if isinstance(mark, (Line, Rule)):
        packed["label_at"] = mark.label_at is not None
    style = {"style": vars(mark.style)} if isinstance(mark, (Line, Bars, Rule)) else {}
    return vars(mark) | packed | style | {"kind": type(mark).__name__.lower()}
