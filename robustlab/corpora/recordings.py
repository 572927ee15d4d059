"""A labelled recording, and a set of them."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from robustlab.audio.files.reading import read_audio, read_bytes
from robustlab.audio.preparation import Preparation, Utterance, prepare
from robustlab.caching.memory import Memory
from robustlab.core.docstrings import documented
from robustlab.core.errors import CorpusError

_utterances = Memory(megabytes=110)


def make_room_for(recordings: int) -> None:
    """Keep a corpus of short words in memory, up to a gigabyte. Beyond that it is read again when needed."""
    _utterances.allow(megabytes=min(0.033 * recordings, 1000))


@documented()
@dataclass(frozen=True)
class Recording:
    """One labelled recording of a corpus.

    Attributes
    ----------
    name : str
        Its path within the corpus, or its utterance id.
    word : str
        Its label, the reference transcript: in lower case, with a digit as a numeral.
    speaker : str
        Who says it. Empty when unknown.
    is_test : bool or None
        Whether it is in the official test set. None until the corpus has a split.
    source : Path or bytes
        Its audio file, or that file's bytes.
    checksum : str
        A hash of the file's bytes when the corpus was loaded.
    """

    name: str
    word: str
    speaker: str
    is_test: bool | None
    source: Path | bytes = field(repr=False)
    checksum: str = field(default="", repr=False)

    def content(self) -> bytes:
        """Read the audio file, without decoding it.

        Returns
        -------
        bytes
            The file's bytes, which `read_audio` and `toolbox.load` take.

        Raises
        ------
        RobustlabError
            If the file has changed since the corpus was loaded.
        """
        if isinstance(self.source, bytes):
            return self.source
        content = read_bytes(self.source, name=self.name)
        if checksum(content) != self.checksum:
            raise CorpusError(f"{self.name} has changed since its corpus was loaded. Load the corpus again.")
        return content

    def utterance(self, settings: Preparation | None = None) -> Utterance:
        """Bring the recording into the standard form: at 8 kHz, endpointed, levelled and padded.

        Parameters
        ----------
        settings : Preparation, optional
            A method's ``preparation``. By default the speech is at -26 dBFS, with 250 ms on each side.

        Returns
        -------
        Utterance
            Its ``samples`` are the waveform, and its ``spans`` say where the word is.
        """
        preparation = settings or _DEFAULT_PREPARATION
        return _utterances.get(
            (self.checksum, preparation),
            lambda: prepare(read_audio(self.content(), name=self.name), preparation, name=self.name),
        )


_DEFAULT_PREPARATION = Preparation()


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


@documented()
class Recordings(tuple[Recording, ...]):
    """A tuple of `Recording` objects that knows its vocabulary and its speakers.

    A corpus's ``recordings``, ``train`` and ``test`` are such tuples.
    """

    @cached_property
    def digest(self) -> str:
        """A hash of the audio, the words and the speakers, for cache keys."""
        return checksum(repr([(item.checksum, item.word, item.speaker) for item in self]).encode())

    @cached_property
    def words(self) -> tuple[str, ...]:
        """The vocabulary, sorted."""
        return tuple(sorted({item.word for item in self}))

    @cached_property
    def speakers(self) -> tuple[str, ...]:
        """The speakers' names, sorted. An empty name stands for those who are unknown."""
        return tuple(sorted({item.speaker for item in self}))

    @property
    def named_speakers(self) -> set[str]:
        """The speakers whose names are known."""
        return set(self.speakers) - {""}
