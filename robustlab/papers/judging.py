"""Run the papers' tables, and judge each claim: under its paper's conditions, and with one changed."""

import json
import platform
import timeit
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.caching import disk
from robustlab.caching.keys import fingerprint
from robustlab.compensation.models.mc_snsc import mc_snsc
from robustlab.compensation.models.vts import vts
from robustlab.core.threads import one_blas_thread
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.evaluation import evaluate_cells
from robustlab.experiments.results import Result
from robustlab.experiments.verdicts import Verdict, compare, unseen_speaker_indices
from robustlab.features.cepstra import Mfcc
from robustlab.features.snsc import Compression
from robustlab.hmm.models import SILENCE, Gaussians
from robustlab.papers.published import Claim, Contest, Place, Row, Table, speech_for
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.fitting import fit

# Two verdicts on a paper's method, each with the speech level known and unknown.
#
# One is against the paper's baseline, with both as in its table. The other is against the best simple rival,
# with both tuned alike. `python -m benchmarks contests` does that tuning, and writes tuned.toml.


T = TypeVar("T")

LEVEL_SPREADS = {"known": 0, "unknown": 6}
TUNED_FILE = Path(__file__).with_name("tuned.toml")


@cache
def _tuned() -> dict[str, Any]:
    return tomllib.loads(TUNED_FILE.read_text("utf-8"))


def excerpt(table: Table, contest: Contest) -> Table:
    """The contest's method and its baseline, in its columns. Each row carries the values set for it alone."""
    kept = [not contest.columns or column.label in contest.columns for column in table.columns]

    def cut(entries: Sequence[Any]) -> list[Any]:
        return [entry for entry, is_kept in zip(entries, kept, strict=False) if is_kept]

    rows = []
    for label in (contest.row, contest.baseline):
        row = table.row(label)
        values: dict[str, Any] = {}
        for setting in table.settings:
            if label in setting.rows:
                values |= setting.values
        rows.append(replace(row, paper=cut(row.paper), values=values | row.values))
    return replace(table, columns=cut(table.columns), rows=rows, claims=[], changes={}, contests=[])


def contest_table(table: Table, contest: Contest) -> Table:
    """Its four claims are against the baseline and the rival, with the level known and then unknown."""
    base = excerpt(table, contest)
    method, baseline = base.rows
    rows, claims = [], []
    for level, spread in LEVEL_SPREADS.items():
        tuned = _tuned()[table.name][contest.row][level]
        rival = tuned["rival"]
        entrants = [
            method,
            baseline,
            Row(f"{method.label}, tuned", method.method, values=method.values | tuned["method_values"]),
            Row(f"{rival}, tuned", rival, values=tuned["rival_values"]),
        ]
        suffix = ", level unknown" if spread else ""
        if spread:
            entrants = [
                Row(row.label + suffix, row.method, values=row.values | {"level_spread": spread})
                for row in entrants
            ]
        labels = [row.label for row in entrants]
        rows += entrants
        claims += [
            Claim(f"{method.label} beats the paper's baseline{suffix}", labels[0], labels[1]),
            Claim(f"{method.label} beats the best simple rival{suffix}", labels[2], labels[3]),
        ]
    return replace(base, rows=rows, claims=claims)


def contest_tables(table: Table) -> list[Table]:
    return [contest_table(table, contest) for contest in table.contests]


def by_level(for_each_claim: Sequence[T]) -> dict[str, tuple[T, T]]:
    """A contest's claims, or their judgements, in pairs: against the baseline, and against the rival."""
    pairs = zip(for_each_claim[::2], for_each_claim[1::2], strict=True)
    return dict(zip(LEVEL_SPREADS, pairs, strict=True))


# What compensating one Gaussian costs: Ning et al.'s Table 4, beside our own code's time.

BESIDE_TABLE = "MC-SNSC, train"
"""Table 4 follows this one."""

_UTTERANCES = 15  # As in a batch of an evaluation.


@dataclass(frozen=True)
class Cost:
    method: str
    operations: int
    """The paper's count."""
    microseconds: float
    """Ours, on one core."""


def operations(bands: int, cepstra: int, points: int = 4) -> dict[str, int]:
    """The paper's counts of multiplications, divisions, logs and exponentials for one Gaussian.

    >>> operations(23, 13)
    {'VTS-1': 43723, 'MC-SNSC': 47403}
    """
    transforms = 2 * bands * cepstra * (2 * bands + cepstra + 3)
    return {
        "VTS-1": transforms + 12 * bands**2 + 13 * bands,
        "MC-SNSC": transforms + 16 * bands**2 + (3 * points + 69) * bands,
    }


