"""Declare a parameter once. Validation, sliders, `--set` and cache keys all read the declaration."""

import dataclasses
import difflib
from collections.abc import Iterable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.threads import assigned

T = TypeVar("T")

_BOOLEANS = {"true": True, "on": True, "yes": True, "1": True}
_BOOLEANS |= {"false": False, "off": False, "no": False, "0": False}

_any_signal = ContextVar("any_signal", default=False)


def any_signal() -> AbstractContextManager[None]:
    """Within this context, parameters may take their widest ranges."""
    return assigned(_any_signal, True)


@documented()
@dataclass(frozen=True)
class Parameter:
    """A parameter's meaning and legal values, as `parameter` declared them.

    Attributes
    ----------
    default : bool, int, float or str
        Its value, whose type is the parameter's. In a method's `parameters` this is the current value.
    help : str
        What it means, in a few words.
    low : float or None
        The least legal value of a number.
    high : float or None
        The greatest legal value of a number.
    step : float or None
        The step of its slider.
    unit : str
        Such as ``"dB"`` or ``"ms"``.
    choices : tuple of str
        The legal values of a text. Any text is legal if there are none.
    log : bool
        Whether its slider is logarithmic.
    paper : bool, int, float, str or None
        The value that the method's source used, if it gives one.
    widest : tuple of float or None
        Its range in the toolbox, if that is wider than what suits the lab's 8 kHz words.
    label : str
        What menus and plots call it, if its name would not do.
    """

    default: Any
    help: str
    low: float | None = None
    high: float | None = None
    step: float | None = None
    unit: str = ""
    choices: tuple[str, ...] = ()
    log: bool = False
    paper: Any = None
    widest: tuple[float, float] | None = None
    label: str = ""

    def parse(self, name: str, value: Any) -> Any:
        """Check a value, and convert it to the parameter's type.

        Parameters
        ----------
        name : str
            The parameter's name, for the error message.
        value : object
            The value, which may be text from the command line.

        Returns
        -------
        bool, int, float or str
            The value, in the type of `default`.

        Raises
        ------
        RobustlabError
            If it is not a legal value.
        """
        if isinstance(self.default, bool):
            if str(value).lower() not in _BOOLEANS:
                raise ParameterError(f"{name} must be true or false, not {value!r}.")
            return _BOOLEANS[str(value).lower()]
        if isinstance(self.default, str):
            if self.choices and value not in self.choices:
                raise unknown(name, value, self.choices)
            return str(value)
        is_integer = isinstance(self.default, int)
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = float("nan")
        low = -1e300 if self.low is None else self.low
        high = 1e300 if self.high is None else self.high
        if self.widest and _any_signal.get():
            low, high = self.widest
        if not low <= number <= high or (is_integer and not number.is_integer()):
            kind = "a whole number" if is_integer else "a number"
            raise ParameterError(
                f"{name} must be {kind} from {low:g} to {high:g}{self._unit}, not {value!r}."
            )
        return int(number) if is_integer else number

    @property
    def _unit(self) -> str:
        return f" {self.unit}" if self.unit else ""

    @property
    def legal_values(self) -> str:
        """The range or the choices in words, such as ``"0 to 500 ms"``."""
        if isinstance(self.default, bool):
            return "true, false"
        if isinstance(self.default, str):
            return ", ".join(self.choices) or "text"
        return "a number" if self.low is None else f"{self.low:g} to {self.high:g}{self._unit}"


@documented()
def parameter(
    default: T,
    help: str,
    *,
    low: float | None = None,
    high: float | None = None,
    step: float | None = None,
    unit: str = "",
    choices: Iterable[str] = (),
    log: bool = False,
    paper: T | None = None,
    widest: tuple[float, float] | None = None,
    label: str = "",
) -> T:
    """Declare a parameter in the class of your front end or `Step`.

    It is then checked, listed by ``help``, given a slider, and can be set by name in `evaluate` and `sweep`.

    Parameters
    ----------
    default : bool, int, float or str
        Its value unless it is set. This also gives its type, so write ``1.0`` for a real number.
    help : str
        What it means, in a few words and without a full stop.
    low : float, optional
        The least legal value of a number.
    high : float, optional
        The greatest legal value of a number.
    step : float, optional
        The step of its slider.
    unit : str, optional
        Such as ``"dB"`` or ``"ms"``.
    choices : iterable of str, optional
        The legal values of a text. By default any text is legal.
    log : bool, optional
        Make its slider logarithmic.
    paper : bool, int, float or str, optional
        The value that the method's source used, if it gives one.
    widest : tuple of float, optional
        Its range in the toolbox, if that is wider than what suits the lab's 8 kHz words.
    label : str, optional
        What menus and plots call it. By default its name, with spaces for underscores.

    Returns
    -------
    dataclasses.Field
        A field of the class. On an instance, the attribute is the parameter's value.

    Examples
    --------
    >>> import robustlab as rl
    >>> class Floor(rl.Step):
    ...     depth: float = rl.parameter(30.0, "Depth of the floor", low=0, high=80, unit="dB")
    >>> Floor().set(depth=20).depth
    20.0
    >>> Floor(depth=100)
    Traceback (most recent call last):
    robustlab.core.errors.ParameterError: depth must be a number from 0 to 80 dB, not 100.
    """
    declared = Parameter(default, help, low, high, step, unit, tuple(choices), log, paper, widest, label)
    return dataclasses.field(default=default, metadata={"parameter": declared})


def unknown(kind: str, name: Any, known: Iterable[str]) -> ParameterError:
    """The error for a name that is not among `known`, with the nearest match if there is one."""
    names = list(known)
    by_lower_case = {other.lower(): other for other in names}
    nearest = [
        by_lower_case[match] for match in difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    ]
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return ParameterError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}.")
