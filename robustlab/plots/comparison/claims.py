"""One claim of a paper, judged under its own conditions and under the user's."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Line, Mark, Note, Plot, Rule
from robustlab.charts.colours import BLUE, GREY, RED, Style, points
from robustlab.charts.figures import figure_function
from robustlab.core.parameters import unknown
from robustlab.core.units import Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.evaluation import Cell
from robustlab.experiments.results import Result
from robustlab.papers.published import Claim, Place, Setting, Table, published_tables
from robustlab.papers.verdicts import FAILS, HOLDS, UNDECIDED, Verdict, compare, strangers
from robustlab.plots.shared.accuracy import accuracy_bars, filling_in, lead_text, provenance, signed
from robustlab.plots.shared.axes import ACCURACY

OPENING = "Multi-normalisation: From 5 dB up, multi-normalisation beats model composition"
_SAYINGS = {HOLDS: "holds", FAILS: "fails", UNDECIDED: "is too close to call"}
_ROWS = ("with your switches", "ours, as the paper", "the paper's figure")


def claims() -> dict[str, tuple[Table, Claim]]:
    tables = published_tables().values()
    return {f"{table.name}: {claim.text}": (table, claim) for table in tables for claim in table.claims}


def _conditions(cell: Cell) -> str:
    values, condition = cell.method.values, cell.condition
    c0 = f"c0 {'scored' if values['c0'] else 'left out'}, " if "c0" in values else ""
    return (
        f"{c0}padding {'left out' if values['endpoints'] == 'tight' else 'scored'}, "
        f"level {'random' if condition.level_spread else 'known'}, {condition.noise.name} noise, "
        + ("0 to 4000 Hz" if condition.line == "none" else "300 to 3400 Hz")
    )


def _leads(verdicts: list[Verdict | None], theirs: float | None, bar: float) -> Plot:
    marks: list[Mark] = [Rule(bar)]
    for height, verdict in enumerate(verdicts):
        if verdict:
            marks += [
                Line(verdict.ci, [height] * 2, style=Style(BLUE, width=3)),
                Line([verdict.lead], [height], "ours", points(BLUE, "o", 9)),
                Note(verdict.lead, height + 0.25, signed(verdict.lead)),
            ]
    if theirs is not None:
        marks += [
            Line([theirs], [2], "the paper's", points(RED, "D", 9)),
            Note(theirs, 2.25, signed(theirs)),
        ]
    scale = Axis.around("lead (points)", [-5, 5, 1.15 * (theirs or 0)], *(own.ci for own in verdicts if own))
    return Plot("The lead", scale, Axis.of_names("", _ROWS), marks, legend=False)


@figure_function
def claim_verdict(
    *,
    claim: str = OPENING,
    c0: bool | None = None,
    endpoints: str | None = None,
    level_spread: Decibels | None = None,
    noise: str | None = None,
    line: str | None = None,
    corpus: CorpusLike = None,
) -> Iterator[Chart]:
    """`claim` is "TABLE: TEXT", as `reproduce` prints them. A condition that is None stays the paper's."""
    if claim not in claims():
        raise unknown("claim", claim, claims())
    table, stated = claims()[claim]
    given: dict[str, Any] = {
        "c0": c0,
        "endpoints": endpoints,
        "level_spread": level_spread,
        "noise": noise,
        "line": line,
    }
    changes: list[list[Setting]] = [
        [Setting("", {name: value for name, value in given.items() if value is not None})],
        [],
    ]
    dataset, sides = table.dataset(load_corpus(corpus)), table.compared(stated)
    cells = {
        (row, place): table.cell(place, change)
        for row, change in enumerate(changes)
        for side in sides
        for place in side
    }
    columns = [column for _, column in sides[0]]

    def draw(results: dict[tuple[int, Place], Result], progress: str) -> Chart:
        def judged(row: int) -> Verdict | None:
            if any((row, place) not in results for side in sides for place in side):
                return None
            own, rival = ([results[row, place] for place in side] for side in sides)
            return compare(own, rival, speakers=strangers(dataset), reaches=stated.reaches)

        looks = zip(sides, (-0.2, 0.2), (Style(BLUE), Style(GREY, hatch="///")), strict=True)
        bars = [
            mark
            for side, shift, style in looks
            for mark in accuracy_bars(
                np.arange(len(side)) + shift,
                [results.get((0, place)) for place in side],
                side[0][0],
                style,
                0.38,
            )
        ]
        verdict, axes = judged(0), (Axis.of_names("", columns), replace(ACCURACY, high=110))
        chart = Chart(
            [
                _leads([verdict, judged(1)], table.lead(stated), verdict.bar if verdict else 0),
                Plot("With your switches", *axes, bars),
            ],
            f"{progress}As the paper: {_conditions(table.cell(sides[0][0]))}. "
            "Its figure is on its own speech. Ours: "
            + provenance(dataset, [cell.method for cell in cells.values()]),
        )
        if verdict is None:
            return chart
        headline = f"The claim {_SAYINGS[str(verdict)]}: {lead_text(verdict)}"
        return replace(
            chart,
            headline=headline,
            tone="good" if str(verdict) == HOLDS else "bad" if str(verdict) == FAILS else "",
        )

    return filling_in(dataset, cells, draw)
