"""Read a CSV or TSV list of recordings, as Excel saves it in any locale."""

import codecs
import csv
import io
import re
import unicodedata
from pathlib import Path

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import canonical_word
from robustlab.corpora.recordings import Recording

_HEADINGS = {
    "path": ("path", "file", "filename", "filepath", "audio", "wav"),
    "label": ("label", "word", "digit"),
    "speaker": ("speaker", "speakerid"),
    "split": ("split", "set", "subset"),
}
_IS_TEST = {"": None, "test": True, "testing": True, "eval": True}
_IS_TEST |= dict.fromkeys(("train", "training", "dev", "val", "valid", "validation"), False)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gbk",
    "cp949",
    "cp850",
    "mac_roman",
)

Row = tuple[int, dict[str, str]]


def is_manifest(path: Path) -> bool:
    """Whether `path` is a table with the headings of a manifest."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not path.is_file():
        return False
    content = _content(path)
    return _rows(_unicode_text(content) or content.decode("latin-1"), path) is not None


def read_manifest(path: Path) -> list[Recording]:
    """The recordings that `path` lists. Relative paths start at its folder."""
    content = _content(path)
    text = _unicode_text(content)
    rows = _rows(content.decode("latin-1") if text is None else text, path)
    if rows is None:
        raise CorpusError(f"{path}: no row of headings names the columns 'path' and 'label'. Add one.")
    if text is None:
        rows = _rows_in_code_page(content, path)
    recordings: dict[Path, Recording] = {}
    for line, row in rows:
        if not row["path"] or not row["label"]:
            missing = "label" if row["path"] else "path"
            raise CorpusError(f"{path}, line {line}: the {missing} is empty. Fill it in or delete the row.")
        split = row.get("split", "").lower()
        if split not in _IS_TEST:
            raise CorpusError(f"{path}, line {line}: the split is {split!r}. Write 'train' or 'test'.")
        file = _locate(row["path"], path.parent)
        if file in recordings:
            raise CorpusError(f"{path}, line {line}: {row['path']} is listed twice. Delete one of the rows.")
        name, speaker = row["path"].replace("\\", "/"), unicodedata.normalize("NFKC", row.get("speaker", ""))
        recordings[file] = Recording(
            name, canonical_word(row["label"]), speaker.lower(), _IS_TEST[split], file
        )
    return list(recordings.values())


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise CorpusError(f"{path}: cannot be opened ({error.strerror}).") from None


def _unicode_text(content: bytes) -> str | None:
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


def _rows_in_code_page(content: bytes, path: Path) -> list[Row]:
    """A legacy file does not name its code page. Take the one in which most of its paths exist."""
    readings = []
    for code_page in _CODE_PAGES:
        try:
            readings.append(_rows(content.decode(code_page), path) or [])
        except UnicodeDecodeError:
            continue
    best = max(readings, key=lambda rows: sum(_locate(row["path"], path.parent).exists() for _, row in rows))
    proven = any(not row["path"].isascii() and _locate(row["path"], path.parent).exists() for _, row in best)
    for line, row in best:
        # With no path as evidence, accept only what reads as Western: a few accents among plain letters.
        if not proven and re.search(r"[^\x00-\x7f]{3}|^[^\x00-\x7f]{2}$|[\x80-\xbf]", row["label"]):
            raise CorpusError(
                f"{path}, line {line}: the label reads {row['label']!r}, in an encoding that the file "
                "does not name. Save it as 'CSV UTF-8'."
            )
    return best


def _rows(text: str, path: Path) -> list[Row] | None:
    """Each row below the headings, with its line number. The delimiter is the one that reveals them."""
    for delimiter in ",;\t|":
        stream = io.StringIO(text.replace("\0", "").rstrip("\x1a"), newline=None)
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
        columns: dict[str, int] = {}
        rows = []
        try:
            for cells in reader:
                cells = [cell.strip().strip("\ufeff\u200b") for cell in cells]
                if found := _columns(cells):
                    columns = found
                elif columns and any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                    cells += [""] * (max(columns.values()) + 1 - len(cells))
                    rows.append((reader.line_num, {name: cells[index] for name, index in columns.items()}))
        except csv.Error as error:
            if columns:
                raise CorpusError(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from None
        if columns:
            return rows
    return None


def _columns(cells: list[str]) -> dict[str, int]:
    headings = [re.sub(r"[\W_]", "", cell).lower() for cell in cells]
    found = {
        column: headings.index(present[0])
        for column, spellings in _HEADINGS.items()
        if (present := [spelling for spelling in spellings if spelling in headings])
    }
    return found if {"path", "label"} <= found.keys() else {}


def _locate(written: str, folder: Path) -> Path:
    """macOS decomposes accents in file names, and Windows writes backslashes."""
    plain = written.replace("\\", "/")
    spellings = [folder / unicodedata.normalize(form, plain) for form in ("NFC", "NFD")]
    try:
        return next((file for file in spellings if file.exists()), folder / plain)
    except OSError:
        return folder / plain
