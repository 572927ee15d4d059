"""Read a table with a row for each recording: CSV, TSV or JSON lines, or rows that are in memory."""

import io
import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from robustlab.audio.reading import at_true_scale
from robustlab.core.errors import CorpusError
from robustlab.core.importing import LazyModule
from robustlab.corpora.labels import canonical_word, named
from robustlab.corpora.readers.files import content_of, is_json, locate, locate_audio, unicode_text
from robustlab.corpora.readers.tables import (
    TEXT_COLUMNS,
    Row,
    columns_among,
    has_headings,
    ljspeech_rows,
    rows_of,
)
from robustlab.corpora.recordings import Listing, Recording, transcribed, without_repeats
from robustlab.corpora.splits import marked, split_named

_LIKE_A_SPLIT = re.compile(r"(is|in|cv|k)?[-_ ]?(fold|split|test|train|hold_?out)(ing|[-_ ]?(set|id))?", re.I)
_MOST_SPLITS = 8
_HEAD_BYTES = 2**16
_ROUNDING_SECONDS = 0.1
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp932 gbk cp949 cp850 mac_roman"


class Cells:
    """A row's values by our names for the columns. It remembers which were asked for."""

    def __init__(self, row: Row, columns: dict[str, str], used: set[str]) -> None:
        self.place = row.place
        self.columns = columns
        self._row = row
        self._used = used

    def value(self, column: str) -> Any:
        if column not in self.columns:
            return None
        self._used.add(self.columns[column])
        return self._row.cells.get(self.columns[column])

    def text(self, column: str) -> str:
        value = self.value(column)
        if isinstance(value, bytes):
            value = value.decode(errors="replace")
        elif isinstance(value, Mapping):
            value = value.get("path") if column == "path" else value
        elif isinstance(value, Iterable) and not isinstance(value, str):
            value = " ".join(map(str, value))  # A text that is already divided into words.
        if isinstance(value, Mapping):
            raise CorpusError(f"{self.place}: its {self.columns[column]} must be text, and not {value!r}.")
        return "" if value is None else str(value).strip()

    def number(self, column: str) -> float | None:
        if not self.text(column):
            return None
        try:
            return float(self.text(column).replace(",", "."))
        except ValueError:
            raise CorpusError(
                f"{self.place}: its {self.columns[column]} is {self.text(column)!r}. Write a plain number, "
                "with times in seconds, or rename the column if it means something else."
            ) from None


def is_manifest(path: Path) -> bool:
    """Whether `path` is a table with the headings of a manifest, or a list like LJSpeech's."""
    if not (path.suffix.lower() in (".csv", ".tsv", ".txt") or is_json(path)) or not path.is_file():
        return False
    head = content_of(path, _HEAD_BYTES)
    text = unicode_text(head) or head.decode("latin-1")
    return has_headings(text, path) or _is_like_ljspeech(text, path)


def _is_like_ljspeech(text: str, path: Path) -> bool:
    first_cells = re.findall(r"^([^|\r\n]+)\|", text, re.MULTILINE)[:20]
    return any(_exists(cell, path) for cell in first_cells)


def _exists(written: str, manifest: Path) -> bool:
    return os.path.isfile(_file(written.strip(), manifest.parent))  # noqa: PTH113 (Path raises for a long name)


def _file(written: str, folder: Path) -> Path:
    """Common Voice keeps its audio in `clips`, and LJSpeech in `wavs`."""
    return locate_audio(written, folder, folder / "clips", folder / "wavs")


def read_manifest(path: Path) -> Listing:
    """The recordings that `path` lists. Relative paths start at its folder."""
    content = content_of(path)
    text = unicode_text(content)
    rows = _rows(text, path) if text is not None else _rows_in_code_page(content, path)

    def audio_of(cells: Cells) -> tuple[str, Path]:
        if not (written := cells.text("path")):
            raise CorpusError(f"{cells.place}: the path is empty. Fill it in or delete the row.")
        return written.replace("\\", "/"), _file(written, path.parent)

    return replace(listing_of(rows, str(path), audio_of), layout="manifest", lists=(path,))


