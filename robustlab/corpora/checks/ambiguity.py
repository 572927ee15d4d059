"""Check by acoustic similarity which part of a path is the word: yes_1_2.wav and ana_1_2.wav look alike."""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from robustlab.audio.preparation import Utterance
from robustlab.core.importing import fft
from robustlab.core.units import SAMPLE_RATE, Array, power_ratio
from robustlab.corpora.labels import DIGIT_NAMES, canonical_word, is_digit
from robustlab.corpora.readers.files import Pattern, without_extension
from robustlab.corpora.recordings import Recording
from robustlab.corpora.splits import SPLIT_KEYWORDS

# Whether recordings that share a label sound like one word, or like one speaker.
#
# A word shows in how the spectrum moves; a speaker in its fine detail, which holds their pitch and their
# room.


_WINDOW = np.hanning(256)
_BAND_EDGES = ((np.geomspace(700 + 150, 700 + 3700, 17) - 700) * len(_WINDOW) / SAMPLE_RATE).astype(int)

# One sample of a corpus is scored under several readings of its names.
_cached_embeddings: WeakKeyDictionary[Utterance, tuple[Array, Array]] = WeakKeyDictionary()


def _unit_vector(vector: Array) -> Array:
    return vector.ravel() / (np.linalg.norm(vector) + 1e-9)


def _embeddings(utterance: Utterance) -> tuple[Array, Array]:
    """How the spectrum's broad shape moves through the word, and the fine detail of its average."""
    word = utterance.samples[slice(*utterance.spans[0])]
    frames = sliding_window_view(word[1:] - 0.9 * word[:-1], len(_WINDOW))[::40]
    power = np.abs(fft.rfft(frames * _WINDOW)) ** 2
    bands = np.add.reduceat(power, _BAND_EDGES, axis=1)[:, :-1]
    # Time passes only while there is sound, so that a pause or a faint tail does not shift the rest.
    energy = bands.sum(axis=1)
    weights = np.maximum(np.sqrt(energy / energy.max()) - 0.03, 0)
    weights /= weights.sum()
    slow_cosines = np.cos(np.pi * np.arange(1, 5)[:, None] * (weights.cumsum() - weights / 2))
    cepstra = fft.dct(np.log(bands + bands.max() / power_ratio(25)))[:, 1:8]
    movement = slow_cosines * weights @ (cepstra - weights @ cepstra)
    detail = fft.dct(weights @ np.log(power + power.max() / power_ratio(60)))[14:100]
    return _unit_vector(movement), _unit_vector(detail)


def explained_variance(values: Array, labels: Sequence[Hashable]) -> float:
    """The fraction of the rows' variance that their labels account for, beyond chance (adjusted R²).

    >>> values = np.array([[0.0], [0], [1], [1]])
    >>> [round(explained_variance(values, labels), 2) for labels in ("aabb", "abab", "abcd")]
    [1.0, -0.5, 0.0]
    """
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    groups = np.array([numbers[label] for label in labels])
    total = values.var(axis=0).sum() * len(values)
    if len(numbers) > 0.8 * len(values) or total < 1e-9:
        return 0.0
    means = np.stack([values[groups == number].mean(axis=0) for number in range(len(numbers))])
    within = np.square(values - means[groups]).sum()
    return float(1 - within / (len(values) - len(numbers)) / (total / (len(values) - 1)))


class Similarity:
    """Scores labels for these utterances by the variance that they explain."""

    def __init__(self, utterances: Sequence[Utterance]) -> None:
        for utterance in utterances:
            if utterance not in _cached_embeddings:
                _cached_embeddings[utterance] = _embeddings(utterance)
        self._movement = np.stack([_cached_embeddings[utterance][0] for utterance in utterances])
        self._detail = np.stack([_cached_embeddings[utterance][1] for utterance in utterances])

    def as_words(self, labels: Sequence[Hashable]) -> float:
        return explained_variance(self._movement, labels)

    def as_speakers(self, labels: Sequence[Hashable]) -> float:
        return explained_variance(self._detail, labels)


# Check by acoustic similarity which part of a path is the word: yes_1_2.wav and ana_1_2.wav look alike.

