"""A pronunciation lexicon, as CMU, Kaldi, HTK, the Montreal Forced Aligner or a spreadsheet writes it."""

import csv
import hashlib
import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from robustlab.core.errors import CorpusError, RobustlabWarning
from robustlab.corpora.labels import counted, words_in
from robustlab.corpora.readers.files import content_of, filled_lines, unicode_text

Phones = tuple[str, ...]

_OWN_LEXICON = re.compile(r"(.*[-_])?lexiconp?\.txt|.*\.dict?", re.IGNORECASE)
_COMMENT = re.compile(r"(?:^;;|^#|\s#).*")
_STRESS = re.compile(r"(?<=\b[AEIOU][A-Z])[012](?!\S)")
_HTK_PAUSE = re.compile(r"\s+(?:sp|sil)$")
_DECIMAL = r"\d*[.,]\d+|\d+\.|\d(?:[.,]\d*)?[eE][-+]\d+"
_SPACE = re.compile(r"\s+")
_END_OF_CELL = re.compile(rf"\t| +(?=\[|{_DECIMAL}|1\t)")  # Kaldi's recipes write "word 1.0", then a tab.
_MOST_TITLE_LINES = 5


@dataclass(frozen=True, eq=False)
class Lexicon:
    name: str
    pronunciations: Mapping[str, Sequence[Phones]] = field(repr=False)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr(sorted(self.pronunciations.items())).encode()).hexdigest()


class _Entry(NamedTuple):
    line: int
    word: str
    phones: str
    """With a tab between any two cells."""


def numbered_lines(path: Path) -> list[tuple[int, str]]:
    """The lines that are not blank, of a lexicon or a language model. The file may be gzipped."""
    content = content_of(path)
    if (text := unicode_text(content)) is None:
        if b"\0" in content:
            raise CorpusError(f"{path} is not a text file. Convert it to plain text, in UTF-8.")
        raw = content.splitlines()
        old = {line: line.decode("cp1252", "replace") for line in raw if unicode_text(line) is None}
        message = (
            f"{path}: {counted(len(old), 'line')} had to be read as Windows-1252, such as "
            f"{next(iter(old.values()))!r}. If that is not what it says, save the file as UTF-8."
        )
        warnings.warn(message, RobustlabWarning, stacklevel=1)
        text = "\n".join(old.get(line) or line.decode() for line in raw)
    return filled_lines(unicodedata.normalize("NFC", text))


def read_lexicon(path: Path) -> Lexicon:
    """Each line has a word and its phones. Spellings that differ in case or punctuation are one word."""
    entries = _without_probabilities(_entries(numbered_lines(path)))
    if titles := _title_lines(entries):
        message = (
            f"{path}: the words are taken to begin on line {entries[titles].line}, under a title or "
            "headings. To say so yourself, begin each line above it with #."
        )
        warnings.warn(message, RobustlabWarning, stacklevel=1)
    pronunciations: dict[str, list[Phones]] = {}
    for line, written, phones in entries[titles:]:
        if not phones:
            raise CorpusError(f"{path}, line {line}: {written} has no phones. Add them, or delete the line.")
        if "\t" in phones and " " in phones:
            raise CorpusError(
                f"{path}, line {line}: {written} has another column beside its phones. Delete that column, "
                "and give each pronunciation a line of its own."
            )
        way = tuple(_STRESS.sub("", _HTK_PAUSE.sub("", phones)).split())
        word = " ".join(words_in(written))  # Empty for silence and noises.
        if word and way not in pronunciations.setdefault(word, []):
            pronunciations[word].append(way)
    if not pronunciations:
        raise CorpusError(f"{path} holds no words. Each line needs a word and its phones, as in: ONE W AH N")
    return Lexicon(path.name, pronunciations)


def _entries(lines: Sequence[tuple[int, str]]) -> list[_Entry]:
    """A comma, a semicolon or a bar separates the cells if it follows the word on most lines."""
    lines = [(number, kept) for number, line in lines if (kept := _COMMENT.sub("", line))]
    marks = [found[1] for _, line in lines if (found := re.match(r"[^\s,;|]*\s*([,;|])", line))]
    separator = next((mark for mark in ",;|" if marks.count(mark) > len(lines) / 2), None)
    entries = []
    for number, line in lines:
        if separator or re.match(r'"[^"]*"\t', line):
            cells = next(csv.reader([line], delimiter=separator or "\t", skipinitialspace=True))
        else:
            cells = line.split("\t")
        if row := "\t".join(cell.strip() for cell in cells if cell.strip()):
            # Only a word that has a cell to itself may have spaces, as "turn on" has.
            word, *rest = (_END_OF_CELL if "\t" in row else _SPACE).split(row, maxsplit=1)
            entries.append(_Entry(number, word, "".join(rest)))
    return entries


def _without_probabilities(entries: list[_Entry]) -> list[_Entry]:
    """And without HTK's [output symbol]. A bare 1 is a probability unless it is a phone, as in X-SAMPA."""

    def without(number: str) -> list[_Entry]:
        columns = re.compile(rf"^(?:[:=]\s+)?(?:\[[^\]]*\](?:\s+|$))?(?:(?:{number})(?:\s+|$))*")
        return [_Entry(line, word, columns.sub("", phones)) for line, word, phones in entries]

    bare = without(f"{_DECIMAL}|[01]")
    all_have_numbers = all(before != after for before, after in zip(entries, bare, strict=True))
    is_a_phone = not all_have_numbers and any("1" in entry.phones.split() for entry in bare)
    return without(_DECIMAL) if is_a_phone else bare


def _title_lines(entries: Sequence[_Entry]) -> int:
    """A title or headings have none of the phones below them, and in their place a word longer than any."""
    below = {phone for entry in entries[_MOST_TITLE_LINES:] for phone in entry.phones.split()}
    for count in range(min(_MOST_TITLE_LINES, len(entries)), 0, -1):
        _, word, phones = entries[count - 1]
        longest = 2 if word.lower() == "word" else max([3, *map(len, below)])
        others = (text for text in phones.split() if text.lower() != word.lower())
        has_prose = words_in(word) and any(len(text) > longest and text.isalpha() for text in others)
        above = (phone for entry in entries[:count] for phone in entry.phones.split())
        if has_prose and below and below.isdisjoint(above):
            return count
        below.update(phones.split())
    return 0


def is_lexicon(path: Path) -> bool:
    """Whether its name is that of a corpus's own lexicon."""
    return bool(_OWN_LEXICON.fullmatch(path.name))


def lexicon_among(files: Sequence[Path]) -> Lexicon | None:
    """A corpus's own. `files` go from the top down."""
    return next(map(read_lexicon, filter(is_lexicon, files)), None)
