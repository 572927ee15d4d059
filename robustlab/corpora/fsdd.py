"""Download the Free Spoken Digit Dataset, FSDD (Zohar Jackson and contributors, CC BY-SA 4.0)."""

import hashlib
import http.client
import io
import os
import re
import ssl
import tarfile
import tempfile
import urllib.request
import zlib
from collections.abc import Callable
from pathlib import Path

from robustlab.core.docstrings import documented
from robustlab.core.errors import CorpusError
from robustlab.core.files import cache_folder

URL = "https://github.com/Jakobovski/free-spoken-digit-dataset/archive/refs/tags/v1.0.10.tar.gz"
# GitHub does not promise stable archives, so this covers the WAV files, joined in the order of their names.
SHA256 = "ddb17656a0bca4c5ddace082be188ca630516dc2ef1110afe3c4e9cc71173de4"

_MEMBER = re.compile(r"(?:.*/)?recordings/(\d_[a-z]+_\d+\.wav)")
_MAX_BYTES = 100 * 2**20
_RETRY = "Nothing was kept. Try again, or download it yourself and point ROBUSTLAB_CORPUS at the folder."
_CERTIFICATES = (
    "This computer does not trust the server's certificate. Check its clock, and update its certificates: on "
    "macOS run 'Install Certificates.command' in Python's folder under Applications, and on Linux install "
    "ca-certificates. Behind a proxy, add its certificate to the system's, or name it in SSL_CERT_FILE. "
)

Progress = Callable[[int, int | None], object]


def fsdd_folder() -> Path:
    return cache_folder() / "fsdd"


@documented()
def fetch_fsdd(*, progress: Progress | None = None) -> Path:
    """Download and verify the Free Spoken Digit Dataset (FSDD), which then is the default corpus.

    It has 3000 recordings of the ten digits, by six speakers. Its official test speakers are its training
    speakers. An intact copy is not fetched again. The variable ROBUSTLAB_FSDD_URL names a mirror.

    Parameters
    ----------
    progress : callable, optional
        Called as ``progress(received, total)``, in bytes. The total is None if it is not known.

    Returns
    -------
    Path
        The folder of the recordings, in robustlab's cache.

    Raises
    ------
    RobustlabError
        If the download fails, or is not FSDD v1.0.10. Nothing is then kept.

    References
    ----------
    Zohar Jackson and contributors. Free Spoken Digit Dataset, v1.0.10. CC BY-SA 4.0.

    Examples
    --------
    >>> import robustlab as rl
    >>> folder = rl.fetch_fsdd()  # doctest: +SKIP
    >>> len(rl.load_corpus().recordings)  # doctest: +SKIP
    3000

    The built-in voices need no download:

    >>> len(rl.load_corpus("builtin").recordings)
    800
    """
    folder = fsdd_folder()
    try:
        if not _is_intact(folder):
            url = os.environ.get("ROBUSTLAB_FSDD_URL", URL)
            files = _unpack(_download(url, progress), url)
            _install(files, folder)
    except OSError as error:
        raise CorpusError(f"FSDD cannot be stored in {folder} ({error.strerror}). {_RETRY}") from None
    return folder


def _has_right_checksum(files: dict[str, bytes]) -> bool:
    return hashlib.sha256(b"".join(files[name] for name in sorted(files))).hexdigest() == SHA256


def _is_intact(folder: Path) -> bool:
    return _has_right_checksum({file.name: file.read_bytes() for file in folder.glob("[0-9]*.wav")})


def _download(url: str, progress: Progress | None) -> bytes:
    import truststore

    received = bytearray()
    try:
        # The system's certificates: Python's own are missing from python.org's builds for macOS.
        context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.set_default_verify_paths()  # For SSL_CERT_FILE.
        with urllib.request.urlopen(url, timeout=30, context=context) as response:
            total = int(response.headers.get("Content-Length", 0)) or None
            while len(received) < _MAX_BYTES and (block := response.read(2**17)):
                received += block
                if progress:
                    progress(len(received), total)
    except (OSError, http.client.HTTPException, ValueError) as error:
        remedy = _RETRY
        if isinstance(getattr(error, "reason", None), ssl.SSLCertVerificationError):
            remedy = _CERTIFICATES + _RETRY
        raise CorpusError(f"The download of {url} failed ({error}). {remedy}") from None
    return bytes(received)


def _unpack(archive: bytes, url: str) -> dict[str, bytes]:
    files = {}
    try:
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            for member in tar:
                name = _MEMBER.fullmatch(member.name)
                if name and member.isfile() and member.size < 2**20 and (file := tar.extractfile(member)):
                    files[name[1]] = file.read()
    except (tarfile.TarError, EOFError, OSError, zlib.error):
        raise CorpusError(f"The download of {url} is incomplete, or is not an archive. {_RETRY}") from None
    if not _has_right_checksum(files):
        raise CorpusError(f"The recordings from {url} are not those of FSDD v1.0.10. {_RETRY}")
    return files


def _install(files: dict[str, bytes], folder: Path) -> None:
    """The folder appears whole, by one rename."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".fsdd-", dir=folder.parent) as scratch:
        staged = Path(scratch, "new")
        staged.mkdir()
        for name, content in files.items():
            (staged / name).write_bytes(content)
        if _is_intact(folder):  # Another process was quicker.
            return
        if folder.exists():
            folder.rename(Path(scratch, "damaged"))
        staged.rename(folder)