_SAMPLE_SIZE = 400
_SEPARATORS = (r"(_)", r"([-_. ])", r"([-_. ]|(?<=\d)(?=[^\W\d_])|(?<=[^\W\d_])(?=\d))")
# Fractions of variance. Ten words explain about 0.45 of the movement, and their speakers under 0.1.
_MIN_WORD_VARIANCE = 0.12
_MARGIN = 0.1


@dataclass(frozen=True)
class Reading:
    """A pattern, and what it makes of a sample of the recordings."""

    pattern: str
    words: tuple[str, ...]
    example: str

    @classmethod
    def by(cls, pattern: Pattern, recordings: Sequence[Recording]) -> "Reading":
        parsed = {item.name: pattern.fields(item.name) for item in recordings}
        read = {name: fields for name, fields in parsed.items() if fields}
        words = sorted({canonical_word(fields["word"]) for fields in read.values()})
        name, fields = min(read.items())
        by = f" by {fields['speaker']}" if "speaker" in fields else ""
        return cls(pattern.template, tuple(words), f"{name} as {canonical_word(fields['word'])!r}{by}")


def sample_of(recordings: Sequence[Recording]) -> list[Recording]:
    return [
        recordings[index] for index in np.random.default_rng(0).permutation(len(recordings))[:_SAMPLE_SIZE]
    ]


def better_reading(recordings: Sequence[Recording]) -> Reading | None:
    """A pattern whose words, or else whose speakers, sound more like such than the present ones."""
    cuts = (_PathColumns(recordings, regex) for regex in _SEPARATORS)
    common = [names for names in cuts if 2 * len(names.recordings) > len(recordings)]
    scores: dict[Reading, float] = {}
    for names in common:
        for index, lead in names.word_candidates().items():
            if lead > 0 and (pattern := names.pattern(index)):
                # A word joined to its take sounds like a word too, so more words must explain more.
                word_count = len(set(names.columns[index]))
                scores[Reading.by(pattern, recordings)] = lead - _MARGIN / 2 * np.log2(word_count)
    if not scores and common and (pattern := common[0].with_better_speakers()):
        return Reading.by(pattern, recordings)
    return max(scores, key=scores.__getitem__, default=None)


def sound_like_speakers(recordings: Sequence[Recording]) -> bool:
    """Whether the recordings' words do. A few recordings cannot show it."""
    similarity = Similarity([item.utterance() for item in recordings])
    words = [item.word for item in recordings]
    if len(words) < 30:
        return False
    return similarity.as_words(words) < min(similarity.as_speakers(words) - _MARGIN / 2, _MIN_WORD_VARIANCE)


def _determines(first: Sequence[Hashable], second: Sequence[Hashable]) -> bool:
    """Whether each value of `first` always goes with the same value of `second`."""
    return len(set(zip(first, second, strict=True))) == len(set(first))


