"""Accuracy over one or two parameters of a method."""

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
from robustlab.core.parameters import Parameter, unknown
from robustlab.core.units import Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.experiments.results import Result
from robustlab.plots.shared.accuracy import curve, filling_in, label_of, lead_curve, lead_plot, provenance
from robustlab.plots.shared.axes import ACCURACY, condition_text
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method


def sweepable(method: Method) -> list[str]:
    """The parameters that have a range or a set of choices, the method's own first."""
    common = get_method("mfcc").parameters
    names = [
        name
        for name, d in method.parameters.items()
        if d.choices or d.low is not None or isinstance(d.default, bool)
    ]
    return sorted(names, key=lambda name: (name in common, method.parameters[name].paper is None))


def values_of(declared: Parameter, count: int) -> list[Any]:
    """About `count` values across the range, the paper's among them."""
    if declared.choices or isinstance(declared.default, bool):
        return list(declared.choices or (False, True))
    assert declared.low is not None and declared.high is not None
    spaced = (np.geomspace if declared.log else np.linspace)(declared.low, declared.high, count)
    values = [round(v) if isinstance(declared.default, int) else float(f"{v:.2g}") for v in spaced]
    values = [min(max(value, declared.low), declared.high) for value in values]
    if declared.paper is not None:
        values[int(np.abs(spaced - declared.paper).argmin())] = declared.paper
    return sorted(set(values))


def _axis(name: str, declared: Parameter, values: list[Any]) -> Axis:
    return Axis.of_names(f"{name} ({declared.unit})" if declared.unit else name, list(map(_text, values)))


def _text(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)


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
    """A curve over the parameter `across`, or a heat map over it and `up`.

    It tests on held-out training speech, so that choosing the best cell leaves the test set unseen.
    """
    base, names = get_method(method), [across, *([up] if up and up != across else [])]
    for name in set(names) - set(sweepable(base)):
        raise unknown(f"parameter of {method}", name, sweepable(base))
    declared = [base.parameters[name] for name in names]
    values = [values_of(one, steps) for one in declared]
    axes = list(map(_axis, names, declared, values))
    paper = [
        own.index(one.paper) if one.paper in own else None for one, own in zip(declared, values, strict=True)
    ]
    dataset, condition = (
        Dataset(load_corpus(corpus), split="development"),
        Condition(load_noise(noise), snr),
    )
    cells = {
        place: Cell(
            base.set(**{name: own[i] for name, own, i in zip(names, values, place, strict=True)}), condition
        )
        for place in product(*(range(len(own)) for own in values))
    }
    impossible: list[tuple[int, ...]] = []

    def draw(results: dict[tuple[int, ...], Result], progress: str) -> Chart:
        if len(names) == 1:
            row = [results.get((index,)) for index in range(len(values[0]))]
            plots = _curves(row, label_of(base), axes[0], paper[0])
        else:
            plots = [
                Plot(label_of(base), axes[0], axes[1], _heat_map(results, list(map(len, values)), paper))
            ]
        summary = headline = ""
        if results:
            worst, best = (pick(results.values(), key=lambda result: result.accuracy) for pick in (min, max))
            where = ", ".join(f"{name} = {_text(best.params[name])}" for name in names)
            summary = f"Best: {best.accuracy:.1f}% ({best.ci[0]:.1f} to {best.ci[1]:.1f}) at {where}. "
            headline = f"From {worst.accuracy:.1f}% to {best.accuracy:.1f}%; best at {where}"
        blank = "Blank cells are impossible settings. " if impossible else ""
        tested = f"Held-out training speech, {condition_text(noise, snr)}; {provenance(dataset, [base])}"
        return Chart(plots, progress + summary + blank + tested, headline="" if progress else headline)

    return filling_in(dataset, cells, draw, impossible)


def _curves(row: list[Result | None], label: str, axis: Axis, paper: int | None) -> list[Plot]:
    """The accuracy, and its difference from that at the paper's value, or else at the best."""
    places = np.arange(len(row))
    line = curve(places, row, label, SERIES[1])
    best = int(np.nan_to_num(np.asarray(line.y), nan=-np.inf).argmax())
    reference, title = (best, "the best value") if paper is None else (paper, "the paper's value")
    lead = lead_curve(places, row, [row[reference]] * len(row), "on the same words", SERIES[2])
    scale = Axis.around(ACCURACY.label, *line.spread or ()) if any(row) else ACCURACY
    return [
        Plot("Accuracy", axis, scale, [line, Rule(reference, title)]),
        lead_plot(f"Difference from {title}", axis, [lead]),
    ]


def _heat_map(
    results: dict[tuple[int, ...], Result], shape: list[int], paper: list[int | None]
) -> list[Mark]:
    grid = np.full(shape, np.nan)
    for place, result in results.items():
        grid[place] = result.accuracy
    scale = Axis.around("", grid) if results else Axis("", 0, 100)
    dark = grid < (scale.low + scale.high) / 2
    marks: list[Mark] = [Heat(grid.T, ACCURACY.label, (scale.low, scale.high))]
    marks += [Note(i, j, f"{grid[i, j]:.1f}", ON_DARK if dark[i, j] else ON_LIGHT) for i, j in results]
    if paper != [None, None]:
        x, y = np.array(
            list(product(*(range(n) if at is None else [at] for at, n in zip(paper, shape, strict=True))))
        ).T
        marks.append(Line(x - 0.3, y, "the paper's value", points(RED, "D")))
    return marks
