"""One spelling for each word."""

import unicodedata

DIGIT_NAMES = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_DIGITS = {
    spelling: str(digit)
    for digit, name in enumerate(DIGIT_NAMES)
    for spelling in (name, f"0{digit}", f"{digit}.0", f"{digit},0", f"{digit}.00", f"{digit},00")
}


def canonical_word(label: str) -> str:
    """
    >>> [canonical_word(label) for label in ("zero", " Zero", "0", "0.0", "Ja")]
    ['0', '0', '0', '0', 'ja']
    """
    word = " ".join(unicodedata.normalize("NFKC", label).lower().split())
    return _DIGITS.get(word, word)
