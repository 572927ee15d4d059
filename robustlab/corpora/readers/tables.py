"""From text to rows: CSV or TSV as Excel saves it in any locale, JSON lines, or LJSpeech's bare list."""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import lru_cache
from pathlib import Path
from typing import Any

from robustlab.core.errors import CorpusError
from robustlab.corpora.readers.files import is_json
from robustlab.corpora.splits import split_named

_HEADINGS = {
    "path": "path file filename filepath audio wav wavfilename audiopath audiofilepath audiofile fname "
    "relativepath",
    "label": "label word digit keyword command",
    "transcript": "transcription transcript sentence text",
    "class": "class classname category target",
    "speaker": "speaker speakerid clientid",
    "split": "split set subset partition",
    "start": "offset onset start starttime begin begintime",
    "end": "end endtime stop",
    "duration": "duration",
    "rate": "rate samplingrate samplerate sr",
    "id": "id uttid utteranceid utterance name key",
}
"""The spellings of each column's heading, in lower case and without separators. The first one found wins."""

TEXT_COLUMNS = frozenset({"label", "transcript", "class"})

_ADD_HEADINGS = "Add a first line that names each column as path, text or speaker, in this file's own order."
_INVISIBLE = "\ufeff\u200b"


@dataclass(frozen=True)
class Row:
    place: str
    """For messages, as in "list.csv, line 3"."""
    cells: Mapping[str, Any]
    """By their headings, as those are written."""


@lru_cache(maxsize=256)
def columns_among(headings: tuple[str, ...], *, has_samples: bool = False) -> dict[str, str]:
    """The heading of each column that we know. Empty if none gives the audio.

    >>> columns_among(("Audio File", "Sentence", "age"))
    {'path': 'Audio File', 'transcript': 'Sentence'}
    """
    by_spelling = {re.sub(r"[\W_]", "", heading).lower(): heading for heading in reversed(headings)}
    # Hugging Face takes any heading that ends so. A table may also list pictures, as image_file_name.
    files = [heading for heading in headings if re.fullmatch(r"\w+_file_name", heading.lower())]
    files.sort(key=lambda heading: not re.search("audio|wav|speech", heading.lower()))
    found = {"path": files[0]} if files else {}
    for column, spellings in _HEADINGS.items():
        present = [by_spelling[spelling] for spelling in spellings.split() if spelling in by_spelling]
        if present:
            found[column] = present[0]
    if "onset" in by_spelling and "offset" in by_spelling:  # Here an offset is where the sound ends.
        found |= {"start": by_spelling["onset"], "end": by_spelling["offset"]}
    if has_samples and "audio" in by_spelling:  # A Dataset also keeps the path that its audio once had.
        found["path"] = by_spelling["audio"]
    return found if "path" in found else {}


def has_headings(text: str, path: Path, *, labelled: bool = True) -> bool:
    """Whether the text has a column of audio, and if `labelled` one of words. Its end may be cut off."""
    if is_json(path):
        keys = re.findall(r'"([^"\\]+)"\s*:', text)
        starts_with_a_row = re.match(r'\s*(\[\s*)?\{\s*"[^"]*"\s*:\s*[^\s\[{]', text)
        return bool(starts_with_a_row or path.suffix != ".json") and _are_headings(keys, labelled)
    return _delimiter(text, labelled) is not None


def rows_of(text: str, path: Path, *, labelled: bool = True) -> list[Row] | None:
    """Each row below the headings. None if there are no headings."""
    text = text.replace("\0", "").rstrip("\x1a")
    if is_json(path):
        return json_rows(text, path)
    delimiter = _delimiter(text, labelled)
    if delimiter is None:
        return None
    rows = []
    headings: list[str] = []
    records = _records(text, delimiter, path)
    # Some programs end every row with a delimiter, but not the headings.
    usual_width = min(
        (len(cells) for _, cells in records if any(cells[1:]) and not _are_headings(cells, labelled)),
        default=0,
    )
    for line, cells in records:
        if _are_headings(cells, labelled):
            headings = cells
        elif headings and any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
            padded = headings + [""] * (usual_width - len(headings))
            rows.append(_row(f"{path}, line {line}", padded, cells, delimiter))
    return rows


def _are_headings(cells: Sequence[str], labelled: bool) -> bool:
    columns = columns_among(tuple(cells))
    return bool(columns.keys() & TEXT_COLUMNS if labelled else columns)


def _delimiter(text: str, labelled: bool) -> str | None:
    """The one that reveals a row of headings."""
    for line in io.StringIO(text.replace("\0", ""), newline=None):
        for delimiter in ",;\t|":
            if _are_headings([cell.strip(f' "\n{_INVISIBLE}') for cell in line.split(delimiter)], labelled):
                return delimiter
    return None


