"""Read LibriSpeech's layout: in each chapter's folder, `SPEAKER-CHAPTER.trans.txt` and its recordings."""

from collections.abc import Sequence
from pathlib import Path

from robustlab.corpora.held_out import by_paths
from robustlab.corpora.labels import canonical_speaker, canonical_word
from robustlab.corpora.readers.text_files import lines_of
from robustlab.corpora.recordings import Listing, Recording


def librispeech_lists(files: Sequence[Path]) -> list[Path]:
    return [file for file in files if file.name.endswith(".trans.txt")]


def read_librispeech(lists: Sequence[Path], sounds: Sequence[Path], root: Path) -> Listing:
    """Folders such as `train-clean-100` and `test-clean` give the split."""
    files = {file.with_suffix(""): file for file in sounds}
    recordings = []
    for chapter in lists:
        for _, line in lines_of(chapter):
            utterance, *words = line.split()
            file = files.get(chapter.parent / utterance, chapter.parent / f"{utterance}.flac")
            name, speaker = file.relative_to(root).as_posix(), canonical_speaker(utterance.partition("-")[0])
            text = " ".join(words)
            recordings.append(Recording(name, canonical_word(text), speaker, None, file, transcript=text))
    listing = by_paths(recordings) or Listing(recordings, "")
    return Listing(listing.recordings, listing.tested_on, lists=tuple(lists), meant_for_sentences=True)
