"""A pronunciation lexicon, in CMU's form or in Kaldi's."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import words_in
from robustlab.corpora.readers.text_files import lines_of

Phones = tuple[str, ...]

_OWN_LEXICON = re.compile(r"(.*[-_])?lexiconp?\.txt|.*\.dict?", re.IGNORECASE)
_STRESSED_VOWEL = re.compile(r"([AEIOU][A-Z])[012]")
_PROBABILITY = re.compile(r"[01]?\.\d+|1")


@dataclass(frozen=True, eq=False)
class Lexicon:
    name: str
    pronunciations: Mapping[str, Sequence[Phones]] = field(repr=False)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr(sorted(self.pronunciations.items())).encode()).hexdigest()


def read_lexicon(path: Path) -> Lexicon:
    """Each line has a word and its phones. CMU's marks of stress and Kaldi's probabilities are dropped."""
    pronunciations: dict[str, list[Phones]] = {}
    for number, line in lines_of(path):
        if line.startswith(";;"):
            continue
        written, *phones = line.partition(" #")[0].split()
        if len(phones) > 1 and _PROBABILITY.fullmatch(phones[0]):
            phones = phones[1:]
        if not phones:
            raise CorpusError(
                f"{path}, line {number}: {written} has no phones. Add them, or delete the line."
            )
        unstressed = tuple(
            found[1] if (found := _STRESSED_VOWEL.fullmatch(phone)) else phone for phone in phones
        )
        for word in words_in(written):  # None for silence and noises.
            if unstressed not in pronunciations.setdefault(word, []):
                pronunciations[word].append(unstressed)
    if not pronunciations:
        raise CorpusError(f"{path} holds no words. Each line needs a word and its phones, as in: ONE W AH N")
    return Lexicon(path.name, pronunciations)


def lexicon_among(files: Sequence[Path]) -> Lexicon | None:
    """A corpus's own, by its name. `files` go from the top down."""
    return next((read_lexicon(file) for file in files if _OWN_LEXICON.fullmatch(file.name)), None)
