"""Cache keys: hashes of a computation's inputs, and of the code that does it.

No hash can tell what a user's code will do: it may read any module, global or file. So work that involves
such code has a key for one run only, and the next call runs the code again.
"""

import dataclasses
import hashlib
import os
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, cast

import numpy as np

from robustlab.core.errors import RobustlabWarning
from robustlab.core.files import PACKAGE
from robustlab.core.settings import Settings, is_ours
from robustlab.core.threads import assigned
from robustlab.simd.fallback import literal_wanted

# A wheel has "assignments" inside the package and a checkout beside it, and the two must have one digest.
_UNCACHED_FOLDERS = (
    "cli",
    "reports",
    "papers",
    "charts",
    "plots",
    "widgets",
    "panels",
    "course",
    "assignments",
)
_SOURCES = sorted(
    path for path in PACKAGE.glob("*/**/*.py") if path.relative_to(PACKAGE).parts[0] not in _UNCACHED_FOLDERS
)
_ONE_RUN_PREFIX = "run-"


def _modification_times() -> list[int]:
    return [os.stat(path).st_mtime_ns for path in _SOURCES]  # noqa: PTH116 (thrice as fast as Path.stat)


def _digest() -> str:
    return hashlib.sha256("".join(path.read_text("utf-8") for path in _SOURCES).encode()).hexdigest()


_MODIFIED_AT_IMPORT = _modification_times()
CODE_DIGEST = _digest()
"""Changes with any line that can change a result. Taken on import, so it is of the code that runs."""


def _was_edited() -> bool:
    """After an edit and a reload, nothing says which of the two versions runs."""
    try:
        return _modification_times() != _MODIFIED_AT_IMPORT and _digest() != CODE_DIGEST
    except OSError:
        return True


class Run:
    """One call of `evaluate` or `sweep`, for which each piece of a user's code gets a random name."""

    def __init__(self) -> None:
        self.edited = _was_edited()
        self._names: dict[int, tuple[Any, str]] = {}

    def name_of(self, code: Any) -> str:
        return self._names.setdefault(id(code), (code, uuid.uuid4().hex))[1]  # Held, so its id is not reused.


_run: ContextVar[Run | None] = ContextVar("run", default=None)


@contextmanager
def one_run(resumed: Run | None = None) -> Iterator[None]:
    """Within it a user's code is taken to stand still, so that a sweep trains each of its models once."""
    with assigned(_run, resumed or _run.get() or Run()):
        yield


def _describe(value: Any, user_code: list[Any]) -> Any:
    """Plain data that stands for `value`. What is not robustlab's is left out, and put in `user_code`."""
    if value is None or isinstance(value, (str, int, float, bytes)):
        return value
    if isinstance(value, (tuple, list)) and not hasattr(value, "digest"):
        return [_describe(item, user_code) for item in value]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
    kind = type(value)
    if is_ours(kind) and hasattr(value, "digest"):
        return value.digest
    if is_ours(kind) or isinstance(value, Settings):
        fields = [
            getattr(value, field.name)
            for field in dataclasses.fields(cast(Any, value))
            if field.compare or not is_ours(kind)
        ]
        class_name = kind.__qualname__ if is_ours(kind) else _describe(kind, user_code)
        return class_name, _describe(fields, user_code)
    user_code.append(value)
    return ...


def has_user_code(value: Any) -> bool:
    user_code: list[Any] = []
    _describe(value, user_code)
    return bool(user_code)


def fingerprint(*inputs: Any) -> str:
    """A key that covers `inputs` and robustlab's code."""
    user_code: list[Any] = []
    described = _describe(inputs, user_code)
    run = _run.get() or Run()
    if run.edited:
        message = "robustlab's files have changed since it was imported. Nothing is cached until you restart."
        warnings.warn(message, RobustlabWarning, stacklevel=1)
        user_code.append(PACKAGE)
    text = repr((CODE_DIGEST, literal_wanted(), described, [run.name_of(code) for code in user_code]))
    key = hashlib.sha256(text.encode()).hexdigest()[:40]
    return _ONE_RUN_PREFIX + key if user_code else key


def is_persistent(key: str) -> bool:
    """Whether the key holds beyond this run, so that its value may go to the disk."""
    return not key.startswith(_ONE_RUN_PREFIX)
