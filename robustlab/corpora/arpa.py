"""Read the unigrams and the bigrams of a language model in the ARPA form."""

import hashlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import words_in
from robustlab.corpora.readers.text_files import lines_of

START, END, UNKNOWN = "<s>", "</s>", "<unk>"

_SECTION = re.compile(r"\\(\d+)-grams:")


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


def _word(written: str) -> str:
    return next(iter(words_in(written)), written.lower())


def read_arpa(path: Path) -> Ngrams:
    """Longer n-grams are passed over."""
    unigrams: dict[str, float] = {}
    backoffs: dict[str, float] = {}
    bigrams: dict[tuple[str, str], float] = {}
    order, has_begun = 0, False
    for number, line in lines_of(path):
        if line == "\\data\\":  # A comment before it may quote the headings.
            order, has_begun = 0, True
        elif has_begun and line.startswith("\\"):
            order = int(section[1]) if (section := _SECTION.fullmatch(line)) else 0
        elif order in (1, 2):
            first, *rest = line.split()
            words = [_word(written) for written in rest[:order]]
            try:
                log_probability, *backoff = (
                    math.log(10) * max(float(text), -99) for text in (first, *rest[order:])
                )
            except ValueError:
                log_probability, backoff = math.nan, []
            if (
                len(words) < order
                or len(backoff) > 1
                or not (log_probability <= 0 and math.isfinite(sum(backoff)))
            ):
                raise CorpusError(
                    f"{path}, line {number}: {line!r} is no {order}-gram. It needs a log probability, the "
                    "words, and perhaps a back-off weight."
                )
            if order == 1:
                unigrams[words[0]], backoffs[words[0]] = log_probability, sum(backoff)
            else:
                bigrams[words[0], words[1]] = log_probability
    if not unigrams:
        raise CorpusError(f"{path} is no ARPA language model: it has no \\data\\ with \\1-grams: after it.")
    return Ngrams(path.name, unigrams, backoffs, bigrams)
