"""Normalise labels and transcripts to one spelling for each word, and describe a vocabulary."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import product
from typing import Any, TypeAlias

from robustlab.core.importing import LazyModule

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


# From written text to the words that are said: no case, no punctuation, and English numerals spelt out.

Reading: TypeAlias = tuple[str, ...]

_CURRENCIES = {
    "$": ("dollar", "cent", "cents"),
    "£": ("pound", "penny", "pence"),
    "€": ("euro", "cent", "cents"),
}
_ABBREVIATIONS = {
    "%": ("percent", "per cent"),
    "&": ("and",),
    "mr": ("mister",),
    "mrs": ("missus", "misses"),
    "dr": ("doctor", "drive"),
    "st": ("saint", "street"),
    "prof": ("professor",),
    "jr": ("junior",),
    "vs": ("versus",),
    "etc": ("et cetera", "etcetera"),
}
_NUMBER = r"(?:[0-9]{1,3}(?:,[0-9]{3})+(?![0-9])|[0-9]+)"
_SHORTHAND = re.compile(
    rf"""(
        (?<![0-9]) [0-9]{{1,2}} : [0-5][0-9] (?![0-9])
      | (?: (?<![^\s("]) - )? (?:
            [$£€] {_NUMBER} (?:\.[0-9]+)? (?: \s (?:thousand|million|billion|trillion) \b )?
          | {_NUMBER} (?: \.[0-9]+ | (?:st|nd|rd|th)\b | (?<=0) '?s\b )? )
      | [%&] | (?<![\w']) (?:{"|".join(filter(str.isalpha, _ABBREVIATIONS))}) (?![\w'])
    )""",
    re.VERBOSE,
)
"""What is not said as it is written: a time, a sum of money, a numeral, a symbol or an abbreviation."""
_MOST_DIGITS = 15

# Common in English and rare in other languages, unlike "in", "was", "to" or "is".
_ENGLISH_WORDS = re.compile(
    "the|and|that|this|it|its|you|your|she|his|they|their|them|our|with|from|have|has|were|been|would|could"
    "|what|which|when|there|not|about|one|two|three|four|five|seven|eight|nine|eleven|twelve|[a-z]+teen(th)?"
    "|(twen|thir|for|fif|six|seven|eigh|nine)(ty|ties|tieth)|hundred|thousand|first|third|[a-z]+n't"
)
_NEUTRAL_WORDS = re.compile("[a-z]|zero|oh|six|ten")

inflect = LazyModule("inflect")


def _parts(text: str) -> list[str]:
    """Plain text and shorthand in turn."""
    return _SHORTHAND.split(without_marks(text).replace("−", "-").replace("ʼ", "'"))


def looks_english(text: str) -> bool:
    """Whether a tenth of its words are plainly English. Numerals and single letters say nothing against it.

    >>> [looks_english(text) for text in ("I have 3 children", "Ich habe 3 Kinder", "A 320")]
    [True, False, True]
    """
    words = [word for word in _words(" ".join(_parts(text)[::2])) if not _NEUTRAL_WORDS.fullmatch(word)]
    english = sum(bool(_ENGLISH_WORDS.fullmatch(word)) for word in words)
    return 10 * english >= len(words) and not UNSPACED.search(text)


def readings(text: str, english: bool | None = None) -> list[list[Reading]]:
    """For each word or numeral, the ways in which it can be said, the usual one first.

    Unless the text is `english`, which by default is judged from its words, a numeral stays as it is written.

    >>> for ways in readings("The 3rd, on 1-05 [cough]."):
    ...     print(" | ".join(" ".join(way) for way in ways))
    the
    third
    on
    one
    zero five | oh five
    """
    if english is None:
        english = looks_english(text)
    tokens: list[list[Reading]] = []
    for index, part in enumerate(_parts(text)):
        if index % 2 == 0:
            tokens += [[(word,)] for word in _words(part)]
        elif english:
            tokens.append([tuple(way.split()) for way in dict.fromkeys(_spoken(part))])
        else:
            tokens.append([("".join(part.split()),)])
    return tokens


def _words(text: str) -> list[str]:
    """Letters, with their accents and vowel signs, and with any apostrophe among them."""
    kept = (mark if mark == "'" or unicodedata.category(mark)[0] in "LMN" else " " for mark in text)
    return [word for piece in "".join(kept).split() if (word := piece.strip("'"))]


def _joined(*choices: list[str]) -> list[str]:
    return [" ".join(parts) for parts in product(*choices)]


def _spoken(shorthand: str) -> list[str]:
    if shorthand in _ABBREVIATIONS:
        return list(_ABBREVIATIONS[shorthand])
    if shorthand[0] == "-":
        return _joined(["minus", "negative"], _spoken(shorthand[1:]))
    if shorthand[0] in _CURRENCIES:
        return _money(shorthand[0], *shorthand[1:].split())
    if shorthand[-1] == "s":
        ways = sorted(_numeral(shorthand.rstrip("'s")), key=lambda way: len(way.split()))
        return [re.sub("y$", "ie", way) + "s" for way in ways]
    if ":" in shorthand:
        hours, minutes = shorthand.split(":")
        on_the_hour = ["o'clock", "", "hundred"] if minutes == "00" else []
        usual_first = sorted(_numeral(minutes), key=lambda way: way.startswith("zero"))
        return _joined(_numeral(str(int(hours))) + _numeral(hours), on_the_hour + usual_first)
    return _numeral(shorthand)


def _money(symbol: str, amount: str, scale: str = "") -> list[str]:
    unit, cent, cents = _CURRENCIES[symbol]
    whole, _, fraction = amount.partition(".")
    units = [unit] if amount == "1" and not scale else [f"{unit}s", unit]  # As in "a five dollar bill".
    as_number = _joined(_numeral(amount), [scale], units)
    if scale or len(fraction) != 2:
        return as_number
    if fraction == "00":
        return _money(symbol, whole) + as_number
    change = _joined(_numeral(fraction.lstrip("0"))[:1], [cent if fraction == "01" else cents, ""])
    in_full = change[:1] if whole == "0" else _joined(_money(symbol, whole), ["and", ""], change)
    return in_full + _joined(_numeral(whole), _numeral(fraction)) + as_number


@cache
def _engine() -> Any:
    return inflect.engine()


def _spelt(number: str, **options: Any) -> str:
    return " ".join(_words(_engine().number_to_words(number, **{"andword": ""} | options)))


@lru_cache(maxsize=4096)
def _numeral(numeral: str) -> list[str]:
    """As a quantity, digit by digit, or in pairs as years and addresses are. A 0 may be "oh"."""
    digits = numeral.replace(",", "")
    one_by_one = " ".join(DIGIT_NAMES[int(digit)] for digit in digits if digit.isdecimal())
    if len(digits) == 1 or len(digits) > _MOST_DIGITS:
        ways = [one_by_one]
    elif not numeral.isdecimal():
        ways = [_spelt(digits), _spelt(digits, andword="and")]
    else:
        odd = len(digits) % 2
        in_pairs = " ".join([*one_by_one.split()[:odd], _spelt(digits[odd:], group=2)])
        if digits.endswith("00") and len(digits) == 4:
            in_pairs = f"{_spelt(digits[:2])} hundred"
        quantities = [] if digits.startswith("0") else [_spelt(digits), _spelt(digits, andword="and")]
        ways = [*quantities, one_by_one, in_pairs]
    ways += [re.sub("^one (?=hundred|thousand|million)", "a ", way) for way in ways]
    ways += [re.sub("^zero (?=point)", "", way) for way in ways]
    for zero in ("oh", "o") if len(digits) > 2 else ("oh",):
        ways += [way.replace("zero", zero) for way in ways]
    return list(dict.fromkeys(ways))
