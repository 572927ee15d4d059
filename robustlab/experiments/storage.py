"""The file that keeps a table of results."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from robustlab.core.docstrings import documented
from robustlab.core.errors import StorageError
from robustlab.core.file_formats import (
    DAMAGED_FILE_ERRORS,
    PathLike,
    checked_header,
    header_for,
    read_file,
    write_file,
)
from robustlab.experiments.results import Result
from robustlab.experiments.tables import to_table, typed

if TYPE_CHECKING:
    import pandas as pd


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
