"""Accuracies, drawn as they come in."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Handle, Heat, Line, Mark, Note, Plot, Rule
from robustlab.charts.colours import BLACK, ON_DARK, SERIES, Style
from robustlab.charts.figures import figure_function
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.threads import parallel_map, single_threaded
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.experiments.results import MARKS, Result
from robustlab.experiments.sweeps import variants
from robustlab.papers.verdicts import Verdict, compare
from robustlab.plots.shared.axes import ACCURACY
from robustlab.plots.shared.styles import CHOSEN
from robustlab.recognition.catalogue import ROBUST_PARTS, get_method
from robustlab.recognition.method import Method

K = TypeVar("K", bound=Hashable)

SNRS: tuple[Decibels | None, ...] = (-5, 0, 5, 10, 15, 20, None)
_CLEAN_AT = 32
"""Where clean speech stands on the SNR axis."""
_SNR_AXIS = Axis("SNR (dB)", -11, _CLEAN_AT + 3, {-10: "−10", 0: "0", 10: "10", 20: "20", _CLEAN_AT: "clean"})
_FOOTNOTES = {"noisy": " † trained on noisy speech.", "stereo": " ‡ learnt from clean and noisy twins."}
_MOST_WORDS_WITH_COUNTS = 15


def filling_in(
    dataset: Dataset,
    cells: Mapping[K, Cell],
    draw: Callable[[dict[K, Result], str], Chart],
    impossible: list[K] | None = None,
) -> Iterator[Chart]:
    """A chart of what is known already, then one more after each cell. `draw` also gets a note on progress.

    Given a list, cells whose settings contradict each other go on it and do not stop the rest.
    """
    with single_threaded():  # Looking them all up takes long enough to be worth abandoning.
        found = parallel_map(lambda cell: cell.known(dataset), cells.values())
    results = {key: known for key, known in zip(cells, found, strict=True) if known}
    for key, cell in cells.items():
        if key not in results:
            yield draw(results, f"Computing {len(results) + 1} of {len(cells)}… ")
            try:
                results[key] = cell.evaluate(dataset)
            except ParameterError:
                if impossible is None:
                    raise
                impossible.append(key)
    yield draw(results, "")


def curve(x: ArrayLike, results: Sequence[Result | None], label: str, style: Style) -> Line:
    """Accuracy with its 95% interval. A result that is still missing leaves a gap."""
    y, low, high = np.array([(r.accuracy, *r.ci) if r else (np.nan,) * 3 for r in results]).T
    return Line(x, y, label, style, (low, high))


def strokes(low: Array, high: Array) -> Array:
    """For one line that draws many intervals: each pair of ends, and then a gap."""
    return np.column_stack([low, high, np.nan * low]).ravel()


def accuracy_bars(
    x: ArrayLike, results: Sequence[Result | None], label: str, style: Style, width: float = 0.7
) -> list[Mark]:
    """Each with its interval and its figure. A result that is still missing has no bar."""
    rows = [(place, own.accuracy, *own.ci) for place, own in zip(np.ravel(x), results, strict=True) if own]
    places, y, low, high = np.reshape(rows, (-1, 4)).T
    whiskers = Line(places.repeat(3), strokes(low, high), "", Style(BLACK, width=1.2))
    figures = [
        Note(place, top + 4, f"{value:.0f}") for place, value, top in zip(places, y, high, strict=True)
    ]
    return [Bars(places, y, label, style, width=width), whiskers, *figures]


def lead_curve(
    x: ArrayLike, results: Sequence[Result | None], rivals: Sequence[Result | None], label: str, style: Style
) -> Line:
    """The difference on the same words. Its interval is far narrower than those of the two accuracies."""
    verdicts = [own and rival and compare([own], [rival]) for own, rival in zip(results, rivals, strict=True)]
    y, low, high = np.array([(v.lead, *v.ci) if v else (np.nan,) * 3 for v in verdicts]).T
    return Line(x, y, label, style, (low, high))


def lead_plot(title: str, x: Axis, leads: Sequence[Line], *guides: Rule) -> Plot:
    scale = Axis.around(
        "difference (points of accuracy)", [-3, 3], *(edge for line in leads for edge in line.spread or ())
    )
    return Plot(title, x, scale, [Rule(0, level=True), *leads, *guides])


def label_of(method: Method) -> str:
    return method.name + MARKS[method.trained_on]


def provenance(dataset: Dataset, methods: Sequence[Method]) -> str:
    words = sum(len(fold.test) for fold, _ in dataset.folds)
    notes = "".join(
        note for kind, note in _FOOTNOTES.items() if any(method.trained_on == kind for method in methods)
    )
    skipped = f" {len(dataset.corpus.skipped)} unusable recordings skipped." if dataset.corpus.skipped else ""
    return f"{dataset.corpus.label}, n = {words}, 95% intervals.{notes}{skipped}"


def without(part: str) -> dict[str, Any]:
    """The settings that switch off one part of `robust`, or "nothing"."""
    if part != "nothing" and part not in ROBUST_PARTS:
        raise unknown("part of robust", part, ROBUST_PARTS)
    return ROBUST_PARTS.get(part, {})


def _place(snr: Decibels | None) -> float:
    return _CLEAN_AT if snr is None else snr


def _figure(result: Result) -> str:
    return "{} {:.1f} ({:.0f}–{:.0f})".format(result.method, result.accuracy, *result.ci)


def _competitors(methods: Sequence[Method]) -> Sequence[int]:
    """Those that were told the noise are yardsticks, unless there are no others."""
    return [index for index, method in enumerate(methods) if not method.is_told] or range(len(methods))


def signed(number: float, decimals: int = 1) -> str:
    return f"{number:+.{decimals}f}".replace("-", "−")


def lead_text(verdict: Verdict) -> str:
    return f"{signed(verdict.lead)} ± {verdict.half_width:.1f}"


def _lead_in_words(own: Result, rival: Result) -> str:
    return f"{own.method}: {lead_text(compare([own], [rival]))} at {own.snr_label}"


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
    """Accuracy against SNR, with intervals; or each method's lead over `lead_over`, which is one of them.

    `snr` is marked, and measured too. The headline gives the best method there, or `headline_for`.
    `params` go to the methods that have them.
    """
    if not 0 < len(methods) <= len(SERIES):
        raise ParameterError(f"Choose from 1 to {len(SERIES)} methods; {len(methods)} are chosen.")
    dataset, source = Dataset(load_corpus(corpus), task=task), load_noise(noise)
    chosen = [
        m.set(**without(robust_without)) if m.name == "robust" else m for m in variants(methods, params)
    ]
    names = [method.name for method in chosen]
    if lead_over is not None and (lead_over not in names or len(names) < 2):
        raise ParameterError(f"lead_over must be one of two or more methods, and {names} are chosen.")
    snrs = sorted({snr, *SNRS}, key=_place)
    places = list(map(_place, snrs))
    rival = None if lead_over is None else names.index(lead_over)
    # The marked SNR comes first, and there the headline's method: that is what the user is waiting for.
    cells = {
        (index, at): Cell(chosen[index], Condition(source, at, channel))
        for at in dict.fromkeys([*([] if snr is None else [snr]), *SNRS])
        for index in sorted(range(len(chosen)), key=lambda index: names[index] != headline_for)
    }

    def draw(results: dict[tuple[int, Decibels | None], Result], progress: str) -> Chart:
        rows = [[results.get((index, at)) for at in snrs] for index in range(len(chosen))]
        here = {index: results[index, snr] for index in range(len(chosen)) if (index, snr) in results}
        marker = Rule(np.nan if snr is None else snr, style=CHOSEN, handle=Handle("snr"))
        looks = [(label_of(method), style) for method, style in zip(chosen, SERIES, strict=False)]
        awaited = [names.index(headline_for)] if headline_for in names else _competitors(chosen)
        ready = [here[index] for index in awaited if index != rival] if here.keys() >= set(awaited) else []
        best, headline = max(ready, key=lambda result: result.accuracy, default=None), ""
        if rival is None:
            curves = [curve(places, row, *look) for row, look in zip(rows, looks, strict=True)]
            plot = Plot("Accuracy", _SNR_AXIS, ACCURACY, [*curves, marker])
            if best:
                name = best.method + MARKS[best.trained_on] + " leads" * (len(ready) > 1)
                where = "when clean" if snr is None else f"at {snr:g} dB"
                headline = f"{name}: {best.accuracy:.1f}% {where}"
        else:
            others = (index for index in range(len(chosen)) if index != rival)
            leads = [lead_curve(places, rows[index], rows[rival], *looks[index]) for index in others]
            plot = lead_plot(f"Lead over {lead_over}", _SNR_AXIS, leads, marker)
            headline = _lead_in_words(best, here[rival]) if best and rival in here else ""
        figures = (
            f"At {snr:g} dB: {', '.join(map(_figure, here.values()))}. " if here and snr is not None else ""
        )
        return Chart([plot], progress + figures + provenance(dataset, chosen), size=size, headline=headline)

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
    """How often each word was heard as each other one."""
    dataset = Dataset(load_corpus(corpus))

    def draw(results: dict[str, Result], progress: str) -> Chart:
        result, known = results.get(method), list(dataset.corpus.train.words)
        words, counts = result.confusions() if result else (known, np.zeros((len(known),) * 2, int))
        shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        marks: list[Mark] = [Heat(shares, "% of the word", (0, 100), "shares")]
        if len(words) <= _MOST_WORDS_WITH_COUNTS:
            marks += [
                Note(b, a, str(counts[a, b]), ON_DARK if shares[a, b] > 65 else BLACK)
                for a, b in zip(*np.nonzero(counts), strict=True)
            ]
        axes = Axis.of_names("heard", words), Axis.of_names("said", words)
        return Chart(
            [Plot("Confusions", *axes, marks, legend=False)],
            f"{result.headline}." if result else progress,
            size=(440, 400),
            headline=f"{result.method}: {len(result.mistakes)} of {result.n} wrong" if result else "",
        )

    return filling_in(dataset, {method: cell_for(method, noise, snr, channel, **params)}, draw)
