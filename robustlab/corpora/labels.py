"""Normalise labels and transcripts to one spelling for each word, and describe a vocabulary."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

DIGIT_NAMES = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_DIGITS = {name: str(digit) for digit, name in enumerate(DIGIT_NAMES)}
_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:[.,]00?)?")  # A spreadsheet may add the decimals.
_NON_SPEECH = re.compile(r"<(?!\s)[^<>]*>|\[[^\[\]]*\]|\{[a-z_]+\}|(?<![a-z])(?:\+\+[^\s+][^+]*\+\+|!sil\b)")
_PRONUNCIATION_NUMBER = re.compile(r"(?<=\S)\(\d\d?\)(?!\w)")
UNSPACED = re.compile(
    r"[\u0e00-\u109f\u1780-\u17ff\u3005-\u3007\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff]"
)
"""A character of a script without spaces: Thai, Lao, Tibetan, Burmese, Khmer, Japanese or Chinese."""
_MOST_LISTED = 12


def canonical_word(label: str) -> str:
    """In lower case, with digits and whole numbers as numerals.

    >>> [canonical_word(label) for label in ("zero", " Zero", "00", "0.0", "004", "010", "Ja")]
    ['0', '0', '0', '0', '4', '10', 'ja']
    """
    word = " ".join(unicodedata.normalize("NFKC", label).lower().split())
    if number := _WHOLE_NUMBER.fullmatch(word):
        return number[1]
    return _DIGITS.get(word, word)


def canonical_speaker(name: str) -> str:
    return unicodedata.normalize("NFKC", name).lower()


def spoken_text(transcript: str) -> str:
    """A transcript without the punctuation around it.

    >>> [spoken_text(text) for text in ("Seven.", "¿Sí?", '"good-bye"')]
    ['Seven', 'Sí', 'good-bye']
    """
    marks = "".join(mark for mark in set(transcript) if unicodedata.category(mark)[0] in "PZ")
    return transcript.strip(marks)


def without_marks(transcript: str) -> str:
    """In lower case, without its marks of non-speech or the number of a pronunciation.

    >>> without_marks("!SIL A(2) [background noise] C++, <unk> or ++UM++ C++").split()
    ['a', 'c++,', 'or', 'c++']
    """
    text = unicodedata.normalize("NFKC", transcript).lower().replace("’", "'")
    return _PRONUNCIATION_NUMBER.sub("", _NON_SPEECH.sub(" ", text))


def words_in(transcript: str) -> tuple[str, ...]:
    """A sentence's words in lower case, without the punctuation around them, and `without_marks`.

    >>> words_in("<s> Don't stop, A(2) [cough] ++UM++ 7 - now! </s>")
    ("don't", 'stop', 'a', '7', 'now')
    """
    return tuple(filter(None, map(spoken_text, without_marks(transcript).split())))


@lru_cache(maxsize=4096)
def word_count(transcript: str) -> int:
    """How many words are said. Where a script has no spaces, two characters count as a word.

    >>> [word_count(text) for text in ("<s> seven </s>", "Turn on!", "开灯", "请把窗户打开一点")]
    [1, 2, 1, 4]
    """
    return sum(max(len(UNSPACED.findall(word)) // 2, 1) for word in words_in(transcript))


@lru_cache(maxsize=4096)
def is_one_word(text: str) -> bool:
    """False for a phrase too, which a label or a folder's name may write without spaces.

    >>> [is_one_word(text) for text in ("stop", "digit_7", "turn on", "turn_on", "turn-on")]
    [True, True, False, False, False]
    """
    return word_count(text) <= 1 and not re.search(r"[^\W\d_][-_][^\W\d_]", text)


def is_digit(label: str) -> bool:
    return canonical_word(label) in _DIGITS.values()


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed(words: Sequence[str]) -> str:
    """A vocabulary in a few words.

    >>> listed("0123456789"), listed(["no", "yes"]), listed("abcdefghijklmnop")
    ('10 words (0 to 9)', '2 words (no, yes)', '16 words (a, b, c, d, e, f, g, h, i, j, k, l, ...)')
    """
    if len(words) > 3 and all(word.isdecimal() for word in words):
        numbers = sorted(map(int, words))
        if numbers[-1] - numbers[0] == len(words) - 1:
            return f"{len(words)} words ({numbers[0]} to {numbers[-1]})"
    if not words:
        return "no words"
    shown = ", ".join(words[:_MOST_LISTED])
    if len(words) > _MOST_LISTED:
        shown += ", ..."
    return f"{counted(len(words), 'word')} ({shown})"


def named(culprits: Sequence[str], most: int = 20) -> str:
    """For a message.

    >>> named(["a", "b"]), named(["x"] * 25)[-22:]
    ('a, b', 'x, x, x, x, and 5 more')
    """
    more = [f"and {len(culprits) - most} more"] if len(culprits) > most else []
    return ", ".join([*culprits[:most], *more])
