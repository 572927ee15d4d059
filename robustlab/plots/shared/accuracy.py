"""Accuracy curves with their confidence intervals (CIs), and confusion matrices, drawn as they come in."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.chart import (
    BLACK,
    ON_DARK,
    SERIES,
    Axis,
    Bars,
    Chart,
    Handle,
    Heat,
    Line,
    Mark,
    Note,
    Plot,
    Rule,
    Style,
)
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.threads import raise_if_stale
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Cell, Experiment, run_experiments
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.evaluation import variants
from robustlab.experiments.results import Result
from robustlab.experiments.text_scoring import unit_of
from robustlab.experiments.verdicts import Verdict, compare
from robustlab.plots.shared.axes import ACCURACY, CHOSEN, COMPENSATED, condition_text
from robustlab.plots.shared.names import label_of, menu_name, name_of_method
from robustlab.plots.shared.parameters import PLOT
from robustlab.recognition.catalogue import ROBUST_PARTS, get_method
from robustlab.recognition.method import Method

K = TypeVar("K", bound=Hashable)

SNRS: tuple[Decibels | None, ...] = (-5, 0, 5, 10, 15, 20, None)
_CLEAN_AT = 32
"""Where clean speech stands on the SNR axis."""
_SNR_AXIS = Axis("SNR (dB)", -11, _CLEAN_AT + 3, {-10: "−10", 0: "0", 10: "10", 20: "20", _CLEAN_AT: "clean"})
FOOTNOTES = {"noisy": " † is trained on noisy speech.", "stereo": " ‡ learns from stereo data."}
_MOST_WORDS_WITH_COUNTS = 15
_FIRST_LOOKED_UP = len(SERIES)
"""A cached result takes 2 ms to read, and a slider waits for the first chart."""
_MISSING = (np.nan, np.nan, np.nan)
"""In place of a value and the two ends of its confidence interval."""
_MOST_RECENT_RESULTS = 64
recent_results: dict[tuple[str, ...], Result] = {}
"""The oldest first. A move leaves most of a chart's results as they were, so they are not read again."""


def filling_in(
    dataset: Dataset,
    cells: Mapping[K, Cell],
    draw: Callable[[dict[K, Result], str], Chart],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Chart]:
    """A chart of what is known already, then one more after each cell. `draw` also gets a note on progress.

    An `Attempt` that is impossible gets no result. By default the cells run in order, in this process.
    """
    results: dict[K, Result] = {}
    waiting: dict[K, Experiment] = {}

    def look_up(keys: Sequence[K]) -> None:
        for key in keys:
            raise_if_stale()  # Looking them all up takes long enough to be worth abandoning.
            # A result names its corpus and split, which the cache key leaves out.
            identity = (experiment := cells[key].on(dataset)).key, dataset.label, dataset.split
            if known := recent_results.pop(identity, None) or experiment.known():
                results[key] = recent_results[identity] = known
            else:
                waiting[key] = experiment
        for oldest in list(recent_results)[:-_MOST_RECENT_RESULTS]:
            recent_results.pop(oldest, None)

    look_up(list(cells)[:_FIRST_LOOKED_UP])
    if later := list(cells)[_FIRST_LOOKED_UP:]:
        yield draw(results, "Computing… ")
        look_up(later)
    keys, in_order = list(waiting), jobs is None and not scheduler
    outcomes = run_experiments(list(waiting.values()), jobs=jobs, scheduler=scheduler, in_order=in_order)
    for number in range(len(results) + 1, len(cells) + 1):
        yield draw(results, f"Computing {number} of {len(cells)}… ")
        index, result = next(outcomes)
        if result:
            results[keys[index]] = result
    next(outcomes, None)  # Lets a cluster's client close.
    yield draw(results, "")


def accuracy_line(x: ArrayLike, results: Sequence[Result | None], label: str, style: Style) -> Line:
    """Accuracy with its 95% confidence interval. A result that is still missing leaves a gap."""
    y, low, high = np.array([(result.accuracy, *result.ci) if result else _MISSING for result in results]).T
    return Line(x, y, label, style, (low, high))


def error_bar_points(low: Array, high: Array) -> Array:
    """For one line that draws many error bars: each pair of ends, and then a gap."""
    return np.column_stack([low, high, np.nan * low]).ravel()


