"""The papers' tables and claims, rerun on a corpus: as Markdown, and as data for JSON."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from statistics import mean
from typing import Any

from robustlab.core.docstrings import EXPERIMENT, documented
from robustlab.core.parameters import unknown
from robustlab.core.terminal import printable
from robustlab.corpora.loading import CorpusLike, is_given, load_corpus
from robustlab.experiments.results import MARKS, MARKS_EXPLAINED
from robustlab.experiments.tables import markdown_table
from robustlab.experiments.verdicts import FAILS, HOLDS, MARGIN, UNDECIDED, Verdict, unseen_speaker_indices
from robustlab.papers.judging import AS_THE_PAPER, Rerun, by_level, rerun
from robustlab.papers.published import PAPERS, Claim, Setting, Table, tables_for
from robustlab.recognition.catalogue import get_method

SIGNS = {HOLDS: "✓", FAILS: "✗", UNDECIDED: "?"}
_KEY = f"""Accuracy in %. Figures in brackets are the paper's, measured on other speech.
A lead is in points, on the same utterances, with its 95% interval. A claim to beat holds if the interval lies
above 0, and one to reach if it lies above −{MARGIN:g}. It fails if the interval lies below.
{"   ".join(f"{sign} {word}" for word, sign in SIGNS.items())}   (in bold where a change turns the verdict)
{MARKS_EXPLAINED}"""


def reruns(
    corpus: CorpusLike,
    papers: str | Iterable[str],
    jobs: int | None,
    progress: bool,
    pattern: str | None = None,
    kind: str | None = None,
) -> list[Rerun]:
    names = (papers,) if isinstance(papers, str) else tuple(papers)
    for name in names:
        if name not in PAPERS:
            raise unknown("paper", name, PAPERS)
    named = load_corpus(corpus, pattern=pattern, kind=kind) if is_given(corpus) or pattern or kind else None
    return rerun(tables_for(named, names), named, jobs=jobs, progress=progress)


@documented(EXPERIMENT)
def reproduce(
    corpus: CorpusLike = None,
    *,
    progress: bool = True,
    papers: str | Iterable[str] = PAPERS,
    jobs: int | None = None,
    pattern: str | None = None,
    kind: str | None = None,
) -> str:
    """Rerun the papers' tables on a corpus, and judge each paper's claims.

    Each table is run under its paper's conditions, and then with one condition changed at a time. A claim is
    judged by the 95% confidence interval of a paired difference in word accuracy. Each paper's method also
    meets the best simple rival, tuned alike, with the speech level known and unknown. All five papers take
    minutes. Results are cached as they finish, so an interrupted run resumes.

    ``"snmfcc"`` and ``"sdcn-cdcn"`` are about continuous speech, and a corpus of sentences runs those two
    alone. If no corpus is named and AN4 has been fetched, they are run on it first, and then on the digits.

    Parameters
    ----------
    progress : bool, optional
        Show a progress bar, unless every result is cached.
    papers : str or list of str, optional
        Any of ``"multi-normalisation"``, ``"snmfcc"``, ``"mc-snsc"``, ``"sdcn-cdcn"`` and
        ``"state-based-wiener"``. By default all.
    jobs : int, optional
        The number of local processes, as for `sweep`.

    Returns
    -------
    str
        A report in Markdown: each table's conditions, our accuracies beside the paper's, and the verdicts.

    Raises
    ------
    RobustlabError
        If the corpus cannot be used, or a paper is unknown.

    References
    ----------
    Lima, Almeida, Tavares and Silva (2003), for ``"multi-normalisation"``.

    Lima and others (2004), for ``"snmfcc"``.

    Ning, Leung, Chu and Wei (2006), for ``"mc-snsc"``.

    Acero and Stern (1990), for ``"sdcn-cdcn"``.

    Beattie and Young (1992), for ``"state-based-wiener"``.

    Examples
    --------
    >>> import robustlab as rl
    >>> report = rl.reproduce("builtin", papers="snmfcc", jobs=1, progress=False)
    >>> [line for line in report.splitlines() if line.startswith("###")]
    ['### SNMFCC']
    """
    return printable(markdown(reruns(corpus, papers, jobs, progress, pattern, kind)))


def markdown(all_reruns: Sequence[Rerun]) -> str:
    sections = [_KEY]
    for table_run in all_reruns:
        sections += [_setting(table_run), figures_table(table_run), _verdicts(table_run), _changes(table_run)]
        if table_run.contests:
            sections.append(contests_table(table_run))
        if table_run.costs:
            sections.append(costs_table(table_run))
    return "\n\n".join(sections)


def _assignments(values: dict[str, Any]) -> str:
    return " ".join(f"{name}={str(value).lower()}" for name, value in values.items())


def _in_words(settings: Sequence[Setting]) -> list[str]:
    """Each condition, with the values that bring it about."""
    by_text: dict[str, list[str]] = {}
    for setting in settings:
        parts = by_text.setdefault(setting.text, [])
        if setting.values:
            where = "".join(f" for {' / '.join(only)}" for only in (setting.rows, setting.columns) if only)
            parts.append(f"`{_assignments(setting.values)}`{where}")
    return [f"{text} ({'; '.join(parts)})" if parts else text for text, parts in by_text.items()]


def _setting(table_run: Rerun) -> str:
    table, split = table_run.table, table_run.dataset.split
    results = list(table_run.results.values())
    widest = max((result.ci[1] - result.ci[0]) / 2 for result in results)
    wanted = table.values(table.places[0]).get("split", split)
    instead = "" if wanted == split else f" (it does not allow {wanted})"
    by_speaker = (
        "" if unseen_speaker_indices(table_run.dataset) is None else " Leads are resampled by speaker."
    )
    lines = [f"### {table.name}", "", f"{table.source}.", "", f"- Theirs: {table.theirs}."]
    lines.append(
        f"- Ours: {results[0].corpus}, split {split}{instead}: {results[0].understood}; "
        f"n = {results[0].n} a cell, 95% intervals within ±{widest:.1f} points.{by_speaker}"
    )
    kinds = {"The paper states": table.stated, "We infer": table.inferred, "We chose": table.chosen}
    for title, settings in kinds.items():
        if settings:
            lines += [f"- {title}:", *(f"  - {text}" for text in _in_words(settings))]
    return "\n".join(lines)


def mean_gap(table_run: Rerun) -> float:
    """How far our accuracies are from the paper's, on average and in points."""
    pairs = [(result.accuracy, table_run.table.figure(place)) for place, result in table_run.results.items()]
    return mean(abs(ours - published) for ours, published in pairs if published is not None)


