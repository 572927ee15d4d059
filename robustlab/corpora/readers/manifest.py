"""Read a list of recordings: CSV or TSV as Excel saves it in any locale, Common Voice's, or JSON lines."""

import csv
import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from robustlab.core.errors import CorpusError
from robustlab.corpora.held_out import marked, split_named
from robustlab.corpora.labels import canonical_speaker, canonical_word, spoken_text
from robustlab.corpora.readers.text_files import content_of, locate, unicode_text
from robustlab.corpora.recordings import Listing, Recording

_HEADINGS = {
    "path": (
        "path",
        "file",
        "filename",
        "filepath",
        "audio",
        "wav",
        "wavfilename",
        "audiopath",
        "audiofilepath",
        "audiofile",
        "fname",
        "relativepath",
    ),
    "label": ("label", "word", "digit", "keyword", "command"),
    "transcript": ("transcription", "transcript", "sentence", "text"),
    "class": ("class", "classname", "category", "target"),  # The word, only where nothing else is.
    "speaker": ("speaker", "speakerid", "clientid"),
    "split": ("split", "set", "subset", "partition"),
}
_LIKE_A_SPLIT = re.compile(r"(is|in|cv|k)?[-_ ]?(fold|split|test|train|hold_?out)(ing|[-_ ]?(set|id))?", re.I)
_MOST_SPLITS = 8
_WORD_COLUMNS = {"label", "transcript", "class"}
_HEAD_BYTES = 2**16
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
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".jsonl") or not path.is_file():
        return False
    head = content_of(path, _HEAD_BYTES)
    text = unicode_text(head) or head.decode("latin-1")
    return _rows(text.rpartition("\n")[0] or text, path) is not None  # The last line may be cut short.


def read_manifest(path: Path) -> Listing:
    """The recordings that `path` lists. Relative paths start at its folder."""
    content = content_of(path)
    text = unicode_text(content)
    rows = _rows(content.decode("latin-1") if text is None else text, path)
    if rows is None:
        raise CorpusError(f"{path}: no row of headings names the columns 'path' and 'label'. Add one.")
    if text is None:
        rows = _rows_in_code_page(content, path)
    recordings: dict[Path, Recording] = {}
    for line, row in rows:
        if not row["path"] or not row["label"]:
            missing = f"label of {row['path']}" if row["path"] else "path"
            raise CorpusError(f"{path}, line {line}: the {missing} is empty. Fill it in or delete the row.")
        if row.get("split") and not split_named(row["split"]):
            raise CorpusError(
                f"{path}, line {line}: the split is {row['split'].lower()!r}. Write 'train' or 'test'."
            )
        file = _file(row, path)
        if file in recordings:
            raise CorpusError(f"{path}, line {line}: {row['path']} is listed twice. Delete one of the rows.")
        name = row["path"].replace("\\", "/")
        speaker = canonical_speaker(row.get("speaker", ""))
        recordings[file] = Recording(
            name, canonical_word(row["label"]), speaker, None, file, transcript=row["label"]
        )
    listed = list(recordings.values())
    splits = [split_named(row.get("split", "")) for _, row in rows]
    if listing := marked(listed, splits, "the rows marked {}"):
        return listing
    return Listing(listed, "", doubt=_unused_split_warning(rows, path))


def manifest_files(path: Path) -> list[Path] | None:
    """The files that a table lists, with or without their words. None if no column is headed as theirs."""
    content = content_of(path)
    rows = _rows(unicode_text(content) or content.decode("cp1252", "replace"), path, labelled=False)
    return None if rows is None else [_file(row, path) for _, row in rows if row["path"]]


def _unused_split_warning(rows: list[Row], path: Path) -> str:
    """What looks like a split in a manifest that gives none."""
    headings = rows[0][1] if rows else {}
    for heading in headings:
        if _LIKE_A_SPLIT.fullmatch(heading) and len({row.get(heading) for _, row in rows}) > 1:
            return (
                f"{path}: its column {heading!r} looks like a split, but marks no test set that can be "
                "understood. To use it, write 'train' and 'test' in a column headed 'split'."
            )
    return ""