def accuracy_bars(
    x: ArrayLike, results: Sequence[Result | None], label: str, style: Style, width: float = 0.7
) -> list[Mark]:
    """Each with its confidence interval and its value. A result that is still missing has no bar."""
    rows = [
        (place, result.accuracy, *result.ci)
        for place, result in zip(np.ravel(x), results, strict=True)
        if result
    ]
    places, y, low, high = np.reshape(rows, (-1, 4)).T
    error_bars = Line(places.repeat(3), error_bar_points(low, high), "", Style(BLACK, width=1.2))
    values = [Note(place, top + 4, f"{value:.0f}") for place, value, top in zip(places, y, high, strict=True)]
    return [Bars(places, y, label, style, width=width), error_bars, *values]


def lead_line(
    x: ArrayLike, results: Sequence[Result | None], rivals: Sequence[Result | None], label: str, style: Style
) -> Line:
    """The paired difference. Its confidence interval is far narrower than those of the two accuracies."""
    rows = []
    for result, rival in zip(results, rivals, strict=True):
        if result and rival:
            verdict = compare([result], [rival])
            rows.append((verdict.lead, *verdict.ci))
        else:
            rows.append(_MISSING)
    y, low, high = np.array(rows).T
    return Line(x, y, label, style, (low, high))


def lead_plot(title: str, x: Axis, leads: Sequence[Line], *guides: Rule) -> Plot:
    """Its scale is roomy and has few sizes, so that it stands still during a drag."""
    edges = np.abs(np.concatenate([[0], *(edge for line in leads for edge in line.spread or ())]))
    reach = next((reach for reach in (15, 50) if np.nanmax(edges) <= reach), 100)
    scale = Axis("difference (points of accuracy)", -reach, reach)
    return Plot(title, x, scale, [Rule(0, level=True), *leads, *guides])


def provenance(dataset: Dataset, methods: Sequence[Method], intervals: str = "Shaded bands") -> str:
    """For a caption: what was tested, how its uncertainty is drawn, and what the methods' marks mean."""
    words = [word for phrase in dataset.phrases for word in phrase.words]
    unit = unit_of(dataset.phrases)
    size = len(words) if unit == "word" else len("".join(words))
    text = f"Tested on {size} {unit}s of {dataset.corpus.label}."
    if intervals:
        text += f" {intervals} are 95% confidence intervals."
    for kind, footnote in FOOTNOTES.items():
        if any(method.trained_on == kind for method in methods):
            text += footnote
    if dataset.corpus.skipped:
        text += f" {len(dataset.corpus.skipped)} unusable recordings skipped."
    return text


def without(part: str) -> dict[str, Any]:
    """The settings that switch off one part of `robust`, or "nothing"."""
    if part != "nothing" and part not in ROBUST_PARTS:
        raise unknown("part of robust", part, ROBUST_PARTS)
    return ROBUST_PARTS.get(part, {})


def _snr_position(snr: Decibels | None) -> float:
    return _CLEAN_AT if snr is None else snr


def insertions_headline(results: Sequence[Result]) -> str:
    """In place of an accuracy, when every reference is empty."""
    counts = ", ".join(f"{name_of_method(result.method)} {result.errors.sum()}" for result in results)
    return f"Every reference is empty. Words inserted: {counts}"


def contest_headline(result: Result, rival: Result) -> str:
    """Both accuracies, and what a paired test says of their difference."""
    both = ", ".join(f"{name_of_method(each.method)} {each.accuracy:.1f}%" for each in (result, rival))
    verdict = compare([result], [rival])
    if is_tie(verdict):
        return f"{both}: too close to call"
    return f"{both}: {'a real gain' if verdict.lead > 0 else 'a real loss'}"


def is_tie(verdict: Verdict) -> bool:
    return verdict.ci[0] <= 0 <= verdict.ci[1]


def best_headline(results: Sequence[Result]) -> str:
    """The best of these, unless a paired test cannot tell it from others."""
    best, *others = sorted(results, key=lambda result: -result.accuracy)
    name = name_of_method(best.method)
    where = "on clean speech" if best.snr is None else f"at {best.snr:g} dB"
    tied = [other for other in others if is_tie(compare([best], [other]))]
    if len(tied) > 1:
        return f"{len(tied) + 1} methods tie {where}, near {best.accuracy:.0f}%"
    if tied:
        return contest_headline(best, tied[0])
    if others:
        return f"The best method is {name}: {best.accuracy:.1f}% {where}"
    return f"{name} gets {best.accuracy:.1f}% right {where}"


