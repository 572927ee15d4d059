"""Read the papers' files, and turn a place in a table into a cell to evaluate.

docs/development.md describes the files.
"""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any, TypeAlias

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.core.errors import CorpusError
from robustlab.corpora.corpus import Corpus
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.recognition.catalogue import get_method

PAPERS = ("multi-normalisation", "snmfcc", "mc-snsc", "sdcn-cdcn", "state-based-wiener")
OF_THE_CONDITION = ("noise", "snr", "channel", "line", "level_spread")
OF_THE_MATERIAL = ("split", "task")

Place: TypeAlias = tuple[str, str]
"""The labels of a row and a column."""


@dataclass(frozen=True)
class Setting:
    """One condition in words, and the values that bring it about: everywhere, or in some rows or columns."""

    text: str
    values: dict[str, Any] = field(default_factory=dict)
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()

    def covers(self, place: Place) -> bool:
        return all(
            not only or label in only for label, only in zip(place, (self.rows, self.columns), strict=True)
        )


@dataclass(frozen=True)
class Row:
    label: str
    method: str
    paper: Sequence[float] = ()
    """The paper's accuracy in each column. NaN, or none at all, where it gives none."""
    values: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Column:
    label: str
    values: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Claim:
    """The row `row` beats the row `rival`, or only `reaches` it, over `columns` or all of them."""

    text: str
    row: str
    rival: str
    columns: Sequence[str] = ()
    rival_columns: Sequence[str] = ()
    reaches: bool = False
    papers_rival: str = ""
    """The row that holds the paper's figures for the rival, if that is another."""


@dataclass(frozen=True)
class Table:
    name: str
    source: str
    theirs: str
    """The paper's speech and noise."""
    columns: Sequence[Column]
    rows: Sequence[Row]
    claims: Sequence[Claim]
    stated: Sequence[Setting]
    """The conditions that the paper gives."""
    chosen: Sequence[Setting]
    """Those that it leaves open, or that we cannot have."""
    changes: dict[str, list[Setting]]
    """Conditions to try one at a time, by name."""

    @property
    def places(self) -> list[Place]:
        return [(row.label, column.label) for row in self.rows for column in self.columns]

    def compared(self, claim: Claim) -> tuple[list[Place], list[Place]]:
        """The places on the claim's two sides, pair by pair."""
        columns = claim.columns or [column.label for column in self.columns]
        return [(claim.row, at) for at in columns], [
            (claim.rival, at) for at in claim.rival_columns or columns
        ]

    def figure(self, place: Place) -> float | None:
        """The paper's accuracy there."""
        row, column = self._at(place)
        figure = row.paper[self.columns.index(column)] if row.paper else None
        return figure if figure == figure else None  # NaN is not itself.

    def lead(self, claim: Claim) -> float | None:
        """The claim's lead in the paper's own figures."""
        own, rival = self.compared(claim)
        figures = [
            self.figure(place) for place in (*own, *((claim.papers_rival or row, at) for row, at in rival))
        ]
        known = [figure for figure in figures if figure is not None]
        return (sum(known[: len(own)]) - sum(known[len(own) :])) / len(own) if known == figures else None

    def values(self, place: Place, change: Sequence[Setting] = ()) -> dict[str, Any]:
        """Of two values for one name, the later counts: stated, chosen, the column's, the row's, changed."""
        row, column = self._at(place)
        found: dict[str, Any] = {}
        for setting in (*self.stated, *self.chosen, Setting("", column.values | row.values), *change):
            found |= setting.values if setting.covers(place) else {}
        return found

    def cell(self, place: Place, change: Sequence[Setting] = ()) -> Cell:
        values = self.values(place, change)
        heard: dict[str, Any] = {name: values[name] for name in OF_THE_CONDITION if name in values}
        heard["noise"] = load_noise(heard.get("noise", "white"))
        return Cell(get_method(self._at(place)[0].method).set_known(values), Condition(**heard))

    def dataset(self, corpus: Corpus, change: Sequence[Setting] = ()) -> Dataset:
        """A split that the corpus does not allow gives way to the corpus's own."""
        values = self.values(self.places[0], change)
        split = values.get("split", "official")
        try:
            corpus.folds(split)
        except CorpusError:
            split = "official"
        return Dataset(corpus, split=split, task=values.get("task", "isolated"))

    def _at(self, place: Place) -> tuple[Row, Column]:
        (row,) = (row for row in self.rows if row.label == place[0])
        (column,) = (column for column in self.columns if column.label == place[1])
        return row, column


def _entries(kind: Any, stored: list[dict[str, Any]]) -> list[Any]:
    """Every key that is no field of `kind` is one of its `values`."""
    own = kind.__dataclass_fields__
    return [
        kind(
            **{name: value for name, value in entry.items() if name in own},
            values={name: value for name, value in entry.items() if name not in own},
        )
        for entry in stored
    ]


def _settings(stored: list[dict[str, Any]]) -> list[Setting]:
    """An entry without a text goes on with the one before it."""
    return _entries(Setting, list(accumulate(stored, lambda before, entry: {"text": before["text"]} | entry)))


def _read(paper: str) -> Iterator[Table]:
    shared = tomllib.loads(Path(__file__).with_name(f"{paper}.toml").read_text("utf-8"))
    for own in shared["table"]:
        stated, chosen, changed = (
            _settings(shared.get(kind, []) + own.get(kind, [])) for kind in ("stated", "chosen", "changes")
        )
        changes: dict[str, list[Setting]] = {}
        for setting in changed:
            changes.setdefault(setting.text, []).append(setting)
        table = shared | own
        yield Table(
            table["name"],
            f"{table['paper']}, {table['source']}",
            table["theirs"],
            _entries(Column, table["columns"]),
            _entries(Row, table["rows"]),
            [Claim(**claim) for claim in table["claims"]],
            stated,
            chosen,
            changes,
        )


@cache
def published_tables(papers: tuple[str, ...] = PAPERS) -> dict[str, Table]:
    return {table.name: table for paper in papers for table in _read(paper)}
