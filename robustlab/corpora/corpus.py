"""A corpus: named recordings, with a split of their own."""

from dataclasses import dataclass, replace
from functools import cached_property

from robustlab.core.errors import CorpusError
from robustlab.corpora.recordings import Recording, Recordings
from robustlab.corpora.splits import Fold, folds_of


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
            self._folds[split] = folds_of(self.recordings, split, self.label)
        return self._folds[split]

    @cached_property
    def _folds(self) -> dict[str, list[Fold]]:
        return {}

    def portable(self) -> "Corpus":
        """A copy that carries its audio, for a machine that cannot see our disk."""
        carried = Recordings(replace(item, source=item.content()) for item in self.recordings)
        return replace(self, recordings=carried)