@documented(PLOT)
@figure_function
def accuracy_curves(
    methods: Sequence[str | Method] = ("mfcc", "mfcc-no-c0", "norm", "multinorm", "snmfcc", "vts"),
    *,
    noise: str = "white",
    channel: str = "none",
    snr: Decibels | None = None,
    task: str = "isolated",
    robust_without: str = "nothing",
    headline_for: str | None = None,
    lead_over: str | None = None,
    size: tuple[int, int] = (560, 400),
    corpus: CorpusLike = None,
    **params: Any,
) -> Iterator[Chart]:
    """Plot word accuracy against SNR for several methods, with 95% confidence intervals.

    Each is tested at −5, 0, 5, 10, 15 and 20 dB, and on clean speech. The word error rate (WER) is 100 minus
    the accuracy. For sentences in a script without spaces, the accuracy counts characters.

    Parameters
    ----------
    methods : sequence of str or Method, optional
        From one to eight methods, or their names in `robustlab.methods`.
    snr : float, optional
        An SNR to mark, in dB, which is measured too. The headline is about it, or else about clean speech.
    robust_without : str, optional
        The part of ``"robust"`` to switch off, for an ablation: ``"nothing"``, ``"larger models"``,
        ``"accelerations"``, ``"high variance floor"``, ``"sampled moments"``, ``"phase term"``,
        ``"EM on the channel"``, ``"EM on the noise"``, ``"voice warping"`` (VTLN) or ``"heavy tails"``.
    headline_for : str, optional
        The name of the method that the headline reports. By default the best at `snr`.
    lead_over : str, optional
        The name of one of `methods`. Plot each other method's paired difference from it instead.
    size : tuple of int, optional
        Width and height in pixels, without the headline and the caption.
    **params
        Values for parameters, such as ``states=8``. Each goes to the methods that have it.

    Returns
    -------
    matplotlib.figure.Figure
        One curve for each method.

    Raises
    ------
    ParameterError
        If there are too few or too many `methods`, or `lead_over` is not among them.
    """
    if not 0 < len(methods) <= len(SERIES):
        raise ParameterError(f"Choose from 1 to {len(SERIES)} methods; {len(methods)} are chosen.")
    dataset = Dataset(load_corpus(corpus), task=task)
    chosen = [
        method.set(**without(robust_without)) if method.name == "robust" else method
        for method in variants(methods, params)
    ]
    condition = Condition(load_noise(noise), snr, channel)
    return curves_against_snr(
        dataset, chosen, condition, headline_for=headline_for, lead_over=lead_over, size=size
    )


def curves_against_snr(
    dataset: Dataset,
    chosen: Sequence[Method],
    condition: Condition,
    *,
    headline_for: str | None = None,
    lead_over: str | None = None,
    size: tuple[int, int] = (560, 400),
    beside: Sequence[Mark] = (),
    headline_of: Callable[[Sequence[Result]], str] = best_headline,
) -> Iterator[Chart]:
    """`accuracy_curves`, with the SNR of `condition` marked, and with other marks `beside` the curves."""
    snr = condition.snr
    names = [method.name for method in chosen]
    if lead_over is not None and (lead_over not in names or len(names) < 2):
        raise ParameterError(f"lead_over must be one of two or more methods, and {names} are chosen.")
    snrs = sorted({snr, *SNRS}, key=_snr_position)
    places = list(map(_snr_position, snrs))
    rival = None if lead_over is None else names.index(lead_over)
    # The marked SNR comes first, and there the headline's method: that is what the user is waiting for.
    snr_order = dict.fromkeys([snr, *SNRS])
    cells = {
        (index, test_snr): Cell(chosen[index], replace(condition, snr=test_snr))
        for test_snr in snr_order
        for index in sorted(range(len(chosen)), key=lambda index: names[index] != headline_for)
    }

    def draw(results: dict[tuple[int, Decibels | None], Result], progress: str) -> Chart:
        rows = [[results.get((index, test_snr)) for test_snr in snrs] for index in range(len(chosen))]
        marked = {index: results[index, snr] for index in range(len(chosen)) if (index, snr) in results}
        marker = Rule(np.nan if snr is None else snr, style=CHOSEN, handle=Handle("snr"))
        looks = [(label_of(method), style) for method, style in zip(chosen, SERIES, strict=False)]
        awaited = [names.index(headline_for)] if headline_for in names else range(len(chosen))
        contenders = []
        if all(index in marked for index in awaited):
            contenders = [marked[index] for index in awaited if index != rival]
        if rival is None:
            curves = [accuracy_line(places, row, *look) for row, look in zip(rows, looks, strict=True)]
            plot = Plot("Word accuracy", _SNR_AXIS, ACCURACY, [*curves, *beside, marker])
            headline = headline_of(contenders) if contenders else ""
        else:
            others = (index for index in range(len(chosen)) if index != rival)
            leads = [lead_line(places, rows[index], rows[rival], *looks[index]) for index in others]
            if len(leads) == 1:
                leads = [replace(leads[0], style=COMPENSATED)]
            plot = lead_plot(
                f"Accuracy gained over {name_of_method(chosen[rival])}", _SNR_AXIS, leads, marker
            )
            best = max(contenders, key=lambda result: result.accuracy, default=None)
            headline = contest_headline(best, marked[rival]) if best and rival in marked else ""
        if marked and not any(result.n for result in marked.values()):
            headline = insertions_headline(list(marked.values()))
        caption = progress if snr is None else f"{progress}The orange line marks {snr:g} dB. "
        if rival is not None and len(names) == 2:
            caption += "".join(f"{menu_name(name)}. " for name in names)
        return Chart([plot], caption + provenance(dataset, chosen), size=size, headline=headline)

    return filling_in(dataset, cells, draw)


