"""The lists that come with a corpus, and the paths in them, as any system writes them."""

import codecs
import unicodedata
from pathlib import Path

from robustlab.core.errors import CorpusError


def content_of(path: Path, max_bytes: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(max_bytes)
    except OSError as error:
        raise CorpusError(f"{path}: cannot be opened ({error.strerror}).") from None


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


def lines_of(path: Path) -> list[tuple[int, str]]:
    """Each line that is not blank or a comment, with its number."""
    text = unicode_text(content_of(path))
    if text is None:
        raise CorpusError(f"{path} is in an encoding that it does not name. Save it as UTF-8.")
    lines = (line.strip().strip("\ufeff\u200b\0\x1a").strip() for line in text.splitlines())
    return [(number, line) for number, line in enumerate(lines, 1) if line and not line.startswith("#")]


def locate(written: str, *folders: Path) -> Path:
    """In the first of `folders` that has it. macOS decomposes accents, and Windows writes backslashes."""
    plain = written.replace("\\", "/")
    spellings = (folder / unicodedata.normalize(form, plain) for folder in folders for form in ("NFC", "NFD"))
    try:
        return next((file for file in spellings if file.exists()), folders[0] / plain)
    except OSError:
        return folders[0] / plain
