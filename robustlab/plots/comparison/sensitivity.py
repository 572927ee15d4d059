"""Sensitivity analysis: every parameter screened, or the accuracy over a grid of one or two."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.chart import (
    GREY,
    GUIDE,
    PLAIN,
    SERIES,
    SKY,
    Axis,
    Bars,
    Chart,
    Line,
    Mark,
    Note,
    Plot,
    Rule,
    Style,
)
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import Parameter, unknown
from robustlab.core.units import Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Attempt, Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Result
from robustlab.experiments.screening import (
    Key,
    Move,
    Screening,
    grid_of,
    is_number,
    is_specific,
    parameter_label,
    sweepable,
    typed_values,
)
from robustlab.experiments.tuning import Setting, best_setting, edge_warning, edges_of
from robustlab.experiments.verdicts import UNDECIDED, compare, unseen_speaker_indices
from robustlab.plots.comparison.maps import BEST, PAPERS, TIED, accuracy_map, value_text
from robustlab.plots.shared.accuracy import accuracy_line, error_bar_points, filling_in, provenance
from robustlab.plots.shared.axes import ACCURACY, condition_text, part
from robustlab.plots.shared.names import label_of
from robustlab.plots.shared.parameters import PLOT
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method

# Which parameters matter: the change in accuracy as each is moved down and up, ranked.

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


# Sensitivity analysis: every parameter screened, or the accuracy over a grid of one or two.

Values = str | Iterable[Any] | None


def values_to_try(method: Method, name: str, given: Values, steps: int) -> list[Any]:
    declared = sweepable(method)
    if name not in declared:
        raise unknown(f"parameter of {method.name}", name, declared)
    if given is None:
        return grid_of(declared[name], steps)
    if isinstance(given, str) and is_number(declared[name]):
        parts = (typed_values(name, declared[name], text, steps) for text in given.split(" and "))
        return sorted(set().union(*parts))
    return typed_values(name, declared[name], given, steps)


def best_place(chart: Chart) -> dict[str, int]:
    """The index of the best value along "x", and on a map along "y". Empty until the grid is finished."""
    star: Any = chart.plots[0].legend_entries.get("highest")
    return {"x": round(star.x[0]), "y": round(star.y[0])} if star else {}


def _settings_text(method: Method, values: Mapping[str, Any]) -> str:
    labels = (parameter_label(name, method.parameters[name]) for name in values)
    return ", ".join(
        f"{label} = {value_text(value)}" for label, value in zip(labels, values.values(), strict=True)
    )


@dataclass(frozen=True)
class _Grid:
    method: Method
    values: dict[str, list[Any]]
    """Of one parameter or two."""

    @cached_property
    def declared(self) -> list[Parameter]:
        return [self.method.parameters[name] for name in self.values]

    @cached_property
    def axes(self) -> list[Axis]:
        axes = []
        for (name, values), declared in zip(self.values.items(), self.declared, strict=True):
            label = parameter_label(name, declared) + (f" ({declared.unit})" if declared.unit else "")
            axes.append(Axis.of_names(label, list(map(value_text, values))))
        return axes

    @cached_property
    def settings(self) -> list[Setting]:
        return list(product(*self.values.values()))

    def method_at(self, setting: Setting) -> Method:
        return self.method.set(**dict(zip(self.values, setting, strict=True)))

    def best(self, results: Mapping[Setting, Result]) -> Setting:
        return best_setting({setting: result.accuracy for setting, result in results.items()}, self.declared)

    def text(self, setting: Setting) -> str:
        return _settings_text(self.method, dict(zip(self.values, setting, strict=True)))

    def chart(self, results: Mapping[Setting, Result], *, finished: bool) -> Chart:
        draw = self._curve if len(self.values) == 1 else self._map
        if not finished:
            return Chart([draw(results, [])])
        best = self.best(results)
        result = results[best]
        others = (other for other in results if other != best)
        tied = [best, *(other for other in others if compare([results[other]], [result]).ci[1] >= 0)]
        edges = edges_of(best, results, self.declared)
        caption = ""
        for index, edge in edges.items():
            label = parameter_label(list(self.values)[index], self.declared[index])
            caption += f" {edge_warning(label, best[index], edge, self.declared[index])}"
        if len(results) < len(self.settings):
            caption += " Blanks are impossible settings."
        chart = Chart([draw(results, tied)], caption)
        if len(tied) > 1:
            count = "All" if len(tied) == len(results) else f"{len(tied)} of"
            names = " and ".join(map(parameter_label, self.values, self.declared))
            settings = f'{count} {len(results)} settings of "{names}"'
            return replace(
                chart,
                caption=f" A tie is a difference so small that chance could explain it.{caption}",
                headline=f"{settings} tie for the best, near {result.accuracy:.0f}%",
            )
        headline = f"The best is {self.text(best)}, with {result.accuracy:.1f}%"
        if len(results) == 1:
            headline = f"With {self.text(best)}, the accuracy is {result.accuracy:.1f}%"
        if edges:
            return replace(chart, headline=f"{headline}, at the grid's edge", tone="bad")
        return replace(chart, headline=headline)

    def _curve(self, results: Mapping[Setting, Result], tied: Sequence[Setting]) -> Plot:
        """`tied` has the best setting, and then those that a paired test cannot distinguish from it."""
        (values,), (declared,), (axis,) = self.values.values(), self.declared, self.axes
        row = [results.get(setting) for setting in self.settings]
        marks: list[Mark] = [accuracy_line(np.arange(len(row)), row, label_of(self.method), SERIES[0])]
        references = {declared.default: ("the present value", GUIDE)}
        references[declared.paper] = "the paper's value", Style(PAPERS.colour, "--")
        for place, (value, result) in enumerate(zip(values, row, strict=True)):
            if value in references:
                marks.append(Rule(place, *references[value], label_at=4))
            if result:
                note = Note(place, result.accuracy, f" {result.accuracy:.1f} ", lift=1.4, bold=True)
                marks.append(replace(note, align="left") if value in references else note)
        for settings, label, style in (
            (tied[:1], "highest", BEST),
            (tied[1:], "ties with the highest", TIED),
        ):
            if settings:
                accuracies = [results[setting].accuracy for setting in settings]
                marks.append(Line(list(map(self.settings.index, settings)), accuracies, label, style))
        if meaning := declared.help.removeprefix(f"{axis.label.split()[-1]}, "):  # Not its symbol twice.
            axis = replace(axis, label=f"{axis.label}: {meaning}")
        return Plot("Accuracy for each value", axis, replace(ACCURACY, high=110), marks)

    def _map(self, results: Mapping[Setting, Result], tied: Sequence[Setting]) -> Plot:
        across, up = self.values.values()
        figures = np.full((3, len(up), len(across)), np.nan)
        is_tied = np.zeros(figures.shape[1:], bool)
        for (x, y), result in results.items():
            cell = up.index(y), across.index(x)
            figures[:, *cell] = result.accuracy, *result.ci
            is_tied[cell] = (x, y) in tied
        best = (up.index(tied[0][1]), across.index(tied[0][0])) if tied else None
        marks = accuracy_map(figures[0], (figures[1], figures[2]), best, is_tied)
        return Plot("Accuracy for each pair", self.axes[0], self.axes[1], [*marks, *self._papers_cells()])

    def _papers_cells(self) -> list[Mark]:
        """Along a parameter for which the paper gives no value, every cell is marked."""
        if all(declared.paper is None for declared in self.declared):
            return []
        columns, rows = (
            [place for place, value in enumerate(values) if declared.paper in (None, value)]
            for values, declared in zip(self.values.values(), self.declared, strict=True)
        )
        x, y = np.reshape(list(product(columns, rows)), (-1, 2)).T
        return [Line(x - 0.33, y, "the paper's value", PAPERS)]


@documented(PLOT)
@figure_function
def sensitivity(
    *,
    show: str = "grid",
    method: str = "mc-snsc",
    across: str = "a0",
    up: str | None = None,
    across_values: Values = None,
    up_values: Values = None,
    steps: int = 5,
    fixed: Mapping[str, Any] | None = None,
    confirm: bool = False,
    first_rank: int = 1,
    noise: str = "white",
    snr: Decibels | None = 0,
    corpus: CorpusLike = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Chart]:
    """Plot a method's accuracy over one or two of its parameters, or rank them all by their effect.

    It tests on the development split, so that choosing the best value leaves the test set unseen.

    Parameters
    ----------
    show : {"grid", "screening"}, optional
        The accuracy over `across`, and perhaps `up`; or what `robustlab.screen` finds.
    across : str, optional
        The parameter on the x axis. ``get_method(method).parameters`` lists them.
    up : str, optional
        A second parameter, for the y axis of a heat map.
    across_values : list or str, optional
        The values to try, or a range to fill, such as ``"0.6 to 0.9"`` or ``"0.6 to 0.9 and 0.72"``. By
        default its declared range.
    up_values : list or str, optional
        Likewise for `up`.
    steps : int, optional
        About how many values fill a range. The present value and the paper's are among them.
    fixed : dict, optional
        Values for other parameters, where they are not the method's defaults.
    confirm : bool, optional
        Then test the best setting on the test set, as `robustlab.tune` does.
    first_rank : int, optional
        A screening shows ten effects, from this rank on. The largest has rank 1.
    jobs : int, optional
        The number of local processes, or -1 for one a core. By default it runs on this process's threads.

    Returns
    -------
    matplotlib.figure.Figure
        A curve or a heat map, on which a star marks the highest accuracy, and dots those that a paired test
        cannot distinguish from it; or a bar for each of ten changes to one parameter.
    """
    base = get_method(method, **fixed or {})
    dataset = Dataset(load_corpus(corpus), split="development")
    condition = Condition(load_noise(noise), snr)

    def tested(*swept: str | None, intervals: str) -> str:
        held = {name: base.values[name] for name in fixed or {} if name in base.values and name not in swept}
        setting = f" with {_settings_text(base, held)}," if held else ""
        where = f"{label_of(base)}{setting} on development speech with {condition_text(noise, snr)}"
        return f"{where}. {provenance(dataset, [base], intervals)}"

    def screening() -> Iterator[Chart]:
        plan = Screening(base, dataset, [condition])
        source = tested(intervals="Whiskers")

        def draw(results: dict[Key, Result], progress: str) -> Chart:
            ranking, present = Ranking(plan, results), results.get((None, 0))
            start = f"{present.accuracy:.1f}% for " if present else ""
            caption = f"{progress}Each bar changes one parameter, starting from {start}{source}"
            headline = ranking.headline()
            if progress and headline:
                headline += " (so far)"
            return Chart([ranking.plot(first_rank)], caption, headline=headline)

        yield draw({}, "Computing… ")  # Even to list the moves takes longer than a slider may wait.
        yield from filling_in(dataset, plan.cells(), draw, jobs=jobs, scheduler=scheduler)

    def over_a_grid() -> Iterator[Chart]:
        given = {across: across_values}
        if up and up != across:
            given[up] = up_values
        source = tested(*given, intervals="Shaded bands" if len(given) == 1 else "")
        grid = _Grid(base, {name: values_to_try(base, name, values, steps) for name, values in given.items()})
        found: dict[Setting, Result] = {}

        def draw(results: dict[Setting, Result], progress: str) -> Chart:
            if not results and not progress:
                Cell(grid.method_at(grid.settings[0]), condition).evaluate(dataset)  # Raises the cause.
                raise ParameterError("None of these settings is possible.")
            found.update(results)
            chart = grid.chart(results, finished=not progress)
            return replace(chart, caption=progress + source + chart.caption)

        if len(given) > 1:
            yield draw({}, "Computing… ")  # As for a screening.
        cells = {setting: Attempt(grid.method_at(setting), condition) for setting in grid.settings}
        for chart in filling_in(dataset, cells, draw, jobs=jobs, scheduler=scheduler):
            yield chart
        if confirm:
            best = grid.best(found)
            test = Cell(grid.method_at(best), condition).evaluate(replace(dataset, split="official"))
            edge = ", at the grid's edge," if chart.tone == "bad" else ""
            interval = f" On the test set the interval is {test.ci[0]:.1f} to {test.ci[1]:.1f}%."
            headline = f"On the test set, {grid.text(best)}{edge} gets {test.accuracy:.1f}%"
            yield replace(chart, caption=chart.caption + interval, headline=headline)

    return part(show, {"grid": over_a_grid, "screening": screening})
