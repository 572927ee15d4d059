"""The file that keeps a table of results."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from robustlab.core.errors import StorageError
from robustlab.core.file_formats import DAMAGE, PathLike, checked_header, header_for, read_file, write_file
from robustlab.experiments.results import Result
from robustlab.experiments.tables import to_table, typed

if TYPE_CHECKING:
    import pandas as pd


def save_results(results: "pd.DataFrame | Result | Sequence[Result]", path: PathLike) -> None:
    """Store a table from `sweep`, or the rows of results from `evaluate`, as JSON with all settings."""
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


def load_results(path: PathLike) -> "pd.DataFrame":
    """The table that `save_results` stored."""
    import pandas as pd

    try:
        stored = checked_header(json.loads(read_file(path)), "results", path)
        table = pd.DataFrame(stored["rows"], columns=stored["columns"])
    except DAMAGE:
        raise StorageError(f"{path} is damaged, or is not a file of robustlab results.") from None
    return typed(table)
