"""A menu with a function of the user's, which notices when a cell defines that function again."""

import inspect
import sys
from collections.abc import Mapping
from functools import partial
from types import FunctionType
from typing import Any

from robustlab.panels.shared.keyword_controls import defaults_of
from robustlab.widgets.controls import ObjectChoice

_OWN = "own"


def _binding_of(function: Any) -> tuple[dict[str, Any], str] | None:
    """The namespace and the variable that hold `function`: its own name if that does, or else any other."""
    notebook = vars(sys.modules["__main__"])
    own_name = getattr(function, "__name__", "")
    for namespace in (getattr(inspect.unwrap(function), "__globals__", {}), notebook):
        if namespace.get(own_name) is function:
            return namespace, own_name
    for name, value in list(notebook.items()):
        if value is function and not name.startswith("_"):  # IPython keeps each cell's result under _N.
            return notebook, name
    return None


def _is_unchanged(old: Any, new: Any) -> bool:
    """Running a cell again makes a new function, even if nothing in it was edited."""
    if isinstance(old, FunctionType) and isinstance(new, FunctionType) and not new.__closure__:
        return old.__code__ == new.__code__ and _has_same_parameters(old, new)
    return old is new


def _has_same_parameters(old: Any, new: Any) -> bool:
    """After the first, which is the data. They are compared as text, because a default may be an array."""
    return repr(defaults_of(old, skip=1)) == repr(defaults_of(new, skip=1))


class FunctionChoice(ObjectChoice):
    """It offers a new definition beside the old one, and warns for as long as the old one is chosen.

    It does not switch by itself, because a notebook may define one name twice, with a panel for each.
    """

    def __init__(
        self, label: str, function: Any, title: str, others: Mapping[str, str], objects: Mapping[str, Any]
    ) -> None:
        super().__init__(label, {_OWN: title, **others}, _OWN, {_OWN: function, **objects})
        self._title = title
        self._titles = {_OWN: title}
        """Of the definitions in the menu, by their tokens."""
        self._latest = function
        self._binding = _binding_of(function)
        if self._binding is None and isinstance(function, partial):
            self._latest = function.func
            self._binding = _binding_of(function.func)
        self._version = 1
        self._latest_token: str | None = _OWN
        """None if the latest definition cannot be offered, because it needs other controls."""

    @property
    def warning(self) -> str | None:
        if self._binding is None or self.token not in self._titles or self.token == self._latest_token:
            return None
        change = f'You have changed "{self._binding[1]}", and these pictures are of the old version.'
        if self._latest_token is None:
            return f"{change} Its parameters are different, so run this panel's cell again."
        return f'{change} Choose "{self._titles[self._latest_token]}" under {self.label} (see More).'

    def after_a_cell(self) -> None:
        if self._binding is None:
            return
        namespace, name = self._binding
        new = namespace.get(name)
        if not callable(new) or _is_unchanged(self._latest, new):
            return
        self._latest = new
        self._version += 1
        self._titles[_OWN] = f"{self._title}, version 1"
        self._latest_token = None
        if _has_same_parameters(self._objects[_OWN], new):
            self._latest_token = f"{_OWN} {self._version}"
            self._titles[self._latest_token] = f"{self._title}, version {self._version}"
            self._objects[self._latest_token] = new
            self.default = self._latest_token
        self.options = self._titles | self.options | self._titles
