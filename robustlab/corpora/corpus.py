"""A corpus: named recordings, with a training and a test split."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from robustlab.core.docstrings import documented
from robustlab.core.errors import CorpusError
from robustlab.core.terminal import printable
from robustlab.corpora.labels import counted, listed
from robustlab.corpora.recordings import Recording, Recordings
from robustlab.corpora.splits import Fold, folds_of


def summary(words: Sequence[str], speakers: int, tested_on: str = "") -> str:
    """The vocabulary, the speakers and the test set, in a line.

    >>> summary(["no", "yes"], 0, "the test folder")
    '2 words (no, yes), speakers unknown, tested on the test folder'
    """
    people = counted(speakers, "speaker") if speakers else "speakers unknown"
    text = f"{listed(words)}, {people}"
    if tested_on:
        text += f", tested on {tested_on}"
    return text


class Kind(NamedTuple):
    """What a corpus is taken to hold, words or sentences, and why."""

    name: str
    reason: str
    is_doubtful: bool = False
    """The other kind is plausible too, so the user is warned."""


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class Corpus:
    """Labelled recordings, with a training and a test split.

    Get one from `load_corpus`. ``corpus[name]`` is the recording of that name.

    Attributes
    ----------
    name : str
        That of its folder or manifest.
    recordings : Recordings
        All of them, in the order of their names.
    synthetic : bool
        Whether these are the built-in voices, and not real speech.
    skipped : tuple of str
        One message for each recording that could not be used.
    location : str
        What to give `load_corpus` to get it again, with `pattern` and `kind`. Empty for rows in memory.
    pattern : str or None
        The pattern by which its paths were read, if one was given.
    tested_on : str
        How its official split chooses the test recordings, in words.
    layout : str
        How its files were read, such as ``"manifest"`` or ``"Kaldi"``.
    ignored : tuple of str
        One message for each thing that it says and that was not used, such as a column or a list.
    """

    name: str
    recordings: Recordings
    synthetic: bool = False
    skipped: tuple[str, ...] = ()
    location: str = ""
    pattern: str | None = None
    tested_on: str = "the recordings marked test"
    layout: str = ""
    ignored: tuple[str, ...] = ()
    _guess: Kind | None = None
    """None if the user said which kind it is."""
    _lists: tuple[Path, ...] = ()
    """The files that it was read from, other than audio."""
    _has_own_split: bool = True
    """False if it marks no test set, so that we held one out."""

    def __repr__(self) -> str:
        skipped = f", {len(self.skipped)} skipped" if self.skipped else ""
        contents = summary(self.recordings.words, len(self.recordings.named_speakers), self.tested_on)
        noun = self.recordings._kind.noun
        return printable(f"<{self.label}: {len(self.recordings)} {noun} of {contents}{skipped}>")

    @property
    def label(self) -> str:
        """The name to show beside any result."""
        return f"{self.name} (synthetic)" if self.synthetic else self.name

    @property
    def kind(self) -> str:
        """What it holds: ``"words"``, which may be phrases that are learnt whole, or ``"sentences"``."""
        return self.recordings._kind.name

    @cached_property
    def train(self) -> Recordings:
        """The training set of the official split."""
        return Recordings(item for item in self.recordings if not item.is_test)

    @cached_property
    def test(self) -> Recordings:
        """The test set of the official split."""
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
        """Divide the recordings into training and test sets, once or for cross-validation.

        Parameters
        ----------
        split : str, optional
            ``"official"`` is the corpus's split, and ``"development"`` tests on a fifth of its training set:
            of sentences, on a fifth of its training speakers.
            ``"speakers"`` leaves each speaker out in turn, and ``"speaker-folds"`` each of five groups of
            them: both are speaker-independent. ``"within-speakers"`` is speaker-dependent, with a model for
            each speaker.

        Returns
        -------
        list of Fold
            One for each model to be trained. Its ``train`` and ``test`` are `Recordings`.

        Raises
        ------
        RobustlabError
            If the split needs speakers that are not known, or would test a word that is not trained.
        """
        if split not in self._folds:
            self._folds[split] = folds_of(self.recordings, split, self.label)
        return self._folds[split]

    @cached_property
    def _folds(self) -> dict[str, list[Fold]]:
        return {}

    def portable(self) -> "Corpus":
        """Make a copy that carries its audio, for a machine that cannot see our disk.

        Returns
        -------
        Corpus
            The same recordings, each with its file's bytes as its ``source``.
        """
        files = {item.checksum: item for item in self.recordings}  # Segments share one.
        contents = {key: item.content() for key, item in files.items()}
        in_memory = Recordings(replace(item, source=contents[item.checksum]) for item in self.recordings)
        return replace(self, recordings=in_memory)
