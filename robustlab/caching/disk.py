"""The disk cache. It may be missing, full, read-only, corrupt or shared: that costs time, never truth."""

import hashlib
import warnings
from contextlib import AbstractContextManager
from contextvars import ContextVar

from robustlab.caching.keys import is_persistent
from robustlab.core.errors import RobustlabWarning
from robustlab.core.files import cache_folder, replacing
from robustlab.core.threads import assigned

_CHECKSUM_BYTES = 32

_may_write = ContextVar("may_write", default=True)


def leaving_no_trace() -> AbstractContextManager[None]:
    """Within this context nothing is written: a model of someone's voice is theirs to store."""
    return assigned(_may_write, False)


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def read(kind: str, key: str) -> bytes | None:
    """What was written under `key`, or None if it is absent or damaged."""
    if not is_persistent(key):
        return None
    try:
        stored = (cache_folder() / kind / key).read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if checksum == _checksum(key, content) else None


def write(kind: str, key: str, content: bytes) -> None:
    if not is_persistent(key) or not _may_write.get():
        return
    folder = cache_folder() / kind
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(folder / key, sync=False) as file:  # The checksum shows what a power cut has spoilt.
            file.write(_checksum(key, content) + content)
    except OSError as error:
        warnings.warn(
            f"The cache in {cache_folder()} cannot be written ({error.strerror}), so work will be repeated. "
            "Set ROBUSTLAB_CACHE to a folder with room.",
            RobustlabWarning,
            stacklevel=1,
        )
