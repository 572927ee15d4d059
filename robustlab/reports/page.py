"""The page that `robustlab evaluate --report` writes. It has no script, and loads nothing."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from robustlab.audio.reading import wav_bytes
from robustlab.charts.chart import SERIES, Axis, Chart, Line, Mark, Plot, Style
from robustlab.core.units import Array
from robustlab.corpora.labels import counted
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import MARKS, MARKS_EXPLAINED, RATES, Result, Trial
from robustlab.experiments.tables import figure_cell, quality_cells
from robustlab.experiments.text_scoring import spelling_doubt
from robustlab.experiments.verdicts import FAILS, HOLDS, UNDECIDED, compare, unseen_speaker_indices
from robustlab.plots.shared.accuracy import error_bar_points
from robustlab.plots.shared.axes import signed
from robustlab.reports.markup import Markup, data_url, element, joined, table

# The results of a report, each with the names by which it is grouped.

K = TypeVar("K", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Entry:
    cell: Cell
    result: Result
    recogniser: str
    """With the values of the parameters that were swept."""

    @classmethod
    def of(cls, cell: Cell, result: Result, swept: Sequence[str]) -> "Entry":
        values = [f"{name}={result.params[name]}" for name in swept if name in result.params]
        return cls(cell, result, " ".join([result.method + MARKS[result.trained_on], *values]))

    @property
    def enhancer(self) -> str:
        return self.result.enhancer_label

    @property
    def system(self) -> str:
        return self.recogniser if self.enhancer == "none" else f"{self.recogniser}, after {self.enhancer}"

    @property
    def _path(self) -> list[str]:
        """What the speech goes through, whatever the noise."""
        result = self.result
        parts = {
            f"{result.channel} channel": result.channel != "none",
            f"{result.line} line": result.line != "none",
            f"random level (σ = {result.level_spread:g} dB)": result.level_spread > 0,
        }
        return [text for text, applies in parts.items() if applies]

    @property
    def environment(self) -> str:
        """Its condition but for the SNR."""
        return ", ".join([f"Noise: {self.result.noise}", *self._path])

    @property
    def condition(self) -> str:
        result = self.result
        return ", ".join(
            ["clean" if result.snr is None else f"{result.noise} at {result.snr_label}", *self._path]
        )


def grouped(entries: Iterable[Entry], key: Callable[[Entry], K]) -> dict[K, list[Entry]]:
    groups: dict[K, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(key(entry), []).append(entry)
    return groups


def without_repeats(entries: Iterable[Entry]) -> list[Entry]:
    """Clean speech was run once for each noise."""
    return [same[0] for same in grouped(entries, lambda entry: (entry.system, entry.condition)).values()]


# A report's plots of the error rate against the SNR.

_LONGEST_LABEL = 40


def _short(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else "…" + label[1 - _LONGEST_LABEL :]


def _chart(title: str, curves: Sequence[tuple[str, list[Entry]]], up: Axis) -> Chart:
    snrs = {entry.result.snr for _, entries in curves for entry in entries}
    places: dict[float | None, float] = {snr: snr for snr in snrs if snr is not None}
    gap = max(float(np.ptp(list(places.values()) or [0])) / 3, 5)
    if None in snrs:
        places[None] = max(places.values(), default=0) + gap
    ticks = {place: "clean" if snr is None else f"{snr:g}".replace("-", "−") for snr, place in places.items()}
    marks: list[Mark] = []
    for number, ((label, entries), style) in enumerate(zip(curves, SERIES, strict=False)):
        rows = sorted(
            (places[entry.result.snr], entry.result.error_rate, *entry.result.ci) for entry in entries
        )
        x, rates, low, high = np.array(rows).T
        x += (number - (len(curves) - 1) / 2) * gap / 25  # So that the intervals do not hide each other.
        intervals = Line(
            x.repeat(3), error_bar_points(100 - high, 100 - low), "", Style(style.colour, width=1)
        )
        marks += [intervals, Line(x, rates, _short(label), style)]
    across = Axis("SNR (dB)", min(ticks) - gap / 3, max(ticks) + gap / 3, ticks)
    return Chart([Plot(_short(title), across, up, marks)], size=(520, 380))


def error_rate_figures(entries: Sequence[Entry]) -> Iterator[Markup]:
    """For one environment: a plot for each recogniser, or a single one if no enhancers are compared."""
    from robustlab.charts.drawing import draw, saved  # Matplotlib is slow to load.

    top = Axis.around("", 0, [100 - entry.result.ci[0] for entry in entries]).high
    rate = RATES[entries[0].result.unit]
    up = Axis(f"{rate} (%)", 0, top)
    if len({entry.enhancer for entry in entries}) > 1:
        by_recogniser = grouped(entries, lambda entry: entry.recogniser)
        plots = {name: grouped(group, lambda entry: entry.enhancer) for name, group in by_recogniser.items()}
    else:
        plots = {"Each recogniser": grouped(entries, lambda entry: entry.system)}
    for title, by_label in plots.items():
        curves = list(by_label.items())
        for first in range(0, len(curves), len(SERIES)):
            picture = saved(draw(_chart(title, curves[first : first + len(SERIES)], up)), "svg")
            yield element("img", src=data_url("image/svg+xml", picture), alt=f"{rate} against SNR: {title}")


# A report's worst utterances, each with its sound and its aligned text.

_SOUNDS = 60  # In all, at about 40 kB a second; but every result has one.
_MOST_FOR_A_RESULT = 5


def _aligned(trial: Trial) -> Markup:
    pairs = (
        element(
            "span",
            element("span", reference or "∗"),
            element("span", hypothesis or "∗"),
            class_="pair" if reference == hypothesis else "pair wrong",
        )
        for reference, hypothesis in trial.alignment
    )
    key = element("span", element("span", "reference"), element("span", "hypothesis"), class_="pair key")
    return element("div", key, *pairs, class_="aligned")


def _utterance(trial: Trial, errors: int, unit: str, samples: Array, rate: int) -> Markup:
    sound = data_url("audio/wav", wav_bytes(samples * min(2, 0.99 / max(np.abs(samples).max(), 1e-9)), rate))
    speaker = f", by {trial.speaker}" if trial.speaker else ""
    written = zip(("Reference as written: ", "Hypothesis as written: "), trial.texts, strict=False)
    return element(
        "article",
        element(
            "h4", f"{trial.name}{speaker}: {counted(errors, 'error')} in {counted(len(trial.spoken), unit)}"
        ),
        element("audio", src=sound, controls="", preload="none"),
        _aligned(trial),
        *(element("p", title, element("q", text), class_="note") for title, text in written),
    )


def worst_utterances(dataset: Dataset, entries: Sequence[Entry]) -> list[Markup]:
    count = min(max(_SOUNDS // len(entries), 1), _MOST_FOR_A_RESULT)
    sections: list[Markup] = []
    for entry in entries:
        errors, trials, unit = entry.result.errors, entry.result.scored, entry.result.unit
        worst = [index for index in np.argsort(-errors, kind="stable")[:count] if errors[index]]
        experiment = entry.cell.on(dataset)
        heard = experiment.audio(only={trials[index].name for index in worst})
        sounds, rate = {phrase.name: samples for phrase, samples in heard}, experiment.method.preparation.rate
        articles = [_utterance(trials[i], int(errors[i]), unit, sounds[trials[i].name], rate) for i in worst]
        summary = element("summary", f"{entry.system}; {entry.condition}")
        opened = {} if sections else {"open": ""}
        sections.append(element("details", summary, *articles or [element("p", "No errors.")], **opened))
    return sections


# The page that `robustlab evaluate --report` writes. It has no script, and loads nothing.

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
