"""Read rows that are in memory: dicts, a DataFrame or a Hugging Face Dataset. It imports neither library."""

import io
import itertools
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from robustlab.audio.files.reading import at_true_scale
from robustlab.core.errors import CorpusError
from robustlab.core.lazy import LazyModule
from robustlab.corpora.listing import Listing
from robustlab.corpora.readers.manifest import Cells, listing_of
from robustlab.corpora.readers.tables import Row, columns_among
from robustlab.corpora.readers.text_files import locate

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
