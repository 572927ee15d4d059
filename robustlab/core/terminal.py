"""What a terminal or a notebook shows: text that can be printed anywhere, and a progress bar."""

import csv
import io
import json
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, Self

from tqdm import tqdm

PATIENCE_SECONDS = 5.0
"""How long to wait before showing a bar, for work that is usually over at once."""

_TICK_SECONDS = 1.0
_NOTEBOOK_COLUMNS = 100

_current: ContextVar["Progress | None"] = ContextVar("progress", default=None)


class _NotebookLine:
    """A file for tqdm that is one line of a cell's output, and is empty when the bar has gone.

    tqdm's own bar for notebooks is a widget. A saved notebook would show "model not found" in its place.
    """

    encoding = "utf-8"

    def __init__(self) -> None:
        from IPython.display import display  # The command line does without IPython.

        self._output = display({}, raw=True, display_id=True)

    def write(self, text: str) -> None:
        if text.startswith("\r"):  # Each state of the bar begins so, and its removal is a line of spaces.
            line = text.strip()
            self._output.update({"text/plain": line} if line else {}, raw=True)

    def flush(self) -> None:
        """Nothing is buffered."""


def _is_in_a_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


class Progress:
    """The bar appears `after` so many seconds, or with None never. A late one needs the main thread."""

    def __init__(self, total: int, unit: str, *, done: int = 0, after: float | None = 0.0) -> None:
        if after and threading.current_thread() is not threading.main_thread():
            after = None
        self._total = total
        self._unit = unit
        self._done = done
        self._after = after
        self._stage = ""
        self._bar: Any = None
        self._finished = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        self._token = _current.set(self)
        if self._after == 0:
            self._open()
        if self._after is not None:
            self._ticker.start()
        return self

    def __exit__(self, *details: object) -> None:
        _current.reset(self._token)
        self._finished.set()
        if self._ticker.is_alive():
            self._ticker.join()
        if self._bar is not None:
            self._bar.close()

    def advance(self) -> None:
        self._done += 1
        self._stage = ""

    def _open(self) -> None:
        place = {"file": _NotebookLine(), "ncols": _NOTEBOOK_COLUMNS} if _is_in_a_notebook() else {}
        self._bar = tqdm(
            total=self._total, initial=self._done, unit=self._unit, leave=False, smoothing=0, **place
        )

    def _tick(self) -> None:
        due = time.monotonic() + (self._after or 0)
        while not self._finished.wait(_TICK_SECONDS):
            if self._bar is None and time.monotonic() >= due:
                self._open()
            if self._bar is not None:
                self._bar.n = self._done
                self._bar.set_postfix_str(self._stage)


def announcer() -> Callable[[str], None]:
    """Says what the running item is at, on the bar if there is one. It may be called from any thread."""
    progress = _current.get()

    def announce(stage: str) -> None:
        if progress is not None:
            progress._stage = stage

    return announce


# Text that can be printed anywhere.

_ASCII_SUBSTITUTES = {
    "→": "->",
    "−": "-",
    "×": "x",
    "±": "+/-",
    "†": "*",
    "‡": "**",
    "✓": "yes",
    "✗": "no",
    "µ": "u",
    "…": "...",
}


def printable(text: str) -> str:
    """`text`, with a stand-in for each character that would make `print` raise, as in a Windows pipe."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"

    def encodable(character: str) -> str:
        escaped = character.encode(encoding, "backslashreplace").decode(encoding)
        return character if escaped == character else _ASCII_SUBSTITUTES.get(character, escaped)

    return text.translate({ord(character): encodable(character) for character in set(text)})


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front. Numbers stay numbers."""

    def cell(value: Any) -> Any:
        if isinstance(value, (dict, list)):
            return json.dumps(value, ensure_ascii=False)
        is_formula = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
        return f"'{value}" if is_formula else value

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return buffer.getvalue()
