"""Numbers and arrays: their type aliases, their units, and their conversion from whatever NumPy takes."""

import inspect
import math
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeAlias, TypeVar, cast, get_args

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Decibels: TypeAlias = float

SAMPLE_RATE = 8000
"""The lab's rate, in Hz, unless a method's `rate` is another. `read_audio` converts to it."""

HIGHEST_RATE = 16000

DB_PER_NEPER = 10 / math.log(10)
"""Turns the natural log of a power into decibels."""


def power_ratio(level: Decibels) -> float:
    """Convert decibels to a ratio of powers.

    >>> power_ratio(20)
    100.0
    """
    return float(10 ** (level / 10))


def sample_count(milliseconds: float, rate: int = SAMPLE_RATE) -> int:
    return round(milliseconds * rate / 1000)


# Take what NumPy takes: lists, tuples, tables and integers.

F = TypeVar("F", bound=Callable[..., Any])


def as_floats(values: Any) -> Array:
    """Any array-like as an array. Integers become floats, whose sums and squares do not wrap around."""
    array = np.asarray(values)
    return array.astype(float) if array.dtype.kind in "iub" else array


def takes_array_likes(function: F, masks: Sequence[str] = ()) -> F:
    """`function`, taking lists, tables and integers wherever it declares an `Array`.

    The arguments named in `masks` become booleans.
    """
    signature = inspect.signature(function)

    def converted(name: str, value: Any) -> Any:
        declared = function.__annotations__[name]
        if name in masks:
            return np.asarray(value, bool)
        if declared == Sequence[Array]:
            return [as_floats(part) for part in value]
        optional_array = Array in get_args(declared) and not isinstance(value, int | float | None)
        return as_floats(value) if declared == Array or optional_array else value

    @wraps(function)
    def converting(*args: Any, **kwargs: Any) -> Any:
        given = signature.bind(*args, **kwargs).arguments
        return function(**{name: converted(name, value) for name, value in given.items()})

    return cast(F, converting)
