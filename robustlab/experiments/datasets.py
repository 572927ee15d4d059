"""What an experiment trains on, and what it tests."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from robustlab.caching.keys import fingerprint
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.text import printable
from robustlab.corpora.connected_words import TASKS, Phrase, isolated
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.held_out import has_own_split
from robustlab.corpora.labels import canonical_word
from robustlab.corpora.loading import CorpusLike, load_corpus, load_pair
from robustlab.corpora.recordings import Recordings
from robustlab.corpora.sentences import as_sentences
from robustlab.corpora.splits import SPLITS, Fold, UntrainedFold, with_lent
from robustlab.recognition.external import OutsideMethod
from robustlab.recognition.lending import Lenders, borrow
from robustlab.recognition.method import Method


@dataclass(frozen=True, eq=False)
class Dataset:
    """What is trained on and what is tested."""

    corpus: Corpus
    test_corpus: Corpus | None = None
    split: str = "official"
    task: str = "isolated"
    untrained: bool = False
    """Only outside recognisers will be tested, so nothing need be kept for training."""
    lent: Corpus | None = None
    """Further recordings of its words, which every fold trains on."""

    def __post_init__(self) -> None:
        if self.task not in TASKS:
            raise unknown("task", self.task, TASKS)
        if self.test_corpus and self.split != "official":
            raise ParameterError("A test corpus is tested whole, so it cannot go with a split. Choose one.")
        if self.untrained:
            object.__setattr__(self, "corpus", _uncut(self.corpus))
            object.__setattr__(self, "test_corpus", self.test_corpus and _uncut(self.test_corpus))
        if any(corpus.recordings.are_sentences for corpus in self.corpora):
            object.__setattr__(self, "task", "connected")

    @classmethod
    def load(
        cls,
        corpus: CorpusLike,
        test_corpus: CorpusLike,
        split: str,
        task: str,
        pattern: str | None,
        methods: Sequence[Method] = (),
        add_corpus: Lenders = None,
    ) -> "Dataset":
        """All the `methods` get the same test, so that their results can be paired."""
        untrained = bool(methods) and all(isinstance(method, OutsideMethod) for method in methods)
        if test_corpus:
            trained, tested = load_pair(corpus, test_corpus, pattern)
        else:
            trained, tested = load_corpus(corpus, pattern=pattern), None
        loan = None if untrained else borrow(add_corpus, trained)
        return cls(trained, tested, split, task, untrained, loan.corpus if loan else None)

    @cached_property
    def recordings(self) -> Recordings:
        """All that may be trained on, which a method takes its defaults from."""
        if self.lent:
            return Recordings(self.corpus.recordings + self.lent.recordings)
        return self.corpus.recordings

    @property
    def label(self) -> str:
        trained = " + ".join(corpus.label for corpus in (self.corpus, self.lent) if corpus)
        return printable(" → ").join([trained, self.test_corpus.label]) if self.test_corpus else trained

    @property
    def is_all_test(self) -> bool:
        if self.test_corpus:
            return True
        return self.untrained and self.split == "official" and not has_own_split(self.corpus.tested_on)

    @property
    def phrases(self) -> list[Phrase]:
        return [phrase for _, phrases in self.folds for phrase in phrases]

    @cached_property
    def folds(self) -> list[tuple[Fold, list[Phrase]]]:
        kind = UntrainedFold if self.untrained else Fold
        if self.test_corpus:
            folds = [kind(self.corpus.recordings, self.test_corpus.recordings)]
        elif self.is_all_test:
            folds = [kind(Recordings(), self.corpus.recordings)]
        elif self.untrained and self.split == "official":
            folds = [kind(self.corpus.train, self.corpus.test)]
        else:
            folds = self.corpus.folds(self.split)
        if self.lent:
            folds = [
                Fold(with_lent(fold.train, self.lent.recordings, fold.test), fold.test) for fold in folds
            ]
        # Isolated words stay isolated for a recogniser of sentences, though it may find several in one.
        phrases = isolated if self.corpus.recordings.are_sentences else TASKS[self.task]
        return [(fold, phrases(fold.test)) for fold in folds]

    @cached_property
    def unseen_speakers(self) -> bool:
        """Whether the test speakers are several, named, and unknown to training."""
        speakers = [(set(fold.test.speakers), {"", *fold.train.speakers}) for fold, _ in self.folds]
        several = len({name for tested, _ in speakers for name in tested}) > 1
        return several and all(tested.isdisjoint(known) for tested, known in speakers)

    def spelt_alike(self, words: tuple[str, ...]) -> tuple[str, ...]:
        """A corpus of words has "7" where one of sentences has "seven"."""
        tested = self.test_corpus
        is_mixed = tested and tested.recordings.are_sentences != self.corpus.recordings.are_sentences
        return tuple(map(canonical_word, words)) if is_mixed else words

    @cached_property
    def digest(self) -> str:
        return fingerprint(self.task, [(fold.train, fold.test) for fold, _ in self.folds])

    @property
    def corpora(self) -> list[Corpus]:
        return [self.corpus, self.test_corpus] if self.test_corpus else [self.corpus]

    @cached_property
    def speakers(self) -> int:
        names: set[str] = set()
        for fold, _ in self.folds:
            names.update(fold.train.named_speakers, fold.test.named_speakers)
        return len(names)

    @property
    def tested_on(self) -> str:
        if self.is_all_test:
            return f"all of {self.corpora[-1].label}"
        if self.split == "official":
            return self.corpus.tested_on
        return SPLITS[self.split]

    def portable(self) -> "Dataset":
        test_corpus = self.test_corpus.portable() if self.test_corpus else None
        lent = self.lent.portable() if self.lent else None
        return replace(self, corpus=self.corpus.portable(), test_corpus=test_corpus, lent=lent)


def _uncut(corpus: Corpus) -> Corpus:
    """A few sentences are read as phrases to be learnt whole, and endpointing would cut each at a pause."""
    different = {item.word for item in corpus.recordings if " " in item.word}
    if corpus.recordings.are_sentences or len(different) <= len(corpus.recordings) / 3:
        return corpus
    return replace(corpus, recordings=Recordings(as_sentences(corpus.recordings, None)))
