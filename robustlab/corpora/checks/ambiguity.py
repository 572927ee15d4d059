"""Check by ear which part of a path is the word: yes_1_2.wav and ana_1_2.wav look alike."""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from robustlab.corpora.checks.similarity import Similarity
from robustlab.corpora.held_out import SPLIT_KEYWORDS
from robustlab.corpora.labels import DIGIT_NAMES, canonical_word, is_digit
from robustlab.corpora.readers.patterns import Pattern, without_extension
from robustlab.corpora.recordings import Recording

_SAMPLE = 400
_SEPARATORS = (r"(_)", r"([-_. ])", r"([-_. ]|(?<=\d)(?=[^\W\d_])|(?<=[^\W\d_])(?=\d))")
# Shares of variance. Ten words explain about 0.45 of the movement, and their speakers under 0.1.
_AUDIBLE = 0.12
_HINT = 0.1


@dataclass(frozen=True)
class Reading:
    """A pattern, and what it makes of a sample of the recordings."""

    pattern: str
    words: tuple[str, ...]
    example: str

    @classmethod
    def by(cls, pattern: Pattern, recordings: Sequence[Recording]) -> "Reading":
        read = {item.name: fields for item in recordings if (fields := pattern.fields(item.name))}
        words = sorted({canonical_word(fields["word"]) for fields in read.values()})
        name, fields = min(read.items())
        by = f" by {fields['speaker']}" if "speaker" in fields else ""
        return cls(pattern.template, tuple(words), f"{name} as {canonical_word(fields['word'])!r}{by}")


def sample_of(recordings: Sequence[Recording]) -> list[Recording]:
    return [recordings[index] for index in np.random.default_rng(0).permutation(len(recordings))[:_SAMPLE]]


def better_reading(recordings: Sequence[Recording]) -> Reading | None:
    """A pattern whose words, or else whose speakers, sound more like such than the present ones."""
    cuts = (_Names(recordings, separators) for separators in _SEPARATORS)
    common = [names for names in cuts if 2 * len(names.recordings) > len(recordings)]
    merits: dict[Reading, float] = {}
    for names in common:
        for place, lead in names.rivals().items():
            if lead > 0 and (pattern := names.pattern(place)):
                # A word joined to its take sounds like a word too, so more words must explain more.
                merits[Reading.by(pattern, recordings)] = lead - _HINT / 2 * np.log2(
                    len(set(names.columns[place]))
                )
    if not merits and common and (pattern := common[0].with_truer_speakers()):
        return Reading.by(pattern, recordings)
    return max(merits, key=merits.__getitem__, default=None)


def sound_like_speakers(recordings: Sequence[Recording]) -> bool:
    """Whether the recordings' words do. A few recordings cannot show it."""
    heard, words = Similarity([item.utterance() for item in recordings]), [item.word for item in recordings]
    return len(words) >= 30 and heard.as_words(words) < min(heard.as_speakers(words) - _HINT / 2, _AUDIBLE)


def _decides(first: Sequence[Hashable], second: Sequence[Hashable]) -> bool:
    return len(set(zip(first, second, strict=True))) == len(set(first))


