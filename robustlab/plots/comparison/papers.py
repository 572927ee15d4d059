"""A paper's figures beside ours, under the paper's conditions."""

from collections.abc import Iterator

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Line, Plot
from robustlab.charts.colours import BLUE, RED, points
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.parameters import unknown
from robustlab.corpora.loading import CorpusLike
from robustlab.experiments.results import MARKS, Result
from robustlab.papers.published import published_tables
from robustlab.papers.speech import speech_for
from robustlab.plots.shared.accuracy import error_bar_points, filling_in, provenance
from robustlab.plots.shared.axes import ACCURACY
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.styles import CLEAN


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
    rows = Axis.of_names("", [row + MARKS[cell.method.trained_on] for row, cell in cells.items()][::-1])
    theirs = np.array([published.figure((row, heading)) for row in cells], float)

    def draw(results: dict[str, Result], progress: str) -> Chart:
        ours, low, high = np.full((3, len(cells)), np.nan)
        for index, row in enumerate(cells):
            if row in results:
                ours[index] = results[row].accuracy
                low[index], high[index] = results[row].ci
        marks = [
            Line(theirs, heights, "the paper's figure, on its own speech", points(RED, "D")),
            Line(ours, heights, "ours", points(BLUE, "o")),
            Line(error_bar_points(low, high), heights.repeat(3), "95% CI", CLEAN),
        ]
        scale = Axis(ACCURACY.label, 10 * np.floor(np.nanmin([90, *low, *theirs - 1]) / 10), ACCURACY.high)
        gaps = np.abs(ours - theirs)[np.isfinite(ours - theirs)]
        headline = f"Ours are {gaps.mean():.1f} points from the paper's, on average" if len(gaps) else ""
        setting = f"Theirs: {published.theirs}. Ours, under the paper's conditions (split: {dataset.split}): "
        notes = provenance(dataset, [cell.method for cell in cells.values()])
        return Chart(
            [Plot(f"{table}: {heading}", scale, rows, marks)],
            progress + setting + notes,
            headline="" if progress else headline,
        )

    return filling_in(dataset, cells, draw)
