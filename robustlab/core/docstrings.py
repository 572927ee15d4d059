"""Make Shift-Tab answer the question: fill in the parameters that are described once, and show a plain call.

Docstrings are in NumPy's form. A public one describes only the parameters that no table describes for it.
"""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:  # That module is documented by this one.
    from robustlab.core.parameters import Parameter

T = TypeVar("T", bound=Callable[..., Any])

_HEADING = "Parameters\n----------\n"
_SECTION_START = re.compile(r"\n\n(?=[A-Z][\w ]+\n-{3,}\n)")


def parameter_table(text: str) -> dict[str, str]:
    """The entries of a Parameters section, by name.

    >>> parameter_table("rate : int\\n    In Hz.\\n**params\\n    Any others.")
    {'rate': 'rate : int\\n    In Hz.', 'params': '**params\\n    Any others.'}
    """
    entries = re.split(r"\n(?=\S)", textwrap.dedent(text).strip())
    return {entry.split()[0].lstrip("*"): entry.rstrip() for entry in entries if entry}


def documented(*tables: Mapping[str, str]) -> Callable[[T], T]:
    """A decorator for a public function, or for a class and its methods.

    A parameter that the docstring leaves out is taken from its declaration, or else from the first of
    `tables` that has it. The signature is shown without annotations, whose aliases would be spelt out at
    length.
    """

    def decorate(target: T) -> T:
        if isinstance(target, type):
            _document_class(target, tables)
        else:
            _document_function(target, tables)
        return target

    return decorate


def _document_function(function: Any, tables: tuple[Mapping[str, str], ...]) -> None:
    signature = inspect.signature(function)
    plain = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    function.__signature__ = inspect.Signature(plain)
    function.__doc__ = _filled(function.__doc__, list(signature.parameters), tables)


def _document_class(kind: type, tables: tuple[Mapping[str, str], ...]) -> None:
    for name, member in vars(kind).items():
        function = getattr(member, "__func__", member)
        if inspect.isfunction(function) and (name in ("__init__", "__call__") or not name.startswith("_")):
            _document_function(function, tables)
    if dataclasses.is_dataclass(kind):
        declared = {field.name: _declared_entry(field) for field in dataclasses.fields(kind)}
        tables = ({name: entry for name, entry in declared.items() if entry}, *tables)
    kind.__doc__ = _filled(kind.__doc__, list(inspect.signature(kind).parameters), tables)


def _filled(docstring: str | None, names: list[str], tables: tuple[Mapping[str, str], ...]) -> str | None:
    if not docstring:
        return docstring
    summary, *sections = _SECTION_START.split(inspect.cleandoc(docstring))
    written: dict[str, str] = {}
    if sections and sections[0].startswith(_HEADING):
        written = parameter_table(sections.pop(0).removeprefix(_HEADING))
    entries = {}
    for name in names:
        found = [table[name] for table in (written, *tables) if name in table]
        if found:
            entries[name] = found[0]
    entries |= written  # One that is no longer in the signature stays, for the tests to find.
    if entries:
        sections.insert(0, _HEADING + "\n".join(entries.values()))
    return "\n\n".join([summary, *sections])


def _declared_entry(field: dataclasses.Field[Any]) -> str | None:
    if declared := field.metadata.get("parameter"):
        kind = type(declared.default).__name__
        return f"{field.name} : {kind}, default {declared.default!r}\n    {_meaning(declared)}"
    part: Any = field.default
    if hasattr(part, "set_known"):  # Nested `Settings`.
        lines = [
            f"    - ``{name}={declared.default!r}``: {_meaning(declared)}"
            for name, declared in part.parameters.items()
        ]
        heading = f"{field.name} : {type(part).__name__}, optional"
        return "\n".join([heading, "    Holds these parameters, which `set` changes by name.", "", *lines])
    return None


def _meaning(declared: "Parameter") -> str:
    if isinstance(declared.default, bool):
        return f"{declared.help}."
    return f"{declared.help} ({declared.legal_values})."
