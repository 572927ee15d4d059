"""Ready peak detectors to compare with, and any detector with its settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from robustlab.core.errors import ParameterError
from robustlab.core.lazy import ndimage, signal
from robustlab.core.parameters import Parameter
from robustlab.core.units import DB_PER_NEPER, Array
from robustlab.features.cepstra import log_power
from robustlab.features.peaks import Detector, detector_name, find_peaks, run_detector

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
