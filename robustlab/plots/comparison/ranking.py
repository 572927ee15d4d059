"""Any number of methods, ranked over noises, rooms and microphones in one map."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.audio.rooms import Room
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Heat, Mark, Note, Plot
from robustlab.charts.colours import ON_DARK, ON_LIGHT
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Result
from robustlab.experiments.text_scoring import unit_of
from robustlab.experiments.verdicts import compare
from robustlab.plots.comparison.maps import value_text
from robustlab.plots.shared.accuracy import (
    competitors,
    filling_in,
    insertions_headline,
    lead_text,
    provenance,
)
from robustlab.plots.shared.axes import ACCURACY
from robustlab.plots.shared.names import label_of
from robustlab.plots.shared.parameters import PLOT
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method

_ROOMS = {"office": Room(rt60=0.4, drr=3), "hall": Room(rt60=1.0, drr=-3)}
_MOST_ROWS_IN_ONE_PLOT = 20
_NAME_COLUMNS = 3.6


def _conditions(snr: Decibels | None) -> dict[str, Condition]:
    """Each has one cause of mismatch."""
    noises = {name: Condition(load_noise(name), snr) for name in ("white", "babble", "car")}
    rooms = {name: Condition(channel=room) for name, room in _ROOMS.items()}
    return noises | rooms | {"desk": Condition(channel="desk"), "phone": Condition(channel="telephone")}


def _block(names: Sequence[str], columns: Sequence[str], table: Array, *, is_crowded: bool) -> Plot:
    """`table` has shape (names, columns, 3): an accuracy and its interval. Row 0 is drawn at the top."""
    accuracy, low, high = np.moveaxis(table[::-1], -1, 0)
    if is_crowded:  # A blank row, for the columns' names.
        accuracy, low, high = (
            np.pad(part, ((0, 1), (0, 0)), constant_values=np.nan) for part in (accuracy, low, high)
        )
    across, up = Axis.of_names("", columns), Axis.of_names("", names[::-1])
    size = 0.8 if is_crowded else 1.0
    marks: list[Mark] = [
        Heat(accuracy, ACCURACY.label, (0, 100), span=(across.low, across.high), spread=(low, high))
    ]
    for row, column in np.argwhere(np.isfinite(accuracy)).tolist():
        value = accuracy[row, column]
        marks.append(Note(column, row, f"{value:.0f}", ON_DARK if value < 50 else ON_LIGHT, size))
    if is_crowded:  # An axis would leave out every other name, so they stand in the plot, in smaller type.
        marks += [
            Note(across.low - _NAME_COLUMNS / 2, row, name, size=size) for row, name in enumerate(up.readings)
        ]
        marks += [Note(column, len(names), name, size=size) for column, name in enumerate(columns)]
        across, up = (
            replace(across, low=across.low - _NAME_COLUMNS, ticks={}),
            replace(up, high=up.high + 1, ticks={}),
        )
    return Plot("", across, up, marks, legend=False)


def _headline(methods: Sequence[Method], rows: Sequence[Sequence[Result]]) -> str:
    """Both are in order of rank."""
    if not rows[0][0].n:
        return f"{insertions_headline([row[0] for row in rows])}, in {rows[0][0].noise} noise"
    first, *others = competitors(methods)
    mean = np.mean([result.accuracy for result in rows[first]])
    text = f"{label_of(methods[first])}: {mean:.1f}% on average"
    if others:
        text += f", {lead_text(compare(rows[first], rows[others[0]]))} over {label_of(methods[others[0]])}"
    return text


@documented(PLOT)
@figure_function
def method_ranking(
    methods: Sequence[str | Method] = ("mfcc", "mfcc-no-c0", "cmn", "pncc", "vts"),
    *,
    snr: Decibels | None = 0,
    corpus: CorpusLike = None,
) -> Iterator[Chart]:
    """Rank methods by their mean word accuracy over three noises, two rooms and two microphones.

    Parameters
    ----------
    methods : sequence of str or Method, optional
        Any number of methods, or their names. ``list(robustlab.methods())`` ranks them all, which takes
        minutes the first time.
    snr : float, optional
        Of the three noises, in dB. The rooms and the microphones have no noise added.
    pinned : dict, optional
        As for the other plots, though a map has no curves to keep.

    Returns
    -------
    matplotlib.figure.Figure
        A heat map with a row for each method, the best first. The headline gives the paired lead of the best
        over the next, among those that were not told the test's conditions.

    Raises
    ------
    ParameterError
        If there are no `methods`.
    """
    chosen = [get_method(method) for method in methods]
    if not chosen:
        raise ParameterError("Choose at least one method.")
    dataset, conditions = Dataset(load_corpus(corpus)), _conditions(snr)
    # A network trains longest, so the others fill in first.
    chosen.sort(key=lambda method: method.learns_gradually)
    cells = {
        (row, column): Cell(method, condition)
        for row, method in enumerate(chosen)
        for column, condition in enumerate(conditions.values())
    }
    noises = "No noise is added" if snr is None else f"The noises are at {value_text(snr)} dB"
    unit = unit_of(dataset.phrases)
    rooms = " and ".join(f"{room.rt60:g}" for room in _ROOMS.values())

    def draw(results: dict[tuple[int, int], Result], progress: str) -> Chart:
        table = np.full((len(chosen), len(conditions) + 1, 3), np.nan)
        for place, result in results.items():
            table[place] = result.accuracy, *result.ci
        means = table[:, -1, 0] = table[:, :-1, 0].mean(axis=1)
        order = np.argsort(-means, kind="stable").tolist()  # An unfinished row has NaN, and comes last.
        ranked = [chosen[row] for row in order]
        names = [label_of(method) for method in ranked]
        height = len(names) if len(names) <= _MOST_ROWS_IN_ONE_PLOT else (len(names) + 1) // 2
        blocks = [
            _block(
                names[top : top + height],
                [*conditions, "mean"],
                table[order[top : top + height]],
                is_crowded=height < len(names),
            )
            for top in range(0, len(names), height)
        ]
        headline = ""
        if not progress:
            rows = [[results[row, column] for column in range(len(conditions))] for row in order]
            headline = _headline(ranked, rows)
        return Chart(
            blocks,
            f"{progress}{unit.title()} accuracy in %. {noises}, and the rooms' RT60 is {rooms} s. "
            + provenance(dataset, chosen),
            size=(920, max(300, 60 + 18 * height)),
            headline=headline,
        )

    return filling_in(dataset, cells, draw)