def figures_table(table_run: Rerun) -> str:
    table = table_run.table
    lines = [["ours (the paper's)", *(column.label for column in table.columns)]]
    for row in table.rows:
        places = [(row.label, column.label) for column in table.columns]
        lines.append([f"{row.label}: `{row.method}`{MARKS[table_run.results[places[0]].trained_on]}"])
        for place in places:
            text = f"{table_run.results[place].accuracy:.1f}"
            if (published := table.figure(place)) is not None:
                text += f" ({published:.1f})"
            lines[-1].append(text)
    return f"{markdown_table(lines)}\n\nOn average {mean_gap(table_run):.1f} points from the paper's figures."


def signed(points: float | None) -> str:
    return "" if points is None else f"{points:+.1f}".replace("-", "−")


def brief(verdict: Verdict) -> str:
    return f"{signed(verdict.lead)} ±{verdict.half_width:.1f} {SIGNS[str(verdict)]}"


def _compared(claim: Claim) -> str:
    text = f"{claim.row} against {claim.rival}"
    if claim.rival_columns:
        text += f" at {', '.join(claim.rival_columns)}"
    if claim.columns:
        text += f"; {', '.join(claim.columns)}"
    return text


def _verdicts(table_run: Rerun) -> str:
    lines = [["", "The paper's claim", "Rows", "The paper's lead", "Ours", "95% interval", "Verdict"]]
    for number, judgement in enumerate(table_run.judgements[: len(table_run.table.claims)], 1):
        claim, verdict = judgement.claim, judgement.verdict
        leads = (
            signed(table_run.table.lead(claim)),
            signed(verdict.lead),
            " to ".join(map(signed, verdict.ci)),
        )
        lines.append([str(number), claim.text, _compared(claim), *leads, str(verdict)])
    return markdown_table(lines)


