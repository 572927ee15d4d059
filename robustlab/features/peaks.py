"""The peak detector of multi-normalisation, and how to judge one. See lesson 5."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.shared_parameters import MATHS
from robustlab.core.threads import stoppable
from robustlab.core.units import Array

Detector: TypeAlias = Callable[[Array, float], Array]
"""Takes band powers, shape (frames, bands), and a threshold. Returns a mask of the same shape."""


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
    others = (bands.sum(axis=-1, keepdims=True) - bands) / (bands.shape[-1] - 1)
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


def run_detector(detector: Detector, bands: Array, threshold: float) -> Array:
    """Call a user's detector on a copy, and check its answer."""
    peaks = np.asarray(stoppable(lambda: detector(bands.copy(), threshold)))
    if peaks.shape != bands.shape or peaks.dtype != bool:
        raise ParameterError(
            f"A detector must return True or False for each frame and band, shape {bands.shape}; "
            f"this one returned {peaks.dtype} of shape {peaks.shape}."
        )
    return peaks


@dataclass(frozen=True)
class PeakVerdict:
    """Peaks `found` in noisy speech, judged against the `true` ones of the clean speech."""

    true: Array
    found: Array

    @property
    def kept(self) -> Array:
        return self.true & self.found

    @property
    def lost(self) -> Array:
        return self.true & ~self.found

    @property
    def false(self) -> Array:
        return ~self.true & self.found

    @property
    def precision(self) -> float:
        """NaN when nothing was found."""
        return float(self.kept.sum() / self.found.sum()) if self.found.any() else float("nan")

    @property
    def recall(self) -> float:
        """NaN when there was nothing to find."""
        return float(self.kept.sum() / self.true.sum()) if self.true.any() else float("nan")

    @property
    def errors(self) -> Array:
        """How many peaks are lost or false in each frame."""
        return (self.true != self.found).sum(axis=-1)