def nearest_point(chart: Chart, x: float, y: float) -> tuple[int, Decibels | None] | None:
    """The index of the curve nearest to a click on `accuracy_curves`, and the SNR there."""
    lines = [mark for mark in chart.plots[0].marks if isinstance(mark, Line)]
    places = np.asarray(lines[0].x, float)
    column = int(np.abs(places - x).argmin())
    snr = None if places[column] == _CLEAN_AT else float(places[column])
    distances = np.abs([np.asarray(line.y)[column] - y for line in lines])
    return None if np.isnan(distances).all() else (int(np.nanargmin(distances)), snr)


def cell_for(method: str, noise: str, snr: Decibels | None, channel: str, **params: Any) -> Cell:
    return Cell(get_method(method, **params), Condition(load_noise(noise), snr, channel))


def _within_vocabulary(result: Result) -> Result:
    """An outside recogniser may answer with any word, with several, or with none."""
    if result.trained_on != "elsewhere" or result.task != "isolated":
        return result
    known = {trial.spoken for trial in result.trials}
    return replace(
        result,
        trials=tuple(
            trial if trial.heard in known else replace(trial, heard=("(other)",)) for trial in result.trials
        ),
    )


@documented(PLOT)
@figure_function
def confusions(
    *,
    method: str = "vts",
    noise: str = "white",
    snr: Decibels | None = 0,
    channel: str = "none",
    corpus: CorpusLike = None,
    **params: Any,
) -> Iterator[Chart]:
    """Plot the confusion matrix: how often each word was recognised as each other one.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each reference word, and a column for each hypothesis.
    """
    dataset = Dataset(load_corpus(corpus))

    def draw(results: dict[str, Result], progress: str) -> Chart:
        result = results.get(method)
        if result:
            words, counts = _within_vocabulary(result).confusions()
            wrong = f"{len(result.mistakes)} of {len(result.trials)}"
            headline = f"{name_of_method(result.method)} gets {wrong} wrong"
        else:
            headline = ""
            words = list(dataset.corpus.train.words)
            counts = np.zeros((len(words), len(words)), int)
        percentages = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        marks: list[Mark] = [Heat(percentages, "% of the word", (0, 100), "fractions")]
        if len(words) <= _MOST_WORDS_WITH_COUNTS:
            for row, column in zip(*np.nonzero(counts), strict=True):
                colour = ON_DARK if percentages[row, column] > 65 else BLACK
                marks.append(Note(column, row, str(counts[row, column]), colour))
        axes = Axis.of_names("word heard", words), Axis.of_names("word said", words)
        return Chart(
            [Plot("Confusions", *axes, marks, legend=False)],
            f"{progress}A count off the diagonal is an error. With {condition_text(noise, snr, channel)}. "
            + provenance(dataset, [], intervals=""),
            size=(440, 400),
            headline=headline,
        )

    return filling_in(dataset, {method: cell_for(method, noise, snr, channel, **params)}, draw)
