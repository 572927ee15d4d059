"""A view of one of the course's plots, and the Python that draws the same picture in a cell or an export."""

import ast
import inspect
import re
import symtable
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from robustlab.audio.noises import NOISES
from robustlab.audio.reading import name_of
from robustlab.caching.keys import has_user_code
from robustlab.caching.packing import CannotPickle, is_installed, packed
from robustlab.core.errors import RobustlabError
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import default_location
from robustlab.recognition.catalogue import BUILT_IN, get_method
from robustlab.recognition.method import Method
from robustlab.widgets.export import DPI
from robustlab.widgets.view import Picture, Values, View

# The Python that draws a picture.


def methods_in(call: Values) -> list[Method]:
    """Empty if one is unknown: the picture reports that."""
    names = list(call.get("methods", ()))
    if call.get("method"):
        names.append(call["method"])
    try:
        return [get_method(name) for name in names]
    except RobustlabError:
        return []


def as_python(value: Any) -> str:
    if isinstance(value, Corpus):
        if not value.location:
            return "corpus"  # Rows in memory are known only by the user's variable.
        stated = {"pattern": value.pattern, "kind": None if value._guess else value.kind}
        options = "".join(f", {name}={option!r}" for name, option in stated.items() if option)
        return f"rl.load_corpus({value.location!r}{options})" if options else repr(value.location)
    if isinstance(value, bytes):
        return repr(name_of(value))
    if callable(value):
        return str(getattr(value, "__name__", type(value).__name__))
    return f"{value:g}" if isinstance(value, float) else repr(value)


def arguments_text(call: Values, write: Callable[[str, Any], str]) -> str:
    return ", ".join(f"{name}={write(name, value)}" for name, value in call.items())


def without_defaults(figure: Any, call: Values) -> Values:
    defaults = figure.charts.__kwdefaults__ or {}
    return {name: value for name, value in call.items() if value != defaults.get(name, ...)}


def call_text(figure: Any, call: Values) -> str:
    """To read under the panel, and to paste into the same notebook."""
    given = without_defaults(figure, call)
    corpus = given.get("corpus")
    if isinstance(corpus, Corpus) and as_python(corpus) == repr(default_location()):
        del given["corpus"]
    return f"plots.{figure.__name__}({arguments_text(given, lambda name, value: as_python(value))})"


# A user's functions as one module of source, where that is sure to do what they do.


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


# The script in an export, which makes its figures again, with all that it needs.


class Script:
    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self._user_source = UserSource()
        self._lines: list[str] = []

    def add(self, stem: str, figure: Any, call: Values, pinned: Values | None) -> None:
        for method in (*methods_in(call), *methods_in(pinned or {})):
            if method.name not in BUILT_IN:
                line = f"rl.register({self._pickled(method)})"
                if line not in self._lines:
                    self._lines.append(line)
        arguments = arguments_text(without_defaults(figure, call), self._argument_text)
        if pinned is not None:
            arguments += f", pinned=dict({arguments_text(pinned, self._argument_text)})"
        self._lines.append(f"figure = plots.{figure.__name__}({arguments})")
        self._lines += [
            f'figure.savefig(HERE / "{stem}.png", dpi={DPI})',
            f'figure.savefig(HERE / "{stem}.svg")\n',
        ]

    def finished(self) -> dict[str, bytes]:
        body = "\n".join(self._lines)
        user_source = str(self._user_source)
        head = ['"""Makes the figures beside it again."""\n']
        if "pickle.loads" in body:
            head.append("import pickle")
        head.append("from pathlib import Path\n")
        if user_source:
            head.append("import own_code")
        if "rl." in body:
            head.append("import robustlab as rl")
        head += ["from robustlab import plots\n", "HERE = Path(__file__).parent\n"]
        files = self.files | {"reproduce.py": "\n".join([*head, body]).encode()}
        if user_source:
            files["own_code.py"] = user_source.encode()
        return files

    def _argument_text(self, name: str, value: Any) -> str:
        if isinstance(value, bytes):
            return self._input(name_of(value), value)
        if callable(value):
            with suppress(NotPlain):
                return f"own_code.{self._user_source.add(value)}"
            return self._pickled(value)
        if name in ("recording", "noise") and value and value not in NOISES and Path(value).is_file():
            return repr(str(Path(value).resolve()))  # The script may be run from any folder.
        return as_python(value)

    def _pickled(self, value: Any) -> str:
        try:
            return f"pickle.loads(({self._input('own_code.pickle', packed(value))}).read_bytes())"
        except CannotPickle as reason:
            message = f"Put your own code in place of this call. It could not be exported: {reason}."
            return f"exit({message!r})"

    def _input(self, name: str, content: bytes) -> str:
        """Add a file to the export, unless it is there already, and give its path as Python."""
        safe_name = re.sub(r"[^\w .-]", "_", name).strip(" .") or "recording"
        path = next(
            (path for path, known in self.files.items() if known == content),
            f"input-{len(self.files) + 1}/{safe_name}",
        )
        self.files[path] = content
        return f"HERE / {path!r}"


# A view of one of the course's plots, which knows what a method costs and how to export it.


class PlotView(View):
    def runs_user_code(self, call: Values) -> bool:
        return super().runs_user_code(call) or has_user_code(methods_in(call))

    def may_take_long(self, call: Values) -> bool:
        """A network's training goes on from where it was cut short, when it is next wanted."""
        return super().may_take_long(call) or any(method.learns_gradually for method in methods_in(call))

    def is_cheap(self, call: Values) -> bool:
        """Not with a method that a new SNR trains again."""
        return not any(method.trains_on_test_condition for method in methods_in(call)) and super().is_cheap(
            call
        )

    def call_text(self, call: Values) -> str:
        return call_text(self.figure, call)

    @staticmethod
    def companion_files(pictures: Mapping[str, tuple[View, Picture]]) -> dict[str, bytes]:
        script = Script()
        for stem, (view, picture) in pictures.items():
            script.add(stem, view.figure, picture.request.call, view.pinned_arguments(picture))
        return script.finished()
