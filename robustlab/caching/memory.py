"""What is kept in memory: least recently used (LRU) values, and long work that can be resumed."""

import dataclasses
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from functools import cache, wraps
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numpy as np

from robustlab.core.threads import abandon_when, in_turn, raise_if_stale
from robustlab.core.units import Array

P = ParamSpec("P")
T = TypeVar("T")

_ABSENT = object()


def _size_in_bytes(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes + 128
    if isinstance(value, dict):
        return _size_in_bytes(list(value.values()))
    if isinstance(value, (tuple, list)):
        return sum(map(_size_in_bytes, value))
    return _size_in_bytes(vars(value)) if dataclasses.is_dataclass(value) else 64


def computed_once(function: Callable[P, Array]) -> Callable[P, Array]:
    """`functools.cache` for a small array. Each caller gets a copy, and so cannot change it for the next."""
    cached: Any = cache(function)

    @wraps(function)
    def copied(*args: P.args, **kwargs: P.kwargs) -> Array:
        return cached(*args, **kwargs).copy(order="K")

    return copied


class Memory:
    """A thread-safe store that forgets what was used least recently."""

    def __init__(self, *, megabytes: float, at_least: int = 0) -> None:
        """It keeps `at_least` that many values, however large."""
        self._at_least = at_least
        self._budget_bytes = megabytes * 2**20
        self._used_bytes = 0
        self._items: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def peek(self, key: Hashable, default: Any = None) -> Any:
        with self._lock:
            if key not in self._items:
                return default
            self._items.move_to_end(key)
            return self._items[key][0]

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        value = self.peek(key, _ABSENT)
        if value is not _ABSENT:
            return value
        value = compute()
        size = _size_in_bytes(value)
        with self._lock:
            if key not in self._items:
                self._items[key] = value, size
                self._used_bytes += size
            while self._used_bytes > self._budget_bytes and len(self._items) > self._at_least:
                _, (_, oldest_size) = self._items.popitem(last=False)
                self._used_bytes -= oldest_size
        return value

    def clear(self) -> None:
        with self._lock:
            self._items.clear()
            self._used_bytes = 0


# Long work that outlives whoever waits for it, so that the next to ask goes on where the last one left.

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
