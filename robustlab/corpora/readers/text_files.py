"""The lists that come with a corpus, and the paths in them, as any system writes them."""

import codecs
import gzip
import io
import os
import unicodedata
import zlib
from pathlib import Path

from robustlab.core.errors import CorpusError

_AUDIO_SUFFIXES = (".wav", ".flac", ".mp3", ".ogg", ".opus", ".m4a", ".sph")


def content_of(path: Path, max_bytes: int = -1) -> bytes:
    """The bytes of a file, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            is_gzipped = file.peek(2).startswith(b"\x1f\x8b")
            return (gzip.GzipFile(fileobj=file) if is_gzipped else file).read(max_bytes)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise CorpusError(f"{path} is cut short or damaged. Copy or download it again.") from None
    except OSError as error:
        raise CorpusError(f"{path}: cannot be opened ({error.strerror}).") from None


def is_json(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith((".json", ".jsonl"))


def unicode_text(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def text_of(path: Path) -> str:
    text = unicode_text(content_of(path))
    if text is None:
        raise CorpusError(f"{path} is in an encoding that it does not name. Save it as UTF-8.")
    return text


def filled_lines(text: str) -> list[tuple[int, str]]:
    """Each line that is not blank, with its number."""
    lines = (line.strip().strip("\ufeff\u200b\0\x1a").strip() for line in io.StringIO(text, newline=None))
    return [(number, line) for number, line in enumerate(lines, 1) if line]


def lines_of(path: Path) -> list[tuple[int, str]]:
    """Each line that is not blank or a comment, with its number."""
    return [(number, line) for number, line in filled_lines(text_of(path)) if not line.startswith("#")]


def locate(written: str, *folders: Path) -> Path:
    """In the first of `folders` that has it. macOS decomposes accents, and Windows writes backslashes."""
    plain = written.replace("\\", "/")
    spellings = (folder / unicodedata.normalize(form, plain) for folder in folders for form in ("NFC", "NFD"))
    try:
        return next((file for file in spellings if file.exists()), folders[0] / plain)
    except OSError:
        return folders[0] / plain


def locate_from_above(written: str, folder: Path) -> Path:
    """Kaldi and lhotse start a path at the recipe's folder, which is somewhere above the list."""
    return locate(written, folder, *folder.absolute().parents, Path.cwd())


def locate_audio(written: str, *folders: Path) -> Path:
    """Like `locate`, for a list that may leave the extension out."""
    suffixes = ("",) if written.lower().endswith(_AUDIO_SUFFIXES) else ("", *_AUDIO_SUFFIXES)
    files = (locate(written + suffix, *folders) for suffix in suffixes)
    return next((file for file in files if os.path.isfile(file)), None) or locate(written, *folders)  # noqa: PTH113
