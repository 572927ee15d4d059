"""Read LibriSpeech's layout: in each chapter's folder, `SPEAKER-CHAPTER.trans.txt` and its recordings."""

from collections.abc import Sequence
from pathlib import Path

from robustlab.corpora.listing import Listing, transcribed, without_repeats
from robustlab.corpora.readers.text_files import lines_of


def librispeech_lists(files: Sequence[Path]) -> list[Path]:
    return [file for file in files if file.name.endswith(".trans.txt")]


def read_librispeech(lists: Sequence[Path], sounds: Sequence[Path], root: Path) -> Listing:
    """An utterance's id begins with its speaker."""
    files = {file.with_suffix(""): file for file in sounds}
    records = []
    for chapter in lists:
        for number, line in lines_of(chapter):
            utterance = line.split()[0]
            text, speaker = line.removeprefix(utterance).strip(), utterance.partition("-")[0]
            file = files.get(chapter.parent / utterance, chapter.parent / f"{utterance}.flac")
            item = transcribed(file.relative_to(root).as_posix(), file, text, speaker)
            records.append((f"{chapter}, line {number}", item))
    return Listing(without_repeats(records), "LibriSpeech", lists=tuple(lists), meant_for_sentences=True)
