"""From written text to the words that are said: no case, no punctuation, and English numerals spelt out."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, TypeAlias

from robustlab.core.lazy import LazyModule
from robustlab.corpora.labels import DIGIT_NAMES

Reading: TypeAlias = tuple[str, ...]

_ANNOTATION = re.compile(r"<[^<>]*>|\[[^\[\]]*\]|\+\+\w+\+\+|!sil\b|(?<=[a-z])\(\d\)")
_MONEY = re.compile(r"([$£€])([0-9](?:[0-9,.]*[0-9])?)")
_CURRENCIES = {"$": "dollar", "£": "pound", "€": "euro"}
_SYMBOLS = str.maketrans({"%": " percent ", "&": " and ", "’": "'", "ʼ": "'"})
_NUMERAL = re.compile(r"((?:[0-9]{1,3}(?:,[0-9]{3})+(?![0-9])|[0-9]+)(?:\.[0-9]+|(?:st|nd|rd|th)\b)?)")
_MOST_DIGITS = 15

inflect = LazyModule("inflect")


def readings(text: str) -> list[list[Reading]]:
    """For each word or numeral, the ways in which it can be said, the usual one first.

    >>> for ways in readings("Mary's 3rd, on 1-05 [cough]."):
    ...     print(" | ".join(" ".join(way) for way in ways))
    mary's
    third
    on
    one
    zero five | oh five
    """
    plain = _ANNOTATION.sub(" ", unicodedata.normalize("NFKC", text).lower()).translate(_SYMBOLS)
    plain = _MONEY.sub(lambda sum_: f"{sum_[2]} {_CURRENCIES[sum_[1]]}{'' if sum_[2] == '1' else 's'}", plain)
    tokens: list[list[Reading]] = []
    for index, part in enumerate(_NUMERAL.split(plain)):
        if index % 2:
            tokens.append(_numeral_readings(part))
        else:
            tokens += [[(word,)] for word in _words(part)]
    return tokens


def _words(text: str) -> list[str]:
    """Letters, with their accents and vowel signs, and with any apostrophe among them."""
    kept = (mark if mark == "'" or unicodedata.category(mark)[0] in "LMN" else " " for mark in text)
    return [word for piece in "".join(kept).split() if (word := piece.strip("'"))]


@cache
def _engine() -> Any:
    return inflect.engine()


def _spelt(number: str, **options: Any) -> Reading:
    return tuple(_words(_engine().number_to_words(number, **{"andword": ""} | options)))


@lru_cache(maxsize=4096)
def _numeral_readings(numeral: str) -> list[Reading]:
    """As a quantity, digit by digit, or in pairs as years and addresses are. A 0 may be "oh"."""
    digits = numeral.replace(",", "")
    one_by_one = tuple(DIGIT_NAMES[int(digit)] for digit in digits if digit.isdecimal())
    if len(digits) == 1 or len(digits) > _MOST_DIGITS:
        ways = [one_by_one]
    elif not numeral.isdecimal():
        ways = [_spelt(digits), _spelt(digits, andword="and")]
    else:
        odd = len(digits) % 2
        in_pairs = one_by_one[:odd] + _spelt(digits[odd:], group=2)
        if digits.endswith("00") and len(digits) == 4:
            in_pairs = (*_spelt(digits[:2]), "hundred")
        quantities = [] if digits.startswith("0") else [_spelt(digits), _spelt(digits, andword="and")]
        ways = [*quantities, one_by_one, in_pairs]
    for zero in ("oh", "o") if len(digits) > 2 else ("oh",):
        ways += [tuple(zero if word == "zero" else word for word in way) for way in ways]
    return list(dict.fromkeys(ways))
