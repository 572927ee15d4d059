"""Rerun the papers' comparisons on our speech, and judge their claims by a paired test."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.catalogue import get_method
from robustlab.experiments.evaluation import Cell, Material
from robustlab.experiments.results import MARKS, MARKS_EXPLAINED, Result
from robustlab.experiments.scoring import paired_p_value
from robustlab.experiments.sweeps import evaluate_cells
from robustlab.experiments.tables import markdown_table

_SIGNIFICANT = 0.05

Place: TypeAlias = tuple[str, str]
"""The labels of a row and a column."""


@dataclass(frozen=True)
class Verdict:
    lead: float
    """In points of accuracy."""
    p: float

    def __str__(self) -> str:
        return "too close to call" if self.p >= _SIGNIFICANT else "holds" if self.lead > 0 else "fails"


def compare(better: list[Result], worse: list[Result]) -> Verdict:
    """Does `better` make fewer errors on the same utterances?

    An utterance heard at several SNRs is still one utterance, so its errors are added up before the test.
    """
    differences = sum(b.errors - a.errors for a, b in zip(better, worse, strict=True))
    assert not isinstance(differences, int)
    return Verdict(100 * differences.sum() / sum(result.n for result in better), paired_p_value(differences))


@dataclass(frozen=True)
class Claim:
    text: str
    better: str
    worse: str
    columns: list[str] = field(default_factory=list)
    worse_columns: list[str] = field(default_factory=list)

    def judge(self, results: Mapping[Place, Result]) -> Verdict:
        columns = self.columns or [column for row, column in results if row == self.better]
        return compare(
            [results[self.better, column] for column in columns],
            [results[self.worse, column] for column in self.worse_columns or columns],
        )


@dataclass(frozen=True)
class PublishedTable:
    name: str
    source: str
    theirs: str
    ours: str
    columns: list[dict[str, Any]]
    rows: list[dict[str, Any]]
    claims: list[Claim]
    task: str = "isolated"
    noise: str = "white"

    def cells(self) -> dict[Place, Cell]:
        cells = {}
        for row in self.rows:
            for column in self.columns:
                params = {
                    name: value for name, value in (row | column).items() if name not in ("label", "paper")
                }
                condition = Condition(
                    load_noise(self.noise), params.pop("snr", None), params.pop("channel", "none")
                )
                cells[row["label"], column["label"]] = Cell(
                    get_method(params.pop("method"), **params), condition
                )
        return cells

    def report(self, results: Mapping[Place, Result]) -> str:
        labels = [column["label"] for column in self.columns]
        figures = [["ours (the paper's)", *labels]]
        for row in self.rows:
            own = [results[row["label"], label] for label in labels]
            beside = ["" if math.isnan(value) else f" ({value:.1f})" for value in row["paper"]]
            title = f"{row['label']}: `{own[0].method}`{MARKS[own[0].trained_on]}"
            figures.append(
                [title, *(f"{ours.accuracy:.1f}{theirs}" for ours, theirs in zip(own, beside, strict=True))]
            )
        verdicts = [["The paper's claim", "Lead here", "p", "Verdict"]]
        for claim in self.claims:
            verdict = claim.judge(results)
            verdicts.append([claim.text, f"{verdict.lead:+.1f}", f"{verdict.p:.2g}", str(verdict)])
        widest = max((result.ci[1] - result.ci[0]) / 2 for result in results.values())
        setting = (
            f"{self.source}.\nTheirs: {self.theirs}.\nOurs: {own[0].corpus}; {self.ours}; "
            f"n = {own[0].n} a cell, 95% intervals within ±{widest:.1f} points."
        )
        return "\n\n".join([f"### {self.name}", setting, markdown_table(figures), markdown_table(verdicts)])


@cache
def published_tables() -> dict[str, PublishedTable]:
    stored = tomllib.loads(Path(__file__).with_name("published.toml").read_text("utf-8"))["table"]
    tables = (
        PublishedTable(**table | {"claims": [Claim(**claim) for claim in table["claims"]]})
        for table in stored
    )
    return {table.name: table for table in tables}


def reproduce(corpus: CorpusLike = None, *, progress: bool = True) -> str:
    """Each paper's table with our accuracies beside its own, and a verdict on each claim, as Markdown."""
    speech = load_corpus(corpus)
    sections = []
    for table in published_tables().values():
        cells = table.cells()
        results = evaluate_cells(Material(speech, task=table.task), list(cells.values()), progress=progress)
        sections.append(table.report(dict(zip(cells, results, strict=True))))
    key = (
        "Accuracy in %. Figures in brackets are the paper's, measured on other speech: "
        "compare orders, not values.\n"
        f"A verdict needs p < {_SIGNIFICANT} in an exact paired test.\n{MARKS_EXPLAINED}"
    )
    return "\n\n".join([key, *sections])
