"""The way to a compiled kernel, and the way round it: each has a literal version that takes over.

The kernels use Numba's internals, which a new Numba may change. This module does not import Numba.
"""

import math
import os
import threading
import warnings
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

from robustlab.core.errors import RobustlabWarning
from robustlab.core.importing import LazyModule
from robustlab.core.units import Array

F = TypeVar("F", bound=Callable[..., Any])

# What a kernel that did compile can raise. A failure to compile may be of any other class.
_RUNTIME_ERRORS = (IndexError, MemoryError, ZeroDivisionError)

_failed: set[str] = set()
_failed_lock = threading.Lock()
_compiling = LazyModule("robustlab.simd.compiling")


class NoKernel(Exception):
    """Tells a kernel's caller to run the literal version."""


def literal_wanted() -> bool:
    """Whether the user has switched the kernels off."""
    return os.environ.get("ROBUSTLAB_LITERAL", "") not in ("", "0")


def _attempt(name: str, run: Callable[[], Any]) -> Any:
    """What `run` returns, unless the kernel of this name fails or has failed to compile."""
    if name in _failed:
        raise NoKernel
    try:
        return run()
    except _RUNTIME_ERRORS:
        raise
    except Exception as error:
        with _failed_lock:
            is_first = not _failed
            _failed.add(name)
        if is_first:
            cause = str(error).strip().partition("\n")[0]
            message = (
                f"The kernel {name} cannot be compiled ({type(error).__name__}: {cause}). Its literal "
                "version runs instead, with the same results but more slowly. Another release of Numba may "
                "mend this."
            )
            warnings.warn(message, RobustlabWarning, stacklevel=1)
        raise NoKernel from error


class KernelModule:
    """A module of kernels, which its first call imports. A call raises `NoKernel` if it is not to run."""

    def __init__(self, name: str) -> None:
        self._name, self._module = name, LazyModule(name)

    def __getattr__(self, function: str) -> Callable[..., Any]:
        if function.startswith("_"):  # doctest, pickle and IPython ask these of everything.
            raise AttributeError(function)

        def call(*args: Any) -> Any:
            if literal_wanted():
                raise NoKernel
            return _attempt(f"{self._name}.{function}", lambda: getattr(self._module, function)(*args))

        return call


def compiled_if_possible(function: F) -> F:
    """For plain loops, which are their own literal version: compiled by their first call, or else run."""
    name = f"{function.__module__}.{function.__name__}"
    kernel = cache(lambda: _compiling.compiled(function))

    @wraps(function)
    def call(*args: Any) -> Any:
        try:
            return _attempt(name, lambda: kernel()(*args))
        except NoKernel:
            return function(*args)

    return cast(F, call)


# Lay arrays out for the kernels, which work on sixteen utterances or states at once: one in each lane.

LANES = 16


def lane_zeros(*shape: int) -> Array:
    """Shape (*shape, LANES). Each row of lanes fills one cache line, and does not straddle two."""
    raw = np.zeros((math.prod(shape) + 1) * LANES, np.float32)
    skip = -raw.ctypes.data // raw.itemsize % LANES
    return raw[skip : skip - LANES].reshape(*shape, LANES)


def into_lanes(values: Array) -> Array:
    """Cut the last axis into (blocks, lanes). Its last value fills the spare lanes.

    >>> into_lanes(np.ones((3, 20))).shape, out_of_lanes(into_lanes(np.ones((3, 20))), 20).shape
    ((3, 2, 16), (3, 20))
    """
    *outer, count = values.shape
    blocks = lane_zeros(*outer, -(-count // LANES))
    flat = blocks.reshape(*outer, -1)
    flat[..., :count], flat[..., count:] = values, values[..., -1:]
    return blocks


def out_of_lanes(blocks: Array, count: int) -> Array:
    return blocks.reshape(*blocks.shape[:-2], blocks.shape[-2] * LANES)[..., :count]
