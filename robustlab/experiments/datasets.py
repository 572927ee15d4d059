"""What an experiment trains on, and what it tests."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from robustlab.caching.keys import fingerprint
from robustlab.core.errors import CorpusError, ParameterError, RobustlabError, RobustlabWarning
from robustlab.core.parameters import unknown
from robustlab.core.terminal import printable
from robustlab.corpora.checks.validation import warn_of_copies
from robustlab.corpora.connected_words import TASKS, Phrase, isolated
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import canonical_word, word_count
from robustlab.corpora.loading import (
    BUILT_IN,
    BUILT_IN_SENTENCES,
    CorpusLike,
    default_location,
    is_given,
    read_corpus,
    warn_of_doubtful_kind,
)
from robustlab.corpora.recordings import Recordings, label_of
from robustlab.corpora.sentences import as_sentences
from robustlab.corpora.splits import SPLITS, Fold, UntrainedFold, with_extra
from robustlab.recognition.defaults import warn_of_low_rate
from robustlab.recognition.extra_speakers import ExtraCorpora, extra_speech
from robustlab.recognition.method import Method, warn_of_unknown_speakers


@dataclass(frozen=True, eq=False)
class Dataset:
    """What is trained on and what is tested."""

    corpus: Corpus
    test_corpus: Corpus | None = None
    split: str = "official"
    task: str = "isolated"
    untrained: bool = False
    """Only outside recognisers will be tested, so nothing need be kept for training."""
    extra: Corpus | None = None
    """Further recordings of its words, which every fold trains on."""

    def __post_init__(self) -> None:
        if self.task not in TASKS:
            raise unknown("task", self.task, TASKS)
        if self.test_corpus and self.split != "official":
            raise ParameterError("A test corpus is tested whole, so it cannot go with a split. Choose one.")
        if self.untrained:
            object.__setattr__(self, "corpus", _word_by_word(self.corpus))
            object.__setattr__(self, "test_corpus", self.test_corpus and _word_by_word(self.test_corpus))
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
        add_corpus: ExtraCorpora = None,
        kind: str | None = None,
    ) -> "Dataset":
        """All the `methods` get the same test, so that their results can be paired."""
        untrained = bool(methods) and not any(method.has_models for method in methods)
        tested = None
        if is_given(test_corpus):
            trained, tested = _read_pair(corpus, test_corpus, pattern, kind)
        else:
            trained = read_corpus(corpus, pattern, kind)
        if untrained:
            return cls(trained, tested, split, task, untrained)
        for loaded, given in ((trained, corpus), (tested, test_corpus)):
            if loaded and loaded is not given:
                warn_of_doubtful_kind(loaded)
        _warn_of_low_rates(trained, tested or trained, methods)
        if "" in (tested or trained).recordings.speakers:
            reason = f"{(tested or trained).label} does not name the speaker of every recording"
            for method in methods:
                warn_of_unknown_speakers(method, reason, "Name them in a manifest, or with a --pattern.")
        if tested:
            warn_of_copies(trained.recordings, tested.recordings, tested.label, by_name=False)
        extra = extra_speech(add_corpus, trained)
        return cls(trained, tested, split, task, untrained, extra.corpus if extra else None)

    @cached_property
    def recordings(self) -> Recordings:
        """All that may be trained on, which a method takes its defaults from."""
        if self.extra:
            return Recordings(self.corpus.recordings + self.extra.recordings)
        return self.corpus.recordings

    @property
    def label(self) -> str:
        trained = " + ".join(corpus.label for corpus in (self.corpus, self.extra) if corpus)
        return printable(" → ").join([trained, self.test_corpus.label]) if self.test_corpus else trained

    @property
    def is_all_test(self) -> bool:
        if self.test_corpus:
            return True
        return self.untrained and self.split == "official" and not self.corpus._has_own_split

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
        if self.extra:
            folds = [
                Fold(with_extra(fold.train, self.extra.recordings, fold.test), fold.test) for fold in folds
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
        extra = self.extra.portable() if self.extra else None
        return replace(self, corpus=self.corpus.portable(), test_corpus=test_corpus, extra=extra)


def _word_by_word(corpus: Corpus) -> Corpus:
    """An outside recogniser learns no phrase whole. It hears one as a sentence, at the phrase's own rate."""
    if corpus.kind == "sentences":
        return corpus
    has_single_words = all(word_count(item.transcript or item.word) == 1 for item in corpus.recordings)
    return corpus if has_single_words else _as_kind(corpus, "sentences")


def _warn_of_low_rates(trained: Corpus, tested: Corpus, methods: Sequence[Method]) -> None:
    narrowest = min(tested.recordings, key=lambda item: item.rate)
    if narrowest.rate < trained.recordings.rate:
        for method in methods:
            if method.has_models:
                warn_of_low_rate(method.resolved(trained), narrowest.rate, narrowest.name)


def _read_pair(
    corpus: CorpusLike, test_corpus: CorpusLike, pattern: str | None, kind: str | None
) -> tuple[Corpus, Corpus]:
    """A training and a test corpus. The `kind` is for both, except for one that is loaded or built in."""
    pair = [corpus if is_given(corpus) else default_location(), test_corpus]
    is_fixed = [isinstance(item, Corpus) or _is_built_in(item) for item in pair]
    kinds = [None if fixed and not all(is_fixed) else kind for fixed in is_fixed]
    patterns = _patterns_for(pair, pattern, kinds)
    trained = read_corpus(pair[0], patterns[0], kinds[0])
    tested = read_corpus(pair[1], patterns[1], kinds[1])
    if kind is not None or is_fixed[1]:
        return trained, tested
    # A test corpus may be too small to show its kind. Its phrases are such if they are what is trained.
    labels = {label_of(item.transcript or item.word) for item in tested.recordings}
    has_phrases = any(word_count(label) > 1 for label in labels)
    is_trained_whole = trained.kind == "words" and labels <= set(trained.recordings.words)
    if has_phrases and (is_trained_whole or trained.kind == "sentences"):
        return trained, _as_kind(tested, trained.kind)
    return trained, tested


def _is_built_in(corpus: CorpusLike) -> bool:
    return isinstance(corpus, str) and corpus in (BUILT_IN, BUILT_IN_SENTENCES)


def _as_kind(corpus: Corpus, kind: str) -> Corpus:
    if kind == corpus.kind:
        recordings = list(corpus.recordings)
    elif kind == "sentences":
        recordings = as_sentences(corpus.recordings, None)
    else:
        recordings = [
            replace(item, word=label_of(item.transcript or item.word), is_sentence=False, lexicon=None)
            for item in corpus.recordings
        ]
    return replace(corpus, recordings=Recordings(recordings), _guess=None)


def _patterns_for(pair: list[CorpusLike], pattern: str | None, kinds: list[str | None]) -> list[str | None]:
    """If just one of the two needs the `pattern`, the other is read without it, as it may match by chance."""
    if pattern is None:
        return [None, None]
    takes_pattern = [not _loads(item, None, kind) for item, kind in zip(pair, kinds, strict=True)]
    if not any(takes_pattern):
        takes_pattern = [_loads(item, pattern, kind) for item, kind in zip(pair, kinds, strict=True)]
    if not any(takes_pattern):
        raise CorpusError(f"The pattern {pattern} matches neither corpus. Correct it, or leave it out.")
    return [pattern if takes else None for takes in takes_pattern]


def _loads(corpus: CorpusLike, pattern: str | None, kind: str | None) -> bool:
    with warnings.catch_warnings(action="ignore", category=RobustlabWarning):
        try:
            read_corpus(corpus, pattern, kind)
        except RobustlabError:
            return False
    return True
