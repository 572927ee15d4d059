"""Sentences that need no download: strings of the built-in digits, with a small lexicon."""

from functools import lru_cache

from robustlab.audio.files.reading import wav_bytes
from robustlab.audio.preparation import Preparation
from robustlab.corpora.connected_words import Phrase, connected
from robustlab.corpora.corpus import Corpus, Kind
from robustlab.corpora.labels import DIGIT_NAMES
from robustlab.corpora.lexicon import Lexicon
from robustlab.corpora.recordings import Recording, Recordings, checksum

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
