"""What the files that users keep have in common: a versioned header, and no pickle.

docs/python.md describes the formats. A new version needs a migration, and a fixture in tests/stored.
"""

import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

from robustlab.core.errors import StorageError
from robustlab.core.files import write_atomically
from robustlab.core.version import __version__

FORMAT_VERSIONS = {"recogniser": 7, "results": 1}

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
