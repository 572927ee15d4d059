"""The papers' tables and claims, rerun on a corpus: as Markdown, and as data for JSON."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from statistics import mean
from typing import Any

from robustlab.core.parameters import unknown
from robustlab.core.text import printable
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.results import MARKS, MARKS_EXPLAINED
from robustlab.experiments.tables import markdown_table
from robustlab.papers.judging import AS_THE_PAPER, Rerun, rerun
from robustlab.papers.published import PAPERS, Claim, Setting, published_tables
from robustlab.papers.verdicts import FAILS, HOLDS, MARGIN, UNDECIDED, Verdict, strangers

SIGNS = {HOLDS: "✓", FAILS: "✗", UNDECIDED: "?"}
_KEY = f"""Accuracy in %. Figures in brackets are the paper's, measured on other speech.
A lead is in points, on the same utterances, with its 95% interval. A claim to beat holds if the interval lies
above 0, and one to reach if it lies above −{MARGIN:g}. It fails if the interval lies below.
{"   ".join(f"{sign} {word}" for word, sign in SIGNS.items())}   (in bold where a change turns the verdict)
{MARKS_EXPLAINED}"""


def reruns(corpus: CorpusLike, papers: str | Iterable[str], jobs: int | None, progress: bool) -> list[Rerun]:
    names = (papers,) if isinstance(papers, str) else tuple(papers)
    for name in set(names) - set(PAPERS):
        raise unknown("paper", name, PAPERS)
    return rerun(list(published_tables(names).values()), load_corpus(corpus), jobs=jobs, progress=progress)


def reproduce(
    corpus: CorpusLike = None,
    *,
    progress: bool = True,
    papers: str | Iterable[str] = PAPERS,
    jobs: int | None = None,
    pattern: str | None = None,
) -> str:
    """Each paper's tables under its own conditions, and what each claim rests on, as Markdown.

    Finished cells are stored, so an interrupted run resumes.
    """
    return printable(markdown(reruns(load_corpus(corpus, pattern=pattern), papers, jobs, progress)))


def markdown(done: Sequence[Rerun]) -> str:
    parts = (_setting, figures_table, _verdicts, _changes, costs_table)
    return "\n\n".join([_KEY, *(text for own in done for part in parts if (text := part(own)))])


def _in_words(settings: Sequence[Setting]) -> list[str]:
    """Each condition, with the values that bring it about."""
    found: dict[str, list[str]] = {}
    for setting in settings:
        values = " ".join(f"{name}={str(value).lower()}" for name, value in setting.values.items())
        where = "".join(f" for {' / '.join(only)}" for only in (setting.rows, setting.columns) if only)
        found.setdefault(setting.text, []).extend([f"`{values}`{where}"] * bool(values))
    return [f"{text} ({'; '.join(parts)})" if parts else text for text, parts in found.items()]


def _setting(done: Rerun) -> str:
    table, results, split = done.table, list(done.results.values()), done.dataset.split
    widest = max((result.ci[1] - result.ci[0]) / 2 for result in results)
    wanted = table.values(table.places[0]).get("split", split)
    instead = "" if wanted == split else f" (it does not allow {wanted})"
    by_speaker = "" if strangers(done.dataset) is None else " Leads are resampled by speaker."
    lines = [f"### {table.name}", "", f"{table.source}.", "", f"- Theirs: {table.theirs}."]
    lines.append(
        f"- Ours: {results[0].corpus}, split {split}{instead}: {results[0].understood}; "
        f"n = {results[0].n} a cell, 95% intervals within ±{widest:.1f} points.{by_speaker}"
    )
    for title, settings in (("The paper states", table.stated), ("We chose", table.chosen)):
        lines += [f"- {title}:", *(f"  - {text}" for text in _in_words(settings))]
    return "\n".join(lines)


def mean_gap(done: Rerun) -> float:
    """How far our accuracies are from the paper's, on average and in points."""
    pairs = [(result.accuracy, done.table.figure(place)) for place, result in done.results.items()]
    return mean(abs(ours - theirs) for ours, theirs in pairs if theirs is not None)


