"""What a peak detector is judged against."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from robustlab.core.errors import ParameterError
from robustlab.core.parameters import Parameter, unknown
from robustlab.core.threads import stoppable
from robustlab.core.units import Array
from robustlab.corpora.labels import counted
from robustlab.features.normalisation import MultiNormalised
from robustlab.features.peak_detectors import SetDetector
from robustlab.features.peaks import detector_name, find_peaks

PAPERS_THRESHOLD = MultiNormalised().peak_threshold
TRUTHS = {
    "paper": "the paper's rule on clean speech",
    "clean": "this detector on clean speech",
    "harmonics": "the harmonics of the clean pitch",
}
TOLERANCE = Parameter(0, "How many bands a found peak may lie from a true one", 0, 8)

TruthLike: TypeAlias = str | Array | Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Mask:
    """A user's array as a function, which a panel can compare and export."""

    values: Array
    __name__ = "mask"

    def __call__(self, clean: Array) -> Array:
        return self.values


def checked_truth(given: Any) -> str | Callable[[Array], Array]:
    if isinstance(given, str) and given not in TRUTHS:
        raise unknown("truth", given, TRUTHS)
    return given if isinstance(given, str) or callable(given) else Mask(np.asarray(given))


@dataclass(frozen=True)
class Truth:
    source: str | Callable[[Array], Array]
    tolerance: int

    @classmethod
    def of(cls, truth: TruthLike, tolerance: int) -> "Truth":
        return cls(checked_truth(truth), TOLERANCE.parse("tolerance", tolerance))

    @property
    def caption(self) -> str:
        name = TRUTHS[self.source] if isinstance(self.source, str) else f"your {detector_name(self.source)}"
        within = f", within {counted(self.tolerance, 'band')}" if self.tolerance else ""
        return f"True peaks: {name}{within}."

    def peaks(self, clean: Array, detector: SetDetector, harmonics: Callable[[], Array]) -> Array:
        """A mask for the `clean` band powers. The pitch is slow to find, so `harmonics` is a function."""
        source = self.source
        if source == "paper":
            return find_peaks(clean, PAPERS_THRESHOLD)
        if source == "clean":
            return detector(clean)
        if isinstance(source, str):
            return harmonics()
        mask = np.asarray(stoppable(lambda: source(clean.copy())))
        if mask.shape != clean.shape or not np.isin(mask, (0, 1)).all():
            raise ParameterError(
                f"The truth must be True or False for each frame and band, here shape {clean.shape}, and "
                f"yours is {mask.dtype} of shape {mask.shape}. A mask fits one recording and one filterbank; "
                "a function of the clean band powers fits any."
            )
        return mask.astype(bool)
