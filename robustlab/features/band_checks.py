"""Notice an array whose shape or values show that it is not band powers."""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from robustlab.core.errors import RobustlabWarning
from robustlab.core.units import Array

F = TypeVar("F", bound=Callable[..., Any])

_FFT_SIZES = {2**power + 1 for power in range(6, 14)}
_BAND_COUNTS = {*range(2, 41), 48, 60, 64, 80, 96, 100, *(2**power for power in range(7, 14)), *_FFT_SIZES}


def _doubt(bands: Array) -> str | None:
    if bands.dtype.kind == "c" or (bands.dtype.kind in "fi" and (bands < 0).any()):
        return "takes powers, which are never negative or complex. Are these decibels, logs or samples?"
    if bands.ndim < 2 or bands.shape[-1] in _BAND_COUNTS:
        return None
    rows, columns = bands.shape[-2:]
    if rows in _FFT_SIZES or (rows in _BAND_COUNTS and 4 <= rows < columns / 2):
        return f"takes (frames, bands), and {bands.shape} looks like librosa's (bands, frames). Transpose it."
    return None


def on_band_powers(function: F) -> F:
    """`function`, with a warning if its first argument is plainly not powers shaped (frames, bands)."""

    @wraps(function)
    def checked(*args: Any, **kwargs: Any) -> Any:
        if doubt := _doubt(np.asarray(args[0] if args else kwargs.get("bands", ()))):
            warnings.warn(f"{function.__name__} {doubt}", RobustlabWarning, stacklevel=2)
        return function(*args, **kwargs)

    return cast(F, checked)
