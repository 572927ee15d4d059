"""Read a Kaldi data folder: `wav.scp`, `text` and, if they are there, `utt2spk` and `segments`."""

import math
import re
from collections.abc import Container
from pathlib import Path
from typing import NamedTuple

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import named
from robustlab.corpora.readers.files import lines_of, locate_from_above
from robustlab.corpora.recordings import Listing, transcribed, without_repeats

INDEX = "wav.scp"
SEGMENTS = "segments"

_CHANNELS = {"A": 0, "B": 1}


class _Audio(NamedTuple):
    """Where an utterance's audio is, and the line that says so."""

    line: int
    recording: str
    segment: tuple[float, float] | None = None
    channel: int | None = None


def indexed_files(index: Path) -> dict[str, tuple[int, Path]]:
    """Each recording's line number and file, from a wav.scp."""
    files = _table(index)
    for line, location in files.values():
        if location.startswith("|") or location.endswith("|") or location == "-":
            raise CorpusError(
                f"{index}, line {line}: {location!r} is a command, and robustlab runs none. Write the path "
                "of an audio file there instead: FLAC, SPHERE and MP3 are read as they are, at any rate."
            )
        if re.search(r"\.ark:\d+$", location):
            raise CorpusError(
                f"{index}, line {line}: {location!r} lies in an archive. Unpack it with wav-copy."
            )
    return {name: (line, locate_from_above(written, index.parent)) for name, (line, written) in files.items()}


def read_kaldi(index: Path) -> Listing:
    """Each recording is named by its utterance's id."""
    folder = index.parent
    files = indexed_files(index)
    if not (folder / "text").exists():
        raise CorpusError(
            f"{folder} has a wav.scp, but no file `text` to give each utterance's words. Add one."
        )
    columns = {"text": _table(folder / "text", may_be_empty=True)}
    if (folder / "utt2spk").exists():
        columns["utt2spk"] = _table(folder / "utt2spk")
    source, utterances = index, {name: _Audio(line, name) for name, (line, _) in files.items()}
    if (folder / SEGMENTS).exists():
        source, utterances = folder / SEGMENTS, _segments(folder / SEGMENTS, files)
    records = []
    for utterance, audio in utterances.items():
        place = f"{source}, line {audio.line}"
        for name, table in columns.items():
            if utterance not in table:
                raise CorpusError(f"{place}: {utterance} is not in {name}. Add it there, or delete the line.")
        file, text = files[audio.recording][1], columns["text"][utterance][1]
        speaker = columns["utt2spk"][utterance][1] if "utt2spk" in columns else ""
        records.append((place, transcribed(utterance, file, text, speaker, audio.segment, audio.channel)))

    left_over = {name: table.keys() - utterances.keys() for name, table in columns.items()}
    left_over[INDEX] = files.keys() - {audio.recording for audio in utterances.values()}
    ignored = [
        f"{folder / name} has lines that {source.name} does not use: {named(sorted(ids))}."
        for name, ids in left_over.items()
        if ids
    ]
    read = dict.fromkeys([index, source, *(folder / name for name in columns)])
    # spk2utt is utt2spk turned around. The others say something of their own, as utt2dur and spk2gender do.
    tables = [
        file.name for file in sorted(folder.glob("[a-z]*2[a-z]*")) if file not in read and not file.suffix
    ]
    if unused := [name for name in tables if name != "spk2utt" or "utt2spk" not in columns]:
        ignored.append(f"{folder}: these files are not used: {named(unused)}.")
    return Listing(without_repeats(records), "Kaldi", ignored=tuple(ignored), lists=tuple(read))


def _segments(path: Path, recordings: Container[str]) -> dict[str, _Audio]:
    """An end of −1 is the file's. A fifth field is the channel, counted from 0."""
    segments = {}
    for utterance, (line, rest) in _table(path).items():
        recording, *fields = rest.split()
        channel = None
        try:
            if len(fields) == 3:
                written = fields.pop()
                channel = int(_CHANNELS.get(written.upper(), written))
            start, end = map(float, fields)
        except ValueError:
            start = end = math.nan
        if end == -1:
            end = math.inf
        if not 0 <= start < end or (channel or 0) < 0:
            raise CorpusError(
                f"{path}, line {line}: {utterance} needs a recording, a start and a later end, in seconds, "
                "and perhaps the number of a channel."
            )
        if recording not in recordings:
            raise CorpusError(
                f"{path}, line {line}: {recording} is not in {INDEX}. Add it there, or delete the line."
            )
        segments[utterance] = _Audio(line, recording, (start, end), channel)
    return segments


def _table(path: Path, *, may_be_empty: bool = False) -> dict[str, tuple[int, str]]:
    """Each id's line number, and the rest of its line."""
    table = {}
    for number, line in lines_of(path):
        key = line.split()[0]
        rest = line.removeprefix(key).strip()
        if key in table or not (rest or may_be_empty):
            fault = "is listed twice" if key in table else "has nothing after it"
            raise CorpusError(f"{path}, line {number}: {key} {fault}. Correct or delete the line.")
        table[key] = number, rest
    return table