def _rows(text: str, path: Path) -> list[Row]:
    if (rows := rows_of(text, path)) is not None:
        return rows
    if _is_like_ljspeech(text, path):
        return ljspeech_rows(text, path)
    raise CorpusError(f"{path}: no row of headings names the columns 'path' and 'label' or 'text'. Add one.")


def _cell(row: Row, *columns: str) -> str:
    """The first of these `columns` that the row has."""
    known = columns_among(tuple(row.cells))
    return next((str(row.cells[known[name]] or "") for name in columns if name in known), "")


def manifest_files(path: Path) -> list[Path] | None:
    """The files that a table lists, with or without their words. None if no column is headed as theirs."""
    content = content_of(path)
    text = unicode_text(content) or content.decode("cp1252", "replace")
    if not has_headings(text, path, labelled=False):
        return None
    rows = rows_of(text, path, labelled=False) or []
    if partial := next((row for row in rows if _cell(row, "start").strip("0.,")), None):
        raise CorpusError(
            f"{partial.place} names a part of a file, and this command takes whole files. Write the parts "
            "out, or give the list to `evaluate` as a corpus."
        )
    return [_file(written, path.parent) for row in rows if (written := _cell(row, "path"))]


def _rows_in_code_page(content: bytes, path: Path) -> list[Row]:
    """A legacy file does not name its code page. Take the one in which most of its paths exist."""
    decodings = []
    for code_page in _CODE_PAGES.split():
        try:
            decodings.append(_rows(content.decode(code_page), path))
        except UnicodeDecodeError:
            continue
        except CorpusError:
            if not decodings:  # A code page of two bytes may swallow a delimiter.
                raise
    best = max(decodings, key=lambda rows: sum(_exists(_cell(row, "path"), path) for row in rows))
    proven = any(not _cell(row, "path").isascii() and _exists(_cell(row, "path"), path) for row in best)
    for row in best:
        label = _cell(row, "label", "transcript", "class")
        # With no path as evidence, accept only what reads as Western: a few accents among plain letters.
        if not proven and re.search(r"[^\x00-\x7f]{3}|^[^\x00-\x7f]{2}$|[\x80-\xbf]", label):
            raise CorpusError(
                f"{row.place}: the label reads {label!r}, in an encoding that the file does not name. Save "
                "it as 'CSV UTF-8'."
            )
    return best


def listing_of(
    rows: Sequence[Row],
    origin: str,
    audio_of: Callable[[Cells], tuple[str, Path | bytes]],
    *,
    has_samples: bool = False,
) -> Listing:
    """`audio_of` gives a row's name and its audio. `origin` names the table in messages."""
    used: set[str] = set()
    split_column = _column_of_splits(rows)
    table = []
    for row in rows:
        columns = columns_among(tuple(row.cells), has_samples=has_samples)
        if not columns.keys() & TEXT_COLUMNS:
            raise CorpusError(
                f"{row.place}: it needs `audio` or `path`, and `text` or `label`. It has "
                f"{named(list(row.cells)) or 'nothing'}."
            )
        table.append(Cells(row, split_column | columns, used))
    found = [_recording(cells, *audio_of(cells)) for cells in table]
    rows_by_name = Counter(item.name for item in found)
    recordings = without_repeats(
        (cells.place, _named_by_span(item) if rows_by_name[item.name] > 1 else item)
        for cells, item in zip(table, found, strict=True)
    )
    listing = Listing(recordings, has_labels=any("transcript" not in cells.columns for cells in table))
    splits = [_split(cells) for cells in table]
    listing = marked(listing, splits, "the rows marked {}") or listing
    return replace(listing, ignored=_unused_columns(rows, used, origin, has_split=bool(listing.tested_on)))


def _recording(cells: Cells, name: str, source: Path | bytes) -> Recording:
    """A label is the word that is learnt, and a transcript is what is said. A table may have both."""
    speaker = re.sub(r"^(\d+)\.0$", r"\1", cells.text("speaker"))  # A column with gaps becomes floats.
    item = transcribed(name, source, cells.text("transcript"), speaker, _segment(cells, source))
    if "transcript" in cells.columns and "label" not in cells.columns:
        return item
    label = cells.text("label" if "label" in cells.columns else "class")
    if not label:
        raise CorpusError(
            f"{cells.place}: the label of {name} is empty. Fill it in or delete the row. If nothing is said "
            "there, head the column 'text'."
        )
    return replace(item, word=canonical_word(label), transcript=item.transcript or label)


