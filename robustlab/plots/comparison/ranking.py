"""Any number of methods, ranked over noises, rooms and microphones in one map."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from robustlab.audio.channels import Channel
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.audio.rooms import Room
from robustlab.charts.chart import ON_DARK, ON_LIGHT, Axis, Chart, Heat, Mark, Note, Plot, Rule, Style
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Result
from robustlab.experiments.text_scoring import unit_of
from robustlab.experiments.verdicts import UNDECIDED, compare
from robustlab.plots.comparison.maps import value_text
from robustlab.plots.shared.accuracy import filling_in, insertions_headline, provenance
from robustlab.plots.shared.axes import ACCURACY
from robustlab.plots.shared.names import label_of
from robustlab.plots.shared.parameters import PLOT
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method

_CHANNELS: tuple[Channel, ...] = (Room(rt60=0.4, drr=3), Room(rt60=1.0, drr=-3), "desk", "telephone")
_COLUMNS = (
    "white noise",
    "babble",
    "car noise",
    "office echo",
    "hall echo",
    "desk mic",
    "telephone",
    "average",
)
_SHORT_COLUMNS = ("white", "babble", "car", "office", "hall", "desk", "phone", "mean")
_MOST_ROWS_IN_ONE_PLOT = 20
_NAME_COLUMNS = 4.4


def _conditions(snr: Decibels | None) -> list[Condition]:
    """Each has one cause of mismatch."""
    noises = [Condition(load_noise(name), snr) for name in ("white", "babble", "car")]
    return [*noises, *(Condition(channel=channel) for channel in _CHANNELS)]


def _block(names: Sequence[str], table: Array, *, is_crowded: bool) -> Plot:
    """`table` has shape (names, columns, 3): an accuracy and its interval. Row 0 is drawn at the top."""
    accuracy, low, high = np.moveaxis(table[::-1], -1, 0)
    if is_crowded:  # A blank row, for the columns' names.
        accuracy, low, high = (
            np.pad(part, ((0, 1), (0, 0)), constant_values=np.nan) for part in (accuracy, low, high)
        )
    across, up = Axis.of_names("", _COLUMNS), Axis.of_names("", names[::-1])
    size = 0.8 if is_crowded else 1.2
    marks: list[Mark] = [
        Heat(accuracy, ACCURACY.label, (0, 100), span=(across.low, across.high), spread=(low, high))
    ]
    for row, column in np.argwhere(np.isfinite(accuracy)).tolist():
        value = accuracy[row, column]
        marks.append(Note(column, row, f"{value:.0f}", ON_DARK if value < 50 else ON_LIGHT, size))
    marks.append(Rule(across.high - 1, style=Style(ON_DARK, width=4)))
    if is_crowded:  # An axis would leave out every other name, so they stand in the plot, in smaller type.
        marks += [Note(-0.6, row, name, size=size, align="right") for row, name in enumerate(up.readings)]
        marks += [Note(place, len(names), name, size=size) for place, name in enumerate(_SHORT_COLUMNS)]
        across, up = (
            replace(across, low=across.low - _NAME_COLUMNS, ticks={}),
            replace(up, high=up.high + 1, ticks={}),
        )
    return Plot(
        "" if is_crowded else "Accuracy (%) of each method in each condition", across, up, marks, legend=False
    )


def _headline(methods: Sequence[Method], rows: Sequence[Sequence[Result]]) -> str:
    """Both are in order of rank."""
    if not rows[0][0].n:
        return f"{insertions_headline([row[0] for row in rows])}, in {rows[0][0].noise} noise"
    name, mean = label_of(methods[0]), np.mean([result.accuracy for result in rows[0]])
    if len(rows) == 1:
        return f"{name} gets {mean:.1f}% right on average"
    tied = [index for index, row in enumerate(rows) if str(compare(rows[0], row)) == UNDECIDED]
    if len(tied) == 1:
        return f"{name} is the best on average, with {mean:.1f}%"
    who = f"{name} and {label_of(methods[tied[1]])}" if len(tied) == 2 else f"{len(tied)} methods"
    return f"{who} are best on average, near {mean:.0f}%: too close to call"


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
        A heat map with a row for each method, the best first. The headline names the best, unless a paired
        test cannot distinguish it from others.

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
        for column, condition in enumerate(conditions)
    }
    noises = "no noise" if snr is None else f"three noises at {value_text(snr)} dB"
    caption = (
        f"{unit_of(dataset.phrases).title()} accuracy with {noises}, in two rooms that echo for 0.4 and 1 s, "
        f"and through two microphones. {provenance(dataset, chosen, intervals='')}"
    )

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
                names[top : top + height], table[order[top : top + height]], is_crowded=height < len(names)
            )
            for top in range(0, len(names), height)
        ]
        headline = ""
        if not progress:
            rows = [[results[row, column] for column in range(len(conditions))] for row in order]
            headline = _headline(ranked, rows)
        return Chart(blocks, progress + caption, size=(920, max(300, 60 + 18 * height)), headline=headline)

    return filling_in(dataset, cells, draw)
