"""Run the papers' tables, and judge each claim: under its paper's conditions, and with one changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Result
from robustlab.experiments.sweeps import evaluate_cells
from robustlab.experiments.verdicts import Verdict, compare, unseen_speaker_indices
from robustlab.papers.contests import contest_tables
from robustlab.papers.costs import BESIDE_TABLE, Cost, costs
from robustlab.papers.published import Claim, Place, Table
from robustlab.papers.speech import speech_for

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
            if any(cell.key(dataset) != cells[place].key(paper.dataset) for place, cell in compared.items()):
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
