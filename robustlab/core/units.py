"""Type aliases and unit conversions."""

import math
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Decibels: TypeAlias = float

SAMPLE_RATE = 8000
"""The lab's rate, in Hz, unless a method's `rate` is another. `read_audio` converts to it."""

HIGHEST_RATE = 16000

DB_PER_NEPER = 10 / math.log(10)
"""Turns the natural log of a power into decibels."""


def power_ratio(level: Decibels) -> float:
    """Convert decibels to a ratio of powers.

    >>> power_ratio(20)
    100.0
    """
    return float(10 ** (level / 10))


def sample_count(milliseconds: float, rate: int = SAMPLE_RATE) -> int:
    return round(milliseconds * rate / 1000)
