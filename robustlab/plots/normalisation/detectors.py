"""A peak detector's precision and recall, on one recording and over the corpus, and the accuracy it gives."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Charts, Handle, Line, Mark, Plot, Rule
from robustlab.charts.colours import GREEN, Style
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.threads import parallel_map
from robustlab.core.units import Array, Decibels
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recording
from robustlab.features.normalisation import MultiNormalised
from robustlab.features.peaks import Detector, PeakVerdict, find_peaks
from robustlab.features.spectra import Signals
from robustlab.plots.normalisation.peak_cases import PAPERS_THRESHOLD, PeakCase, detector_name, take_of
from robustlab.plots.normalisation.peaks import precision_recall_text
from robustlab.plots.shared.accuracy import accuracy_curves
from robustlab.plots.shared.axes import condition_text, part
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, condition_for
from robustlab.plots.shared.styles import CHOSEN, CLEAN, NOISY
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method
from robustlab.recognition.recogniser import Audio

_THRESHOLDS = np.arange(1, 10.1, 0.5)
_SNRS = np.arange(-10, 31, 5)
_WORST_SHOWN = 10
_BATCH = 25
_RECORDINGS_PER_REDRAW = 400


def _verdicts_over(judge: Callable[[float], PeakVerdict], values: Array, place: str) -> Iterator[PeakVerdict]:
    for value in values.tolist():
        try:
            yield judge(value)
        except Exception as error:
            error.add_note(f"The curve had come to {place.format(value)}.")
            raise


def _curves(case: PeakCase, noise: str, snr: Decibels) -> Chart:
    def plot(title: str, label: str, x: Array, verdicts: Iterator[PeakVerdict], marker: Rule) -> Plot:
        precision, recall = 100 * np.array([(verdict.precision, verdict.recall) for verdict in verdicts]).T
        marks: list[Mark] = [Line(x, precision, "precision", CLEAN), Line(x, recall, "recall", NOISY), marker]
        return Plot(title, Axis(label, x[0], x[-1]), Axis("%", 0, 104), marks)

    threshold = Rule(case.rule.peak_threshold, style=CHOSEN, handle=Handle("peak_threshold"))
    level = Rule(snr, style=CHOSEN, handle=Handle("snr"))
    by_threshold = _verdicts_over(case.at_threshold, _THRESHOLDS, "a threshold of {:g}")
    by_snr = _verdicts_over(case.at_snr, _SNRS, "an SNR of {:g} dB")
    return Chart(
        [
            plot("As the threshold moves", "threshold", _THRESHOLDS, by_threshold, threshold),
            plot("As the noise moves", "SNR (dB)", _SNRS, by_snr, level),
        ],
        f"{case.name}. {case.take.name}; {condition_text(noise, snr)}.",
        headline=precision_recall_text(case.verdict.precision, case.verdict.recall).capitalize(),
    )


def _counts(
    corpus: Corpus, items: Sequence[Recording], rules: Sequence[MultiNormalised], condition: Condition
) -> Array:
    """The peaks kept, lost and false, shape (rules, recordings, 3). The rules share their bands."""
    pairs = [StereoPair(corpus, item.name, item.utterance(), condition) for item in items]
    clean = rules[0].band_powers(Signals([pair.clean for pair in pairs]))
    noisy = rules[0].band_powers(Signals([pair.noisy for pair in pairs]))
    counts = []
    for pair, before, after in zip(pairs, clean, noisy, strict=True):
        speech = pair.speech_frames(rules[0].framing)
        true = find_peaks(before[speech], PAPERS_THRESHOLD)
        verdicts = (PeakVerdict(true, rule.peaks(after[speech])) for rule in rules)
        counts.append([[verdict.kept.sum(), verdict.lost.sum(), verdict.false.sum()] for verdict in verdicts])
    return np.array(counts).swapaxes(0, 1)


def _overall(counts: Array) -> str:
    kept, lost, false = counts.sum(axis=0)
    precision = kept / (kept + false) if kept + false else np.nan
    recall = kept / (kept + lost) if kept + lost else np.nan
    return precision_recall_text(precision, recall)


def _over_the_corpus(
    corpus: Corpus, rules: Sequence[MultiNormalised], noise: str, snr: Decibels
) -> Iterator[Chart]:
    """The picture is of the first rule, and the caption has the precision and recall of its rivals."""
    items = corpus.recordings
    condition = condition_for(corpus, noise, snr)
    counts = np.zeros((len(rules), 0, 3), int)
    titles = [detector_name(rule.detector, rule.peak_threshold) for rule in rules]

    def draw(progress: str) -> Chart:
        worst = np.argsort(-counts[0, :, 1:].sum(axis=1), kind="stable")[:_WORST_SHOWN][::-1]
        names = [items[index].name for index in worst]
        rows = np.arange(len(worst))
        _, lost, false = counts[0, worst].T
        bars = [
            Bars(rows, lost, "lost", NOISY, sideways=True),
            Bars(rows, false, "false", Style(GREEN), lost, sideways=True),
        ]
        files = replace(Axis.of_names("", [Path(name).stem for name in names] or [""]), readings=tuple(names))
        scale = Axis("peaks", 0, Axis.around("", [0, 5], lost + false).high)
        caption = (
            f"{titles[0]} on all {len(items)} recordings of {corpus.label}; {condition_text(noise, snr)}."
        )
        if not progress:
            for title, rival_counts in zip(titles[1:], counts[1:], strict=True):
                caption += f" {title}: {_overall(rival_counts)}."
        return Chart(
            [Plot("The worst recordings", scale, files, bars)],
            progress + caption,
            size=(560, 400),
            headline="" if progress else _overall(counts[0]).capitalize(),
        )

    for start in range(0, len(items), _RECORDINGS_PER_REDRAW):
        yield draw(f"Computing {start} of {len(items)}… ")
        batches = [
            items[first : first + _BATCH]
            for first in range(start, min(start + _RECORDINGS_PER_REDRAW, len(items)), _BATCH)
        ]
        found = parallel_map(lambda batch: _counts(corpus, batch, rules, condition), batches)
        counts = np.concatenate([counts, *found], axis=1)
    yield draw("")


def _multinorm(rule: MultiNormalised) -> Method:
    name = detector_name(rule.detector, rule.peak_threshold)
    return replace(get_method("multinorm"), name=name, front_end=rule)


@documented(PLOT)
@figure_function
def peak_scores(
    recording: Audio | None = None,
    *,
    show: str = "curves",
    noise: str = "white",
    snr: Decibels = 5,
    filterbank: str = "equal",
    subband_size: int = 8,
    peak_threshold: float = 3.0,
    detector: Detector | None = None,
    rival: Detector | None = None,
    rival_threshold: float = 3.0,
    corpus: CorpusLike = None,
) -> Charts:
    """Plot a peak detector's precision and recall in noise, or the accuracy that it leads to.

    The true peaks are those that the rule of Lima et al. finds in the clean speech.

    Parameters
    ----------
    show : {"curves", "corpus", "accuracy"}, optional
        Precision and recall on one recording, against the threshold and the SNR; the same over the whole
        corpus, with its worst recordings; or the accuracy of ``"multinorm"``, trained and tested with
        `detector` and with `rival`.
    snr : float, optional
        Signal-to-noise ratio (SNR) in dB.

    Returns
    -------
    matplotlib.figure.Figure
        The plots that `show` names.

    References
    ----------
    Lima, Almeida, Tavares and Silva (2003). Spectral multi-normalisation for robust speech recognition.
    """

    def rule(function: Detector | None = detector, threshold: float = peak_threshold) -> MultiNormalised:
        return MultiNormalised(
            filterbank=filterbank, subband_size=subband_size, peak_threshold=threshold, detector=function
        )

    def curves() -> Charts:
        take = take_of(recording, noise, corpus)
        return _curves(take.case(snr, filterbank, subband_size, peak_threshold, detector), noise, snr)

    def accuracy() -> Charts:
        first, second = _multinorm(rule()), _multinorm(rule(rival, rival_threshold))
        if second.name == first.name:
            second = replace(second, name=f"rival {second.name}")
        make_charts = accuracy_curves.charts  # type: ignore[attr-defined]
        charts = make_charts([first, second], noise=noise, snr=snr, headline_for=first.name, corpus=corpus)
        title = "Accuracy of multinorm"
        return (replace(chart, plots=[replace(chart.plots[0], title=title)]) for chart in charts)

    def whole_corpus() -> Charts:
        first, second = rule(), rule(rival, rival_threshold)
        rules = [first] if second == first else [first, second]
        return _over_the_corpus(load_corpus(corpus), rules, noise, snr)

    return part(show, {"curves": curves, "corpus": whole_corpus, "accuracy": accuracy})
