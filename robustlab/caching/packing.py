"""Pack a user's code for another machine, as it stands in memory. A copy on disk may be older, or absent."""

import dis
import io
import pickle
import site
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from robustlab.core.files import PACKAGE

_LIBRARIES = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages(), str(PACKAGE)]


class CannotPickle(Exception):
    """Its message is the reason."""


def is_users(file: Any) -> bool:
    """Whether it is the path of a user's file, and not of an installed library's."""
    return isinstance(file, str) and not any(Path(file).is_relative_to(folder) for folder in _LIBRARIES)


def is_installed(module: str) -> bool:
    try:
        spec = find_spec(module.partition(".")[0])
    except (ImportError, ValueError):
        return False
    if spec is None:
        return False
    if spec.has_location:
        return not is_users(spec.origin)
    return spec.origin is not None  # Built in or frozen. A namespace package has no origin.


class _Packer(cloudpickle.Pickler):
    """Refuses whatever would be looked up by its name in the user's modules at the other end."""

    user_modules: dict[str, ModuleType]

    def persistent_id(self, value: Any) -> None:
        if isinstance(value, CodeType):
            for instruction in dis.get_instructions(value):
                if instruction.opname == "IMPORT_NAME" and not is_installed(instruction.argval):
                    problem = f"{value.co_name} imports {instruction.argval}"
                    raise CannotPickle(f"{problem}. Move that import to the top of the file")
        elif callable(value) and not isinstance(value, (type, FunctionType)):
            attributes = getattr(value, "__dict__", {})
            module = attributes.get("__module__")
            if "__qualname__" in attributes and module in ("__main__", *self.user_modules):
                raise CannotPickle(
                    f"{attributes['__qualname__']} is a {type(value).__name__}, which cannot be copied"
                )


def packed(value: Any) -> bytes:
    """A pickle that needs only installed libraries. Raises `CannotPickle` if there can be none."""
    stream = io.BytesIO()
    packer = _Packer(stream)
    packer.user_modules = {
        module.__name__: module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and module.__name__ == name and is_users(vars(module).get("__file__"))
    }
    added = packer.user_modules.keys() - cloudpickle.list_registry_pickle_by_value()
    try:
        for name in added:
            cloudpickle.register_pickle_by_value(packer.user_modules[name])
        packer.dump(value)
    except (pickle.PicklingError, TypeError, ValueError, RecursionError) as error:
        raise CannotPickle(f"it cannot be copied ({error})") from None
    finally:
        for name in added & cloudpickle.list_registry_pickle_by_value():
            cloudpickle.unregister_pickle_by_value(packer.user_modules[name])
    return stream.getvalue()
