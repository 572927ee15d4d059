"""Recordings, a corpus of them, and the ways to split it."""

import hashlib
import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from robustlab.audio.preparation import Preparation, Utterance, prepare
from robustlab.audio.reading import read_audio, read_bytes
from robustlab.core.errors import CorpusError, RobustlabWarning
from robustlab.core.memory import Memory
from robustlab.core.parameters import unknown

SPLITS = ("official", "speakers", "development", "within-speakers", "speaker-folds")
_SPEAKER_FOLDS = 5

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


@dataclass(frozen=True)
class Fold:
    train: Recordings
    test: Recordings

    def __post_init__(self) -> None:
        if not self.train or not self.test:
            side = "test" if self.train else "training"
            raise CorpusError(f"This split leaves no {side} recordings. Add some, or name a test corpus.")
        if unheard := sorted(set(self.test.words) - set(self.train.words)):
            raise CorpusError(
                f"These test words have no training recording: {', '.join(unheard)}. "
                "Add recordings of them, or take them out of the test set."
            )


@dataclass(frozen=True, eq=False, repr=False)
class Corpus:
    """Labelled recordings. Get one from `load_corpus`."""

    name: str
    recordings: Recordings
    synthetic: bool = False
    skipped: tuple[str, ...] = ()
    """One message for each recording that could not be used."""
    location: str = ""
    """What to give `load_corpus` to get it again."""

    def __repr__(self) -> str:
        found = self.recordings
        skipped = f", {len(self.skipped)} skipped" if self.skipped else ""
        sizes = f"{len(found)} recordings, {len(found.words)} words, {len(found.speakers)} speakers"
        return f"<{self.label}: {sizes}{skipped}>"

    @property
    def label(self) -> str:
        """The name to show beside any result."""
        return f"{self.name} (synthetic)" if self.synthetic else self.name

    @cached_property
    def train(self) -> Recordings:
        return Recordings(item for item in self.recordings if not item.is_test)

    @cached_property
    def test(self) -> Recordings:
        return Recordings(item for item in self.recordings if item.is_test)

    @cached_property
    def _by_name(self) -> dict[str, Recording]:
        return {item.name: item for item in self.recordings}

    def __getitem__(self, name: str) -> Recording:
        if name in self._by_name:
            return self._by_name[name]
        raise CorpusError(
            f"{self.label} has no recording {name!r}. One that it has: {self.recordings[0].name!r}."
        )

    def folds(self, split: str = "official") -> list[Fold]:
        """`official` is the corpus's own split. `development` tests on a fifth of its training set.

        `speakers` leaves each speaker out in turn, and `speaker-folds` each of five groups of them.
        `within-speakers` gives each speaker a model of their own.
        """
        if split not in self._folds:
            self._folds[split] = self._split(split)
        return self._folds[split]

    @cached_property
    def _folds(self) -> dict[str, list[Fold]]:
        return {}

    def _split(self, split: str) -> list[Fold]:
        if split == "official":
            return [Fold(self.train, self.test)]
        if split == "development":
            return [_fold(self.train, every_fifth(self.train))]
        if split not in SPLITS:
            raise unknown("split", split, SPLITS)
        speakers, within = self.recordings.speakers, split == "within-speakers"
        if "" in speakers or (len(speakers) < 2 and not within):
            need = (
                "A model for each speaker needs" if within else "Leaving speakers out needs two or more, and"
            )
            raise CorpusError(
                f"{need} one for every recording of {self.label}. "
                "Name the speakers in the file names or in a manifest's speaker column."
            )
        if within:
            return self._within_speakers()
        count = len(speakers) if split == "speakers" else min(len(speakers), _SPEAKER_FOLDS)
        groups = [set(speakers[start::count]) for start in range(count)]
        return [
            _fold(self.recordings, {item.name for item in self.recordings if item.speaker in group})
            for group in groups
        ]

    def _within_speakers(self) -> list[Fold]:
        by_speaker = defaultdict(list)
        for item in self.recordings:
            by_speaker[item.speaker].append(item)
        folds = {
            speaker: _own_fold(Recordings(own), self.recordings.words)
            for speaker, own in sorted(by_speaker.items())
        }
        lacking = [speaker for speaker, fold in folds.items() if fold is None]
        cause = "For a model of their own, a speaker must say every word, and one word twice"
        if len(lacking) == len(folds):
            raise CorpusError(f"{cause}. No speaker of {self.label} does. Try the split speaker-folds.")
        if lacking:
            warnings.warn(f"{cause}. Left out: {', '.join(lacking)}.", RobustlabWarning, stacklevel=2)
        return [fold for fold in folds.values() if fold]

    def portable(self) -> "Corpus":
        """A copy that carries its audio, for a machine that cannot see our disk."""
        carried = Recordings(replace(item, source=item.content()) for item in self.recordings)
        return replace(self, recordings=carried)


def _fold(recordings: Recordings, held_out: set[str]) -> Fold:
    return Fold(
        Recordings(item for item in recordings if item.name not in held_out),
        Recordings(item for item in recordings if item.name in held_out),
    )


def _own_fold(own: Recordings, vocabulary: tuple[str, ...]) -> Fold | None:
    """One speaker's share of the corpus's split, if it has both sides; else a fifth of each word is tested.

    A speaker who lacks a word would face an easier task than the others, and gets none.
    """
    for held_out in ({item.name for item in own if item.is_test}, every_fifth(own)):
        if held_out and {item.word for item in own if item.name not in held_out} == set(vocabulary):
            return _fold(own, held_out)
    return None


def every_fifth(recordings: Iterable[Recording]) -> set[str]:
    """The names of a fifth of each word's recordings, never its only one."""
    by_word = defaultdict(list)
    for item in recordings:
        by_word[item.word].append(item.name)
    return {name for names in by_word.values() for name in names[1::5]}
