"""Where robustlab keeps things, and how it writes them without ever leaving half a file."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import platformdirs

PACKAGE = Path(__file__).resolve().parent.parent


def bundled(relative: str) -> Path:
    """A folder that lies inside the package in a wheel, and beside it in a checkout."""
    inside = PACKAGE / relative
    return inside if inside.exists() else PACKAGE.parent / relative


def cache_folder() -> Path:
    return Path(os.environ.get("ROBUSTLAB_CACHE") or platformdirs.user_cache_dir("robustlab")).expanduser()


@contextmanager
def replacing(path: Path, *, sync: bool = True) -> Iterator[BinaryIO]:
    """Readers see the old file or the whole new one, even if the disk fills or the process is killed.

    With `sync` that holds after a power cut too, at the cost of a wait for the disk.
    """
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            if sync:
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)
