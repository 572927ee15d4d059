"""Results as a data frame, as CSV, as text, and in the file that keeps them."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from robustlab.core.docstrings import documented
from robustlab.core.errors import StorageError
from robustlab.core.files import (
    DAMAGED_FILE_ERRORS,
    PathLike,
    checked_header,
    header_for,
    read_file,
    write_file,
)
from robustlab.experiments.results import MARKS, MARKS_EXPLAINED, RATES, Result

if TYPE_CHECKING:
    import pandas as pd


def _parameters_among(swept: Iterable[str], results: Sequence[Result]) -> list[str]:
    """A preset or a model can be swept too, but has no value to show."""
    return [name for name in swept if any(name in result.params for result in results)]


def flat_rows(results: Sequence[Result], swept: Iterable[str] = ()) -> list[dict[str, Any]]:
    """`Result.row` with the confidence interval in two columns, and one for each `swept` parameter."""
    names = _parameters_among(swept, results)
    rows = []
    for result in results:
        row = result.row()
        front = {name: row.pop(name) for name in ("method", "noise", "snr")}
        taken = {*front, *row, "ci_low", "ci_high"}  # A user's parameter may be called n.
        for name in names:
            column = f"param_{name}" if name in taken else name
            front[column] = result.params.get(name)
        low, high = row.pop("ci")
        rows.append(front | {"accuracy": row.pop("accuracy"), "ci_low": low, "ci_high": high} | row)
    return rows


def to_table(results: Sequence[Result], swept: Iterable[str] = ()) -> "pd.DataFrame":
    """A tidy table. Its `snr` is NaN for clean speech; `snr_label` has no gaps for pandas to drop."""
    import pandas as pd  # Slow to load, and the command line does without it.

    return typed(pd.DataFrame(flat_rows(results, swept)))


def typed(table: "pd.DataFrame") -> "pd.DataFrame":
    """With NaN for a missing number, and the SNR's labels in order from clean to noisiest."""
    import pandas as pd

    figures = [name for name in ("accuracy", "ci_low", "ci_high", "wer", "cer") if name in table]
    table = table.astype({name: float for name in figures if table[name].isna().all()})
    if "snr" in table:
        table = table.astype({"snr": float})
    if {"snr", "snr_label"} <= set(table):
        labels = table.sort_values("snr", ascending=False, na_position="first")["snr_label"].dropna().unique()
        table = table.astype({"snr_label": pd.CategoricalDtype(labels, ordered=True)})
    return table


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the heading. Columns are padded, so it reads well in a terminal too."""
    cells = [[text.replace("|", "\\|") for text in row] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


def _conditions(result: Result) -> dict[str, str]:
    level = f"random, sd {result.level_spread:g} dB" if result.level_spread else "fixed"
    return {"enhancer": result.enhancer_label, "channel": result.channel, "line": result.line, "level": level}


def figure_cell(*figures: float) -> str:
    """A percentage, or an interval. There is none when every reference is empty.

    >>> figure_cell(2, 3.14), figure_cell(math.nan)
    ('2.0 to 3.1', 'n/a')
    """
    return "n/a" if math.isnan(figures[0]) else " to ".join(f"{figure:.1f}" for figure in figures)


def quality_cells(result: Result) -> dict[str, str]:
    if result.si_sdr is None:
        return {}
    return {"SI-SDR": f"{result.si_sdr:.1f}", "STOI": "" if result.stoi is None else f"{result.stoi:.3f}"}


def results_text(results: Sequence[Result], swept: Iterable[str] = ()) -> str:
    first = results[0]
    names = _parameters_among(swept, results)
    counts = [name for name in first.error_counts() if name in first.row()]
    conditions = [_conditions(result) for result in results]
    varied = [name for name in conditions[0] if len({condition[name] for condition in conditions}) > 1]
    rows = [
        [
            "method",
            *names,
            *varied,
            "noise",
            "snr",
            "accuracy",
            "95% interval",
            "n",
            RATES[first.unit],
            *counts,
            *quality_cells(first),
        ]
    ]
    for result, condition in zip(results, conditions, strict=True):
        rows.append(
            [
                result.method + MARKS[result.trained_on],
                *(str(result.params.get(name, "")) for name in names),
                *(condition[name] for name in varied),
                result.noise,
                result.snr_label.removesuffix(" dB"),
                figure_cell(result.accuracy),
                figure_cell(*result.ci),
                str(result.n),
                figure_cell(result.error_rate),
                *map(str, result.error_counts().values() if counts else ()),
                *quality_cells(result).values(),
            ]
        )
    skipped = f"; unusable recordings skipped: {first.skipped}" if first.skipped else ""
    unshown = [*varied, *(["enhancer"] if first.enhancer == "none" else [])]
    shared = "".join(f"; {name}: {value}" for name, value in conditions[0].items() if name not in unshown)
    heading = f"Corpus: {first.corpus}; split: {first.split}{shared}{skipped}\nRead as {first.understood}"
    if first.unit == "character":
        heading += "\nThe script has no spaces, so the accuracy, n and the errors count characters."
    paragraphs = [heading, markdown_table(rows)]
    if any(MARKS[result.trained_on] for result in results):
        paragraphs.append(MARKS_EXPLAINED)
    return "\n\n".join(paragraphs)


if TYPE_CHECKING:
    import pandas as pd


# The file that keeps a table of results.


@documented()
def save_results(results: "pd.DataFrame | Result | Sequence[Result]", path: PathLike) -> None:
    """Write a table of results to a JSON file, with every setting. The single trials are not kept.

    Parameters
    ----------
    results : pandas.DataFrame, Result or sequence of Result
        A table from `sweep`, or what `evaluate` returned.
    path : str or path
        The file, which is replaced if it exists.

    Raises
    ------
    RobustlabError
        If the file cannot be written, or a column that you added does not fit JSON.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import robustlab as rl
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "results.json")
    ...     rl.save_results(rl.evaluate("mfcc", corpus="builtin"), file)
    ...     file.exists()
    True
    """
    import pandas as pd

    if not isinstance(results, pd.DataFrame):
        results = to_table([results] if isinstance(results, Result) else results)
    table = results if results.index.names == [None] else results.reset_index()
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    try:
        text = json.dumps(header_for("results") | {"columns": list(table.columns), "rows": rows}, indent=1)
    except TypeError as error:
        raise StorageError(
            f"{path} was not written: {error}. Turn that column into text or numbers."
        ) from None
    write_file(path, text.encode())


@documented()
def load_results(path: PathLike) -> "pd.DataFrame":
    """Read a table that `save_results` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    pandas.DataFrame
        A row for each result, with the columns that `sweep` describes.

    Raises
    ------
    RobustlabError
        If the file is damaged, or comes from a newer release.

    Examples
    --------
    >>> import tempfile
    >>> import robustlab as rl
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rl.save_results(rl.evaluate("mfcc", corpus="builtin", snr=5), f"{folder}/results.json")
    ...     table = rl.load_results(f"{folder}/results.json")
    >>> table[["method", "snr", "n"]]
      method  snr    n
    0   mfcc  5.0  200
    """
    import pandas as pd

    try:
        stored = checked_header(json.loads(read_file(path)), "results", path)
        table = pd.DataFrame(stored["rows"], columns=stored["columns"])
    except DAMAGED_FILE_ERRORS:
        raise StorageError(f"{path} is damaged, or is not a file of robustlab results.") from None
    return typed(table)
