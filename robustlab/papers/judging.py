"""Run the papers' tables, and judge each claim: under its paper's conditions, and with one changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from robustlab.corpora.corpus import Corpus
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.experiments.results import Result
from robustlab.experiments.sweeps import evaluate_cells
from robustlab.papers.costs import BESIDE_TABLE, Cost, costs
from robustlab.papers.published import Claim, Place, Table
from robustlab.papers.verdicts import Verdict, compare, strangers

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
    costs: Sequence[Cost]


@dataclass(frozen=True)
class _Plan:
    """What must be run to judge a table's claims under one set of conditions."""

    conditions: str
    dataset: Dataset
    cells: dict[Place, Cell]
    claims: Sequence[Claim]

    def judge(self, table: Table, results: Outcomes) -> list[Judgement]:
        speakers, judged = strangers(self.dataset), []
        for claim in self.claims:
            own, rival = ([results[place] for place in side] for side in table.compared(claim))
            verdict = compare(own, rival, speakers=speakers, reaches=claim.reaches)
            judged.append(Judgement(claim, self.conditions, verdict))
        return judged


def _plans(table: Table, corpus: Corpus, materials: dict[tuple[str, str], Dataset]) -> list[_Plan]:
    """The paper's conditions, then each change, for those claims whose cells it touches."""

    def shared(dataset: Dataset) -> Dataset:
        return materials.setdefault((dataset.split, dataset.task), dataset)

    cells = {place: table.cell(place) for place in table.places}
    paper = _Plan(AS_THE_PAPER, shared(table.dataset(corpus)), cells, table.claims)
    plans = [paper]
    for name, change in table.changes.items():
        dataset, claims = shared(table.dataset(corpus, change)), []
        changed: dict[Place, Cell] = {}
        for claim in table.claims:
            own = {place: table.cell(place, change) for side in table.compared(claim) for place in side}
            if any(cell.key(dataset) != cells[place].key(paper.dataset) for place, cell in own.items()):
                changed |= own
                claims.append(claim)
        plans.append(_Plan(name, dataset, changed, claims))
    return plans


def rerun(tables: Sequence[Table], corpus: Corpus, *, jobs: int | None, progress: bool) -> list[Rerun]:
    materials: dict[tuple[str, str], Dataset] = {}
    plans = [_plans(table, corpus, materials) for table in tables]
    work = [(plan.dataset, cell) for own in plans for plan in own for cell in plan.cells.values()]
    finished = iter(evaluate_cells(work, jobs=jobs, progress=progress))
    reruns = []
    for table, own in zip(tables, plans, strict=True):
        results = [{place: next(finished) for place in plan.cells} for plan in own]
        judgements = [
            one for plan, found in zip(own, results, strict=True) for one in plan.judge(table, found)
        ]
        timed = costs(corpus) if table.name == BESIDE_TABLE else []
        reruns.append(Rerun(table, own[0].dataset, results[0], judgements, timed))
    return reruns
