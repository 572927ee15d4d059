"""Read the papers' files, and turn a place in a table into a cell to evaluate.

docs/development.md describes the files.
"""

import math
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.core.errors import CorpusError
from robustlab.corpora.corpus import Corpus
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.recognition.catalogue import get_method

PAPERS = ("multi-normalisation", "snmfcc", "mc-snsc", "sdcn-cdcn", "state-based-wiener")
CONDITION_OPTIONS = ("noise", "snr", "channel", "line", "level_spread")
DATASET_OPTIONS = ("split", "task")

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
        row, column = place
        return (not self.rows or row in self.rows) and (not self.columns or column in self.columns)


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
        """The places of the claim's row and those of its rival, pair by pair."""
        columns = claim.columns or [column.label for column in self.columns]
        places = [(claim.row, column) for column in columns]
        rival_places = [(claim.rival, column) for column in claim.rival_columns or columns]
        return places, rival_places

    def figure(self, place: Place) -> float | None:
        """The paper's accuracy there."""
        row, column = self._at(place)
        if not row.paper:
            return None
        figure = row.paper[self.columns.index(column)]
        return None if math.isnan(figure) else figure

    def lead(self, claim: Claim) -> float | None:
        """The claim's mean difference in accuracy, in the paper's figures. None if any is missing."""
        places, rival_places = self.compared(claim)
        if claim.papers_rival:
            rival_places = [(claim.papers_rival, column) for _, column in rival_places]
        figures = [self.figure(place) for place in (*places, *rival_places)]
        known = [figure for figure in figures if figure is not None]
        if len(known) < len(figures):
            return None
        count = len(places)
        return (sum(known[:count]) - sum(known[count:])) / count

    def values(self, place: Place, change: Sequence[Setting] = ()) -> dict[str, Any]:
        """Of two values for one name, the later counts: stated, chosen, the column's, the row's, changed."""
        row, column = self._at(place)
        values: dict[str, Any] = {}
        for setting in (*self.stated, *self.chosen, Setting("", column.values | row.values), *change):
            if setting.covers(place):
                values |= setting.values
        return values

    def cell(self, place: Place, change: Sequence[Setting] = ()) -> Cell:
        values = self.values(place, change)
        condition: dict[str, Any] = {name: values[name] for name in CONDITION_OPTIONS if name in values}
        condition["noise"] = load_noise(condition.get("noise", "white"))
        row, _ = self._at(place)
        return Cell(get_method(row.method).set_known(values), Condition(**condition))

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
    fields = kind.__dataclass_fields__
    return [
        kind(
            **{name: value for name, value in entry.items() if name in fields},
            values={name: value for name, value in entry.items() if name not in fields},
        )
        for entry in stored
    ]


def _settings(stored: list[dict[str, Any]]) -> list[Setting]:
    """An entry without a text goes on with the one before it."""
    entries: list[dict[str, Any]] = []
    for entry in stored:
        entries.append(entry if "text" in entry else {"text": entries[-1]["text"]} | entry)
    return _entries(Setting, entries)


def _read(paper: str) -> Iterator[Table]:
    shared = tomllib.loads(Path(__file__).with_name(f"{paper}.toml").read_text("utf-8"))
    for specific in shared["table"]:
        stated, chosen, changed = (
            _settings(shared.get(kind, []) + specific.get(kind, []))
            for kind in ("stated", "chosen", "changes")
        )
        changes: dict[str, list[Setting]] = {}
        for setting in changed:
            changes.setdefault(setting.text, []).append(setting)
        table = shared | specific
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
