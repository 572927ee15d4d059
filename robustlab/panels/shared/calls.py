"""The Python that draws a picture."""

from collections.abc import Callable
from typing import Any

from robustlab.audio.files.reading import name_of
from robustlab.core.errors import RobustlabError
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import default_location
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method
from robustlab.widgets.view import Values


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
