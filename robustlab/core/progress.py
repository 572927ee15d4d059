"""A progress bar that moves even while one item takes minutes."""

import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Self

from tqdm.auto import tqdm

PATIENCE_SECONDS = 5.0
"""How long to wait before showing a bar, for work that is usually over at once."""

_TICK_SECONDS = 1.0

_current: ContextVar["Progress | None"] = ContextVar("progress", default=None)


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

    def __exit__(self, failure: object, *details: object) -> None:
        _current.reset(self._token)
        self._finished.set()
        if self._ticker.is_alive():
            self._ticker.join()
        if self._bar is not None:
            self._bar.n = self._done if failure else self._total  # A notebook keeps an unfinished bar.
            self._bar.close()

    def advance(self) -> None:
        self._done += 1
        self._stage = ""

    def _open(self) -> None:
        self._bar = tqdm(total=self._total, initial=self._done, unit=self._unit, leave=False, smoothing=0)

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
