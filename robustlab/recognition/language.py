"""What a recogniser can say: its words, the units that they are made of, and its language model."""

import hashlib
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from robustlab.caching.memory import Memory
from robustlab.core.errors import CorpusError, ParameterError, RobustlabWarning
from robustlab.core.files import PathLike
from robustlab.core.parameters import parameter
from robustlab.core.settings import Settings
from robustlab.corpora.arpa import END, START, UNKNOWN, Ngrams, read_arpa
from robustlab.corpora.labels import canonical_word, named
from robustlab.corpora.lexicon import Lexicon, Phones, read_lexicon
from robustlab.corpora.readers.files import content_of
from robustlab.corpora.recordings import Recordings
from robustlab.corpora.sentences import refuse_overfull
from robustlab.hmm.graphs import IMPOSSIBLE, Bigram, estimate_bigram
from robustlab.hmm.training import FROM_EVEN_START, FROM_FLAT_START, Stage
from robustlab.hmm.units import Inventory, Pronunciation, Unit

T = TypeVar("T")

Pronounced = Mapping[str, Sequence[Phones]]

LARGEST_VOCABULARY = 10_000
_FEWEST_STATES, _MOST_STATES = 3, 5
_FRAMES_A_STATE = 3.5
_MOST_WORDS_WITH_OWN_UNITS = 200
_FRAMES_A_SECOND = 100

_memory = Memory(megabytes=0, at_least=24)


class LargeLexiconWarning(RobustlabWarning):
    """It concerns decoding alone."""


class Language(Settings):
    units: str = parameter(
        "auto",
        "Whole words; phones that words share; or phones, of which frequent words have their own",
        choices=("auto", "words", "phones"),
    )
    frequent: int = parameter(
        10, "How often a word must be said to have units of its own", label="frequent from", low=1, high=1000
    )
    phone_states: int = parameter(
        3,
        "States in a phone; with 0, up to five if the speech is slow",
        label="states a phone",
        low=0,
        high=8,
    )
    lexicon: str = parameter("", "A file with a word and its phones on each line; else the corpus's own")
    language_model: str = parameter("none", "none, a bigram of the training transcripts, or an ARPA file")
    lm_weight: float = parameter(
        10.0,
        "Weight of the language model against the acoustic one",
        label="LM weight",
        low=0,
        high=100,
        step=1,
    )

    read_lexicon: Lexicon | None = None
    read_ngrams: Ngrams | None = None
    """What the two files hold. It travels with the method, to the cache's keys and to other machines."""

    def with_files_read(self) -> "Language":
        has_file = self.language_model not in ("none", "bigram")
        if has_file and not Path(self.language_model).expanduser().is_file():
            raise ParameterError(
                f"language_model must be none, bigram or an ARPA file, not {self.language_model!r}."
            )
        return replace(
            self,
            read_lexicon=lexicon_in(self.lexicon) if self.lexicon else None,
            read_ngrams=_parsed(self.language_model, read_arpa) if has_file else None,
        )

    def lexicon_for(self, recordings: Recordings) -> Lexicon | None:
        return self.read_lexicon or (recordings[0].lexicon if recordings else None)


def lexicon_in(file: PathLike) -> Lexicon:
    return _parsed(file, read_lexicon)


def _parsed(file: PathLike, read: Callable[[Path], T]) -> T:
    path = Path(file).expanduser()
    return _memory.get((read, path, hashlib.sha256(content_of(path)).digest()), lambda: read(path))


@dataclass(frozen=True, eq=False)
class Vocabulary:
    words: tuple[str, ...]
    inventory: Inventory | None
    """None for isolated words that each have a model."""
    bigram: Bigram | None = None
    stages: Sequence[Stage] = FROM_FLAT_START
    """How its units are trained."""

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {word: number for number, word in enumerate(self.words)}

    def numbers(self, words: Sequence[str]) -> tuple[int, ...]:
        return tuple(self._numbers[word] for word in words)


