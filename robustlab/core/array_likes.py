"""Take what NumPy takes: lists, tuples, tables and integers."""

import inspect
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeVar, cast, get_args

import numpy as np

from robustlab.core.units import Array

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
