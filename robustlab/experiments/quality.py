"""How good the test audio sounds, whoever recognises it: SI-SDR and STOI, against the clean speech."""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from robustlab.core.lazy import LazyModule
from robustlab.core.threads import raise_if_stale
from robustlab.core.units import Array, power_ratio

HIGHEST_DB = 100
"""Stands for the infinite SI-SDR of audio with no distortion. It is a limit, and not a measurement."""

_STOI_SECONDS = 5  # It compares stretches of 384 ms of speech, which one word may not have.

pystoi = LazyModule("pystoi")


class Quality(NamedTuple):
    si_sdr: float
    stoi: float | None


def si_sdr(clean: Array, estimate: Array) -> float:
    """The scale-invariant signal-to-distortion ratio of Le Roux et al. (2019), within ±100 dB.

    >>> round(si_sdr(np.array([1.0, -1, 1, -1]), np.array([2.2, -1.8, 1.8, -2.2])))
    20
    """
    clean, estimate = (signal - signal.mean(dtype=float) for signal in (clean, estimate))
    target = clean * (estimate @ clean) / (clean @ clean)
    ratio = (target @ target) / max(np.square(estimate - target).sum(), 1e-30)
    return float(10 * np.log10(np.clip(ratio, power_ratio(-HIGHEST_DB), power_ratio(HIGHEST_DB))))


def quality_of(pairs: Iterable[tuple[Array, Array]], rate: int) -> Quality:
    """From each utterance's clean and test audio. SI-SDR is their mean, and STOI that of runs of them."""
    ratios: list[float] = []
    runs: list[tuple[float, int]] = []
    waiting: list[tuple[Array, Array]] = []

    def measure_run() -> None:
        clean, heard = map(np.concatenate, zip(*waiting, strict=True))
        waiting.clear()
        with warnings.catch_warnings(action="ignore"):
            value = float(pystoi.stoi(clean, heard, rate)) if len(clean) > rate / 2 else 0.0
        if abs(value) > 1e-5:  # Which is its answer to too little speech.
            runs.append((value, len(clean)))

    for pair in pairs:
        raise_if_stale()
        ratios.append(si_sdr(*pair))
        waiting.append(pair)
        if sum(len(clean) for clean, _ in waiting) >= _STOI_SECONDS * rate:
            measure_run()
    if waiting:
        measure_run()
    values, lengths = np.reshape(runs, (-1, 2)).T
    return Quality(float(np.mean(ratios)), float(np.average(values, weights=lengths)) if runs else None)
