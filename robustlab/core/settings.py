"""Frozen objects that nest, and whose declared parameters can be listed and set by name."""

import dataclasses
import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, dataclass_transform

from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError, RobustlabWarning
from robustlab.core.parameters import Parameter, unknown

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


def is_ours(kind: type) -> bool:
    """Whether robustlab defines the class, and not a user."""
    return kind.__module__.startswith("robustlab.")


@documented()
@dataclass_transform(frozen_default=True, kw_only_default=True)
class Settings:
    """Subclasses become frozen dataclasses. They nest, and all their parameters share one namespace.

    A name that a user's class declares is theirs, so that no parameter of robustlab's, now or later, can
    change their method. Ours of that name is then `robustlab_` and the name.

    >>> from robustlab import parameter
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
        signature = inspect.signature(cls.__init__)
        public = [argument for name, argument in signature.parameters.items() if not name.startswith("_")]
        cls.__init__.__signature__ = signature.replace(parameters=public)  # type: ignore[attr-defined]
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
        for name, declared in vars(type(self))["__dataclass_fields__"].items():
            if name in vars(self):
                yield name, getattr(self, name), declared.metadata.get("parameter")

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

    def _settable(self) -> dict[str, Parameter]:
        """`parameters`, and any other name that `set` knows."""
        return self.parameters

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
            if name in known or name in self._settable():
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


class Part(Settings):
    """A front end or a step. It carries its own defaults for sentences into any method that it joins."""

    _on_sentences: Mapping[str, tuple[Any, Any]] = field(default_factory=dict, compare=False, repr=False)
    """For a parameter, its present value and the one that takes its place on sentences."""

    def _changed(self, changes: dict[str, Any], users_names: frozenset[str]) -> Self:
        """A value that is set holds on any corpus."""
        changed = super()._changed(changes, users_names)
        chosen = {
            name: (getattr(part, name),) * 2
            for part, name, _ in changed._declarations()
            if name not in part._declared_by_user and part._public_name(name, users_names) in changes
        }
        object.__setattr__(changed, "_on_sentences", {**self._on_sentences, **chosen})
        return changed

    def _our_values(self) -> dict[str, Any]:
        declared = self._declarations()
        return {name: getattr(part, name) for part, name, _ in declared if name not in part._declared_by_user}

    def _carrying(self, defaults: Mapping[str, Any]) -> Self:
        """With those of these defaults for sentences that it declares, and does not have yet."""
        values = self._our_values()
        added = {name: (values[name], defaults[name]) for name in defaults.keys() & values.keys()}
        if added.keys() <= self._on_sentences.keys():
            return self
        return dataclasses.replace(self, _on_sentences={**added, **self._on_sentences})

    def _sentence_values(self) -> dict[str, Any]:
        """A value that `dataclasses.replace` has changed counts as set, too."""
        values = self._our_values()
        return {
            name: default if values[name] == present else values[name]
            for name, (present, default) in self._on_sentences.items()
            if name in values
        }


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
