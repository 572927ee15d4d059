"""Read the papers' files, and turn a place in a table into a cell to evaluate.

docs/development.md describes the files.
"""

import math
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.core.errors import CorpusError, ParameterError
from robustlab.corpora.connected_words import BUILT_IN_SENTENCES
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus, sentences_location
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.recognition.catalogue import get_method

PAPERS = ("multi-normalisation", "snmfcc", "mc-snsc", "sdcn-cdcn", "state-based-wiener")
CONDITION_OPTIONS = ("noise", "snr", "channel", "line", "level_spread")
DATASET_OPTIONS = ("split", "task")
_KEYS = {
    *("paper", "table", "name", "source", "theirs", "columns", "rows", "claims", "contests"),
    *("stated", "inferred", "chosen", "changes"),
}

_SPEECH = ("words", "sentences")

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
class Contest:
    """A method of the paper's, to be judged against its `baseline` and against the best simple rival."""

    row: str
    baseline: str
    columns: Sequence[str] = ()
    more_rivals: Sequence[str] = ()
    """Simple methods that are given what this one is, beside the front ends that meet every method."""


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
    inferred: Sequence[Setting]
    """Those that it does not give, but that follow from its words or from the corpus that it names."""
    chosen: Sequence[Setting]
    """Those that it leaves open, or that we cannot have."""
    changes: dict[str, list[Setting]]
    """Conditions to try one at a time, by name."""
    contests: Sequence[Contest]
    on_sentences: bool = False
    """Whether its conditions are for a corpus of sentences, and not for one of words."""

    @property
    def settings(self) -> list[Setting]:
        return [*self.stated, *self.inferred, *self.chosen]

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
        """Of two values for one name, the later counts: `settings`, the column's, the row's, changed."""
        row, column = self._at(place)
        values: dict[str, Any] = {}
        for setting in (*self.settings, Setting("", column.values | row.values), *change):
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

    def row(self, label: str) -> Row:
        (row,) = (row for row in self.rows if row.label == label)
        return row

    def _at(self, place: Place) -> tuple[Row, Column]:
        (column,) = (column for column in self.columns if column.label == place[1])
        return self.row(place[0]), column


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


def _require_taken(values: dict[str, Any], rows: Sequence[Row], where: str) -> None:
    """A cell passes over a value that its method lacks, so a value that all lack would be lost in silence."""
    known = {*CONDITION_OPTIONS, *DATASET_OPTIONS}.union(*(get_method(row.method).parameters for row in rows))
    for name in values.keys() - known:
        methods = ", ".join(dict.fromkeys(row.method for row in rows))
        raise ParameterError(f"{where}: no row takes {name}. It is not a parameter of {methods}.")


def _check(table: Table, papers_rows: Sequence[Row]) -> None:
    """A setting for all rows may be meant for another of the paper's tables. One that names rows is not."""
    rows, columns = {row.label: row for row in table.rows}, [column.label for column in table.columns]
    for setting in (*table.settings, *chain.from_iterable(table.changes.values())):
        where = f'{table.name}, "{setting.text}"'
        for label in {*setting.rows} - {*rows} | {*setting.columns} - {*columns}:
            raise ParameterError(f"{where}: the table has no row or column {label!r}.")
        _require_taken(setting.values, papers_rows, where)
        for label in setting.rows:
            _require_taken(setting.values, [rows[label]], where)
    for row in table.rows:
        _require_taken(row.values, [row], f"{table.name}, row {row.label}")
    for column in table.columns:
        _require_taken(column.values, table.rows, f"{table.name}, column {column.label}")


def _for_speech(section: dict[str, Any], speech: str) -> dict[str, Any]:
    """Its lists go on with those that it has for this kind of speech alone."""
    common = {key: value for key, value in section.items() if key not in _SPEECH}
    return common | {key: common.get(key, []) + more for key, more in section.get(speech, {}).items()}


def _table(shared: dict[str, Any], specific: dict[str, Any], speech: str) -> Table:
    shared, specific = _for_speech(shared, speech), _for_speech(specific, speech)
    on_sentences = speech == "sentences"
    stated, inferred, chosen, changed = (
        _settings(shared.get(kind, []) + specific.get(kind, []))
        for kind in ("stated", "inferred", "chosen", "changes")
    )
    changes: dict[str, list[Setting]] = {}
    for setting in changed:
        changes.setdefault(setting.text, []).append(setting)
    table = shared | specific
    for key in table.keys() - _KEYS:
        raise ParameterError(f"{table['name']}: no row takes {key}, which stands outside every condition.")
    return Table(
        f"{table['name']}, on sentences" if on_sentences else table["name"],
        f"{table['paper']}, {table['source']}",
        table["theirs"],
        _entries(Column, table["columns"]),
        _entries(Row, table["rows"]),
        [Claim(**claim) for claim in table["claims"]],
        stated,
        inferred,
        chosen,
        changes,
        [Contest(**contest) for contest in table.get("contests", [])],
        on_sentences,
    )


def read_paper(text: str) -> list[Table]:
    """Where a paper's tables can be run on sentences, those come first."""
    shared = tomllib.loads(text)
    tables = [
        _table(shared, specific, "sentences") for specific in shared["table"] if "sentences" in specific
    ]
    tables += [_table(shared, specific, "words") for specific in shared["table"]]
    for table in tables:
        _check(table, [row for sibling in tables for row in sibling.rows])
    return tables


@cache
def published_tables(papers: tuple[str, ...] = PAPERS) -> dict[str, Table]:
    texts = (Path(__file__).with_name(f"{paper}.toml").read_text("utf-8") for paper in papers)
    return {table.name: table for text in texts for table in read_paper(text)}


# Which of the papers' tables are run, and on what speech.


def tables_for(corpus: CorpusLike, papers: tuple[str, ...] = PAPERS) -> list[Table]:
    """Those for the corpus's kind of speech. If none is named, those on sentences too, given real ones."""
    tables = list(published_tables(papers).values())
    if corpus is None and sentences_location() != BUILT_IN_SENTENCES:
        return tables
    speech = load_corpus(corpus)
    suitable = [table for table in tables if table.on_sentences == speech.recordings.are_sentences]
    if not suitable:
        raise CorpusError(
            f"{speech.label} holds sentences, and these papers are about isolated words: {', '.join(papers)}."
        )
    return suitable


def speech_for(table: Table, corpus: CorpusLike) -> Corpus:
    """The corpus that is named, or else the default one of the table's kind."""
    if corpus is None:
        return load_corpus("sentences" if table.on_sentences else None)
    speech = load_corpus(corpus)
    if speech.recordings.are_sentences != table.on_sentences:
        kind = "sentences" if table.on_sentences else "isolated words"
        raise CorpusError(
            f"The table {table.name!r} is set up for {kind}, which {speech.label} does not hold."
        )
    return speech
