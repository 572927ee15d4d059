"""A user's functions as one module of source, where that is sure to do what they do."""

import ast
import inspect
import symtable
import sys
import textwrap
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

from robustlab.caching.packing import is_installed


class NotPlain(Exception):
    """It needs more than libraries, constants and other such functions."""


class UserSource:
    def __init__(self) -> None:
        self._definitions: dict[str, tuple[Any, str]] = {}

    def add(self, function: Any) -> str:
        """Returns its name in the module. Raises `NotPlain`, and then adds nothing."""
        name = getattr(function, "__name__", "")
        found = dict(self._definitions)
        _define(name, function, found)
        self._definitions = found
        return name

    def __str__(self) -> str:
        texts = [text for _, text in self._definitions.values()]
        functions = [text for text in texts if text.startswith("def ")]
        header = "".join(sorted(text for text in texts if not text.startswith("def ")))
        return "\n\n".join([header, *functions] if header else functions)


def _define(name: str, value: Any, found: dict[str, tuple[Any, str]]) -> None:
    if not name.isidentifier() or (name in found and found[name][0] is not value):
        raise NotPlain
    if name in found:
        return
    if statement := _import_of(name, value) or _constant(name, value):
        found[name] = value, statement
        return
    source = _source_of(name, value)
    found[name] = value, source
    table = symtable.symtable(source, name, "exec")
    # Defaults and annotations were worked out when it was defined, from values that may have changed since.
    for symbol in table.get_symbols():
        is_global = symbol.is_referenced() and symbol.get_name() in value.__globals__
        if is_global and not isinstance(value.__globals__[symbol.get_name()], ModuleType):
            raise NotPlain
    for used in sorted(set(_global_names(table)) & value.__globals__.keys()):
        _define(used, value.__globals__[used], found)


def _import_of(name: str, value: Any) -> str:
    if isinstance(value, ModuleType):
        return f"import {value.__name__} as {name}\n" if is_installed(value.__name__) else ""
    module = getattr(value, "__module__", None) or ""
    attribute = getattr(value, "__name__", "")
    importable = module != "__main__" and getattr(sys.modules.get(module), attribute, None) is value
    return f"from {module} import {attribute} as {name}\n" if importable and is_installed(module) else ""


def _constant(name: str, value: Any) -> str:
    try:
        same = type(value) in (bool, int, float, str, tuple, list) and ast.literal_eval(repr(value)) == value
    except (ValueError, SyntaxError):
        return ""
    return f"{name} = {value!r}\n" if same else ""


def _source_of(name: str, value: Any) -> str:
    if not isinstance(value, FunctionType) or value.__closure__ or vars(value):
        raise NotPlain
    try:
        source = textwrap.dedent(inspect.getsource(value))
    except OSError:
        raise NotPlain from None
    if not source.startswith(f"def {name}(") or "import " in source:
        raise NotPlain
    return source


def _global_names(table: symtable.SymbolTable) -> Iterator[str]:
    for symbol in table.get_symbols():
        if symbol.is_global() and symbol.is_referenced():
            yield symbol.get_name()
    for child in table.get_children():
        yield from _global_names(child)
