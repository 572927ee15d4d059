"""What every reader produces: a record for each utterance, before any audio is opened."""

import os
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from pathlib import Path

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import canonical_speaker, canonical_word, spoken_text, words_in
from robustlab.corpora.recordings import Recording


@dataclass(frozen=True)
class Listing:
    """What a corpus's files say of it."""

    recordings: list[Recording]
    layout: str = ""
    tested_on: str = ""
    """What marks the test recordings, in words. Empty if nothing does."""
    skipped: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()
    """Whatever the corpus says that was not used, such as a column. Each becomes a warning."""
    lists: tuple[Path, ...] = ()
    """The files that the words, the speakers or the split were read from."""
    guessed: bool = False
    """The words were taken from the paths by convention: no list or pattern names them."""
    has_labels: bool = False
    """The corpus calls its texts labels or words, and not transcripts."""
    meant_for_sentences: bool = False
    """Its layout is one for continuous speech."""


def transcribed(
    name: str,
    source: Path | bytes,
    transcript: str,
    speaker: str = "",
    segment: tuple[float, float] | None = None,
    channel: int | None = None,
) -> Recording:
    """The record of one utterance. Its transcript stays exactly as it was written."""
    return Recording(
        name,
        label_of(transcript),
        canonical_speaker(speaker),
        None,
        source,
        transcript=transcript,
        segment=segment,
        channel=channel,
    )


def label_of(transcript: str) -> str:
    """The word or phrase of a transcript, should the corpus hold such. A mark alone names a class of sound.

    >>> [label_of(text) for text in ("<s> SEVEN </s>", "Turn on, please!", "[silence]")]
    ['7', 'turn on please', 'silence']
    """
    return canonical_word(" ".join(words_in(transcript)) or spoken_text(transcript))


def audio_key(item: Recording) -> Hashable:
    """Equal for two records of the same stretch of the same file."""
    if isinstance(item.source, bytes):
        return item.name
    return os.path.normpath(item.source), item.segment, item.channel


def without_repeats(records: Iterable[tuple[str, Recording]]) -> list[Recording]:
    """Refuse what would be scored twice. Each record comes with its place, such as "list.csv, line 3"."""
    recordings = []
    names: set[str] = set()
    name_by_audio: dict[Hashable, str] = {}
    for place, item in records:
        if item.name in names:
            raise CorpusError(f"{place}: {item.name} is listed twice. Delete one, or give each its own id.")
        first = name_by_audio.setdefault(audio_key(item), item.name)
        if first != item.name:
            raise CorpusError(
                f"{place}: the audio of {first} is listed twice, here as {item.name}. Delete one of the two."
            )
        names.add(item.name)
        recordings.append(item)
    return recordings
