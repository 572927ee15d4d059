"""Which parameters matter: the change in accuracy as each is moved down and up, ranked."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Line, Mark, Note, Plot, Rule
from robustlab.charts.colours import GREY, PLAIN, SKY, Style
from robustlab.experiments.grids import is_specific, parameter_label
from robustlab.experiments.results import Result
from robustlab.experiments.screening import Key, Move, Screening
from robustlab.experiments.verdicts import UNDECIDED, compare, unseen_speaker_indices
from robustlab.plots.comparison.maps import value_text
from robustlab.plots.shared.accuracy import error_bar_points

ROWS = 10
_KINDS = {
    True: ("a parameter of this method", Style(SKY)),
    False: ("a parameter that all methods have", Style(GREY, hatch="///")),
}


class Ranking:
    """The moves that are finished, with the largest effect first."""

    def __init__(self, plan: Screening, results: Mapping[Key, Result]) -> None:
        self._declared = plan.method.parameters
        self._results = {move: result for (move, _), result in results.items()}
        self._speakers = unseen_speaker_indices(plan.dataset)
        self._leads = plan.leads(results)

    def headline(self) -> str:
        if not self._leads:
            return ""
        largest, verdict = next(iter(self._leads.items()))
        if str(verdict) == UNDECIDED:
            return "No parameter stands out from chance"
        name, _ = largest
        tied = {move[0] for move in self._leads if self._are_as_large(largest, move)}
        points = f"{abs(verdict.lead):.0f} points"
        if len(tied) > 1:
            return f"{len(tied)} parameters tie for the largest effect, of about {points}"
        effect = "gains" if verdict.lead > 0 else "costs"
        return f'"{parameter_label(name, self._declared[name])}" matters most: changing it {effect} {points}'

    def _are_as_large(self, first: Move, second: Move) -> bool:
        """By a paired test. A gain is as large as a loss if the two cancel."""
        one, other, present = (self._results[move] for move in (first, second, None))
        are_opposite = self._leads[first].lead * self._leads[second].lead < 0
        results, rivals = ([one, other], [present, present]) if are_opposite else ([one], [other])
        return str(compare(results, rivals, speakers=self._speakers)) == UNDECIDED

    def _text(self, move: Move) -> str:
        name, value = move
        declared = self._declared[name]
        change = f"{value_text(declared.default)} → {value_text(value)} {declared.unit or ''}"
        return f"{parameter_label(name, declared)}: {change.strip()}"

    def plot(self, first_rank: int) -> Plot:
        """Ten moves from this rank on, or else the last. Its scale is that of all the moves."""
        start = max(min(first_rank, len(self._leads)) - 1, 0)
        moves = list(self._leads)[start : start + ROWS][::-1]
        verdicts = [self._leads[move] for move in moves]
        lead, low, high = np.reshape([(verdict.lead, *verdict.ci) for verdict in verdicts], (-1, 3)).T
        rows = np.arange(len(moves))
        marks: list[Mark] = [Rule(0)]
        for is_own, (label, style) in _KINDS.items():
            chosen = [is_specific(name) == is_own for name, _ in moves]
            marks.append(Bars(rows[chosen], lead[chosen], label, style, width=0.7, sideways=True))
        marks.append(Line(error_bar_points(low, high), rows.repeat(3), "", PLAIN))
        if moves and not start and str(verdicts[-1]) != UNDECIDED:  # Across the zero line from its bar.
            note = Note(0, rows[-1], "  ← the largest effect", align="left", bold=True)
            marks.append(
                note if lead[-1] < 0 else replace(note, text="the largest effect →  ", align="right")
            )
        intervals = [verdict.ci for verdict in self._leads.values()]
        x = Axis.around(
            "change in accuracy (points): worse on the left, better on the right", -5, 5, intervals
        )
        ticks = dict(enumerate(map(self._text, moves)))
        y = Axis("", len(moves) - ROWS - 0.5, len(moves) - 0.5, ticks, [name for name, _ in moves])
        title = f"Effects {start + 1} to {start + len(moves)} of {len(self._leads)}" if moves else ""
        return Plot(title, x, y, marks)


def parameter_at(chart: Chart, y: float) -> str | None:
    """The name of the parameter whose row was clicked."""
    names = chart.plots[0].y.readings
    return names[int(np.clip(round(y), 0, len(names) - 1))] if names else None
