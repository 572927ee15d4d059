"""Long work that outlives whoever waits for it, so that the next to ask goes on where the last one left."""

import threading
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar, cast

from robustlab.core.threads import abandon_when, in_turn, raise_if_stale

T = TypeVar("T")

_MOST_UNFINISHED = 2


class _Work(Generic[T]):
    def __init__(self, start: Callable[[], Iterator[T]]) -> None:
        self._start = start
        self._lock = threading.Lock()
        self._stages: Iterator[T] | None = None
        self.latest: T | None = None

    def advance(self) -> bool:
        """False once there is no stage left. A stage is never abandoned, since that would end them all."""
        raise_if_stale()
        with in_turn(self._lock), abandon_when(None):
            stages = self._stages or self._start()
            self._stages = None  # After an error, it starts again.
            following = next(stages, None)
            self._stages = stages
            if following is not None:
                self.latest = following
            return following is not None


_unfinished: dict[str, _Work[Any]] = {}
_unfinished_lock = threading.Lock()


def resumed(key: str, start: Callable[[], Iterator[T]]) -> Iterator[T]:
    """The stages of `start()` that are still to come, after the latest that was reached under this key."""
    with _unfinished_lock:
        work = _unfinished.pop(key) if key in _unfinished else _Work(start)
        _unfinished[key] = work  # Now the newest.
        for oldest in list(_unfinished)[:-_MOST_UNFINISHED]:
            del _unfinished[oldest]
    yielded = None
    while True:
        has_more = True
        if work.latest is yielded:  # Nobody else has moved it on.
            has_more = work.advance()
        if work.latest is not yielded:
            yielded = work.latest
            yield cast(T, yielded)
        elif not has_more:
            break
    with _unfinished_lock:
        _unfinished.pop(key, None)
