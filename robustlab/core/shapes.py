"""Take what NumPy takes, and notice an array whose shape or values show that it is the wrong one."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeVar, cast, get_args

import numpy as np

from robustlab.core.errors import RobustlabWarning
from robustlab.core.units import Array

F = TypeVar("F", bound=Callable[..., Any])

_FFT_SIZES = {2**power + 1 for power in range(6, 14)}
_BAND_COUNTS = {*range(2, 41), 48, 60, 64, 80, 96, 100, *(2**power for power in range(7, 14)), *_FFT_SIZES}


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
        declared = signature.parameters[name].annotation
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


def doubt_about_channels(channels: Array) -> str | None:
    """Why an array shaped (time, channels) does not look like one recording."""
    if channels.shape[1] > 8:
        return "there are so many that it may be a batch or a spectrogram"
    centred = channels - channels.mean(axis=0)
    live = centred[:, np.ptp(channels, axis=0) > np.ptp(channels) / 100]
    if live.shape[1] < 2 or len(live) < 40:
        return None
    # Two microphones hear one sound a few milliseconds apart, so envelopes are compared, not waves.
    envelopes = np.abs(live[: len(live) // 40 * 40]).reshape(40, -1, live.shape[1]).mean(axis=1)
    with np.errstate(all="ignore"):
        unlike = (np.corrcoef(envelopes, rowvar=False) < 0.9).any()
    return "they hold different sounds, as a batch would" if unlike else None