def _segment(cells: Cells, source: Path | bytes) -> tuple[float, float] | None:
    """The span that a start, with an end or a duration, gives."""
    start, end = cells.number("start"), cells.number("end")
    if start is None and end is None:
        # Alone, a duration mostly just describes the file. NeMo takes it for a span from 0.
        is_a_span = cells.columns["path"] == "audio_filepath" or "start" in cells.columns
        duration = cells.number("duration") if is_a_span else None
        return (
            (0.0, duration) if duration and 0 < duration < _seconds_in(source) - _ROUNDING_SECONDS else None
        )
    start = start or 0.0
    if end is None:
        end = start + (cells.number("duration") or math.inf)
    if not 0 <= start < end:
        raise CorpusError(
            f"{cells.place}: its span, {start:g} to {end:g} s, must run forward from 0 or later."
        )
    # A clip that is cut out already may keep the times that it had in a longer recording.
    is_cut_out = start > _ROUNDING_SECONDS and abs(end - start - _seconds_in(source)) < _ROUNDING_SECONDS
    return None if is_cut_out else (start, end)


def _seconds_in(source: Path | bytes) -> float:
    try:
        return float(soundfile.info(io.BytesIO(source) if isinstance(source, bytes) else source).duration)
    except (RuntimeError, OSError):  # Another decoder will read it, or say why it cannot be read.
        return math.inf


def _named_by_span(item: Recording) -> Recording:
    if item.segment is None:
        return item
    return replace(item, name=f"{item.name} from {item.segment[0]:.10g} s")


def _split(cells: Cells) -> str | None:
    written = cells.text("split")
    if written and not split_named(written):
        raise CorpusError(f"{cells.place}: the split is {written.lower()!r}. Write 'train' or 'test'.")
    return split_named(written)


def _column_of_splits(rows: Sequence[Row]) -> dict[str, str]:
    """A column that mostly says train or test is the split, whatever its heading."""
    headings = tuple(rows[0].cells) if rows else ()
    for heading in headings:
        if heading not in columns_among(headings).values():
            values = [value for row in rows if isinstance(value := row.cells.get(heading), str)]
            if 1 < len(set(values)) <= _MOST_SPLITS:
                splits = sum(split_named(value) is not None for value in values)
                if splits > len(rows) / 2:
                    return {"split": heading}
    return {}


def _unused_columns(rows: Sequence[Row], used: set[str], origin: str, *, has_split: bool) -> tuple[str, ...]:
    def is_filled(value: Any) -> bool:
        return value is not None and not (isinstance(value, str) and not value)

    headings = {heading: None for row in rows for heading, value in row.cells.items() if is_filled(value)}
    like_a_split = [
        heading
        for heading in filter(_LIKE_A_SPLIT.fullmatch, headings)
        if not has_split and len({str(row.cells.get(heading)) for row in rows}) > 1
    ]
    notes = [
        f"{origin}: its column {heading!r} looks like a split, but marks no test set that can be understood. "
        "To use it, write 'train' and 'test' in a column headed 'split'."
        for heading in like_a_split
    ]
    if unused := [heading for heading in headings if heading not in used and heading not in like_a_split]:
        notes.append(f"{origin}: these columns are not used: {named(unused)}.")
    return tuple(notes)


# Read rows that are in memory: dicts, a DataFrame or a Hugging Face Dataset. It imports neither library.

ORIGIN = "the rows in memory"

wavfile = LazyModule("scipy.io.wavfile")


