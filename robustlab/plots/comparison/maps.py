"""Accuracy over two parameters as a heat map, with the cells that tie with the highest."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from robustlab.charts.chart import (
    ON_DARK,
    ON_LIGHT,
    PURPLE,
    TEAL,
    Axis,
    Chart,
    Heat,
    Line,
    Mark,
    Note,
    Plot,
    points,
)
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.units import Array
from robustlab.plots.shared.axes import ACCURACY
from robustlab.plots.shared.parameters import PLOT

if TYPE_CHECKING:
    import pandas as pd

_NOT_SETTINGS = {"accuracy", "ci_low", "ci_high", "deletions", "substitutions", "insertions", "snr_label"}
BEST, TIED, PAPERS = points(PURPLE, "*", 15), points(PURPLE, "o", 8), points(TEAL, "D", 8)


def value_text(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, str):
        return value
    return re.sub("^-", "−", f"{value:.4g}" if isinstance(value, float) else str(value))


def accuracy_map(
    accuracy: Array, spread: tuple[Array, Array] | None, best: tuple[int, ...] | None, is_tied: Array
) -> list[Mark]:
    """The arrays have shape (y, x), with NaN for a blank. `best` is an index into them."""
    known = np.isfinite(accuracy)
    # At least ten points wide, or chance would fill the whole scale.
    scale = Axis.around("", accuracy, np.nanmax(accuracy) - 10) if known.any() else Axis("", 0, 100)
    is_dark = accuracy < (scale.low + scale.high) / 2
    marks: list[Mark] = [Heat(accuracy, ACCURACY.label, (scale.low, scale.high), spread=spread)]
    for row, column in np.argwhere(known).tolist():
        colour = ON_DARK if is_dark[row, column] else ON_LIGHT
        marks.append(Note(column, row, f"{accuracy[row, column]:.1f}", colour, 1.15))
    if best is not None:
        others = is_tied.copy()
        others[best] = False
        rows, columns = others.nonzero()
        marks.append(Line([best[1] + 0.33], [best[0]], "highest", BEST))
        marks.append(Line(columns + 0.33, rows, "ties with the highest", TIED))
    return marks


def _column(table: "pd.DataFrame", name: str) -> list[Any]:
    """A column, or else a parameter of every row. A missing SNR is clean speech."""
    if name in table:
        missing = "clean" if name == "snr" else "none"
        return [
            missing if is_missing else value
            for value, is_missing in zip(table[name], table[name].isna(), strict=True)
        ]
    if "params" in table and all(isinstance(row, dict) and name in row for row in table["params"]):
        return [row[name] for row in table["params"]]
    raise unknown("column", name, map(str, table.columns))


def _in_order(values: Sequence[Any]) -> list[Any]:
    """Numbers rise, and texts follow them in the table's order."""
    return sorted(dict.fromkeys(values), key=lambda value: np.inf if isinstance(value, str) else value)


def _require_one_row_a_cell(table: "pd.DataFrame", cells: list[tuple[Any, Any]], x: str, y: str) -> None:
    repeated = next((cell for cell in cells if cells.count(cell) > 1), None)
    if repeated is None:
        return
    rows = table[[cell == repeated for cell in cells]]
    varied = [str(name) for name in rows if name not in _NOT_SETTINGS and len(set(map(repr, rows[name]))) > 1]
    if len(varied) > 1 and "params" in varied:
        varied.remove("params")
    advice = "Keep one for each cell."
    if varied:
        example = f"table[table[{varied[0]!r}] == {rows[varied[0]].tolist()[-1]!r}]"
        advice = f"They differ in {', '.join(varied)}: keep one for each cell, as {example} would."
    raise ParameterError(f"{len(rows)} rows have {x} = {repeated[0]} and {y} = {repeated[1]}. {advice}")


@documented(PLOT)
@figure_function
def sweep_map(table: "pd.DataFrame", *, x: str, y: str) -> Chart:
    """Plot a table of accuracies as a heat map over two of its columns.

    A dot marks a cell whose shortfall from the best is within its 95% confidence interval (Newcombe's, from
    the two cells' intervals). A table has no trials to pair, so it gets more dots than `sensitivity` gives.

    Parameters
    ----------
    table : pandas.DataFrame
        From `robustlab.sweep` or `robustlab.load_results`, or any with the column ``accuracy``, and if
        possible ``ci_low`` and ``ci_high``.
    x : str
        The column or the parameter that runs across, such as ``"a0"``, ``"snr"`` or ``"method"``.
    y : str
        The one that runs up.
    pinned : dict, optional
        As for the other plots, though a map has no curves to keep.

    Returns
    -------
    matplotlib.figure.Figure
        The map. A combination that the table lacks is blank.

    Raises
    ------
    ParameterError
        If a column is missing, or several rows fall in one cell.
    """
    if not hasattr(table, "columns") or "accuracy" not in table or table["accuracy"].isna().all():
        raise ParameterError(
            "sweep_map takes a table with some rows of accuracy, such as sweep returns, or a tuning's .table."
        )
    across, up = _column(table, x), _column(table, y)
    _require_one_row_a_cell(table, list(zip(across, up, strict=True)), x, y)
    x_values, y_values = _in_order(across), _in_order(up)

    def as_grid(name: str) -> Array:
        grid = np.full((len(y_values), len(x_values)), np.nan)
        if name in table:
            grid[list(map(y_values.index, up)), list(map(x_values.index, across))] = table[name]
        return grid

    accuracy, low, high = map(as_grid, ("accuracy", "ci_low", "ci_high"))
    row, column = best = divmod(int(np.nanargmax(accuracy)), len(x_values))
    is_tied = accuracy[best] - accuracy <= np.hypot(accuracy[best] - low[best], high - accuracy)
    has_intervals = np.isfinite(low + high).any()
    marks = accuracy_map(accuracy, (low, high) if has_intervals else None, best, is_tied)
    axes = (
        Axis.of_names(x, list(map(value_text, x_values))),
        Axis.of_names(y, list(map(value_text, y_values))),
    )
    where = f"{x} = {value_text(x_values[column])}, {y} = {value_text(y_values[row])}"
    shared = [
        name
        for name in ("method", "corpus", "split", "snr_label")
        if name in table and table[name].nunique() == 1
    ]
    setting = "".join(f"{name.removesuffix('_label')}: {table[name].iloc[0]}. " for name in shared)
    note = "Ties are by 95% confidence intervals." if has_intervals else "The table has no intervals."
    return Chart(
        [Plot("", *axes, marks)],
        setting + note,
        headline=f"The highest accuracy is {accuracy[best]:.1f}%, at {where}",
    )