def _microseconds(corpus: Corpus) -> dict[str, float]:
    clean = fit(get_method("vts"), corpus.train, Condition()).model.gaussians
    dct = Mfcc().dct
    # The silence state, made louder, serves for noise: the time does not depend on the values.
    means, variances = (
        part[None, None, SILENCE, :1].repeat(_UTTERANCES, axis=0) for part in (clean.means, clean.variances)
    )
    means[..., 0] += 20
    noise = Gaussians(means, variances)
    work: dict[str, Callable[[], object]] = {
        "VTS-1": lambda: vts(clean, noise, dct),
        "MC-SNSC": lambda: mc_snsc(vts(clean, noise, dct), noise.means, dct, Compression()),
    }
    gaussians = _UTTERANCES * clean.means[..., 0].size
    with one_blas_thread:  # In turns, so that both meet the same load and the same allocator.
        turns = [[timeit.timeit(run, number=1) for run in work.values()] for _ in range(30)]
    return dict(zip(work, (1e6 * np.min(turns, axis=0) / gaussians).tolist(), strict=True))


def costs(corpus: Corpus) -> list[Cost]:
    """Timed once on each machine, so that a report that is asked for again reads the same."""
    key = fingerprint("costs", corpus.train, platform.node(), platform.machine())
    if (stored := disk.read("results", key)) is None:
        stored = json.dumps(_microseconds(corpus)).encode()
        disk.write("results", key, stored)
    counts = operations(Mfcc().mel_bands, Mfcc().cepstra)
    return [Cost(name, counts[name], time) for name, time in json.loads(stored).items()]


# Run the papers' tables, and judge each claim: under its paper's conditions, and with one changed.

AS_THE_PAPER = "paper"

Outcomes: TypeAlias = Mapping[Place, Result]


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    conditions: str
    """`AS_THE_PAPER`, or the name of a change."""
    verdict: Verdict


@dataclass(frozen=True)
class Rerun:
    table: Table
    dataset: Dataset
    results: Outcomes
    """The whole table, under the paper's conditions."""
    judgements: Sequence[Judgement]
    costs: Sequence[Cost] = ()
    contests: Sequence["Rerun"] = ()
    """For each of the paper's methods, that of its `contest_table`."""


@dataclass(frozen=True)
class _Plan:
    """What must be run to judge a table's claims under one set of conditions."""

    conditions: str
    dataset: Dataset
    cells: dict[Place, Cell]
    claims: Sequence[Claim]

    def judge(self, table: Table, results: Outcomes) -> list[Judgement]:
        unseen_speakers = unseen_speaker_indices(self.dataset)
        judgements = []
        for claim in self.claims:
            places, rival_places = table.compared(claim)
            verdict = compare(
                [results[place] for place in places],
                [results[place] for place in rival_places],
                speakers=unseen_speakers,
                reaches=claim.reaches,
            )
            judgements.append(Judgement(claim, self.conditions, verdict))
        return judgements


def _plans(table: Table, corpus: Corpus, datasets: dict[tuple[bool, str, str], Dataset]) -> list[_Plan]:
    """The paper's conditions, then each change, for those claims whose cells it touches."""

    def shared(dataset: Dataset) -> Dataset:
        return datasets.setdefault((table.on_sentences, dataset.split, dataset.task), dataset)

    cells = {place: table.cell(place) for place in table.places}
    paper = _Plan(AS_THE_PAPER, shared(table.dataset(corpus)), cells, table.claims)
    plans = [paper]
    for name, change in table.changes.items():
        dataset = shared(table.dataset(corpus, change))
        claims = []
        changed: dict[Place, Cell] = {}
        for claim in table.claims:
            places, rival_places = table.compared(claim)
            compared = {place: table.cell(place, change) for place in (*places, *rival_places)}
            keys = (
                (compared[place].on(dataset).key, cells[place].on(paper.dataset).key) for place in compared
            )
            if any(new != old for new, old in keys):
                changed |= compared
                claims.append(claim)
        plans.append(_Plan(name, dataset, changed, claims))
    return plans


def _run(tables: Sequence[Table], corpus: CorpusLike, *, jobs: int | None, progress: bool) -> list[Rerun]:
    datasets: dict[tuple[bool, str, str], Dataset] = {}
    plans = [_plans(table, speech_for(table, corpus), datasets) for table in tables]
    work = [
        (plan.dataset, cell) for table_plans in plans for plan in table_plans for cell in plan.cells.values()
    ]
    finished = iter(evaluate_cells(work, jobs=jobs, progress=progress))
    reruns = []
    for table, table_plans in zip(tables, plans, strict=True):
        results = [{place: next(finished) for place in plan.cells} for plan in table_plans]
        judgements: list[Judgement] = []
        for plan, outcomes in zip(table_plans, results, strict=True):
            judgements += plan.judge(table, outcomes)
        reruns.append(Rerun(table, table_plans[0].dataset, results[0], judgements))
    return reruns


def rerun(tables: Sequence[Table], corpus: CorpusLike, *, jobs: int | None, progress: bool) -> list[Rerun]:
    contests = [contest for table in tables for contest in contest_tables(table)]
    finished = _run([*tables, *contests], corpus, jobs=jobs, progress=progress)
    contest_runs = iter(finished[len(tables) :])
    return [
        replace(
            table_run,
            costs=costs(table_run.dataset.corpus) if table_run.table.name == BESIDE_TABLE else [],
            contests=[next(contest_runs) for _ in table_run.table.contests],
        )
        for table_run in finished[: len(tables)]
    ]
