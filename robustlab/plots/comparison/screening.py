"""Which parameters matter: the change in accuracy as each is moved down and up, ranked."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Line, Mark, Plot, Rule
from robustlab.charts.colours import BLUE, RED, Style, points
from robustlab.experiments.grids import is_number, is_specific, neighbours, parameter_label, sweepable
from robustlab.experiments.screening import Move
from robustlab.experiments.verdicts import Verdict
from robustlab.plots.comparison.maps import value_text
from robustlab.plots.shared.accuracy import error_bar_points, lead_text
from robustlab.recognition.method import Method

_SIDES = {"down": (BLUE, "v", -0.17), "up": (RED, "^", 0.17)}
"""The colour, the marker, and the offset in the row. Down is off for a switch, and the choice before."""


class Ranking:
    """A method's parameters in columns, each with the largest effect at the top."""

    def __init__(self, method: Method, leads: Mapping[Move, Verdict]) -> None:
        self._declared = sweepable(method)
        self._leads = leads
        ranked = list(dict.fromkeys([*(name for name, _ in leads), *self._declared]))
        specific = [name for name in ranked if is_specific(name)]
        common = [name for name in ranked if name not in specific]
        half = math.ceil(len(common) / 2)
        columns = {
            "Its own parameters": specific,
            "The recogniser's": common[:half],
            "…and the rest": common[half:],
        }
        self._columns = {title: names[::-1] for title, names in columns.items() if names}

    def chart(self, caption: str) -> Chart:
        plots = [self._plot(title, names) for title, names in self._columns.items()]
        return Chart(plots, caption, size=(1100, 440), headline=self._headline())

    def _headline(self) -> str:
        if not self._leads:
            return ""
        first_column = next(iter(self._columns.values()))
        name, value = move = next(
            (move for move in self._leads if move[0] in first_column), next(iter(self._leads))
        )
        scope = "Of its own, " if is_specific(name) else "Of all, "
        label = parameter_label(name, self._declared[name])
        return f"{scope}{label} matters most: {lead_text(self._leads[move])} at {value_text(value)}"

    def _side(self, move: Move) -> str:
        name, value = move
        declared = self._declared[name]
        if is_number(declared) or isinstance(value, bool):
            return "up" if value > declared.default else "down"
        return "down" if value == neighbours(declared)[0] else "up"

    def _reading(self, name: str) -> str:
        declared = self._declared[name]
        tried = " and ".join(map(value_text, neighbours(declared)))
        return f"{name}: from {value_text(declared.default)} to {tried}"

    def _plot(self, title: str, names: Sequence[str]) -> Plot:
        marks: list[Mark] = [Rule(0)]
        ends = []
        for side, (colour, marker, offset) in _SIDES.items():
            moves = [move for move in self._leads if move[0] in names and self._side(move) == side]
            rows = np.array([names.index(name) + offset for name, _ in moves])
            verdicts = [self._leads[move] for move in moves]
            lead, low, high = np.reshape([(verdict.lead, *verdict.ci) for verdict in verdicts], (-1, 3)).T
            marks.append(Line(error_bar_points(low, high), rows.repeat(3), "", Style(colour, width=1.2)))
            marks.append(Line(lead, rows, side, points(colour, marker, 6)))
            ends += [low, high]
        labels = {row: parameter_label(name, self._declared[name]) for row, name in enumerate(names)}
        y = Axis("", -0.6, len(names) - 0.4, labels, tuple(map(self._reading, names)))
        is_first = title == next(iter(self._columns))
        return Plot(title, Axis.around("change (points)", [-2, 2], *ends), y, marks, legend=is_first)


def parameter_at(chart: Chart, plot: int, y: float) -> str:
    """The name of the parameter whose row was clicked."""
    readings = chart.plots[plot].y.readings
    return readings[int(np.clip(round(y), 0, len(readings) - 1))].partition(":")[0]
