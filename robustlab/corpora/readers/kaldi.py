"""Read a Kaldi data folder: `wav.scp`, `text` and, if it is there, `utt2spk`."""

import re
from pathlib import Path

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import canonical_speaker, canonical_word, spoken_text
from robustlab.corpora.readers.text_files import lines_of, locate
from robustlab.corpora.recordings import Recording

INDEX = "wav.scp"


def indexed_files(index: Path) -> dict[str, tuple[int, Path]]:
    """Each utterance's line number and file, from a wav.scp."""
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
    if (folder / "segments").exists():
        raise CorpusError(
            f"{folder / 'segments'} cuts recordings into parts, and robustlab needs a file for each word. "
            "Write the parts out with extract-segments, and list those in wav.scp."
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
            f"{folder} has a wav.scp, but no file `text` to give each utterance's word. Add one."
        )
    columns = {name: _table(folder / name) for name in ("text", "utt2spk") if (folder / name).exists()}
    recordings = []
    for utterance, (line, file) in files.items():
        for name, table in columns.items():
            if utterance not in table:
                raise CorpusError(
                    f"{index}, line {line}: {utterance} is not in {name}. Add it there, or delete the line."
                )
        word = canonical_word(spoken_text(columns["text"][utterance][1]))
        speaker = canonical_speaker(columns["utt2spk"][utterance][1]) if "utt2spk" in columns else ""
        recordings.append(Recording(utterance, word, speaker, None, file))
    return recordings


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
