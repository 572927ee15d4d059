"""Peak detectors: that of multi-normalisation, some to compare with, and how a user's own is called."""

import inspect
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from robustlab.caching.packing import is_users
from robustlab.core.docstrings import MATHS, documented
from robustlab.core.errors import ParameterError, RobustlabError, describe
from robustlab.core.importing import ndimage, signal
from robustlab.core.parameters import Parameter
from robustlab.core.threads import stoppable
from robustlab.core.units import DB_PER_NEPER, Array
from robustlab.features.cepstra import log_power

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


# Ready peak detectors to compare with, and any detector with its settings.

DetectorLike: TypeAlias = Detector | str | None
"""A function, the name of a ready detector, or None for the paper's rule."""

_THRESHOLD = Parameter(3.0, "What a detector compares with")
_NEIGHBOURS = 9


def prominent_peaks(bands: Array, threshold: float) -> Array:
    """`scipy.signal.find_peaks` on each frame's log spectrum, with a prominence of `threshold` dB."""
    peaks = np.zeros(bands.shape, bool)
    for frame, levels in enumerate(DB_PER_NEPER * log_power(bands)):
        peaks[frame, signal.find_peaks(levels, prominence=threshold)[0]] = True
    return peaks


def peaks_over_median(bands: Array, threshold: float) -> Array:
    """The local maxima that exceed `threshold` times the median of the nine bands around them."""
    is_maximum = bands == ndimage.maximum_filter1d(bands, 3, axis=1)
    return is_maximum & (bands > threshold * ndimage.median_filter(bands, (1, _NEIGHBOURS), mode="mirror"))


READY: dict[str, tuple[str, Detector]] = {
    "paper": ("paper's rule", find_peaks),
    "scipy": ("SciPy's prominence", prominent_peaks),
    "median": ("local median", peaks_over_median),
}
"""Each one's title and function."""


def checked_detector(given: Any, role: str) -> Detector | str:
    if given is None:
        return "paper"
    if not callable(given) and not (isinstance(given, str) and given in READY):
        raise ParameterError(
            f"{role} must be a function of (bands, threshold), or one of {', '.join(READY)}; not {given!r}."
        )
    return given


@dataclass(frozen=True)
class SetDetector:
    """A detector with its threshold and its other parameters. Call it on band powers."""

    detector: Detector | str
    threshold: float
    params: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(
        cls, detector: DetectorLike, threshold: float, params: Mapping[str, Any] | None = None
    ) -> "SetDetector":
        """A ready detector has no parameters, and ignores those of a user's."""
        chosen = checked_detector(detector, "A detector")
        pairs = () if isinstance(chosen, str) else tuple((params or {}).items())
        return cls(chosen, _THRESHOLD.parse("The threshold", threshold), pairs)

    @property
    def is_papers(self) -> bool:
        return self.detector == "paper"

    @property
    def name(self) -> str:
        title = READY[self.detector][0] if isinstance(self.detector, str) else detector_name(self.detector)
        return f"{title} ({self.threshold:g})"

    def __call__(self, bands: Array, threshold: float | None = None) -> Array:
        """A front end passes its `threshold`, whose range suits only the paper's rule. It is not used."""
        if isinstance(self.detector, str):
            return READY[self.detector][1](bands, self.threshold)
        return run_detector(self.detector, bands, self.threshold, **dict(self.params))
