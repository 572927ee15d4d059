"""Import by name: a slow module at its first use, and a user's function as a command line gives it."""

import importlib
import re
import sys
import threading
from operator import attrgetter
from pathlib import Path
from typing import Any

from robustlab.core.errors import ParameterError, describe

# Two threads that import parts of one package at once can each be handed a half-made module.
_import_lock = threading.RLock()


class LazyModule:
    """Stands for a module, and imports it when an attribute is first read.

    >>> LazyModule("math").sqrt(4)
    2.0
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._module: Any = None

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # doctest, pickle and IPython ask these of everything.
            raise AttributeError(attribute)
        if self._module is None:
            with _import_lock:
                self._module = importlib.import_module(self._name)
        return getattr(self._module, attribute)


fft = LazyModule("scipy.fft")
librosa = LazyModule("librosa")
ndimage = LazyModule("scipy.ndimage")
signal = LazyModule("scipy.signal")
special = LazyModule("scipy.special")


# Find a user's function from its name, as a command line gives it.

_REFERENCE = re.compile(r"(.+\.py|[\w.]+):([\w.]+)")


def is_reference(text: Any) -> bool:
    """
    >>> [is_reference(text) for text in ("mine:transcribe", "code/mine.py:transcribe", "wiener")]
    [True, True, False]
    """
    return isinstance(text, str) and bool(_REFERENCE.fullmatch(text))


def imported(reference: str) -> Any:
    """What MODULE:NAME or FILE.py:NAME stands for. A module may also lie in the current folder."""
    place, _, name = reference.rpartition(":")
    folder, module_name = Path.cwd(), place
    if place.endswith(".py"):
        file = Path(place).expanduser().resolve()
        if not file.is_file():
            raise ParameterError(f"{reference}: there is no file {place}.")
        folder, module_name = file.parent, file.stem
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # Last, so that no file there can shadow a library.
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        raise ParameterError(f"{reference}: {place} cannot be imported ({describe(error)}).") from error
    found = getattr(module, "__file__", None) or "a part of Python"
    if place.endswith(".py") and Path(found).resolve() != file:
        raise ParameterError(f"{reference}: the name {module_name} is taken by {found}. Rename your file.")
    try:
        return attrgetter(name)(module)
    except AttributeError:
        raise ParameterError(f"{reference}: {found} has nothing called {name}.") from None


def name_of_function(function: Any) -> str:
    """That of the function inside a partial, or of a callable object's class."""
    inner = getattr(function, "func", function)
    return str(getattr(inner, "__name__", type(inner).__name__))