def _rows_in_code_page(content: bytes, path: Path) -> list[Row]:
    """A legacy file does not name its code page. Take the one in which most of its paths exist."""
    decodings = []
    for code_page in _CODE_PAGES:
        try:
            decodings.append(_rows(content.decode(code_page), path) or [])
        except UnicodeDecodeError:
            continue
    best = max(decodings, key=lambda rows: sum(_file(row, path).exists() for _, row in rows))
    proven = any(not row["path"].isascii() and _file(row, path).exists() for _, row in best)
    for line, row in best:
        # With no path as evidence, accept only what reads as Western: a few accents among plain letters.
        if not proven and re.search(r"[^\x00-\x7f]{3}|^[^\x00-\x7f]{2}$|[\x80-\xbf]", row["label"]):
            raise CorpusError(
                f"{path}, line {line}: the label reads {row['label']!r}, in an encoding that the file "
                "does not name. Save it as 'CSV UTF-8'."
            )
    return best


def _rows(text: str, path: Path, *, labelled: bool = True) -> list[Row] | None:
    """Each row below the headings, with its line number. The delimiter is the one that reveals them."""
    text = text.replace("\0", "").rstrip("\x1a")
    if path.suffix.lower() == ".jsonl":
        tables = [_json_lines(text, path)]
    else:
        tables = [_cells(text, delimiter, path) for delimiter in ",;\t|"]
    for table in tables:
        columns: dict[str, int] = {}
        body = []
        try:
            for line, cells in table:
                found = _columns(cells)
                if found and (found.keys() & _WORD_COLUMNS or not labelled):
                    columns = found
                elif columns and any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                    body.append((line, columns, dict(enumerate(cells))))
        except CorpusError:
            if columns:
                raise
        if columns:
            split = _column_of_splits([cells for _, _, cells in body], columns)
            named = [
                (line, {name: cells.get(index, "") for name, index in (split | row_columns).items()})
                for line, row_columns, cells in body
            ]
            return [(line, row | {"label": _label(row)}) for line, row in named]
    return None


def _label(row: dict[str, str]) -> str:
    if "label" in row:
        return row["label"]
    return spoken_text(row["transcript"]) if "transcript" in row else row.get("class", "")


def _cells(text: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    # Common Voice does not escape the quotation marks in its sentences.
    quoting: Any = csv.QUOTE_NONE if text.startswith("client_id\t") else csv.QUOTE_MINIMAL
    reader = csv.reader(
        io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True, quoting=quoting
    )
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip().strip("\ufeff\u200b") for cell in cells]
    except csv.Error as error:
        raise CorpusError(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from None


def _json_lines(text: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """As a table, whose headings are the first object's keys."""
    keys: list[str] = []
    for line, content in enumerate(text.split("\n"), 1):
        try:
            entry = dict(json.loads(content)) if content.strip() else {}
        except (ValueError, TypeError):
            raise CorpusError(f"{path}, line {line}: this is not a JSON object. Correct it.") from None
        if entry and not keys:
            keys = list(entry)
            yield line, keys
        yield line, ["" if entry.get(key) is None else str(entry[key]).strip() for key in keys]


def _column_of_splits(body: list[dict[int, str]], columns: dict[str, int]) -> dict[str, int]:
    """A column that mostly says train or test is the split, whatever its heading."""
    taken = {index for name, index in columns.items() if name in _HEADINGS}
    for index in sorted(set(body[0] if body else ()) - taken):
        values = [cells.get(index, "") for cells in body]
        splits = sum(split_named(value) is not None for value in values)
        if 1 < len(set(values)) <= _MOST_SPLITS and splits > len(values) / 2:
            return {"split": index}
    return {}


def _columns(cells: list[str]) -> dict[str, int]:
    """Where each column stands, if these cells are the headings. Those that we know get our names."""
    headings = [re.sub(r"[\W_]", "", cell).lower() for cell in cells]
    # Hugging Face takes any heading that ends so. A table may also list pictures, as image_file_name.
    files = [index for index, cell in enumerate(cells) if re.fullmatch(r"\w+_file_name", cell.lower())]
    files.sort(key=lambda index: not re.search("audio|wav|speech", headings[index]))
    found = {"path": files[0]} if files else {}
    for column, spellings in _HEADINGS.items():
        present = [spelling for spelling in spellings if spelling in headings]
        if present:
            found[column] = headings.index(present[0])
    if "path" not in found:
        return {}
    return {cell: index for index, cell in enumerate(cells) if index not in found.values()} | found


def _file(row: dict[str, str], manifest: Path) -> Path:
    return locate(row["path"], manifest.parent, manifest.parent / "clips")  # Common Voice keeps them there.
