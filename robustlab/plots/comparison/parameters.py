"""Sensitivity analysis: accuracy over a grid of one or two parameters of a method."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Heat, Line, Mark, Note, Plot, Rule
from robustlab.charts.colours import ON_DARK, ON_LIGHT, RED, SERIES, points
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.parameters import Parameter, unknown
from robustlab.core.units import Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.experiments.results import Result
from robustlab.plots.shared.accuracy import (
    accuracy_line,
    filling_in,
    label_of,
    lead_line,
    lead_plot,
    provenance,
)
from robustlab.plots.shared.axes import ACCURACY, condition_text
from robustlab.plots.shared.parameters import PLOT
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method


def sweepable(method: Method) -> list[str]:
    """The parameters that have a range or a set of choices, the method's own first."""
    common = get_method("mfcc").parameters
    names = [
        name
        for name, declared in method.parameters.items()
        if declared.choices or declared.low is not None or isinstance(declared.default, bool)
    ]
    return sorted(names, key=lambda name: (name in common, method.parameters[name].paper is None))


def values_of(declared: Parameter, count: int) -> list[Any]:
    """About `count` values across the range, the paper's among them."""
    if declared.choices or isinstance(declared.default, bool):
        return list(declared.choices or (False, True))
    assert declared.low is not None and declared.high is not None
    spaced = (np.geomspace if declared.log else np.linspace)(declared.low, declared.high, count)
    values = [
        round(point) if isinstance(declared.default, int) else float(f"{point:.2g}") for point in spaced
    ]
    values = [min(max(value, declared.low), declared.high) for value in values]
    if declared.paper is not None:
        values[int(np.abs(spaced - declared.paper).argmin())] = declared.paper
    return sorted(set(values))


def _axis(name: str, declared: Parameter, values: list[Any]) -> Axis:
    return Axis.of_names(f"{name} ({declared.unit})" if declared.unit else name, list(map(_text, values)))


def _text(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)


@documented(PLOT)
@figure_function
def sensitivity(
    *,
    method: str = "mc-snsc",
    across: str = "a0",
    up: str | None = None,
    steps: int = 5,
    noise: str = "white",
    snr: Decibels | None = 0,
    corpus: CorpusLike = None,
) -> Iterator[Chart]:
    """Plot a method's accuracy over one of its parameters, or as a heat map over two.

    It tests on the development split, so that choosing the best value leaves the test set unseen.

    Parameters
    ----------
    across : str, optional
        The parameter on the x axis. ``get_method(method).parameters`` lists them.
    up : str, optional
        A second parameter, for the y axis of a heat map.
    steps : int, optional
        About how many values of each to try, across its declared range. The paper's value is among them.

    Returns
    -------
    matplotlib.figure.Figure
        The accuracy and its difference from that at the paper's value, or else at the best; or the heat map.
    """
    base = get_method(method)
    names = [across, up] if up and up != across else [across]
    for name in names:
        if name not in sweepable(base):
            raise unknown(f"parameter of {method}", name, sweepable(base))
    declared = [base.parameters[name] for name in names]
    grids = [values_of(parameter, steps) for parameter in declared]
    axes = list(map(_axis, names, declared, grids))
    paper_indices = [
        grid.index(parameter.paper) if parameter.paper in grid else None
        for parameter, grid in zip(declared, grids, strict=True)
    ]
    dataset = Dataset(load_corpus(corpus), split="development")
    condition = Condition(load_noise(noise), snr)
    cells = {}
    for place in product(*(range(len(grid)) for grid in grids)):
        values = {name: grid[index] for name, grid, index in zip(names, grids, place, strict=True)}
        cells[place] = Cell(base.set(**values), condition)
    impossible: list[tuple[int, ...]] = []

    def draw(results: dict[tuple[int, ...], Result], progress: str) -> Chart:
        if len(names) == 1:
            row = [results.get((index,)) for index in range(len(grids[0]))]
            plots = _curves(row, label_of(base), axes[0], paper_indices[0])
        else:
            plots = [
                Plot(
                    label_of(base), axes[0], axes[1], _heat_map(results, list(map(len, grids)), paper_indices)
                )
            ]
        summary = headline = ""
        if results:
            worst = min(results.values(), key=lambda result: result.accuracy)
            best = max(results.values(), key=lambda result: result.accuracy)
            where = ", ".join(f"{name} = {_text(best.params[name])}" for name in names)
            summary = f"Best: {best.accuracy:.1f}% ({best.ci[0]:.1f} to {best.ci[1]:.1f}) at {where}. "
            headline = f"From {worst.accuracy:.1f}% to {best.accuracy:.1f}%; best at {where}"
        blank = "Blank cells are impossible settings. " if impossible else ""
        tested = f"Held-out training speech, {condition_text(noise, snr)}; {provenance(dataset, [base])}"
        return Chart(plots, progress + summary + blank + tested, headline="" if progress else headline)

    return filling_in(dataset, cells, draw, impossible)


def _curves(row: list[Result | None], label: str, axis: Axis, paper_index: int | None) -> list[Plot]:
    """The accuracy, and its difference from that at the paper's value, or else at the best."""
    places = np.arange(len(row))
    line = accuracy_line(places, row, label, SERIES[1])
    best = int(np.nan_to_num(np.asarray(line.y), nan=-np.inf).argmax())
    baseline, title = (best, "the best value") if paper_index is None else (paper_index, "the paper's value")
    lead = lead_line(places, row, [row[baseline]] * len(row), "on the same words", SERIES[2])
    scale = Axis.around(ACCURACY.label, *line.spread or ()) if any(row) else ACCURACY
    return [
        Plot("Accuracy", axis, scale, [line, Rule(baseline, title)]),
        lead_plot(f"Difference from {title}", axis, [lead]),
    ]


def _heat_map(
    results: dict[tuple[int, ...], Result], shape: list[int], paper_indices: list[int | None]
) -> list[Mark]:
    grid = np.full(shape, np.nan)
    for place, result in results.items():
        grid[place] = result.accuracy
    scale = Axis.around("", grid) if results else Axis("", 0, 100)
    dark = grid < (scale.low + scale.high) / 2
    marks: list[Mark] = [Heat(grid.T, ACCURACY.label, (scale.low, scale.high))]
    marks += [Note(i, j, f"{grid[i, j]:.1f}", ON_DARK if dark[i, j] else ON_LIGHT) for i, j in results]
    if paper_indices != [None, None]:
        # Along a parameter for which the paper gives no value, every cell is marked.
        columns, rows = (
            range(count) if index is None else [index]
            for index, count in zip(paper_indices, shape, strict=True)
        )
        x, y = np.array(list(product(columns, rows))).T
        marks.append(Line(x - 0.3, y, "the paper's value", points(RED, "D")))
    return marks
