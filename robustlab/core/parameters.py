"""Declare a parameter once. Validation, sliders, `--set` and cache keys all read the declaration."""

import dataclasses
import difflib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError, RobustlabWarning
from robustlab.core.threads import assigned

T = TypeVar("T")

SHADOWED_PREFIX = "robustlab_"
"""The prefix of one of robustlab's parameters whose name a user's class has taken."""

OPTIONS = {
    "method",
    "methods",
    "preset",
    "corpus",
    "test_corpus",
    "pattern",
    "split",
    "task",
    "seed",
    "noise",
    "snr",
    "channel",
    "line",
    "level_spread",
    "jobs",
    "scheduler",
    "progress",
}
"""The keywords that `evaluate` and `sweep` keep for themselves."""

_ROOM_PARAMETER_ERRORS = {
    name: f"{name} belongs to a room, not to a method: give channel=robustlab.Room({name}=...), or --{name}."
    for name in ("rt60", "drr")
}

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


@documented()
@dataclass_transform(frozen_default=True, kw_only_default=True)
class Settings:
    """Subclasses become frozen dataclasses. They nest, and all their parameters share one namespace.

    A name that a user's class declares is theirs, so that no parameter of robustlab's, now or later, can
    change their method. Ours of that name is then `robustlab_` and the name.

    >>> class Echo(Settings):
    ...     delay: float = parameter(20.0, "Time to the echo", low=0, high=500, unit="ms")
    >>> Echo().set(delay="35").values
    {'delay': 35.0}
    >>> Echo(delay=-1)
    Traceback (most recent call last):
    robustlab.core.errors.ParameterError: delay must be a number from 0 to 500 ms, not -1.
    """

    _declared_by_user: ClassVar[frozenset[str]]

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)
        our_fields = {
            name
            for base in cls.__mro__
            if is_ours(base)
            for name in getattr(base, "__dataclass_fields__", ())
        }
        cls._declared_by_user = frozenset(vars(cls)["__dataclass_fields__"].keys() - our_fields)
        for name in cls._declared_by_user:
            if any(is_ours(base) and inspect.isfunction(vars(base).get(name)) for base in cls.__mro__):
                raise ParameterError(f"{cls.__name__}.{name} would hide the method {name}(). Rename it.")
        for name in sorted(cls._declared_by_user & OPTIONS):
            message = (
                f"{name}= is an option of evaluate and sweep, so there it will not reach {cls.__name__}. "
                f"Rename your parameter, or set it as {cls.__name__}({name}=...)."
            )
            warnings.warn(message, RobustlabWarning, stacklevel=2)

    def __post_init__(self) -> None:
        for name, value, declared in self._fields():
            if declared:
                object.__setattr__(self, name, declared.parse(name, value))

    def _fields(self) -> Iterator[tuple[str, Any, Parameter | None]]:
        for field in vars(type(self))["__dataclass_fields__"].values():
            if field.name in vars(self):
                yield field.name, getattr(self, field.name), field.metadata.get("parameter")

    def _declarations(self) -> Iterator[tuple["Settings", str, Parameter]]:
        for name, value, declared in self._fields():
            if declared:
                yield self, name, declared
            for part in value if isinstance(value, tuple) else (value,):
                if isinstance(part, Settings):
                    yield from part._declarations()

    def _users_names(self) -> frozenset[str]:
        return frozenset(name for part, name, _ in self._declarations() if name in part._declared_by_user)

    def _public_name(self, name: str, users_names: frozenset[str]) -> str:
        if name in users_names and name not in self._declared_by_user:
            return SHADOWED_PREFIX + name
        return name

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Each parameter's declaration by name, those of the parts too, with its value as the default."""
        users_names = self._users_names()
        return {
            part._public_name(name, users_names): dataclasses.replace(declared, default=getattr(part, name))
            for part, name, declared in self._declarations()
        }

    @property
    def values(self) -> dict[str, Any]:
        """Each parameter's value by name, those of the parts too."""
        users_names = self._users_names()
        return {
            part._public_name(name, users_names): getattr(part, name)
            for part, name, _ in self._declarations()
        }

    def set(self, **changes: Any) -> Self:
        """Make a copy with other values, wherever in its parts those parameters are declared.

        Parameters
        ----------
        **changes
            New values by name, such as ``states=8``. The property `parameters` lists the names.

        Returns
        -------
        Self
            The copy. The original is unchanged.

        Raises
        ------
        RobustlabError
            If a name is unknown, or a value is out of range.
        """
        users_names = self._users_names()
        known = [part._public_name(name, users_names) for part, name, _ in self._declarations()]
        for name in changes:
            if name in known:
                continue
            if name in _ROOM_PARAMETER_ERRORS:
                raise ParameterError(_ROOM_PARAMETER_ERRORS[name])
            raise unknown("parameter", name, dict.fromkeys(known))
        return self._changed(changes, users_names)

    def set_known(self, changes: dict[str, Any]) -> Self:
        """Make a copy as `set` does, but ignore the names that it does not have.

        Parameters
        ----------
        changes : dict
            New values by name.

        Returns
        -------
        Self
            The copy.
        """
        return self._changed(changes, self._users_names())

    def set_ours(self, changes: dict[str, Any]) -> Self:
        """Make a copy as `set_known` does, but change only the parameters that robustlab declares.

        Parameters
        ----------
        changes : dict
            New values by name. A parameter of the same name in a user's class is left alone.

        Returns
        -------
        Self
            The copy.
        """
        users_names = self._users_names()
        renamed = {
            SHADOWED_PREFIX + name if name in users_names else name: value for name, value in changes.items()
        }
        return self._changed(renamed, users_names)

    def _changed(self, changes: dict[str, Any], users_names: frozenset[str]) -> Self:
        def changed(value: Any) -> Any:
            if isinstance(value, tuple):
                return tuple(map(changed, value))
            return value._changed(changes, users_names) if isinstance(value, Settings) else value

        fields = {
            name: changes.get(self._public_name(name, users_names), value) if declared else changed(value)
            for name, value, declared in self._fields()
        }
        return type(self)(**fields)


def changed_from_declared(settings: Settings) -> set[str]:
    """The parameters that do not have the default of their class."""
    return {
        name for part, name, declared in settings._declarations() if getattr(part, name) != declared.default
    }


def take_users_parameters(options: dict[str, Any], methods: Iterable[Settings]) -> dict[str, Any]:
    """Move out of `options` what a user's class declares: it had the name before `evaluate` did."""
    theirs = {name for method in methods for name in method._users_names()}
    taken = {name: value for name, value in options.items() if name in theirs and value is not None}
    options.update(dict.fromkeys(taken))
    return taken


def is_ours(kind: type) -> bool:
    """Whether robustlab defines the class, and not a user."""
    return kind.__module__.startswith("robustlab.")


def unknown(kind: str, name: Any, known: Iterable[str]) -> ParameterError:
    """The error for a name that is not among `known`, with the nearest match if there is one."""
    names = list(known)
    by_lower_case = {other.lower(): other for other in names}
    nearest = [
        by_lower_case[match] for match in difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    ]
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return ParameterError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}.")
