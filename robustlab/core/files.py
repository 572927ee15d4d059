"""Where robustlab keeps things, how it writes them whole or not at all, and the header of a user's file."""

import os
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import platformdirs

from robustlab.core.errors import StorageError
from robustlab.core.version import __version__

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


# What the files that users keep have in common: a versioned header, and no pickle.
#
# docs/python.md describes the formats. A new version needs a migration, and a fixture in tests/stored.


FORMAT_VERSIONS = {"recogniser": 8, "results": 1}

PathLike = str | os.PathLike[str]
DAMAGED_FILE_ERRORS = (
    ValueError,
    KeyError,
    TypeError,
    EOFError,
    NotImplementedError,
    zipfile.BadZipFile,
    zlib.error,
)
"""What reading a damaged file may raise."""


def header_for(kind: str) -> dict[str, Any]:
    return {
        "format": f"robustlab-{kind}",
        "version": FORMAT_VERSIONS[kind],
        "release": __version__,
    }


def checked_header(header: Any, kind: str, path: PathLike) -> dict[str, Any]:
    if header["format"] != f"robustlab-{kind}":
        raise ValueError(header["format"])
    newest = FORMAT_VERSIONS[kind]
    if header["version"] > newest:
        raise StorageError(
            f"{path} has format version {header['version']}, and this release reads up to {newest}. "
            "Upgrade robustlab."
        )
    return dict(header)


def write_file(path: PathLike, content: bytes) -> None:
    try:
        write_atomically(Path(path), content)
    except OSError as error:
        raise StorageError(
            f"{path} cannot be written ({error.strerror}). Any earlier file is intact."
        ) from None


def read_file(path: PathLike) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise StorageError(f"{path} cannot be opened ({error.strerror}). Check the path.") from None