def read_rows(table: Any) -> Listing:
    """A row without an id or a path is named by its number. Relative paths start at the working folder."""
    rows = [Row(f"Row {number}", cells) for number, cells in enumerate(_dicts(table))]
    if not rows:
        raise CorpusError("There are no rows. Each recording needs a dict with `audio`, `rate` and `text`.")
    numbers = itertools.count()

    def audio_of(cells: Cells) -> tuple[str, Path | bytes]:
        source, number = _source(cells), next(numbers)
        if isinstance(source, Path):
            return cells.text("id") or source.as_posix(), locate(str(source), Path.cwd())
        return cells.text("id") or f"row {number:0{len(str(len(rows) - 1))}}", source

    return replace(listing_of(rows, ORIGIN.capitalize(), audio_of, has_samples=True), layout="rows in memory")


def _dicts(table: Any) -> list[dict[str, Any]]:
    if hasattr(table, "iterrows"):  # pandas has several kinds of missing value.
        table = table.astype(object).where(table.notna(), None).to_dict("records")
    elif isinstance(table, Mapping) and columns_among(tuple(map(str, table)), has_samples=True):
        lengths = {len(column) if isinstance(column, list | tuple) else -1 for column in table.values()}
        if len(lengths) > 1 or -1 in lengths:
            raise CorpusError("Give a list of rows, or a dict of columns that are lists of one length.")
        table = [dict(zip(table, values, strict=True)) for values in zip(*table.values(), strict=True)]
    elif isinstance(table, Mapping):  # A DatasetDict has a table for each split.
        return [{"split": split} | row for split, part in table.items() for row in _dicts(part)]
    is_a_table = isinstance(table, Iterable) and not isinstance(table, str | bytes)
    rows = list(table) if is_a_table else [table]
    for row in rows:
        if not isinstance(row, Mapping):
            raise CorpusError(
                f"A corpus is a folder, a manifest, or rows that are dicts with `audio`, `rate` and `text`. "
                f"This one holds a {type(row).__name__}."
            )
    # A Dataset gives the number of a ClassLabel, and keeps the names apart.
    features = getattr(table, "features", None) or {}
    class_names = {name: feature.names for name, feature in features.items() if hasattr(feature, "int2str")}
    return [{str(name): _plain(value, class_names.get(name)) for name, value in row.items()} for row in rows]


def _plain(value: Any, class_names: list[str] | None = None) -> Any:
    if getattr(value, "ndim", None) == 0:  # A number of NumPy's or PyTorch's.
        value = value.item()
    if class_names and isinstance(value, int):
        return class_names[value] if value >= 0 else None
    return None if isinstance(value, float) and math.isnan(value) else value


def _source(cells: Cells) -> Path | bytes:
    audio, rate = cells.value("path"), cells.number("rate")
    if hasattr(audio, "get_all_samples"):  # From version 4 on, a Dataset gives a decoder.
        decoded = audio.get_all_samples()
        audio, rate = decoded.data, decoded.sample_rate
    elif isinstance(audio, Mapping) and audio.get("array") is not None:
        audio, rate = audio["array"], _plain(audio.get("sampling_rate", rate))
    elif isinstance(audio, Mapping):
        audio = audio.get("bytes") or audio.get("path")
    if isinstance(audio, bytes):
        return audio
    if isinstance(audio, str | os.PathLike) and str(audio):
        return Path(audio).expanduser()
    return _wav_file(audio, rate, cells.place)


def _wav_file(audio: Any, rate: float | None, place: str) -> bytes:
    """The samples as a file of floats, which loses nothing."""
    try:
        samples = np.asarray(audio)
    except (ValueError, TypeError, RuntimeError):
        samples = np.array(None)
    if samples.ndim not in (1, 2) or samples.dtype.kind not in "fiu":
        raise CorpusError(f"{place}: its audio must be a path, a file's bytes, or an array of samples.")
    if not rate or not 0 < rate < 10**7:
        raise CorpusError(f"{place}: samples need their sample rate in Hz, under the key `rate`.")
    if samples.ndim == 2 and len(samples) < samples.shape[1]:  # Channels first, as PyTorch has them.
        samples = samples.T
    file = io.BytesIO()
    # soundfile would write the time of day into the header, and the cache goes by the bytes.
    wavfile.write(file, round(rate), np.ascontiguousarray(at_true_scale(samples), np.float32))
    return file.getvalue()
