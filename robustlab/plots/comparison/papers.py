"""A paper's figures beside ours, and each of its claims, judged under its conditions and under the user's."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any, Literal

import numpy as np

from robustlab.charts.chart import GREY, PLAIN, SKY, Axis, Chart, Line, Mark, Note, Plot, Rule, Style, points
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.parameters import unknown
from robustlab.core.units import Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.experiments.cells import Cell
from robustlab.experiments.results import MARKS, Result
from robustlab.experiments.verdicts import FAILS, HOLDS, UNDECIDED, Verdict, compare, unseen_speaker_indices
from robustlab.papers.judging import by_level, contest_tables
from robustlab.papers.published import Claim, Place, Setting, Table, published_tables, speech_for
from robustlab.plots.comparison.maps import PAPERS
from robustlab.plots.shared.accuracy import (
    accuracy_bars,
    error_bar_points,
    filling_in,
    insertions_headline,
    provenance,
)
from robustlab.plots.shared.axes import ACCURACY, RIGHT, THRESHOLD, WRONG, signed
from robustlab.plots.shared.names import name_of_method
from robustlab.plots.shared.parameters import PLOT

OURS = points(PLAIN.colour, "o", 8)


def row_name(table: Table, label: str) -> str:
    """A row's label is the paper's. Where that is a code, the course's name for its method follows."""
    code = table.row(label).method
    name, stem = name_of_method(code), label.partition(",")[0]
    if stem == code:
        return name + label.removeprefix(stem)
    is_code = stem.isupper() or "." in stem or stem.startswith("Method")
    return f"{label} ({name})" if is_code and not stem.startswith(name.partition(" ")[0]) else label


@documented(PLOT)
@figure_function
def paper_table(
    *, table: str = "Multi-normalisation", column: int = 1, corpus: CorpusLike = None
) -> Iterator[Chart]:
    """Plot one column of a paper's table beside our accuracies under the paper's conditions.

    Parameters
    ----------
    table : str, optional
        ``"Multi-normalisation"``, ``"SNMFCC"``, ``"MC-SNSC, car"``, ``"MC-SNSC, exhibition"``,
        ``"MC-SNSC, train"``, ``"SDCN and CDCN"``, ``"CDCN, other microphones"``, ``"State-based Wiener"``,
        ``"ENST, 16 states"`` or ``"ENST, standard"``. For a corpus of sentences: ``"SNMFCC"`` or either of
        the CDCN tables, followed by ``", on sentences"``.
    column : int, optional
        Which column, counted from 1.

    Returns
    -------
    matplotlib.figure.Figure
        For each row, the paper's figure, and ours with its 95% confidence interval.
    """
    if table not in published_tables():
        raise unknown("table", table, published_tables())
    published = published_tables()[table]
    heading = published.columns[int(np.clip(column, 1, len(published.columns))) - 1].label
    dataset = published.dataset(speech_for(published, corpus))
    cells = {row.label: published.cell((row.label, heading)) for row in published.rows}
    heights = np.arange(len(cells))[::-1]
    names = [row_name(published, row) + MARKS[cell.method.trained_on] for row, cell in cells.items()]
    theirs = np.array([published.figure((row, heading)) for row in cells], float)

    setting = f"Each row is a method. The paper used {published.theirs}. We test on {dataset.tested_on}. "
    if np.isnan(theirs).any():
        setting += "For a row without a diamond, the paper gives no accuracy. "

    def draw(results: dict[str, Result], progress: str) -> Chart:
        ours, low, high = np.full((3, len(cells)), np.nan)
        for index, row in enumerate(cells):
            if row in results:
                ours[index] = results[row].accuracy
                low[index], high[index] = results[row].ci
        scale = replace(ACCURACY, low=10 * np.floor(np.nanmin([0, *low, *theirs]) / 10))  # Insertions count.
        marks = [
            Line(error_bar_points(low, high), heights.repeat(3)),
            Line(ours, heights, "our reproduction", OURS),
            Line(theirs, heights, "printed in the paper", PAPERS),
        ]
        gaps = np.abs(ours - theirs)[np.isfinite(ours - theirs)]
        headline = "There is no pair of accuracies to compare"
        if len(gaps):
            headline = f"Our accuracies are {gaps.mean():.1f} points from the paper's, on average"
        notes = provenance(dataset, [cell.method for cell in cells.values()], "Whiskers")
        return Chart(
            [Plot(f"{table}: {heading}", scale, Axis.of_names("", names[::-1]), marks)],
            progress + setting + notes,
            headline="" if progress else headline,
        )

    return filling_in(dataset, cells, draw)


# One claim of a paper, judged under its own conditions and under the user's.

OPENING = "Multi-normalisation: From 5 dB up, multi-normalisation beats model composition"
_TONES: dict[str, Literal["", "good", "bad"]] = {HOLDS: "good", FAILS: "bad", UNDECIDED: ""}
_VERDICT_PHRASES = {HOLDS: "holds", FAILS: "fails", UNDECIDED: "is too close to call"}
_ROWS = ("ours, your conditions", "ours, as in the paper", "printed in the paper")
_BARS = (("method", -0.2, Style(SKY)), ("rival", 0.2, Style(GREY, hatch="///")))


@cache
def claims() -> dict[str, tuple[Table, Claim]]:
    """Each table's own, and each of its methods' against the best simple rival at a known level."""
    found = []
    for table in published_tables().values():
        found += [(table, claim) for claim in table.claims]
        found += [(contest, by_level(contest.claims)["known"][1]) for contest in contest_tables(table)]
    return {f"{table.name}: {claim.text}": (table, claim) for table, claim in found}


