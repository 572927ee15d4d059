"""Read CMU Sphinx's layout, as AN4 has it: `etc/NAME_train.fileids` and `.transcription`, and `wav/`."""

import re
from collections.abc import Sequence
from pathlib import Path

from robustlab.core.errors import CorpusError
from robustlab.corpora.held_out import marked, split_named
from robustlab.corpora.labels import canonical_speaker, canonical_word, words_in
from robustlab.corpora.readers.text_files import lines_of
from robustlab.corpora.recordings import Listing, Recording

_LINE = re.compile(r"(?P<text>.*?)\s*\((?P<utterance>[^()\s]+)\)")


def sphinx_lists(files: Sequence[Path]) -> list[Path]:
    return [
        file for file in files if file.suffix == ".fileids" and file.with_suffix(".transcription") in files
    ]


def read_sphinx(lists: Sequence[Path], sounds: Sequence[Path]) -> Listing:
    """A recording's speaker is its folder."""
    files = {file.with_suffix(""): file for file in sounds}
    recordings, splits = [], []
    for ids in lists:
        audio = ids.parent.parent / "wav"
        transcripts = _transcripts(ids.with_suffix(".transcription"))
        for line, written in lines_of(ids):
            name = written.replace("\\", "/")
            *folders, utterance = name.split("/")
            if utterance not in transcripts:
                raise CorpusError(
                    f"{ids}, line {line}: {utterance} is not in {ids.stem}.transcription. Add it there, or "
                    "delete the line."
                )
            text, file = transcripts[utterance], files.get(audio / name, audio / f"{name}.wav")
            speaker = canonical_speaker(folders[-1]) if folders else ""
            word = canonical_word(" ".join(words_in(text)))
            recordings.append(Recording(name, word, speaker, None, file, transcript=text))
            splits.append(split_named(ids.stem))
    listing = marked(recordings, splits, "the {} list") or Listing(recordings, "")
    return Listing(listing.recordings, listing.tested_on, lists=tuple(lists), meant_for_sentences=True)


def _transcripts(path: Path) -> dict[str, str]:
    transcripts = {}
    for number, line in lines_of(path):
        parts = _LINE.fullmatch(line)
        if not parts:
            raise CorpusError(f"{path}, line {number}: it must end with the utterance's name in brackets.")
        transcripts[parts["utterance"].rpartition("/")[2]] = parts["text"]
    return transcripts
