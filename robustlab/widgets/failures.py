"""An exception as a panel shows it. From a thread it would only reach a log that nobody reads."""

import traceback

from IPython import get_ipython

from robustlab.caching.packing import is_users
from robustlab.charts.wire import Json
from robustlab.core.errors import RobustlabError, describe


def failure(error: Exception) -> Json:
    """Its message and, if it came through the user's own code, the traceback from there."""
    frames = traceback.extract_tb(error.__traceback__)
    first = next((index for index, frame in enumerate(frames) if _is_user_file(frame.filename)), None)
    message = " ".join([describe(error), *getattr(error, "__notes__", ())])
    if first is None and isinstance(error, RobustlabError):
        return {"message": message, "trace": ""}
    lines = [
        f"{_place(frame.filename)}, line {frame.lineno}, in {frame.name}\n    {frame.line}"
        for frame in frames
    ]
    return {"message": message, "trace": "\n".join(lines[first or 0 :])}


def _is_user_file(file: str) -> bool:
    return is_users(file) and not file.startswith("<frozen")


def _place(file: str) -> str:
    """A notebook's cell by its number, not by the temporary file that stands for it."""
    shell = get_ipython()
    cell_name = shell.compile.format_code_name(file) if shell else None
    return " ".join(cell_name) if cell_name else file