def _changes(table_run: Rerun) -> str:
    """A row for each change and a column for each claim, blank where the change does not touch it."""
    claims = [claim.text for claim in table_run.table.claims]
    as_paper = [str(judgement.verdict) for judgement in table_run.judgements[: len(claims)]]
    rows: dict[str, list[str]] = {}
    for judgement in table_run.judgements:
        index = claims.index(judgement.claim.text)
        text = brief(judgement.verdict)
        title = "(as above)" if judgement.conditions == AS_THE_PAPER else judgement.conditions
        turned = str(judgement.verdict) != as_paper[index]
        rows.setdefault(title, [""] * len(claims))[index] = f"**{text}**" if turned else text
    heading = ["Changed", *(f"Claim {number}" for number in range(1, len(claims) + 1))]
    return markdown_table([heading, *([title, *cells] for title, cells in rows.items())])


def _as_tuned(table: Table, label: str) -> str:
    row = table.row(label)
    return f"`{f'{row.method} {_assignments(row.values)}'.strip()}`{MARKS[get_method(row.method).trained_on]}"


def contests_table(table_run: Rerun) -> str:
    lines = [
        ["Method", "Level", "Over the baseline", "Over the best simple rival", "Tuned", "The rival, tuned"]
    ]
    for contest_run in table_run.contests:
        table = contest_run.table
        for level, (baseline, rival) in by_level(contest_run.judgements).items():
            tuned = _as_tuned(table, rival.claim.row), _as_tuned(table, rival.claim.rival)
            lines.append([table.rows[0].label, level, brief(baseline.verdict), brief(rival.verdict), *tuned])
    columns = ", ".join(column.label for column in table_run.contests[0].table.columns)
    return f"Each method against the paper's baseline and our rivals ({columns}):\n\n{markdown_table(lines)}"


def costs_table(table_run: Rerun) -> str:
    if not table_run.costs:
        return ""
    lines = [["For one Gaussian", "Operations, the paper's (Table 4)", "Time here, on one core"]]
    first = table_run.costs[0]
    for cost in table_run.costs:
        counted = f"{cost.operations:,} ({cost.operations / first.operations:.2f}×)"
        timed = f"{cost.microseconds:.2f} µs ({cost.microseconds / first.microseconds:.2f}×)"
        lines.append([cost.method, counted, timed])
    return markdown_table(lines)


def _cells(table_run: Rerun) -> list[dict[str, Any]]:
    return [
        {"row": row, "column": column, "paper": table_run.table.figure((row, column))} | result.row()
        for (row, column), result in table_run.results.items()
    ]


def _claims(table_run: Rerun) -> list[dict[str, Any]]:
    return [
        {
            "text": judgement.claim.text,
            "row": judgement.claim.row,
            "rival": judgement.claim.rival,
            "conditions": judgement.conditions,
            "lead": round(judgement.verdict.lead, 2),
            "ci": [round(bound, 2) for bound in judgement.verdict.ci],
            "verdict": str(judgement.verdict),
            "test": "reaches" if judgement.claim.reaches else "beats",
            "bar": judgement.verdict.bar,
            "paper": None if (lead := table_run.table.lead(judgement.claim)) is None else round(lead, 2),
        }
        for judgement in table_run.judgements
    ]


def as_data(table_run: Rerun) -> dict[str, Any]:
    """One table, as `robustlab reproduce --json` prints it."""
    table = table_run.table
    return {
        "name": table.name,
        "source": table.source,
        "stated": _in_words(table.stated),
        "inferred": _in_words(table.inferred),
        "chosen": _in_words(table.chosen),
        "cells": _cells(table_run),
        "claims": _claims(table_run),
        "contests": [{"cells": _cells(run), "claims": _claims(run)} for run in table_run.contests],
        "costs": [asdict(cost) for cost in table_run.costs],
    }
