"""Try a student's function on seeded inputs, for the properties that any right answer has."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator

from robustlab.core.docstrings import documented
from robustlab.core.parameters import unknown
from robustlab.core.units import Array

_DRAWS = 6
_IMPORTS = {
    "np": "import numpy as np",
    "norm": "from scipy.stats import norm",
    "pairwise": "from itertools import pairwise",
}


class Wrong(Exception):
    """Its message is the hint."""


def require(holds: Any, hint: str) -> None:
    if not np.all(holds):
        raise Wrong(hint)


def close(first: Any, second: Any, tolerance: float = 1e-3) -> bool:
    return np.allclose(first, second, rtol=tolerance, atol=tolerance / 100)


def name_slips(answer: Array, slips: Mapping[str, Any]) -> None:
    """Each hint comes with what a common slip would have returned."""
    for hint, slipped in slips.items():
        require(not close(answer, slipped), hint)


@dataclass(frozen=True)
class Attempt:
    """The student's function. It is given copies, and what it returns is first checked for its shape."""

    function: Callable[..., Any]

    def __call__(self, *arguments: Any, shape: tuple[int, ...] = ()) -> Array:
        return _numbers(self._answer(arguments), shape, "The result")

    def pair(self, *arguments: Any, shapes: Mapping[str, tuple[int, ...]]) -> list[Array]:
        answer = self._answer(arguments)
        require(
            isinstance(answer, (tuple, list)) and len(answer) == 2,
            f"Return two things: {' and '.join(shapes)}.",
        )
        return [
            _numbers(part, shapes[name], name.capitalize()) for part, name in zip(answer, shapes, strict=True)
        ]

    def mask(self, *arguments: Any, shape: tuple[int, ...]) -> Array:
        answer = self(*arguments, shape=shape)
        require(np.isin(answer, (0, 1)), "Every value must be True or False.")
        return answer.astype(bool)

    def _answer(self, arguments: tuple[Any, ...]) -> Any:
        try:
            answer = self.function(*copy.deepcopy(arguments))
        except Exception as error:
            hint = f"It raised {type(error).__name__}: {error}"
            if isinstance(error, NameError) and error.name in _IMPORTS:
                hint += f". Put `{_IMPORTS[error.name]}` above your function."
            raise Wrong(hint) from None
        require(
            answer is not None and answer is not ...,
            "Nothing is returned yet. Replace the ... with your code.",
        )
        return answer


def _numbers(answer: Any, shape: tuple[int, ...], name: str) -> Array:
    try:
        require(not np.iscomplexobj(answer), f"{name} is complex, and should be real.")
        numbers = np.asarray(answer, float)
    except (TypeError, ValueError):
        raise Wrong(f"{name} should be numbers, and is a {type(answer).__name__}.") from None
    wanted = f"have {shape}" if shape else "be one number"
    require(numbers.shape == shape, f"{name} has shape {numbers.shape}, and should {wanted}.")
    require(np.isfinite(numbers), f"{name} holds NaN or infinity. Look for a log or a division that meets 0.")
    return numbers


Checker: TypeAlias = Callable[[Attempt, Generator], None]
CHECKERS: dict[str, Checker] = {}


def exercise(checker: Checker) -> Checker:
    """The checker has the name of the function that it checks."""
    CHECKERS[checker.__name__] = checker
    return checker


@dataclass(frozen=True, repr=False)
class Feedback:
    """The outcome of a check. It is true if the function passed."""

    passed: bool
    message: str

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"{'✓' if self.passed else '✗'} {self.message}"


@documented()
def check(function: Callable[..., Any]) -> Feedback:
    """Try your answer to an exercise, and give a hint if it is wrong.

    Parameters
    ----------
    function : callable
        Your function. Its name says which exercise it answers, so keep the one that the lesson gave it.

    Returns
    -------
    Feedback
        True if the function passed. Its ``message`` is the hint, which a notebook displays.

    Raises
    ------
    RobustlabError
        If no exercise has the function's name.
    """
    name = getattr(function, "__name__", repr(function))
    if name not in CHECKERS:
        raise unknown("exercise", name, CHECKERS)
    try:
        with np.errstate(all="ignore"):
            for seed in range(_DRAWS):
                CHECKERS[name](Attempt(function), np.random.default_rng(seed))
    except Wrong as hint:
        return Feedback(False, str(hint))
    return Feedback(True, "Correct.")


@documented()
def solved(*functions: Callable[..., Any]) -> bool:
    """Whether these answers all pass `check`, for a cell that needs them.

    Parameters
    ----------
    *functions : callable
        Your answers to exercises.

    Returns
    -------
    bool
        If it is False, the names of those that fail have been printed.
    """
    waiting = [function.__name__ for function in functions if not check(function)]
    if waiting:
        print(f"This cell waits for {' and '.join(waiting)} to pass the check. Then run it again.")
    return not waiting