def vocabulary_of(recordings: Recordings, language: Language, states: int) -> Vocabulary:
    """`states` is the length of a whole-word model."""
    key = recordings.digest, language, states
    return _memory.get(key, lambda: _vocabulary(recordings, language, states))


def _vocabulary(recordings: Recordings, language: Language, states: int) -> Vocabulary:
    if not recordings.words:
        raise CorpusError("Every training transcript is empty, so there is no word to learn. Fill them in.")
    if len(recordings.words) > LARGEST_VOCABULARY:
        raise CorpusError(
            f"The training transcripts have {len(recordings.words):,} different words, and the limit is "
            f"{LARGEST_VOCABULARY:,}. Train on a part of them."
        )
    build = _of_sentences if recordings.are_sentences else _of_isolated_words
    return with_language_model(build(recordings, language, states), recordings, language)


def with_language_model(vocabulary: Vocabulary, recordings: Recordings, language: Language) -> Vocabulary:
    if language.language_model == "none":
        return vocabulary
    if language.read_ngrams:
        bigram = _from_ngrams(language.read_ngrams, vocabulary.words)
    else:
        transcripts = [vocabulary.numbers(item.words) for item in recordings]
        bigram = estimate_bigram(transcripts, len(vocabulary.words))
    return replace(vocabulary, bigram=bigram.weighted(language.lm_weight))


def _of_isolated_words(recordings: Recordings, language: Language, states: int) -> Vocabulary:
    if language.units != "phones":
        return Vocabulary(recordings.words, None, stages=FROM_EVEN_START)
    pronounced = _spelt(recordings)
    if lexicon := language.lexicon_for(recordings):
        merged: dict[str, dict[Phones, None]] = {}  # The corpus's "7" is the lexicon's "7" and its "seven".
        for word, ways in lexicon.pronunciations.items():
            merged.setdefault(canonical_word(word), {}).update(dict.fromkeys(ways))
        pronounced = _looked_up(recordings, {word: list(ways) for word, ways in merged.items()}, lexicon.name)
    phone_states = language.phone_states or _states_for_pace(recordings, pronounced)
    return Vocabulary(recordings.words, _inventory(pronounced, set(), set(), states, phone_states))


def _of_sentences(recordings: Recordings, language: Language, states: int) -> Vocabulary:
    counts = Counter(word for item in recordings for word in item.words)
    commonest = counts.most_common(_MOST_WORDS_WITH_OWN_UNITS if language.units == "auto" else 0)
    frequent = {word for word, count in commonest if count >= language.frequent}
    pronounced, whole, unshared = _spelt(recordings), frequent, set[str]()
    if language.units == "words":
        whole = set(recordings.words)
    elif lexicon := language.lexicon_for(recordings):
        trained = _looked_up(recordings, lexicon.pronunciations, lexicon.name)
        pronounced = _with_other_words(trained, lexicon, language.read_ngrams)
        whole, unshared = set(), frequent
    phone_states = language.phone_states or _states_for_pace(recordings, pronounced)
    inventory = _inventory(pronounced, whole, unshared, states, phone_states)
    vocabulary = Vocabulary(tuple(pronounced), inventory)
    refuse_overfull(
        [
            item
            for item in recordings
            if inventory.fewest_frames(vocabulary.numbers(item.words)) > _FRAMES_A_SECOND * item.seconds
        ]
    )
    return vocabulary


def _spelt(recordings: Recordings) -> Pronounced:
    """Without a lexicon, each letter stands for a phone."""
    return {word: [tuple(word)] for word in recordings.words}


def _looked_up(recordings: Recordings, entries: Pronounced, lexicon_name: str) -> Pronounced:
    if lacking := [word for word in recordings.words if word not in entries]:
        example = next(item.name for item in recordings if lacking[0] in item.words)
        raise CorpusError(
            f"The lexicon {lexicon_name} lacks these words: {named(lacking)}. The first is said in "
            f"{example}. Add them, or set units=words."
        )
    return {word: entries[word] for word in recordings.words}


