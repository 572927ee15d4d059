"""The coding exercises. A checker recognises the usual slips by their output, and names them."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustlab.compensation.mismatch import mismatch
from robustlab.compensation.models.missing_data import bounded_marginal
from robustlab.core.lazy import LazyModule
from robustlab.core.parameters import unknown
from robustlab.core.units import Array
from robustlab.features.normalisation import normalise
from robustlab.features.peaks import find_peaks
from robustlab.features.snsc import compression_root
from robustlab.hmm.models import Gaussians

Function = Callable[..., Any]

stats = LazyModule("scipy.stats")


@dataclass(frozen=True)
class Exercise:
    cases: list[tuple[Any, ...]]
    right: Function
    slips: Mapping[str, Function]
    """A hint, and the wrong function that deserves it."""


@dataclass(frozen=True, repr=False)
class Feedback:
    passed: bool
    message: str

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"{'✓' if self.passed else '✗'} {self.message}"


def _power(samples: Array) -> float:
    return float(np.mean(samples**2))


def _slope(x: Array, n: Array) -> Array:
    return mismatch(x, n)[1]


_BANDS = np.array(
    [
        [1.0, 9.0, 2.0, 3.0],
        [4.0, 4.0, 5.0, 3.0],
        [20.0, 1.0, 1.0, 2.0],
        [1.0, 1.0, 7.0, 2.0],
        [2.0, 3.0, 1.0, 1.0],
    ]
)
_LOGS = np.array([-3.0, 0.0, 1.0, 4.0]), np.array([1.0, 0.0, 0.5, -2.0])
_WAVES = np.array([3.0, -3.0, 1.0, -1.0]), np.array([0.5, 1.0, -1.0, -0.2])

EXERCISES = {
    "noise_gain": Exercise(
        [(*_WAVES, 10.0), (*_WAVES, -5.0)],
        lambda s, n, snr: np.sqrt(_power(s) / _power(n) / 10 ** (snr / 10)),
        {
            "That is the gain in power. For samples, take its square root.": lambda s, n, snr: (
                _power(s) / _power(n) / 10 ** (snr / 10)
            ),
            "A higher SNR means less noise: check the sign of the exponent.": lambda s, n, snr: np.sqrt(
                _power(s) / _power(n) * 10 ** (snr / 10)
            ),
            "The gain must also allow for the power of the speech and the noise.": lambda s, n, snr: (
                10 ** (-snr / 20)
            ),
        },
    ),
    "noisy_log_power": Exercise(
        [_LOGS],
        np.logaddexp,
        {
            "Adding logs multiplies powers. Noise adds powers: leave the log first.": np.add,
            "The larger is close, but where both are equal the power doubles.": np.maximum,
            "That is the noisy power. Take its log again.": lambda x, n: np.exp(x) + np.exp(n),
        },
    ),
    "shares": Exercise(
        [(_BANDS,)],
        normalise,
        {
            "You divided by the whole utterance. Each frame, a row, has its own total.": lambda b: (
                b / b.sum()
            ),
            "You summed over time. Sum over the bands: axis=1, keepdims=True.": lambda b: b / b.sum(axis=0),
            "Divide by the frame's sum, not its mean, so that the shares add up to 1.": lambda b: (
                b / b.mean(axis=1, keepdims=True)
            ),
        },
    ),
    "is_peak": Exercise(
        [(_BANDS, 2.0), (_BANDS, 4.0)],
        find_peaks,
        {
            "Your mean includes the band itself. Use only the other bands.": lambda b, t: (
                b > t * b.mean(axis=1, keepdims=True)
            ),
            "You compare with the sum of the others. Divide it by their number.": lambda b, t: (
                b > t * (b.sum(axis=1, keepdims=True) - b)
            ),
        },
    ),
    "noisy_variance": Exercise(
        [(*_LOGS, 4.0, 0.5)],
        lambda x, n, vx, vn: _slope(x, n) ** 2 * vx + (1 - _slope(x, n)) ** 2 * vn,
        {
            "Scaling a variable by G scales its variance by G².": lambda x, n, vx, vn: (
                _slope(x, n) * vx + (1 - _slope(x, n)) * vn
            ),
            "The weights are swapped: G is near 1 where the speech is the stronger.": lambda x, n, vx, vn: (
                _slope(n, x) ** 2 * vx + _slope(x, n) ** 2 * vn
            ),
            "Where noise wins, its own variance is what is left: add that term.": lambda x, n, vx, vn: (
                _slope(x, n) ** 2 * vx
            ),
        },
    ),
    "root": Exercise(
        [(np.array([-2.0, 0.2, 1.0, 5.0]), 0.7, 0.5, 2.0)],
        compression_root,
        {
            "Below β the root must stay at A₀: you need the unit step.": lambda s, a0, b, g: (
                a0 + (1 - a0) * (1 - np.exp(-(s - b) / g))
            ),
            "γ divides the exponent: a larger γ rises more slowly.": lambda s, a0, b, g: compression_root(
                s, a0, b, 1 / g
            ),
            "Measure the band's SNR from the cut-off β.": lambda s, a0, b, g: compression_root(s, a0, 0, g),
        },
    ),
    "remove_channel": Exercise(
        [(_BANDS,)],
        lambda c: c - c.mean(axis=0),
        {
            "The channel is constant in time, so average over the frames: axis=0.": lambda c: (
                c - c.mean(axis=1, keepdims=True)
            ),
            "Each coefficient has its own offset, so each needs its own mean.": lambda c: c - c.mean(),
            "In the cepstrum a channel adds. Subtract, do not divide.": lambda c: c / c.mean(axis=0),
        },
    ),
    "word_accuracy": Exercise(
        [(200, 6, 10, 4), (10, 0, 5, 8)],
        lambda n, d, s, i: 100 * (n - d - s - i) / n,
        {
            "Insertions count too, or saying every word all the time would score 100%.": lambda n, d, s, i: (
                100 * (n - d - s) / n
            ),
            "That is the word error rate. Accuracy is 100 minus it.": lambda n, d, s, i: (
                100 * (d + s + i) / n
            ),
            "Give it in per cent.": lambda n, d, s, i: (n - d - s - i) / n,
        },
    ),
    "margin": Exercise(
        [(80.0, 300), (95.0, 50)],
        lambda a, n: 1.96 * np.sqrt(a * (100 - a) / n),
        {
            "That is one standard error. 95% needs 1.96 of them.": lambda a, n: np.sqrt(a * (100 - a) / n),
            "Give it in points of per cent, like the accuracy.": lambda a, n: (
                0.0196 * np.sqrt(a * (100 - a) / n)
            ),
            "n belongs under the square root.": lambda a, n: 1.96 * np.sqrt(a * (100 - a)) / n,
        },
    ),
    "estimate_noise": Exercise(
        [(_BANDS, 2), (_BANDS, 1)],
        lambda b, count: np.vstack([b[:count], b[-count:]]).mean(axis=0),
        {
            "Use the end as well: twice the frames give a steadier estimate.": lambda b, count: b[
                :count
            ].mean(axis=0),
            "The frames in the middle hold speech. Leave them out.": lambda b, count: b.mean(axis=0),
        },
    ),
    "log_evidence": Exercise(
        [(_LOGS[0], np.array([True, False, False, True]), _LOGS[1], np.array([2.0, 1.0, 0.5, 3.0]))],
        lambda y, reliable, mean, sd: bounded_marginal(y, reliable, Gaussians(mean, sd**2)),
        {
            "An unreliable band still says that the speech was no louder: add its bound.": (
                lambda y, reliable, mean, sd: stats.norm.logpdf(y, mean, sd)[reliable].sum()
            ),
            "Noise only adds, so the speech lies below y. You took the chance that it lies above.": (
                lambda y, reliable, mean, sd: bounded_marginal(-y, reliable, Gaussians(-mean, sd**2))
            ),
            "You believe every band. Use the density only where `reliable` is true.": (
                lambda y, reliable, mean, sd: stats.norm.logpdf(y, mean, sd).sum()
            ),
        },
    ),
    "state_scores": Exercise(
        [(normalise(_BANDS), np.array([0, 0, 0, 0, 1, 2, 2, 3]))],
        lambda posteriors, states: np.log(posteriors * len(states) / np.bincount(states)),
        {
            "Without the priors, a state wins frames merely for being common.": lambda p, states: np.log(p),
            "The decoder adds scores, so it needs their logs.": lambda p, s: p * len(s) / np.bincount(s),
            "Turn the counts into probabilities first.": lambda p, states: np.log(p / np.bincount(states)),
            "Divide by the priors; do not multiply.": lambda p, s: np.log(p * np.bincount(s) / len(s)),
        },
    ),
}


def _same(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and np.allclose(first, second, rtol=1e-3, atol=1e-6)


def check(function: Function) -> Feedback:
    """Try an exercise's function, which is known by its name, and give a hint if it is wrong."""
    if function.__name__ not in EXERCISES:
        raise unknown("exercise", function.__name__, EXERCISES)
    exercise = EXERCISES[function.__name__]
    for arguments in exercise.cases:
        try:
            answer = function(*copy.deepcopy(arguments))
            if answer is None or answer is ...:
                return Feedback(False, "Nothing is returned yet. Replace the ... with your code.")
            answer = np.asarray(answer, float)
        except Exception as error:
            return Feedback(False, f"It raised {type(error).__name__}: {error}")
        expected = exercise.right(*arguments)
        if _same(answer, expected):
            continue
        for hint, slip in exercise.slips.items():
            if _same(answer, slip(*arguments)):
                return Feedback(False, hint)
        if answer.shape != np.shape(expected):
            return Feedback(
                False, f"The result has shape {answer.shape}, and should have {np.shape(expected)}."
            )
        with np.printoptions(precision=3):
            given = ", ".join(map(str, arguments))
            return Feedback(
                False, f"Given\n{given}\nit returns\n{answer}\nand should return\n{np.asarray(expected)}"
            )
    return Feedback(True, "Correct.")
