"""The cache in memory: least recently used (LRU), within a budget of bytes."""

import dataclasses
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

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
