"""A corpus's files: the recordings under a folder, what their paths say, and the lists beside them."""

import codecs
import gzip
import io
import os
import posixpath
import re
import unicodedata
import zlib
from pathlib import Path

from robustlab.audio.formats import UNREADABLE_SUFFIXES, holds_sound, is_sound_suffix
from robustlab.core.errors import CorpusError, ParameterError
from robustlab.core.parameters import unknown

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


# Find the recordings under a folder.

_NOT_SPEECH = re.compile(r"_*background[-_ ]?noises?_*|__MACOSX|\..*", re.IGNORECASE)


def files_under(root: Path) -> tuple[list[Path], list[Path]]:
    """The files that hold sound, and the others, from the top down."""
    sounds: list[Path] = []
    others: list[Path] = []
    seen = set()
    for folder, subfolders, names in os.walk(root, followlinks=True):
        parent = Path(folder)
        real = parent.resolve()
        subfolders[:] = sorted(name for name in subfolders if not _NOT_SPEECH.fullmatch(name))
        if real in seen:  # A link that leads back.
            subfolders.clear()
            continue
        seen.add(real)
        for file in (parent / name for name in sorted(names) if not name.startswith((".", "~$"))):
            if holds_sound(file):
                sounds.append(file)
            else:
                others.append(file)
    if not any(file.suffix.lower() in UNREADABLE_SUFFIXES for file in sounds):
        return sounds, others
    # A raw or MATLAB file beside a recording of the same name is its source or its features.
    readable = {file.with_suffix("") for file in sounds if file.suffix.lower() not in UNREADABLE_SUFFIXES}
    companions = {
        file
        for file in sounds
        if file.suffix.lower() in UNREADABLE_SUFFIXES and file.with_suffix("") in readable
    }
    return [file for file in sounds if file not in companions], others


# Read the word, the speaker, the take and the split from a path, by a template.

FIELDS = ("word", "speaker", "take", "split")

_PIECE = re.compile(r"(\{[^{}]*\}|\*+)")
_BOUNDARY = r"(?:(?<=\d)(?=\D)|(?<=\D)(?=\d)|(?<![^\W_])|(?![^\W_]))"
"""Where no text parts two fields, they part between a digit and a letter, or beside a separator."""


def without_extension(name: str) -> str:
    suffix = posixpath.splitext(name)[1]
    return unicodedata.normalize("NFC", name.removesuffix(suffix) if is_sound_suffix(suffix) else name)


def path_parts(path: str) -> tuple[str, ...]:
    """Its folders and its name, spelt alike on every system, and without an audio extension."""
    plain = unicodedata.normalize("NFC", without_extension(path.replace("\\", "/"))).casefold()
    return tuple(part for part in plain.split("/") if part not in ("", "."))


class Pattern:
    """A template for the paths of a corpus.

    >>> Pattern("{speaker}/*_{word}").fields("man_1/man_1_04.flac")
    {'speaker': 'man_1', 'word': '04'}
    >>> Pattern("{speaker}_{word}_{take}").fields("mary_ann_yes_2.wav")
    {'speaker': 'mary_ann', 'word': 'yes', 'take': '2'}
    >>> Pattern("{speaker}{word}").fields("ana7.wav")
    {'speaker': 'ana', 'word': '7'}
    """

    def __init__(self, template: str) -> None:
        self.template = template
        pieces = _PIECE.split(without_extension(template.replace("\\", "/").removeprefix("./")))
        names = [piece[1:-1] for piece in pieces[1::2] if piece[0] == "{"]
        for name in names:
            if name not in FIELDS:
                raise unknown("pattern field", name, FIELDS)
        if "word" not in names:
            raise ParameterError(
                f'The pattern {template!r} needs a {{word}}, as in "{{speaker}}/{{word}}_{{take}}".'
            )
        separators = re.escape("".join(set("_-. ") & set("".join(pieces[::2]))))
        # Where a name has separators to spare they are the speaker's, if that can be; only else the word's.
        strict = dict.fromkeys(FIELDS, f"[^/{separators}]+?")
        self._regexes = [
            _compiled(pieces, strict | dict.fromkeys(lenient_fields, "[^/]+?"))
            for lenient_fields in ((), ("speaker",), ("speaker", "word"), FIELDS)
        ]

    def fields(self, name: str) -> dict[str, str] | None:
        """None if the path does not match."""
        matches = (regex.fullmatch(without_extension(name)) for regex in self._regexes)
        return next((match.groupdict() for match in matches if match), None)


def _compiled(pieces: list[str], field_regexes: dict[str, str]) -> re.Pattern[str]:
    parts = []
    seen = set()
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            parts.append(re.escape(piece) if piece else _BOUNDARY)
        elif piece[0] == "*":
            parts.append("[^/]*")
        else:
            name = piece[1:-1]
            parts.append(f"(?P={name})" if name in seen else f"(?P<{name}>{field_regexes[name]})")
            seen.add(name)
    return re.compile("".join(parts), re.IGNORECASE)