@cache
def idle_conditions(claim: str) -> set[str]:
    """Those that change nothing in the claim's tests."""
    table, stated = claims()[claim]
    cells = [table.cell(place) for places in table.compared(stated) for place in places]
    matters = {
        "c0": any("c0" in cell.method.values for cell in cells),
        "noise": any(cell.condition.snr is not None for cell in cells),
    }
    return {name for name in matters if not matters[name]}


def _conditions(cell: Cell) -> str:
    values, condition = cell.method.values, cell.condition
    phrases = []
    if "c0" in values:
        phrases.append("c0 scored" if values["c0"] else "c0 left out")
    phrases += [
        "padding left out" if values["endpoints"] == "tight" else "padding scored",
        "level random" if condition.level_spread else "level known",
        f"{condition.noise.name} noise",
        "the full band" if condition.line == "none" else "300 to 3400 Hz",
    ]
    return ", ".join(phrases)


def _leads(verdicts: list[Verdict | None], published_lead: float | None, required_lead: float) -> Plot:
    marks: list[Mark] = [
        Rule(required_lead, style=THRESHOLD),
        Note(required_lead, -0.4, "← fails  ", WRONG.colour, align="right", bold=True),
        Note(required_lead, -0.4, "  holds →", RIGHT.colour, align="left", bold=True),
    ]
    for height, verdict in enumerate(verdicts):
        if verdict:
            marks += [
                Line(verdict.ci, [height] * 2),
                Line([verdict.lead], [height], "ours", OURS),
                Note(verdict.lead, height, signed(verdict.lead), lift=1.2, bold=True),
            ]
    if published_lead is not None:
        marks += [
            Line([published_lead], [2], "the paper's", PAPERS),
            Note(published_lead, 2, signed(published_lead), lift=1.2, bold=True),
        ]
    intervals = [verdict.ci for verdict in verdicts if verdict]
    scale = Axis.around("difference in accuracy (points)", [-5, 5, 1.15 * (published_lead or 0)], *intervals)
    rows = Axis.of_names("", _ROWS[: 2 if published_lead is None else 3])
    return Plot("Method minus rival", scale, rows, marks, legend=False)


def _headline(verdict: Verdict) -> str:
    gap = f"{abs(verdict.lead):.1f} points {'behind' if verdict.lead < 0 else 'ahead of'}"
    return f"The claim {_VERDICT_PHRASES[str(verdict)]}: the method is {gap} its rival"


@documented(PLOT)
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
    """Judge one claim of a paper, under the paper's conditions and under yours.

    A condition that is None stays as in the paper.

    Parameters
    ----------
    claim : str, optional
        ``"TABLE: TEXT"``, with a table's name and one of its claims as `robustlab.reproduce` prints them.
        ``"SNMFCC: Method 1 beats the best simple rival"`` and its like judge a method against a tuned rival.
    c0 : bool, optional
        Whether c₀, the frame's level, is among the features.
    endpoints : {"loose", "tight"}, optional
        Recognise the padding too, or only the word between its endpoints.
    level_spread : float, optional
        The standard deviation of a random gain on each test utterance, in dB.
    line : {"none", "telephone"}, optional
        A filter that speech and noise both pass through, in training and in test.

    Returns
    -------
    matplotlib.figure.Figure
        The lead over the rival, with its 95% confidence interval, beside the paper's; and both accuracies.
    """
    if claim not in claims():
        raise unknown("claim", claim, claims())
    table, stated = claims()[claim]
    switches: dict[str, Any] = {
        "c0": c0,
        "endpoints": endpoints,
        "level_spread": level_spread,
        "noise": noise,
        "line": line,
    }
    # Row 0 has the user's switches, and row 1 is as in the paper.
    changes: list[list[Setting]] = [
        [Setting("", {name: value for name, value in switches.items() if value is not None})],
        [],
    ]
    dataset = table.dataset(speech_for(table, corpus))
    contenders = table.compared(stated)  # The places in the table of the claimed method, and of its rival.
    cells = {
        (row, place): table.cell(place, change)
        for row, change in enumerate(changes)
        for places in contenders
        for place in places
    }
    columns = [column for _, column in contenders[0]]
    notes = provenance(dataset, [cell.method for cell in cells.values()], "Whiskers")
    caption = f"The paper's conditions: {_conditions(table.cell(contenders[0][0]))}. {notes}"

    def draw(results: dict[tuple[int, Place], Result], progress: str) -> Chart:
        if results and not any(result.n for result in results.values()):
            headline = insertions_headline([next(iter(results.values()))])
            return replace(draw({}, progress), headline=headline)

        def judged(row: int) -> Verdict | None:
            if any((row, place) not in results for places in contenders for place in places):
                return None
            claimed, rival = ([results[row, place] for place in places] for places in contenders)
            return compare(claimed, rival, speakers=unseen_speaker_indices(dataset), reaches=stated.reaches)

        bars: list[Mark] = []
        for places, (role, offset, style) in zip(contenders, _BARS, strict=True):
            row = [results.get((0, place)) for place in places]
            label = f"{role}: {row_name(table, places[0][0])}"
            bars += accuracy_bars(np.arange(len(places)) + offset, row, label, style, 0.38)
        verdict = judged(0)
        axes = Axis.of_names("", columns), replace(ACCURACY, high=110)
        leads = _leads([verdict, judged(1)], table.lead(stated), verdict.bar if verdict else 0)
        chart = Chart([leads, Plot("Under your conditions", *axes, bars)], progress + caption)
        return replace(chart, headline=_headline(verdict), tone=_TONES[str(verdict)]) if verdict else chart

    return filling_in(dataset, cells, draw)