class _Names:
    """The paths of the commonest shape, cut into columns: each folder, and each part of the file's name."""

    def __init__(self, recordings: Sequence[Recording], separators: str) -> None:
        def cut(name: str) -> list[str]:
            *folders, stem = without_extension(name).split("/")
            return [*(piece for folder in folders for piece in (folder, "/")), *re.split(separators, stem)]

        pieces = [cut(item.name) for item in recordings]
        ((self.joints, _),) = Counter(tuple(own[1::2]) for own in pieces).most_common(1)
        kept = [index for index, own in enumerate(pieces) if tuple(own[1::2]) == self.joints]
        self.recordings = [recordings[index] for index in kept]
        self.texts = list(zip(*(pieces[index][::2] for index in kept), strict=True))
        self.columns = [[canonical_word(text) for text in column] for column in self.texts]
        self.heard = Similarity([item.utterance() for item in self.recordings])

    def _wordness(self, labels: Sequence[str]) -> float:
        return self.heard.as_words(labels) - self.heard.as_speakers(labels)

    def rivals(self) -> dict[int, float]:
        """The columns that could be the words, and how much more they sound so than the present labels."""
        present = [item.word for item in self.recordings]
        several, digits = len(set(present)) > 1, all(map(is_digit, present))
        if digits and not several:  # Some takes of one digit, to be tested.
            return {}
        leads = {}
        for place, column in enumerate(self.columns):
            if not (several and _decides(column, present)) and self.heard.as_words(column) > _AUDIBLE:
                spelt_out = {text.lower() for text in self.texts[place]} <= set(DIGIT_NAMES)
                hint = _HINT * (spelt_out - (digits and not all(map(is_digit, column))))
                leads[place] = self._wordness(column) + hint - max(self._wordness(present), 0)
        return leads

    def _stretches(self, word: int) -> Iterator[range]:
        """Runs of columns within one name, such as man and 12 in man_12_04."""
        for start in range(len(self.columns)):
            for stop in range(start + 1, len(self.columns) + 1):
                if word not in range(start, stop) and "/" not in self.joints[start : stop - 1]:
                    yield range(start, stop)

    def _joined(self, places: range) -> list[str]:
        return [" ".join(parts) for parts in zip(*(self.columns[place] for place in places), strict=True)]

    def _speaker(self, word: int) -> range:
        def score(places: range) -> float:
            labels = self._joined(places)
            tied_to_words = _decides(self.columns[word], labels) or _decides(labels, self.columns[word])
            if tied_to_words or set(labels) <= SPLIT_KEYWORDS.keys():
                return 0
            numbered = all(label.isdecimal() for label in self.columns[places[0]])
            return self.heard.as_speakers(labels) + _HINT * (not numbered) - _HINT / 2 * len(places)

        return max([range(0), *self._stretches(word)], key=lambda places: score(places) if places else 1e-9)

    def with_truer_speakers(self) -> Pattern | None:
        """For 7_3_1.wav, where the middle may be the take. Only numbers are doubted."""
        words, present = ([getattr(item, field) for item in self.recordings] for field in ("word", "speaker"))
        if words not in self.columns or not all(map(str.isdecimal, present)):
            return None
        speaker = self._speaker(self.columns.index(words))
        # One person's takes can differ as people do, if each was recorded on another day.
        if not speaker or (len(set(present)) == 1 and speaker[0] == len(self.columns) - 1):
            return None
        clear = self.heard.as_speakers(self._joined(speaker)) > _HINT > 3 * self.heard.as_speakers(present)
        return self.pattern(self.columns.index(words)) if clear else None

    def pattern(self, word: int) -> Pattern | None:
        """None if what would be written does not read that column."""
        pattern = Pattern(self._template(word))
        read = [(pattern.fields(item.name) or {}).get("word", "") for item in self.recordings]
        return pattern if list(map(canonical_word, read)) == self.columns[word] else None

    def _template(self, word: int) -> str:
        speaker = self._speaker(word)
        known = list(zip(self.columns[word], *(self.columns[place] for place in speaker), strict=True))
        fields = []
        for place, column in enumerate(self.columns):
            if place == word or place in speaker:
                fields.append("{word}" if place == word else "{speaker}")
            elif len(set(self.texts[place])) == 1:
                fields.append(re.sub("[{}*]", "*", self.texts[place][0]))
            elif set(column) <= SPLIT_KEYWORDS.keys() and "{split}" not in fields:
                fields.append("{split}")
            else:
                is_take = place == len(self.columns) - 1 and all(map(str.isdecimal, column))
                fields.append("{take}" if is_take and not _decides(known, column) else "*")
        pattern = "".join(field + joint for field, joint in zip(fields, (*self.joints, ""), strict=True))
        return re.sub(r"(\*|\{speaker\})(?:[-_. ]?\1)+", r"\1", pattern)  # One stands for its neighbours too.
