"""The page that `robustlab evaluate --report` writes. It has no script, and loads nothing."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import MARKS, MARKS_EXPLAINED, RATES, Result
from robustlab.experiments.tables import figure_cell, quality_cells
from robustlab.experiments.text_scoring import spelling_doubt
from robustlab.experiments.verdicts import FAILS, HOLDS, UNDECIDED, compare, unseen_speaker_indices
from robustlab.plots.shared.axes import signed
from robustlab.reports.curves import error_rate_figures
from robustlab.reports.entries import Entry, grouped, without_repeats
from robustlab.reports.markup import Markup, element, joined, table
from robustlab.reports.utterances import worst_utterances

_POLICY = "default-src 'none'; img-src data:; media-src data:; style-src 'unsafe-inline'"
_VERDICTS = {HOLDS: "better", FAILS: "worse", UNDECIDED: UNDECIDED}


def _section(title: str, note: str, *parts: str) -> Markup:
    return element("section", element("h2", title), element("p", note, class_="note"), *parts)


def _figures(entries: Sequence[Entry]) -> Markup:
    def row(entry: Entry) -> list[str]:
        result = entry.result
        low, high = result.ci
        counts = map(str, (result.n, *result.error_counts().values()))
        figures = figure_cell(result.error_rate), figure_cell(100 - high, 100 - low), *counts
        return [entry.recogniser, entry.enhancer, result.snr_label, *figures, *quality_cells(result).values()]

    unit = entries[0].result.unit
    heading = [
        "Recogniser",
        "Enhancer",
        "SNR",
        RATES[unit],
        "95% interval",
        f"{unit.title()}s",
        "Deleted",
        "Substituted",
        "Inserted",
    ]
    return table([*heading, *quality_cells(entries[0].result)], map(row, entries))


def _against_snr(entries: Sequence[Entry]) -> Markup:
    parts = []
    for environment, group in grouped(entries, lambda entry: entry.environment).items():
        plots = error_rate_figures(group) if any(entry.result.n for entry in group) else ()
        parts += [element("h3", environment), element("div", *plots), _figures(group)]
    first = entries[0].result
    note = f"The {first.unit} error rate in %, with its 95% confidence interval."
    if not first.n:
        note = "Every reference is empty, so there is no error rate. The table counts the insertions."
    return _section(f"{RATES[first.unit]} against SNR", note, *parts)


def _pairs(entries: Sequence[Entry], alike: Callable[[Entry], str]) -> list[tuple[Entry, Entry]]:
    """Within a condition, each entry with the first that is `alike`, or with the one that is not enhanced."""
    pairs = []
    for group in grouped(entries, lambda entry: (entry.condition, alike(entry))).values():
        baseline = next((entry for entry in group if entry.enhancer == "none"), group[0])
        pairs += [(entry, baseline) for entry in group if entry is not baseline]
    return pairs


def _differences(dataset: Dataset, entries: Sequence[Entry]) -> Markup:
    if not all(entry.result.n for entry in entries):
        return _section("Paired differences", "There are no error rates to compare.")
    speakers, rate = unseen_speaker_indices(dataset), RATES[entries[0].result.unit]

    def row(entry: Entry, baseline: Entry) -> list[str]:
        verdict = compare([entry.result], [baseline.result], speakers=speakers)
        low, high = verdict.ci
        interval = f"{signed(-high)} to {signed(-low)}"
        names = entry.condition, entry.system, baseline.system
        return [*names, signed(-verdict.lead), interval, _VERDICTS[str(verdict)]]

    heading = ["Condition", "This", "Against", f"Change in {rate}", "95% interval", "Verdict"]
    parts = []
    for title, pairs in {
        "Does enhancing help?": _pairs(entries, lambda entry: entry.recogniser),
        "One recogniser against another": _pairs(entries, lambda entry: entry.enhancer),
    }.items():
        if pairs:
            parts += [element("h3", title), table(heading, (row(*pair) for pair in pairs))]
    unit = "utterance" if speakers is None else "speaker"
    note = f"In points, on the same utterances and the same noise. Intervals are resampled by {unit}."
    return _section(
        "Paired differences", note if parts else "Name two recognisers or enhancers to have some.", *parts
    )


def _by_speaker(entries: Sequence[Entry]) -> Markup:
    speakers, owners = np.unique([trial.speaker for trial in entries[0].result.trials], return_inverse=True)
    if not any(speakers):
        return _section("Errors by speaker", "The corpus does not name its speakers.")
    systems = grouped(entries, lambda entry: entry.system)
    errors, words = np.zeros((2, len(speakers), len(systems)), int)
    for column, group in enumerate(systems.values()):
        for entry in group:
            np.add.at(errors[:, column], owners, entry.result.errors)
            np.add.at(words[:, column], owners, entry.result.lengths)
    rates = 100 * errors / np.where(words, words, np.nan)
    rows = [
        [
            str(speakers[row]) or "(unknown)",
            *map("{} ({} of {})".format, map(figure_cell, rates[row]), errors[row], words[row]),
        ]
        for row in np.argsort(-rates.mean(axis=1), kind="stable")
    ]
    unit = entries[0].result.unit
    note = (
        f"The {RATES[unit]} in %, with the errors and the {unit}s, over all conditions. "
        "The hardest speaker comes first."
    )
    return _section("Errors by speaker", note, table(["Speaker", *systems], rows))


def _introduction(entries: Sequence[Entry]) -> list[Markup]:
    first = entries[0].result
    lines = [f"Read as {first.understood}. Split: {first.split}. Seed: {first.seed}."]
    if first.skipped:
        lines.append(f"Unusable recordings skipped: {first.skipped}.")
    if any(MARKS[entry.result.trained_on] for entry in entries):
        lines.append(MARKS_EXPLAINED)
    by_recogniser = grouped(entries, lambda entry: entry.result.method).values()
    doubts = filter(None, (spelling_doubt([entry.result for entry in group]) for group in by_recogniser))
    return [
        *(element("p", line) for line in lines),
        *(element("p", text, class_="warning") for text in doubts),
    ]


def report_page(
    dataset: Dataset, cells: Sequence[Cell], results: Sequence[Result], swept: Iterable[str]
) -> str:
    entries = [Entry.of(cell, result, list(swept)) for cell, result in zip(cells, results, strict=True)]
    distinct = without_repeats(entries)
    title = f"Recognition in noise: {results[0].corpus}"
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("meta", **{"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        element("title", title),
        element("style", Markup(Path(__file__).with_name("report.css").read_text("utf-8"))),
    )
    worst = worst_utterances(dataset, distinct)
    body = element(
        "body",
        element("h1", title),
        *_introduction(entries),
        _against_snr(entries),
        _differences(dataset, distinct),
        _by_speaker(distinct),
        _section("The worst utterances", "Those with the most errors, as the recogniser heard them.", *worst),
    )
    return joined([Markup("<!doctype html>\n"), element("html", head, body, lang="en")])
