"""A paper's figures beside ours, under the paper's conditions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Line, Plot
from robustlab.charts.colours import PLAIN, points
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.parameters import unknown
from robustlab.corpora.loading import CorpusLike
from robustlab.experiments.results import MARKS, Result
from robustlab.papers.published import Table, published_tables
from robustlab.papers.speech import speech_for
from robustlab.plots.comparison.maps import PAPERS
from robustlab.plots.shared.accuracy import error_bar_points, filling_in, provenance
from robustlab.plots.shared.axes import ACCURACY
from robustlab.plots.shared.names import name_of_method
from robustlab.plots.shared.parameters import PLOT

OURS = points(PLAIN.colour, "o", 8)


def row_name(table: Table, label: str) -> str:
    """A row's label is the paper's. Where that is a code, the course's name for its method follows."""
    code = table.row(label).method
    name, stem = name_of_method(code), label.partition(",")[0]
    if stem == code:
        return name + label.removeprefix(stem)
    is_code = stem.isupper() or "." in stem or stem.startswith("Method")
    return f"{label} ({name})" if is_code and not stem.startswith(name.partition(" ")[0]) else label


@documented(PLOT)
@figure_function
def paper_table(
    *, table: str = "Multi-normalisation", column: int = 1, corpus: CorpusLike = None
) -> Iterator[Chart]:
    """Plot one column of a paper's table beside our accuracies under the paper's conditions.

    Parameters
    ----------
    table : str, optional
        ``"Multi-normalisation"``, ``"SNMFCC"``, ``"MC-SNSC, car"``, ``"MC-SNSC, exhibition"``,
        ``"MC-SNSC, train"``, ``"SDCN and CDCN"``, ``"CDCN, other microphones"``, ``"State-based Wiener"``,
        ``"ENST, 16 states"`` or ``"ENST, standard"``. For a corpus of sentences: ``"SNMFCC"`` or either of
        the CDCN tables, followed by ``", on sentences"``.
    column : int, optional
        Which column, counted from 1.

    Returns
    -------
    matplotlib.figure.Figure
        For each row, the paper's figure, and ours with its 95% confidence interval.
    """
    if table not in published_tables():
        raise unknown("table", table, published_tables())
    published = published_tables()[table]
    heading = published.columns[int(np.clip(column, 1, len(published.columns))) - 1].label
    dataset = published.dataset(speech_for(published, corpus))
    cells = {row.label: published.cell((row.label, heading)) for row in published.rows}
    heights = np.arange(len(cells))[::-1]
    names = [row_name(published, row) + MARKS[cell.method.trained_on] for row, cell in cells.items()]
    theirs = np.array([published.figure((row, heading)) for row in cells], float)

    setting = f"Each row is a method. The paper used {published.theirs}. We test on {dataset.tested_on}. "
    if np.isnan(theirs).any():
        setting += "For a row without a diamond, the paper gives no accuracy. "

    def draw(results: dict[str, Result], progress: str) -> Chart:
        ours, low, high = np.full((3, len(cells)), np.nan)
        for index, row in enumerate(cells):
            if row in results:
                ours[index] = results[row].accuracy
                low[index], high[index] = results[row].ci
        scale = replace(ACCURACY, low=10 * np.floor(np.nanmin([0, *low, *theirs]) / 10))  # Insertions count.
        marks = [
            Line(error_bar_points(low, high), heights.repeat(3)),
            Line(ours, heights, "our reproduction", OURS),
            Line(theirs, heights, "printed in the paper", PAPERS),
        ]
        gaps = np.abs(ours - theirs)[np.isfinite(ours - theirs)]
        headline = "There is no pair of accuracies to compare"
        if len(gaps):
            headline = f"Our accuracies are {gaps.mean():.1f} points from the paper's, on average"
        notes = provenance(dataset, [cell.method for cell in cells.values()], "Whiskers")
        return Chart(
            [Plot(f"{table}: {heading}", scale, Axis.of_names("", names[::-1]), marks)],
            progress + setting + notes,
            headline="" if progress else headline,
        )

    return filling_in(dataset, cells, draw)