def _row(place: str, headings: list[str], cells: list[str], delimiter: str) -> Row:
    """A delimiter inside a sentence moves every later cell, so a row must fit its headings."""
    width = max(number for number, heading in enumerate(headings, 1) if heading)
    columns = columns_among(tuple(headings))
    text_position = max(
        (headings.index(columns[name]) + 1 for name in columns.keys() & TEXT_COLUMNS), default=0
    )
    spills_over = any(cell and not split_named(cell) for cell in cells[width:])
    if spills_over or (len(cells) > len(headings) and 0 < text_position < width and not any(cells[width:])):
        raise CorpusError(
            f"{place}: it has {len(cells)} cells, and there are {width} headings. If a cell holds a "
            f"{delimiter!r}, put quotation marks around that cell."
        )
    if len(cells) < text_position and "transcript" in columns:
        raise CorpusError(f"{place}: it has fewer cells than headings, and no transcript. Add the rest.")
    named: dict[str, str] = {}
    for number, cell in enumerate(cells + [""] * (width - len(cells))):
        heading = headings[number] if number < len(headings) else ""
        if number or heading:  # A first column without a heading is pandas' row number.
            named[heading if heading and heading not in named else f"column {number + 1}"] = cell
    return Row(place, named)


def _records(text: str, delimiter: str, path: Path) -> list[tuple[int, list[str]]]:
    """The cells of each row, with the number of its first line."""
    lines = list(io.StringIO(text.rstrip("\r\n") + "\n", newline=None))

    def parse(**options: Any) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, **options)
        line = 1
        try:
            for cells in reader:
                # A quoted cell may hold a line break, but not what looks like a whole row.
                later_lines = lines[line : reader.line_num]
                swallows = any(later.count(delimiter) >= max(len(cells) - 1, 1) for later in later_lines)
                if swallows or (cells and cells[-1].endswith("\n") and reader.line_num == len(lines)):
                    raise csv.Error("a quotation mark opens here, and is not closed in its row")
                yield line, [cell.strip().strip(_INVISIBLE) for cell in cells]
                line = reader.line_num + 1
        except csv.Error as error:
            raise CorpusError(f"{path}, line {line}: {error}. Close the quotation, or delete it.") from None

    if delimiter in ",;":
        return list(parse())
    # Between tabs or bars, Excel quotes as CSV does. Common Voice and most scripts do not quote at all.
    try:
        if not text.startswith("client_id\t"):
            return list(parse(strict=True))
    except CorpusError:
        pass
    return list(parse(quoting=csv.QUOTE_NONE))


def json_rows(text: str, path: Path) -> list[Row]:
    """An object on each line, or one array of objects."""
    text = text.replace("\ufeff", "")
    is_array = text.lstrip().startswith("[")
    documents = [text] if is_array else list(io.StringIO(text, newline=None))
    rows = []
    for line, document in enumerate(documents, 1):
        try:
            parsed = json.loads(document) if document.strip() else None
        except json.JSONDecodeError as error:
            number = error.lineno if is_array else line
            raise CorpusError(f"{path}, line {number}: this is not a JSON object. Correct it.") from None
        if is_array:
            rows += [Row(f"{path}, item {number}", item) for number, item in enumerate(parsed or (), 1)]
        elif parsed is not None:
            rows.append(Row(f"{path}, line {line}", parsed))
    for row in rows:
        if not isinstance(row.cells, dict):
            raise CorpusError(f"{row.place}: this is not a JSON object. Correct it.")
    return rows


def ljspeech_rows(text: str, path: Path) -> list[Row]:
    """Lines of id|text, or of id|text|text with its numbers spelt out, which is then the transcript."""
    rows = []
    for line, content in enumerate(io.StringIO(text, newline=None), 1):
        if not content.strip():
            continue
        place = f"{path}, line {line}"
        name, *texts = (cell.strip() for cell in content.split("|"))
        if len(texts) not in (1, 2):
            raise CorpusError(
                f"{place}: it has {len(texts) + 1} cells, where LJSpeech has an id and one or two texts. "
                f"{_ADD_HEADINGS}"
            )
        rows.append((place, name, texts))
    # Other lists have a speaker in place of one of the texts.
    pairs = [[text.lower() for text in texts] for _, _, texts in rows[:100] if len(texts) == 2 and all(texts)]
    if sum(SequenceMatcher(None, first, second).ratio() < 0.5 for first, second in pairs) > len(pairs) / 2:
        raise CorpusError(
            f"{path} has no headings, and its second and third columns are not two forms of one text. "
            f"{_ADD_HEADINGS}"
        )
    return [Row(place, {"path": name, "text": texts[-1] or texts[0]}) for place, name, texts in rows]
