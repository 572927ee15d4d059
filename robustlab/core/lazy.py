"""Modules that are slow to load, and are loaded by their first use."""

import importlib
import threading
from typing import Any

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