def figures_table(done: Rerun) -> str:
    table = done.table
    lines = [["ours (the paper's)", *(column.label for column in table.columns)]]
    for row in table.rows:
        places = [(row.label, column.label) for column in table.columns]
        lines.append([f"{row.label}: `{row.method}`{MARKS[done.results[places[0]].trained_on]}"])
        for place in places:
            theirs = table.figure(place)
            lines[-1].append(
                f"{done.results[place].accuracy:.1f}" + ("" if theirs is None else f" ({theirs:.1f})")
            )
    return f"{markdown_table(lines)}\n\nOn average {mean_gap(done):.1f} points from the paper's figures."


def signed(points: float | None) -> str:
    return "" if points is None else f"{points:+.1f}".replace("-", "−")


def brief(verdict: Verdict) -> str:
    return f"{signed(verdict.lead)} ±{verdict.half_width:.1f} {SIGNS[str(verdict)]}"


def _compared(claim: Claim) -> str:
    rival = claim.rival + (f" at {', '.join(claim.rival_columns)}" if claim.rival_columns else "")
    return f"{claim.row} against {rival}" + (f"; {', '.join(claim.columns)}" if claim.columns else "")


def _verdicts(done: Rerun) -> str:
    lines = [["", "The paper's claim", "Rows", "The paper's lead", "Ours", "95% interval", "Verdict"]]
    for number, judged in enumerate(done.judgements[: len(done.table.claims)], 1):
        claim, verdict = judged.claim, judged.verdict
        leads = signed(done.table.lead(claim)), signed(verdict.lead), " to ".join(map(signed, verdict.ci))
        lines.append([str(number), claim.text, _compared(claim), *leads, str(verdict)])
    return markdown_table(lines)


def _changes(done: Rerun) -> str:
    """A row for each change and a column for each claim, blank where the change does not touch it."""
    claims = [claim.text for claim in done.table.claims]
    as_paper = [str(judged.verdict) for judged in done.judgements[: len(claims)]]
    rows: dict[str, list[str]] = {}
    for judged in done.judgements:
        index, text = claims.index(judged.claim.text), brief(judged.verdict)
        title = "(as above)" if judged.conditions == AS_THE_PAPER else judged.conditions
        turned = str(judged.verdict) != as_paper[index]
        rows.setdefault(title, [""] * len(claims))[index] = f"**{text}**" if turned else text
    heading = ["Changed", *(f"Claim {number}" for number in range(1, len(claims) + 1))]
    return markdown_table([heading, *([title, *cells] for title, cells in rows.items())])


def costs_table(done: Rerun) -> str:
    if not done.costs:
        return ""
    lines, first = (
        [["For one Gaussian", "Operations, the paper's (Table 4)", "Time here, on one core"]],
        done.costs[0],
    )
    for cost in done.costs:
        counted = f"{cost.operations:,} ({cost.operations / first.operations:.2f}×)"
        timed = f"{cost.microseconds:.2f} µs ({cost.microseconds / first.microseconds:.2f}×)"
        lines.append([cost.method, counted, timed])
    return markdown_table(lines)


def as_data(done: Rerun) -> dict[str, Any]:
    """One table, as `robustlab reproduce --json` prints it."""
    table = done.table
    cells = [
        {
            "row": row.label,
            "column": column.label,
            "paper": table.figure((row.label, column.label)),
        }
        | done.results[row.label, column.label].row()
        for row in table.rows
        for column in table.columns
    ]
    claims = [
        {
            "text": judged.claim.text,
            "conditions": judged.conditions,
            "lead": round(judged.verdict.lead, 2),
            "ci": [round(bound, 2) for bound in judged.verdict.ci],
            "verdict": str(judged.verdict),
            "test": "reaches" if judged.claim.reaches else "beats",
            "bar": judged.verdict.bar,
            "paper": None if (lead := table.lead(judged.claim)) is None else round(lead, 2),
        }
        for judged in done.judgements
    ]
    return {
        "name": table.name,
        "source": table.source,
        "stated": _in_words(table.stated),
        "chosen": _in_words(table.chosen),
        "cells": cells,
        "claims": claims,
        "costs": [asdict(cost) for cost in done.costs],
    }
