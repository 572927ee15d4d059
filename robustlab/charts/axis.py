"""An axis and its ticks. The browser finds its own, as it zooms, and a test holds the two equal."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_MOST_STEPS = 6


def round_step(span: float) -> float:
    """The least of 1, 2, 5, 10, 20… (or their tenths) that crosses `span` in a few steps.

    >>> round_step(100), round_step(0.7)
    (20, 0.2)
    """
    power = 10 ** math.floor(math.log10(span / _MOST_STEPS))
    return next(n * power for n in (1, 2, 5, 10) if n * power * _MOST_STEPS >= span * (1 - 1e-9))


@dataclass(frozen=True)
class Axis:
    """Plots whose x axes are equal share one cursor and one zoom."""

    label: str
    low: float
    high: float
    ticks: Mapping[Any, str] | None = None
    readings: Sequence[str] = ()
    """What the cursor reads at 0, 1, 2…, where the number itself means nothing."""
    window: tuple[float, float] | None = None
    """The part in view, if the marks hold detail for that part only. Zooming then asks for another."""

    @classmethod
    def of_names(cls, label: str, names: Sequence[str]) -> "Axis":
        return cls(label, -0.5, len(names) - 0.5, dict(enumerate(names)), tuple(names))

    @classmethod
    def around(cls, label: str, *values: ArrayLike) -> "Axis":
        """Wide enough for `values`. Its ends are round, so it stands still while they move a little.

        >>> axis = Axis.around("", [81.3, np.nan], 90)
        >>> axis.low, axis.high
        (80, 92)
        """
        flat = np.concatenate([np.ravel(array) for array in values])
        finite = flat[np.isfinite(flat)]
        low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
        margin = 0.02 * (high - low) if high > low else 0.5
        step = round_step(high - low + 2 * margin)
        return cls(label, math.floor((low - margin) / step) * step, math.ceil((high + margin) / step) * step)

    def holds(self, values: ArrayLike) -> NDArray[np.bool_]:
        low, high = self.shown
        return np.greater_equal(values, low) & np.less_equal(values, high)

    def agrees_with(self, other: "Axis") -> bool:
        """Whether a place means the same on both. On an axis of rows or names it may not, whatever the label.

        >>> Axis.of_names("word", "ab").agrees_with(Axis.of_names("word", "ba"))
        False
        """
        ticks = {*(self.ticks or {}).items(), *(other.ticks or {}).items()}
        places, names = {place for place, _ in ticks}, {name for _, name in ticks}
        is_one_to_one = len(ticks) == len(places) == len(names)
        return self.label == other.label and (self.ticks == other.ticks or is_one_to_one)

    @property
    def shown(self) -> tuple[float, float]:
        return self.window or (self.low, self.high)

    @property
    def labelled_ticks(self) -> dict[float, str]:
        """
        >>> Axis("", -0.3, 0.5).labelled_ticks
        {-0.2: '−0.2', 0.0: '0', 0.2: '0.2', 0.4: '0.4'}
        """
        low, high = self.shown
        if self.ticks is not None:
            return {float(place): name for place, name in sorted(self.ticks.items()) if low <= place <= high}
        step = round_step(high - low)
        multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        texts = [f"{multiple * step:.10f}".rstrip("0").rstrip(".") for multiple in multiples]
        return {float(text): text.replace("-", "−") for text in texts}
