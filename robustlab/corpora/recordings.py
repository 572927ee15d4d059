"""A labelled recording, and a set of them."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from robustlab.audio.files.reading import read_audio, read_bytes
from robustlab.audio.preparation import Preparation, Utterance, prepare
from robustlab.caching.memory import Memory
from robustlab.core.errors import CorpusError

_utterances = Memory(megabytes=110)


def make_room_for(recordings: int) -> None:
    """Keep a corpus of short words in memory, up to a gigabyte. Beyond that it is read again when needed."""
    _utterances.allow(megabytes=min(0.033 * recordings, 1000))


@dataclass(frozen=True)
class Recording:
    name: str
    word: str
    speaker: str
    """Empty when unknown."""
    is_test: bool | None
    """None when the corpus does not say."""
    source: Path | bytes = field(repr=False)
    checksum: str = field(default="", repr=False)

    def content(self) -> bytes:
        if isinstance(self.source, bytes):
            return self.source
        content = read_bytes(self.source, name=self.name)
        if checksum(content) != self.checksum:
            raise CorpusError(f"{self.name} has changed since its corpus was loaded. Load the corpus again.")
        return content

    def utterance(self, settings: Preparation | None = None) -> Utterance:
        """The recording in the standard form."""
        chosen = settings or _STANDARD
        return _utterances.get(
            (self.checksum, chosen),
            lambda: prepare(read_audio(self.content(), name=self.name), chosen, name=self.name),
        )


_STANDARD = Preparation()


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


@dataclass(frozen=True)
class Listing:
    """What a corpus's files say of it, before any is opened."""

    recordings: list[Recording]
    tested_on: str
    """What marks the test recordings, in words. Empty if nothing does."""
    skipped: tuple[str, ...] = ()
    guessed: bool = False
    """The words were taken from the paths by convention: no list or pattern names them."""
    lists: tuple[Path, ...] = ()
    """The files that the words or the split were read from."""
    doubt: str = ""
    """A warning, for when no split is found after all."""


class Recordings(tuple[Recording, ...]):
    """A tuple of recordings that knows its vocabulary and its cache key."""

    @cached_property
    def digest(self) -> str:
        return checksum(repr([(item.checksum, item.word, item.speaker) for item in self]).encode())

    @cached_property
    def words(self) -> tuple[str, ...]:
        return tuple(sorted({item.word for item in self}))

    @cached_property
    def speakers(self) -> tuple[str, ...]:
        return tuple(sorted({item.speaker for item in self}))

    @property
    def named_speakers(self) -> set[str]:
        return set(self.speakers) - {""}
