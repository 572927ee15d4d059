"""Strings of connected words, joined from a speaker's isolated ones. The built-in sentences are such."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from robustlab.audio.preparation import Preparation, Utterance, white_floor
from robustlab.audio.reading import wav_bytes
from robustlab.core.units import sample_count
from robustlab.corpora.corpus import Corpus, Kind
from robustlab.corpora.labels import DIGIT_NAMES
from robustlab.corpora.lexicon import Lexicon
from robustlab.corpora.recordings import Recording, Recordings, checksum

_MAX_WORDS = 7
_GAP_MS = (0, 250)


@dataclass(frozen=True)
class Phrase:
    """What one trial says: a single recording, or several in a row."""

    recordings: tuple[Recording, ...]

    @cached_property
    def name(self) -> str:
        return " + ".join(item.name for item in self.recordings)

    @cached_property
    def words(self) -> tuple[str, ...]:
        return tuple(word for item in self.recordings for word in item.words)

    @property
    def speaker(self) -> str:
        return self.recordings[0].speaker

    def utterance(self, settings: Preparation) -> Utterance:
        parts = [item.utterance(settings) for item in self.recordings]
        if len(parts) == 1:
            return parts[0]
        identity = tuple(number for part in parts for number in part.identity)
        random = np.random.default_rng(identity)
        leading_padding = parts[0].samples[: parts[0].spans[0][0]]
        pieces = [leading_padding]
        spans = []
        for part in parts:
            start, stop = part.spans[0][0], part.spans[-1][1]
            position = sum(map(len, pieces))
            spans.append((position, position + stop - start))
            gap = white_floor(sample_count(random.uniform(*_GAP_MS), settings.rate), settings, random)
            pieces += [part.samples[start:stop], part.samples[stop:] if part is parts[-1] else gap]
        return Utterance(np.concatenate(pieces), tuple(spans), identity, rate=settings.rate)


def isolated(recordings: Recordings) -> list[Phrase]:
    return [Phrase((item,)) for item in recordings]


def connected(recordings: Recordings) -> list[Phrase]:
    """Shuffle each speaker's recordings, and join them, each once, into strings of one to seven words.

    Sentences are connected already.
    """
    if recordings.are_sentences:
        return isolated(recordings)
    random = np.random.default_rng(0)
    phrases = []
    for speaker in recordings.speakers:
        of_speaker = [item for item in recordings if item.speaker == speaker]
        remaining = [of_speaker[index] for index in random.permutation(len(of_speaker))]
        while remaining:
            length = random.integers(1, _MAX_WORDS + 1)
            phrases.append(Phrase(tuple(remaining[:length])))
            remaining = remaining[length:]
    return phrases


TASKS = {"isolated": isolated, "connected": connected}


# Sentences that need no download: strings of the built-in digits, with a small lexicon.

BUILT_IN_SENTENCES = "builtin-sentences"

_PRONUNCIATIONS = {
    "zero": ("Z IH R OW", "Z IY R OW"),
    "one": ("W AH N",),
    "two": ("T UW",),
    "three": ("TH R IY",),
    "four": ("F AO R",),
    "five": ("F AY V",),
    "six": ("S IH K S",),
    "seven": ("S EH V AH N",),
    "eight": ("EY T",),
    "nine": ("N AY N",),
    "oh": ("OW",),  # No voice says it.
}
_LEXICON = Lexicon(
    "digits", {word: [tuple(way.split()) for way in ways] for word, ways in _PRONUNCIATIONS.items()}
)


def _sentence(phrase: Phrase, number: int) -> Recording:
    utterance = phrase.utterance(Preparation())
    content = wav_bytes(utterance.samples)
    text = " ".join(DIGIT_NAMES[int(digit)] for digit in phrase.words)
    return Recording(
        f"{phrase.speaker}_{number:03}",
        text,
        phrase.speaker,
        phrase.recordings[0].is_test,
        content,
        checksum(content),
        transcript=text,
        is_sentence=True,
        seconds=len(utterance.samples) / utterance.rate,
        lexicon=_LEXICON,
    )


@lru_cache(maxsize=1)
def digit_strings(voices: Corpus) -> Corpus:
    sentences = Recordings(
        _sentence(phrase, number) for number, phrase in enumerate(connected(voices.recordings))
    )
    return Corpus(
        "built-in sentences",
        sentences,
        synthetic=True,
        location=BUILT_IN_SENTENCES,
        tested_on="new voices",
        layout="strings of the built-in digits",
        _guess=Kind("sentences", "it is made so"),
    )
