"""The peak detector of multi-normalisation, and how a user's own is called. See lesson 5."""

import inspect
import traceback
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from robustlab.caching.packing import is_users
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError, RobustlabError, describe
from robustlab.core.shared_parameters import MATHS
from robustlab.core.threads import stoppable
from robustlab.core.units import Array

Detector: TypeAlias = Callable[..., Array]
"""Takes band powers, shape (frames, bands), and a threshold. Returns a mask of the same shape."""


def frame_totals(bands: Array) -> Array:
    """`bands.sum(axis=-1, keepdims=True)`, which takes thrice as long over rows so short."""
    return np.einsum("...b->...", bands)[..., None]


@documented(MATHS)
def peak_levels(bands: Array, threshold: float) -> Array:
    """Find what each band must exceed to be a peak: `threshold` times the mean of the other bands.

    Returns
    -------
    ndarray, shape (..., bands)
        A power for each band.

    Examples
    --------
    >>> from robustlab import maths
    >>> maths.peak_levels([1, 9, 2, 3], threshold=3)
    array([14.,  6., 13., 12.])
    """
    others = (frame_totals(bands) - bands) / (bands.shape[-1] - 1)
    return threshold * others


@documented(MATHS)
def find_peaks(bands: Array, threshold: float) -> Array:
    """Mark the bands that exceed `threshold` times the mean of their frame's other bands.

    Returns
    -------
    ndarray of bool, shape (..., bands)
        True at the peaks.

    References
    ----------
    Lima et al., "Spectral multi-normalisation for robust speech recognition".

    Examples
    --------
    >>> from robustlab import maths
    >>> maths.find_peaks([1, 9, 2, 3], threshold=3)
    array([False,  True, False, False])
    """
    return bands > peak_levels(bands, threshold)


def detector_name(detector: Detector) -> str:
    return str(getattr(detector, "__name__", type(detector).__name__))


def _wrong_form(problem: str) -> ParameterError:
    return ParameterError(
        f"{problem}. A detector takes band powers, shape (frames, bands), and returns a mask of that shape:\n"
        "def detector(bands, threshold): return bands > threshold * bands.mean(axis=1, keepdims=True)"
    )


def _check_signature(detector: Detector, params: Mapping[str, Any]) -> None:
    try:
        signature = inspect.signature(detector)
    except (TypeError, ValueError):  # A compiled function may not tell.
        return
    try:
        signature.bind("bands", "threshold", **params)
    except TypeError as error:
        hint = ", so give that a default" if "missing" in str(error) else ""
        raise _wrong_form(f"{detector_name(detector)} has the wrong signature: {error}{hint}") from None


def run_detector(detector: Detector, bands: Array, threshold: float, /, **params: Any) -> Array:
    """Call a user's detector on a copy, and check its answer."""
    _check_signature(detector, params)
    try:
        answer = stoppable(lambda: detector(bands.copy(), threshold, **params))
    except RobustlabError:
        raise
    except Exception as error:
        if any(is_users(frame.filename) for frame in traceback.extract_tb(error.__traceback__)):
            raise
        # A library's function, such as SciPy's find_peaks itself. There is no line of the user's to show.
        raise _wrong_form(f"{detector_name(detector)} raised {describe(error)}") from None
    if isinstance(answer, tuple):
        raise _wrong_form(f"{detector_name(detector)} returned a tuple")
    peaks = np.asarray(answer)
    if peaks.shape != bands.shape or peaks.dtype != bool:
        raise ParameterError(
            f"A detector must return True or False for each frame and band, shape {bands.shape}; "
            f"this one returned {peaks.dtype} of shape {peaks.shape}."
        )
    return peaks
