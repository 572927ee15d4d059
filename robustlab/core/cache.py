"""The disk cache. It may be missing, full, read-only, corrupt or shared: that costs time, never truth."""

import dataclasses
import hashlib
import pickle
import sys
import uuid
import warnings
from functools import cache
from pathlib import Path
from typing import Any, cast

import cloudpickle
import numpy as np

from robustlab.core.errors import RobustlabWarning
from robustlab.core.files import PACKAGE, cache_folder, write_atomically
from robustlab.core.parameters import Settings

_COMPUTING_FOLDERS = ("core", "audio", "corpora", "features", "hmm", "compensation", "experiments")
_CHECKSUM_BYTES = 32


@cache
def code_digest() -> str:
    """Changes with any line that can change a result, so neither an upgrade nor an edit finds stale work."""
    sources = sorted(path for name in _COMPUTING_FOLDERS for path in (PACKAGE / name).glob("*.py"))
    return hashlib.sha256("".join(path.read_text("utf-8") for path in sources).encode()).hexdigest()


def _describe(value: Any) -> Any:
    if value is None or isinstance(value, (str, int, float, bytes)):
        return value
    is_ours = type(value).__module__.startswith("robustlab.")
    if is_ours and hasattr(value, "digest"):
        return value.digest
    if isinstance(value, (tuple, list)):
        return [_describe(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if is_ours or isinstance(value, Settings):
        fields = [
            getattr(value, field.name) for field in dataclasses.fields(cast(Any, value)) if field.compare
        ]
        return type(value).__qualname__ if is_ours else _describe(type(value)), _describe(fields)
    # A user's own code. The pickle, which is only hashed, covers a notebook's code and the globals it reads.
    owner = value if hasattr(value, "__qualname__") else type(value)
    source = Path(getattr(sys.modules.get(owner.__module__), "__file__", None) or "")
    text = source.read_bytes() if source.is_file() else b""
    try:
        return hashlib.sha256(cloudpickle.dumps(value) + text).hexdigest()
    except (TypeError, pickle.PicklingError):  # It holds something opaque, so it never counts as known.
        return uuid.uuid4().hex


def fingerprint(*inputs: Any) -> str:
    """A cache key that covers `inputs` and the code."""
    return hashlib.sha256(repr((code_digest(), _describe(inputs))).encode()).hexdigest()[:40]


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def read(kind: str, key: str) -> bytes | None:
    """What was written under `key`, or None if it is absent or damaged."""
    try:
        stored = (cache_folder() / kind / key).read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if checksum == _checksum(key, content) else None


def write(kind: str, key: str, content: bytes) -> None:
    folder = cache_folder() / kind
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(folder / key, _checksum(key, content) + content)
    except OSError as error:
        warnings.warn(
            f"The cache in {cache_folder()} cannot be written ({error.strerror}), so work will be repeated. "
            "Set ROBUSTLAB_CACHE to a folder with room.",
            RobustlabWarning,
            stacklevel=1,
        )
