"""Download and verify the two free corpora: FSDD for words, and AN4 for sentences."""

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
from dataclasses import dataclass
from pathlib import Path

from robustlab.core.docstrings import documented
from robustlab.core.errors import CorpusError
from robustlab.core.files import cache_folder

_MAX_BYTES = 200 * 2**20
_RETRY = "Nothing was kept. Try again, or download it yourself and give its folder as the corpus."
_CERTIFICATES = (
    "This computer does not trust the server's certificate. Check its clock, and update its certificates: on "
    "macOS run 'Install Certificates.command' in Python's folder under Applications, and on Linux install "
    "ca-certificates. Behind a proxy, add its certificate to the system's, or name it in SSL_CERT_FILE. "
)

Progress = Callable[[int, int | None], object]


@dataclass(frozen=True)
class Download:
    name: str
    version: str
    url: str
    sha256: str
    """Of the WAV files, joined in the order of their paths: GitHub does not promise stable archives."""
    member: str
    """A pattern for the files to keep. Its group is their path in our folder."""
    lists: tuple[str, ...] = ()
    """The other files that it must have."""

    @property
    def folder(self) -> Path:
        return cache_folder() / self.name.lower()

    def is_whole(self, files: dict[str, bytes]) -> bool:
        audio = b"".join(files[name] for name in sorted(files) if name.endswith(".wav"))
        return hashlib.sha256(audio).hexdigest() == self.sha256 and all(map(files.get, self.lists))

    def is_installed(self) -> bool:
        files = [
            *self.folder.rglob("[!.]*.wav"),
            *filter(Path.is_file, map(self.folder.joinpath, self.lists)),
        ]
        return self.is_whole({file.relative_to(self.folder).as_posix(): file.read_bytes() for file in files})


FSDD = Download(
    "FSDD",
    "v1.0.10",
    "https://github.com/Jakobovski/free-spoken-digit-dataset/archive/refs/tags/v1.0.10.tar.gz",
    "ddb17656a0bca4c5ddace082be188ca630516dc2ef1110afe3c4e9cc71173de4",
    r"(?:.*/)?recordings/(\d_[a-z]+_\d+\.wav)",
)
AN4 = Download(
    "AN4",
    "as CMU publishes it",
    "https://github.com/cmusphinx/an4/archive/b567d132f43304e70a2b2eca6077f22255311812.tar.gz",
    "a8e835dd14159bb76244a07a830608e582896c5fc86cfe5f668f69478e6dcc77",
    r"(?:[^/]+/)?(wav/\w+/\w+/[\w-]+\.wav|etc/an4(?:\.dic|\.lm|_(?:train|test)\.(?:fileids|transcription))|LICENSE)",
    (
        "LICENSE",
        "etc/an4.dic",
        *(f"etc/an4_{split}.{kind}" for split in ("train", "test") for kind in ("fileids", "transcription")),
    ),
)
DOWNLOADS = {"fsdd": FSDD, "an4": AN4}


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
    return fetch(FSDD, progress)


@documented()
def fetch_an4(*, progress: Progress | None = None) -> Path:
    """Download and verify AN4, CMU's alphanumeric corpus, which then is the corpus ``"sentences"``.

    It has 948 training sentences by 74 speakers, and 130 test sentences by 10 others, at 16 kHz and with a
    lexicon. An intact copy is not fetched again. The variable ROBUSTLAB_AN4_URL names a mirror.

    Parameters
    ----------
    progress : callable, optional
        Called as ``progress(received, total)``, in bytes. The total is None if it is not known.

    Returns
    -------
    Path
        Its folder, in robustlab's cache.

    Raises
    ------
    RobustlabError
        If the download fails, or is not AN4. Nothing is then kept.

    References
    ----------
    Carnegie Mellon University. AN4. Free for any use, with the notice in its file LICENSE.

    Examples
    --------
    >>> import robustlab as rl
    >>> folder = rl.fetch_an4()  # doctest: +SKIP
    >>> len(rl.load_corpus("an4").test)  # doctest: +SKIP
    130

    Strings of the built-in digits need no download:

    >>> rl.load_corpus("builtin-sentences").train.are_sentences
    True
    """
    return fetch(AN4, progress)


def fetch(corpus: Download, progress: Progress | None) -> Path:
    try:
        if not corpus.is_installed():
            url = os.environ.get(f"ROBUSTLAB_{corpus.name}_URL", corpus.url)
            _install(corpus, _unpack(corpus, _download(url, progress), url))
    except OSError as error:
        raise CorpusError(
            f"{corpus.name} cannot be stored in {corpus.folder} ({error.strerror}). {_RETRY}"
        ) from None
    return corpus.folder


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


def _unpack(corpus: Download, archive: bytes, url: str) -> dict[str, bytes]:
    files = {}
    try:
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            for member in tar:
                name = re.fullmatch(corpus.member, member.name)
                if name and member.isfile() and member.size < 2**20 and (file := tar.extractfile(member)):
                    files[name[1]] = file.read()
    except (tarfile.TarError, EOFError, OSError, zlib.error):
        raise CorpusError(f"The download of {url} is incomplete, or is not an archive. {_RETRY}") from None
    if not corpus.is_whole(files):
        raise CorpusError(
            f"The recordings from {url} are not those of {corpus.name} {corpus.version}. {_RETRY}"
        )
    return files


def _install(corpus: Download, files: dict[str, bytes]) -> None:
    """The folder appears whole, by one rename."""
    folder = corpus.folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{folder.name}-", dir=folder.parent) as scratch:
        staged = Path(scratch, "new")
        for name, content in files.items():
            (staged / name).parent.mkdir(parents=True, exist_ok=True)
            (staged / name).write_bytes(content)
        if corpus.is_installed():  # Another process was quicker.
            return
        if folder.exists():
            folder.rename(Path(scratch, "damaged"))
        staged.rename(folder)
