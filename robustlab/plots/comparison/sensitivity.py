"""Sensitivity analysis: every parameter screened, or the accuracy over a grid of one or two."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Line, Mark, Plot, Rule
from robustlab.charts.colours import GREEN, RED, SERIES, Style, points
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import Parameter, unknown
from robustlab.core.units import Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Attempt, Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.grids import grid_of, parameter_label, sweepable, typed_values
from robustlab.experiments.results import Result
from robustlab.experiments.screening import Key, Screening
from robustlab.experiments.tuning import Setting, best_setting, edge_warning, edges_of
from robustlab.experiments.verdicts import compare
from robustlab.plots.comparison.maps import accuracy_map, value_text
from robustlab.plots.comparison.screening import Ranking
from robustlab.plots.shared.accuracy import (
    accuracy_line,
    filling_in,
    lead_line,
    lead_plot,
    provenance,
)
from robustlab.plots.shared.axes import ACCURACY, condition_text, part
from robustlab.plots.shared.names import label_of
from robustlab.plots.shared.parameters import PLOT
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method

Values = str | Iterable[Any] | None


def values_to_try(method: Method, name: str, given: Values, steps: int) -> list[Any]:
    declared = sweepable(method)
    if name not in declared:
        raise unknown(f"parameter of {method.name}", name, declared)
    if given is None:
        return grid_of(declared[name], steps)
    return typed_values(name, declared[name], given, steps)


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
        pairs = zip(self.values, setting, strict=True)
        return ", ".join(f"{name} = {value_text(value)}" for name, value in pairs)

    def chart(self, results: Mapping[Setting, Result], *, finished: bool) -> Chart:
        plots = self._curves(results) if len(self.values) == 1 else [self._map(results, finished)]
        if not finished:
            return Chart(plots)
        best = self.best(results)
        result, names = results[best], list(self.values)
        lowest = min(other.accuracy for other in results.values())
        headline = f"From {lowest:.1f}% to {result.accuracy:.1f}%; best at {self.text(best)}"
        caption = f"Best: {result.accuracy:.1f}% ({result.ci[0]:.1f} to {result.ci[1]:.1f}). "
        edges = edges_of(best, results, self.declared)
        for index, edge in edges.items():
            caption += edge_warning(names[index], best[index], edge, self.declared[index]) + " "
        if len(results) < len(self.settings):
            caption += "Blanks are impossible settings. "
        if edges:
            return Chart(plots, caption, headline=f"{headline}, on the edge", tone="bad")
        return Chart(plots, caption, headline=headline)

    def _curves(self, results: Mapping[Setting, Result]) -> list[Plot]:
        """The accuracy, and its difference from that at the paper's value, the present one or the best."""
        (values,), (declared,), (axis,) = self.values.values(), self.declared, self.axes
        row = [results.get((value,)) for value in values]
        places = np.arange(len(row))
        line = accuracy_line(places, row, label_of(self.method), SERIES[1])
        marked = {"the paper's value": declared.paper}
        if declared.default != declared.paper:
            marked["the present value"] = declared.default
        references = {title: values.index(value) for title, value in marked.items() if value in values}
        references = references or {"the best value": values.index(self.best(results)[0]) if results else 0}
        looks = Style(RED, ":"), Style(GREEN, "--", width=1.2)
        rules = [
            Rule(place, title, look) for (title, place), look in zip(references.items(), looks, strict=False)
        ]
        title, baseline = next(iter(references.items()))
        lead = lead_line(places, row, [row[baseline]] * len(row), "on the same words", SERIES[2])
        scale = Axis.around(ACCURACY.label, *line.spread or ()) if results else ACCURACY
        return [
            Plot("Accuracy", axis, scale, [line, *rules]),
            lead_plot(f"Difference from {title}", axis, [lead]),
        ]

    def _map(self, results: Mapping[Setting, Result], finished: bool) -> Plot:
        across, up = self.values.values()
        figures = np.full((3, len(up), len(across)), np.nan)
        is_tied = np.zeros(figures.shape[1:], bool)
        best = self.best(results) if finished else None
        for (x, y), result in results.items():
            cell = up.index(y), across.index(x)
            figures[:, *cell] = result.accuracy, *result.ci
            is_tied[cell] = best is not None and compare([result], [results[best]]).ci[1] >= 0
        best_cell = None if best is None else (up.index(best[1]), across.index(best[0]))
        marks = accuracy_map(figures[0], (figures[1], figures[2]), best_cell, is_tied)
        return Plot(label_of(self.method), self.axes[0], self.axes[1], [*marks, *self._papers_cells()])

    def _papers_cells(self) -> list[Mark]:
        """Along a parameter for which the paper gives no value, every cell is marked."""
        if all(declared.paper is None for declared in self.declared):
            return []
        columns, rows = (
            [place for place, value in enumerate(values) if declared.paper in (None, value)]
            for values, declared in zip(self.values.values(), self.declared, strict=True)
        )
        x, y = np.reshape(list(product(columns, rows)), (-1, 2)).T
        return [Line(x - 0.33, y, "the paper's value", points(RED, "D"))]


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
        The values to try, or a range to fill, such as ``"0.6 to 0.9"``. By default its declared range.
    up_values : list or str, optional
        Likewise for `up`.
    steps : int, optional
        About how many values fill a range. The present value and the paper's are among them.
    fixed : dict, optional
        Values for other parameters, where they are not the method's defaults.
    confirm : bool, optional
        Then test the best setting on the test set, as `robustlab.tune` does.
    jobs : int, optional
        The number of local processes, or -1 for one a core. By default it runs on this process's threads.

    Returns
    -------
    matplotlib.figure.Figure
        A curve, with its paired difference from the paper's value or else the present one; a heat map, on
        which dots mark the cells that a paired test cannot tell from the best; or the ranking.
    """
    base = get_method(method, **fixed or {})
    dataset = Dataset(load_corpus(corpus), split="development")
    condition = Condition(load_noise(noise), snr)
    held = "".join(
        f", {name} = {value_text(base.values[name])}" for name in fixed or {} if name in base.values
    )
    tested = f"Development speech, {condition_text(noise, snr)}{held}; {provenance(dataset, [base])}"

    def screening() -> Iterator[Chart]:
        plan = Screening(base, dataset, [condition])

        def draw(results: dict[Key, Result], progress: str) -> Chart:
            present = results.get((None, 0))
            start = (
                f"Each is moved from {label_of(base)} as it is, at {present.accuracy:.1f}%. "
                if present
                else ""
            )
            return Ranking(base, plan.leads(results)).chart(progress + start + tested)

        return filling_in(dataset, plan.cells(), draw, jobs=jobs, scheduler=scheduler)

    def over_a_grid() -> Iterator[Chart]:
        given = {across: across_values}
        if up and up != across:
            given[up] = up_values
        grid = _Grid(base, {name: values_to_try(base, name, values, steps) for name, values in given.items()})
        cells = {setting: Attempt(grid.method_at(setting), condition) for setting in grid.settings}
        found: dict[Setting, Result] = {}

        def draw(results: dict[Setting, Result], progress: str) -> Chart:
            if not results and not progress:
                Cell(grid.method_at(grid.settings[0]), condition).run(dataset)  # Raises the cause.
                raise ParameterError("None of these settings is possible.")
            found.update(results)
            chart = grid.chart(results, finished=not progress)
            return replace(chart, caption=progress + chart.caption + tested)

        for chart in filling_in(dataset, cells, draw, jobs=jobs, scheduler=scheduler):
            yield chart
        if confirm:
            best = grid.best(found)
            test = Cell(grid.method_at(best), condition).evaluate(replace(dataset, split="official"))
            figure = f"{test.accuracy:.1f}% ({test.ci[0]:.1f} to {test.ci[1]:.1f})"
            edge = ", on the edge," if chart.tone == "bad" else ""
            yield replace(chart, headline=f"{grid.text(best)}{edge} gets {figure} on the test set")

    return part(show, {"grid": over_a_grid, "screening": screening})
