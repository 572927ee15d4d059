"""Read the transcripts that lie beside the recordings: a file for each, or LibriSpeech's for a chapter."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from robustlab.corpora.readers.files import lines_of, text_of
from robustlab.corpora.recordings import Listing, transcribed, without_repeats
from robustlab.corpora.splits import split_named

_ENDINGS = (".lab", ".normalized.txt", ".wav.txt", ".txt")  # The first one found is read.
_NOTE = re.compile(r"\{\s*\"|[\w ]{1,20}(: |=)")  # As in "speaker: ana".
_TIMIT_SPAN = re.compile(r"0 \d{4,} (?=[^\n]*\Z)")
_TIMED_LABELS = re.compile(r"(#.*|[\d.]+\s+[\d.]+\s+\S.*)(\n[\d.]+\s+[\d.]+\s+\S.*)+|\d+\.\d+\t\d+\.\d+\t.*")


def read_sidecars(sounds: Sequence[Path], others: Sequence[Path], root: Path) -> Listing | None:
    """None unless at least half of the recordings have a transcript. A recording's folder is its speaker."""
    files = _transcript_files(sounds, others)
    if not files or len(files) < len(sounds) / 2:
        return None
    texts = {sound: _transcript(file) for sound, file in files.items()}
    # HTK's and Audacity's labels, with their times, may as well be phones.
    not_speech = sum(bool(_TIMED_LABELS.fullmatch(text) or _NOTE.match(text)) for text in texts.values())
    if not_speech > len(texts) / 2 or not any(texts.values()):
        return None
    speakers = {sound: _folder_of(sound, root) for sound in texts}
    has_speakers = len(set(speakers.values())) > 1
    recordings = [
        transcribed(sound.relative_to(root).as_posix(), sound, text, speakers[sound] if has_speakers else "")
        for sound, text in texts.items()
    ]
    skipped = tuple(
        f"{sound.relative_to(root).as_posix()}: it has no transcript. Write one in {sound.stem}.lab."
        for sound in sounds
        if sound not in files
    )
    return Listing(recordings, "a transcript for each file", skipped=skipped, lists=tuple(files.values()))


def _transcript_files(sounds: Sequence[Path], others: Sequence[Path]) -> dict[Path, Path]:
    """Beside the recording; or anywhere, as VCTK has them, if only one recording has that name."""
    by_name = defaultdict(list)
    for ending in _ENDINGS:
        for file in others:
            if file.name.lower().endswith(ending):
                by_name[file.name[: -len(ending)]].append(file)
    namesakes = defaultdict(list)
    for sound in sounds if by_name else ():
        namesakes[sound.stem].append(sound)
    files = {}
    for name, group in namesakes.items():
        beside = {file.parent: file for file in reversed(by_name[name])}
        for sound in group:
            if sound.parent in beside:
                files[sound] = beside[sound.parent]
            elif len(group) == len(beside) == 1:
                files[sound] = by_name[name][0]
    return files


def _transcript(file: Path) -> str:
    text = "\n".join(line.strip() for line in text_of(file).splitlines() if line.strip())
    if span := _TIMIT_SPAN.match(text):  # TIMIT begins with the first and the last sample.
        return text[span.end() :]
    return text if _TIMED_LABELS.fullmatch(text) else text.replace("\n", " ")


def _folder_of(sound: Path, root: Path) -> str:
    folders = [name for name in sound.relative_to(root).parts[:-1] if not split_named(name)]
    return folders[-1] if folders else ""


# Read LibriSpeech's layout: in each chapter's folder, `SPEAKER-CHAPTER.trans.txt` and its recordings.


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
