"""Three sets of conditions for the normalisation paper's methods, all read from that paper's file."""

from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from robustlab.core.parameters import unknown
from robustlab.core.units import Array
from robustlab.corpora.corpus import Corpus
from robustlab.experiments.datasets import Dataset
from robustlab.papers.published import Place, Table, published_tables
from robustlab.recognition.method import Method

CONDITIONS = {
    "standard": "our standard protocol",
    "paper": "as the paper states them",
    "reproduction": "our reproduction",
}


@cache
def _table(conditions: str) -> Table:
    if conditions not in CONDITIONS:
        raise unknown("conditions", conditions, CONDITIONS)
    table = published_tables()["Multi-normalisation"]
    if conditions == "standard":
        return replace(table, stated=[], inferred=[], chosen=[])
    if conditions == "paper":
        return replace(table, chosen=[])
    return table


def _places(table: Table, method: str) -> list[Place]:
    label = next(row.label for row in table.rows if row.method == method)
    return [(label, column.label) for column in table.columns]


@cache
def method_under(conditions: str, name: str) -> Method:
    """`name` is the method of one of the table's rows."""
    table = _table(conditions)
    return table.cell(_places(table, name)[0]).method


@lru_cache(1)
def dataset_under(conditions: str, corpus: Corpus) -> Dataset:
    return _table(conditions).dataset(corpus)


def papers_accuracies(name: str) -> tuple[Array, Array]:
    """The SNRs of the paper's Table 1, and its figures for that method, with NaN where it has none."""
    table = _table("paper")
    snrs = [column.values["snr"] for column in table.columns]
    return np.array(snrs), np.array(list(map(table.figure, _places(table, name))), float)
