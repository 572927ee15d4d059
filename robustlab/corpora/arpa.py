"""Read the unigrams and the bigrams of a language model in the ARPA form."""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import words_in
from robustlab.corpora.lexicon import numbered_lines

START, END, UNKNOWN = "<s>", "</s>", "<unk>"

_SECTION = re.compile(r"\\(\d+)-grams:")
_COUNT = re.compile(r"ngram\s+(\d+)\s*=\s*(\d+)")
_FIELD = re.compile(r"[^ \t]+")  # A word may hold other kinds of space.
_LOG_ZERO = -99

_Entries = dict[tuple[str, ...], tuple[float, float]]
"""The probability and the back-off weight of each n-gram, by its words as they are written."""


@dataclass(frozen=True, eq=False)
class Ngrams:
    """In natural logs."""

    name: str
    unigrams: Mapping[str, float] = field(repr=False)
    backoffs: Mapping[str, float] = field(repr=False)
    bigrams: Mapping[tuple[str, str], float] = field(repr=False)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr((self.unigrams, self.backoffs, self.bigrams)).encode()).hexdigest()


def read_arpa(path: Path) -> Ngrams:
    """Longer n-grams are counted, to see that the file is whole, but are not used."""
    lines = numbered_lines(path)
    texts = [line for _, line in lines]
    if "\\data\\" not in texts or "\\1-grams:" not in texts:
        raise CorpusError(f"{path} is no ARPA language model: it has no \\data\\ with \\1-grams: after it.")
    start = texts.index("\\data\\")  # A comment before it may quote the headings.
    if "\\end\\" not in texts[start:]:
        raise CorpusError(f"{path} is cut short: it has no \\end\\. Copy or download it again.")
    entries: _Entries = {}
    missing: Counter[int] = Counter()
    order = 0
    for number, line in lines[start : texts.index("\\end\\", start)]:
        if section := _SECTION.fullmatch(line):
            order = int(section[1])
        elif not order and (count := _COUNT.match(line)):
            missing[int(count[1])] = int(count[2])
        elif order and not line.startswith("#"):
            missing[order] -= 1
            if order <= 2 and (fault := _add(entries, line, order)):
                raise CorpusError(f"{path}, line {number}: {line!r} {fault}")
    for order, absent in (+missing).items():
        raise CorpusError(
            f"{path} lacks {absent:,} of the {order}-grams that its header counts. Copy or download it "
            "again. If you deleted them, correct the count."
        )
    if not entries:
        raise CorpusError(f"{path} holds no words. List them under \\1-grams:.")
    return _merged(path.name, entries)


def _add(entries: _Entries, line: str, order: int) -> str | None:
    """Returns what is wrong with the line, if anything."""
    first, *rest = _FIELD.findall(line)
    words = tuple(rest[:order])
    try:
        probability, backoff = (
            10 ** max(float(text), _LOG_ZERO) for text in (first, *(rest[order:] or ["0"]))
        )
    except (ValueError, OverflowError):
        probability = backoff = math.nan
    if len(words) < order or not (probability <= 1 and math.isfinite(backoff)):
        return f"is no {order}-gram. It needs a log probability, the words, and perhaps a back-off weight."
    if order == 2 and not all((word,) in entries or word in (START, END) for word in words):
        return "has a word that is not among the 1-grams. Add the word there."
    if entries.setdefault(words, (probability, backoff)) != (probability, backoff):
        return "repeats an earlier line's words with other numbers. Delete one of the two."
    return None


def _merged(name: str, entries: _Entries) -> Ngrams:
    """Spellings such as "The", "the" and "the." are one word, so their probabilities are added.

    P(w | v) = Σ P(v′) / P(v) · P(w′ | v′), over the spellings v′ of v and w′ of w.
    """
    unigrams = {words[0]: numbers for words, numbers in entries.items() if len(words) == 1}
    edges = {edge: (10.0**_LOG_ZERO, 1.0) for edge in (START, END) if edge not in unigrams}
    unigrams |= edges
    word_of = {written: " ".join(words_in(written)) or written.lower() for written in unigrams}
    spellings: dict[str, list[str]] = {}
    for written, word in word_of.items():
        spellings.setdefault(word, []).append(written)
    totals = {word: sum(unigrams[written][0] for written in ways) for word, ways in spellings.items()}
    shares = {written: unigrams[written][0] / totals[word] for written, word in word_of.items()}

    def conditional(before: str, after: str) -> float:
        listed = entries.get((before, after))
        return listed[0] if listed else unigrams[before][1] * unigrams[after][0]

    pairs = ((word_of[words[0]], word_of[words[1]]) for words in entries if len(words) == 2)
    return Ngrams(
        name,
        {word: math.log(total) for word, total in totals.items() if spellings[word][0] not in edges},
        {word: math.log(sum(shares[v] * unigrams[v][1] for v in ways)) for word, ways in spellings.items()},
        {
            (first, second): math.log(
                sum(shares[v] * conditional(v, w) for v in spellings[first] for w in spellings[second])
            )
            for first, second in pairs
        },
    )
