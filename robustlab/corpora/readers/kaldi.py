"""Read a Kaldi data folder: `wav.scp`, `text` and, if they are there, `utt2spk` and `segments`."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import canonical_speaker, canonical_word, spoken_text
from robustlab.corpora.readers.text_files import lines_of, locate
from robustlab.corpora.recordings import Recording

INDEX = "wav.scp"
SEGMENTS = "segments"

Segment = tuple[float, float]


def indexed_files(index: Path) -> dict[str, tuple[int, Path]]:
    """Each recording's line number and file, from a wav.scp."""
    folder = index.parent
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
    # Kaldi starts a path at its recipe's folder, which is somewhere above.
    search_folders = folder, *folder.absolute().parents, Path.cwd()
    return {
        utterance: (line, locate(location, *search_folders)) for utterance, (line, location) in files.items()
    }


def read_kaldi(index: Path) -> list[Recording]:
    """Each recording is named by its utterance's id."""
    folder = index.parent
    files = indexed_files(index)
    if not (folder / "text").exists():
        raise CorpusError(
            f"{folder} has a wav.scp, but no file `text` to give each utterance's words. Add one."
        )
    columns = {name: _table(folder / name) for name in ("text", "utt2spk") if (folder / name).exists()}
    source = folder / SEGMENTS if (folder / SEGMENTS).exists() else index
    utterances: dict[str, tuple[int, Path, Segment | None]] = (
        {name: (line, file, None) for name, (line, file) in files.items()}
        if source == index
        else dict(_segments(source, files))
    )
    recordings = []
    for utterance, (line, file, segment) in utterances.items():
        for name, table in columns.items():
            if utterance not in table:
                raise CorpusError(
                    f"{source}, line {line}: {utterance} is not in {name}. Add it there, or delete the line."
                )
        text = columns["text"][utterance][1]
        speaker = canonical_speaker(columns["utt2spk"][utterance][1]) if "utt2spk" in columns else ""
        word = canonical_word(spoken_text(text))
        recordings.append(Recording(utterance, word, speaker, None, file, transcript=text, segment=segment))
    return recordings


def _segments(
    path: Path, files: dict[str, tuple[int, Path]]
) -> Iterator[tuple[str, tuple[int, Path, Segment]]]:
    """An end of −1 is the file's."""
    for utterance, (line, rest) in _table(path).items():
        recording, *times = rest.split()
        try:
            start, end = map(float, times)
        except ValueError:
            start = end = math.nan
        if end == -1:
            end = math.inf
        if not 0 <= start < end:
            raise CorpusError(
                f"{path}, line {line}: {utterance} needs a recording, a start and a later end, in seconds."
            )
        if recording not in files:
            raise CorpusError(
                f"{path}, line {line}: {recording} is not in {INDEX}. Add it there, or delete the line."
            )
        yield utterance, (line, files[recording][1], (start, end))


def _table(path: Path) -> dict[str, tuple[int, str]]:
    """Each id's line number, and the rest of its line."""
    table = {}
    for number, line in lines_of(path):
        key, *rest = line.split(maxsplit=1)
        if not rest or key in table:
            fault = "is listed twice" if rest else "has nothing after it"
            raise CorpusError(f"{path}, line {number}: {key} {fault}. Correct or delete the line.")
        table[key] = number, rest[0]
    return table
