"""The stage before any recogniser: an enhancer, and the sound quality (SI-SDR and STOI) that it gives."""

import hashlib
import threading
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from robustlab.audio.levels import mean_power
from robustlab.audio.reading import at_true_scale
from robustlab.caching.memory import Memory
from robustlab.core.errors import ParameterError, RobustlabWarning, describe
from robustlab.core.importing import LazyModule, imported, is_reference, name_of_function
from robustlab.core.parameters import unknown
from robustlab.core.threads import raise_if_stale
from robustlab.core.units import Array, power_ratio
from robustlab.toolbox.enhancement import ENHANCERS, MIX_BACK, filtered, mixed_back

Enhance: TypeAlias = Callable[[Array, int], Any]
EnhancerLike: TypeAlias = str | Enhance | None

_MAX_PEAK = 10  # Times full scale. Speech on the 16-bit scale reaches thousands.
_MIN_GAIN_DB, _MAX_GAIN_DB = -50, 10  # Removing even a strong noise changes the power by less.

_enhanced = Memory(megabytes=100)  # Each recogniser, and each fraction that is mixed back, needs the same.
_one_at_a_time = threading.Lock()  # A user's denoiser may have a state.


@dataclass(frozen=True)
class Enhancer:
    name: str = "none"
    function: Enhance | None = None
    """A user's. The toolbox's go by their names."""
    mix_back: float = 0.0
    call: str = field(default="", compare=False)
    """Tells one call of `evaluate` or `sweep` from the next, by which a user's function may have changed."""

    @classmethod
    def of(cls, given: EnhancerLike) -> "Enhancer":
        if given is None or (isinstance(given, str) and given in ("none", *ENHANCERS)):
            return cls(given or "none")
        if isinstance(given, str) and not is_reference(given):
            choices = unknown("enhancer", given, ("none", *ENHANCERS))
            raise ParameterError(f"{choices} Or name a function of yours, as MODULE:FUNCTION.")
        function, name = (
            (imported(given), given) if isinstance(given, str) else (given, name_of_function(given))
        )
        if not callable(function):
            raise ParameterError(f"An enhancer is a name, or a function of samples and rate, not {given!r}.")
        return cls(name, function, call=uuid.uuid4().hex)

    @property
    def is_active(self) -> bool:
        return self.name != "none"

    def apply(self, noisy: Array, rate: int, recording: str) -> Array:
        """`recording` is its name, for messages."""
        if not self.is_active:
            return noisy
        key = self.name, self.call, rate, hashlib.sha256(noisy.tobytes()).digest()
        enhanced = _enhanced.get(key, lambda: self._enhance(noisy, rate, recording))
        return mixed_back(enhanced.copy(), noisy, self.mix_back)

    def _enhance(self, noisy: Array, rate: int, recording: str) -> Array:
        if self.function is None:
            return filtered(noisy, self.name, rate, None, {})
        where = f"The enhancer {self.name}, given {recording},"
        try:
            with _one_at_a_time:
                returned = self.function(noisy.copy(), rate)
        except Exception as error:
            raise ParameterError(f"{where} failed: {describe(error)}") from error
        enhanced = _checked(returned, noisy, where)
        before, after = mean_power(noisy), mean_power(enhanced)
        if before and not power_ratio(_MIN_GAIN_DB) < after / before < power_ratio(_MAX_GAIN_DB):
            change = f"{_MAX_GAIN_DB} dB louder" if after > before else f"{-_MIN_GAIN_DB} dB quieter"
            message = (
                f"The enhancer {self.name} made a recording over {change}, and a recogniser may fail for "
                "that reason alone. Return floats on the input's scale, or integers on the 16-bit scale."
            )
            warnings.warn(message, RobustlabWarning, stacklevel=1)
        return enhanced


def _checked(returned: Any, noisy: Array, where: str) -> Array:
    try:
        samples = np.asarray(returned).squeeze()
    except (ValueError, TypeError, RuntimeError):
        samples = np.asarray(None)
    if samples.dtype.kind not in "fiu":
        kind = samples.dtype if samples.ndim else type(returned).__name__
        raise ParameterError(f"{where} returned {kind}. It must return one array of samples.")
    if samples.shape != noisy.shape:
        raise ParameterError(
            f"{where} returned the shape {samples.shape} for {len(noisy)} samples. It must keep the length "
            "and the rate."
        )
    samples = at_true_scale(samples)
    peak = float(np.abs(samples).max())
    if not np.isfinite(peak):
        raise ParameterError(f"{where} returned NaN or infinity. Look for a division by 0.")
    if peak > _MAX_PEAK * max(np.abs(noisy).max(), 1):
        raise ParameterError(
            f"{where} returned floats as large as {peak:.6g}, where full scale is 1. If they are on the "
            "16-bit scale, divide them by 32768."
        )
    return samples.astype(np.float32)


def enhancers_of(given: Sequence[EnhancerLike], mix_back: Sequence[Any]) -> list[Enhancer]:
    """Every combination. With no enhancer there is nothing to mix, so that comes once."""
    fractions = [MIX_BACK.parse("mix_back", value) for value in mix_back]
    chosen = [Enhancer.of(one) for one in given]
    if any(fractions) and not any(enhancer.is_active for enhancer in chosen):
        raise ParameterError(
            "mix_back mixes the noisy signal into an enhancer's result. Name one, with enhance."
        )
    seen: Counter[str] = Counter()
    combinations = []
    for enhancer in chosen:
        seen[enhancer.name] += 1
        if enhancer.function and seen[enhancer.name] > 1:  # Two lambdas, say.
            enhancer = replace(enhancer, name=f"{enhancer.name} {seen[enhancer.name]}")
        combinations += [
            replace(enhancer, mix_back=part) for part in (fractions if enhancer.is_active else [0.0])
        ]
    return combinations


# How good the test audio sounds, whoever recognises it: SI-SDR and STOI, against the clean speech.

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
