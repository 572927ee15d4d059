"""Numba, which compiles a kernel once and keeps it on disk. Import kernels through `KernelModule`."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_SHARED_CODE = zlib.crc32(Path(__file__).with_name("vectors.py").read_bytes())


def compiled(function: F) -> F:
    """A kernel that Python calls. It releases the interpreter lock."""
    # Numba names the stored code after the function, and sees changes to the function's own file only.
    function.__qualname__ = f"{function.__name__}_{_SHARED_CODE:08x}"
    try:
        return cast(F, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # Nowhere to write the cache.
        return cast(F, numba.njit(nogil=True)(function))


def inlined(function: F) -> F:
    """A part of a kernel, which only compiled code can call."""
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}
    return cast(F, numba.njit(**options)(function))