class _PathColumns:
    """The paths of the commonest shape, cut into columns: each folder, and each part of the file's name."""

    def __init__(self, recordings: Sequence[Recording], separator_regex: str) -> None:
        def cut(name: str) -> list[str]:
            *folders, stem = without_extension(name).split("/")
            return [
                *(piece for folder in folders for piece in (folder, "/")),
                *re.split(separator_regex, stem),
            ]

        pieces = [cut(item.name) for item in recordings]
        ((self.separators, _),) = Counter(tuple(path[1::2]) for path in pieces).most_common(1)
        kept = [index for index, path in enumerate(pieces) if tuple(path[1::2]) == self.separators]
        self.recordings = [recordings[index] for index in kept]
        self.texts = list(zip(*(pieces[index][::2] for index in kept), strict=True))
        self.columns = [[canonical_word(text) for text in column] for column in self.texts]
        self.similarity = Similarity([item.utterance() for item in self.recordings])

    def _word_score(self, labels: Sequence[str]) -> float:
        return self.similarity.as_words(labels) - self.similarity.as_speakers(labels)

    def word_candidates(self) -> dict[int, float]:
        """The columns that could be the words, and how much more they sound so than the present labels."""
        present = [item.word for item in self.recordings]
        several_words = len(set(present)) > 1
        all_digits = all(map(is_digit, present))
        if all_digits and not several_words:  # Some takes of one digit, to be tested.
            return {}
        leads = {}
        for index, column in enumerate(self.columns):
            if several_words and _determines(column, present):
                continue
            if self.similarity.as_words(column) <= _MIN_WORD_VARIANCE:
                continue
            name_bonus = 0.0
            if {text.lower() for text in self.texts[index]} <= set(DIGIT_NAMES):
                name_bonus += _MARGIN
            if all_digits and not all(map(is_digit, column)):
                name_bonus -= _MARGIN
            leads[index] = self._word_score(column) + name_bonus - max(self._word_score(present), 0)
        return leads

    def _speaker_candidates(self, word_column: int) -> Iterator[range]:
        """Runs of columns within one name, such as man and 12 in man_12_04."""
        for start in range(len(self.columns)):
            for stop in range(start + 1, len(self.columns) + 1):
                if word_column not in range(start, stop) and "/" not in self.separators[start : stop - 1]:
                    yield range(start, stop)

    def _joined(self, indices: range) -> list[str]:
        return [" ".join(parts) for parts in zip(*(self.columns[index] for index in indices), strict=True)]

    def _speaker(self, word_column: int) -> range:
        def score(indices: range) -> float:
            if not indices:  # No speaker at all wins a tie.
                return 1e-9
            labels = self._joined(indices)
            words = self.columns[word_column]
            tied_to_words = _determines(words, labels) or _determines(labels, words)
            if tied_to_words or set(labels) <= SPLIT_KEYWORDS.keys():
                return 0
            numbered = all(label.isdecimal() for label in self.columns[indices[0]])
            name_bonus = 0.0 if numbered else _MARGIN
            return self.similarity.as_speakers(labels) + name_bonus - _MARGIN / 2 * len(indices)

        return max([range(0), *self._speaker_candidates(word_column)], key=score)

    def with_better_speakers(self) -> Pattern | None:
        """For 7_3_1.wav, where the middle may be the take. Only numbers are doubted."""
        words = [item.word for item in self.recordings]
        present = [item.speaker for item in self.recordings]
        if words not in self.columns or not all(map(str.isdecimal, present)):
            return None
        speaker = self._speaker(self.columns.index(words))
        # One person's takes can differ as people do, if each was recorded on another day.
        if not speaker or (len(set(present)) == 1 and speaker[0] == len(self.columns) - 1):
            return None
        proposed_score = self.similarity.as_speakers(self._joined(speaker))
        if proposed_score > _MARGIN > 3 * self.similarity.as_speakers(present):
            return self.pattern(self.columns.index(words))
        return None

    def pattern(self, word_column: int) -> Pattern | None:
        """None if what would be written does not read that column."""
        pattern = Pattern(self._template(word_column))
        read = [(pattern.fields(item.name) or {}).get("word", "") for item in self.recordings]
        return pattern if list(map(canonical_word, read)) == self.columns[word_column] else None

    def _template(self, word_column: int) -> str:
        speaker = self._speaker(word_column)
        known = list(zip(self.columns[word_column], *(self.columns[index] for index in speaker), strict=True))
        fields = []
        for index, column in enumerate(self.columns):
            if index == word_column:
                fields.append("{word}")
            elif index in speaker:
                fields.append("{speaker}")
            elif len(set(self.texts[index])) == 1:
                fields.append(re.sub("[{}*]", "*", self.texts[index][0]))
            elif set(column) <= SPLIT_KEYWORDS.keys() and "{split}" not in fields:
                fields.append("{split}")
            else:
                is_take = index == len(self.columns) - 1 and all(map(str.isdecimal, column))
                fields.append("{take}" if is_take and not _determines(known, column) else "*")
        pattern = "".join(
            field + separator for field, separator in zip(fields, (*self.separators, ""), strict=True)
        )
        return re.sub(r"(\*|\{speaker\})(?:[-_. ]?\1)+", r"\1", pattern)  # One stands for its neighbours too.