def _with_other_words(pronounced: Pronounced, lexicon: Lexicon, ngrams: Ngrams | None) -> Pronounced:
    """The training words, and each other word of the lexicon whose phones they have."""
    trained = {phone for ways in pronounced.values() for phones in ways for phone in phones}
    others = {
        word: possible
        for word, ways in lexicon.pronunciations.items()
        if word not in pronounced
        and " " not in word
        and (ngrams is None or word in ngrams.unigrams)
        and (possible := [phones for phones in ways if trained.issuperset(phones)])
    }
    if len(pronounced) + len(others) > LARGEST_VOCABULARY:
        message = (
            f"{lexicon.name} would make a vocabulary of {len(pronounced) + len(others):,} words, and the "
            f"limit is {LARGEST_VOCABULARY:,}. Only the {len(pronounced):,} training words can be "
            "recognised, though the others can be aligned. To recognise more, give a shorter lexicon, or a "
            "language model that names them."
        )
        warnings.warn(message, LargeLexiconWarning, stacklevel=1)
        return pronounced
    return dict(sorted({**pronounced, **others}.items()))


def _states_for_pace(recordings: Recordings, pronounced: Pronounced) -> int:
    """More states model a long phone better, but each takes a frame at least, which fluent speech lacks."""
    phones = sum(len(pronounced[word][0]) for item in recordings for word in item.words)
    frames = _FRAMES_A_SECOND * sum(item.seconds for item in recordings if item.words)
    return min(max(round(frames / phones / _FRAMES_A_STATE), _FEWEST_STATES), _MOST_STATES)


def _inventory(
    pronounced: Pronounced, whole: set[str], unshared: set[str], states: int, phone_states: int
) -> Inventory:
    """A word in `whole` is one unit, and one in `unshared` has copies of its phones."""
    phones = sorted(
        {phone for word, ways in pronounced.items() if word not in whole for way in ways for phone in way}
    )
    shared = {phone: number for number, phone in enumerate(phones)}
    units = [Unit(phone, phone_states) for phone in phones]

    def added(unit: Unit) -> int:
        units.append(unit)
        return len(units) - 1

    pronunciations = []
    for number, (word, ways) in enumerate(pronounced.items()):
        if word in whole:
            runs = [[added(Unit(word, max(states, 2 * len(word))))]]
        elif word in unshared:
            runs = [[added(Unit(phone, phone_states, shared[phone])) for phone in way] for way in ways]
        else:
            runs = [[shared[phone] for phone in way] for way in ways]
        pronunciations += [Pronunciation(number, tuple(run)) for run in runs]
    return Inventory(tuple(units), tuple(pronunciations))


def _from_ngrams(ngrams: Ngrams, words: tuple[str, ...]) -> Bigram:
    """A word that the file lacks is as likely as its <unk>, and without one is never recognised."""
    likeliest_last = sorted(ngrams.unigrams, key=ngrams.unigrams.__getitem__)
    spellings = {canonical_word(written): written for written in likeliest_last}
    written = [word if word in ngrams.unigrams else spellings.get(word, UNKNOWN) for word in words]
    if set(written) == {UNKNOWN}:
        raise ParameterError(f"The language model {ngrams.name} has none of the words, such as {words[0]!r}.")
    before = {word: number for number, word in enumerate([*written, START]) if word != UNKNOWN}
    after = {word: number for number, word in enumerate([*written, END]) if word != UNKNOWN}
    listed = {
        (before[first], after[second]): log_probability
        for (first, second), log_probability in ngrams.bigrams.items()
        if first in before and second in after
    }
    ending = ngrams.unigrams.get(END, -np.log(len(words) + 1))
    return Bigram(
        np.array([*(ngrams.unigrams.get(word, IMPOSSIBLE) for word in written), ending]),
        np.array([ngrams.backoffs.get(word, 0.0) for word in (*written, START)]),
        np.array(list(listed), int).reshape(-1, 2),
        np.array(list(listed.values()), float),
    )
