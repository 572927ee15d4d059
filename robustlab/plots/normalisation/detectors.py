"""How good a peak detector is: on one recording, over the corpus, and by the accuracy that it leads to."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Charts, Handle, Line, Mark, Plot, Rule
from robustlab.charts.colours import GREEN, Style
from robustlab.charts.figures import figure_function
from robustlab.core.threads import parallel_map
from robustlab.core.units import Array, Decibels
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recording
from robustlab.features.normalisation import MultiNormalised
from robustlab.features.peaks import Detector, PeakVerdict, find_peaks
from robustlab.features.spectra import Signals
from robustlab.plots.normalisation.peak_cases import PAPERS_THRESHOLD, PeakCase, detector_name, take_of
from robustlab.plots.normalisation.peaks import scores_text
from robustlab.plots.shared.accuracy import accuracy_curves
from robustlab.plots.shared.axes import condition_text, part
from robustlab.plots.shared.probes import StereoPair, condition_for
from robustlab.plots.shared.styles import CHOSEN, CLEAN, NOISY
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method
from robustlab.recognition.recogniser import Audio

_THRESHOLDS = np.arange(1, 10.1, 0.5)
_SNRS = np.arange(-10, 31, 5)
_WORST, _BATCH, _STEP = 10, 25, 400


def _each(judge: Callable[[float], PeakVerdict], values: Array, place: str) -> Iterator[PeakVerdict]:
    for value in values.tolist():
        try:
            yield judge(value)
        except Exception as error:
            error.add_note(f"The curve had come to {place.format(value)}.")
            raise


def _curves(case: PeakCase, noise: str, snr: Decibels) -> Chart:
    def plot(title: str, label: str, x: Array, verdicts: Iterator[PeakVerdict], now: Rule) -> Plot:
        precision, recall = 100 * np.array([(verdict.precision, verdict.recall) for verdict in verdicts]).T
        marks: list[Mark] = [Line(x, precision, "precision", CLEAN), Line(x, recall, "recall", NOISY), now]
        return Plot(title, Axis(label, x[0], x[-1]), Axis("%", 0, 104), marks)

    threshold = Rule(case.rule.peak_threshold, style=CHOSEN, handle=Handle("peak_threshold"))
    level = Rule(snr, style=CHOSEN, handle=Handle("snr"))
    return Chart(
        [
            plot(
                "As the threshold moves",
                "threshold",
                _THRESHOLDS,
                _each(case.at_threshold, _THRESHOLDS, "a threshold of {:g}"),
                threshold,
            ),
            plot(
                "As the noise moves", "SNR (dB)", _SNRS, _each(case.at_snr, _SNRS, "an SNR of {:g} dB"), level
            ),
        ],
        f"{case.name}. {case.take.name}; {condition_text(noise, snr)}.",
        headline=scores_text(case.verdict.precision, case.verdict.recall).capitalize(),
    )


def _counts(
    corpus: Corpus, items: Sequence[Recording], rules: Sequence[MultiNormalised], condition: Condition
) -> Array:
    """The peaks kept, lost and false, shape (rules, recordings, 3). The rules share their bands."""
    sounds = [StereoPair(corpus, item.name, item.utterance(), condition) for item in items]
    clean, noisy = (
        rules[0].band_powers(Signals([getattr(s, kind) for s in sounds])) for kind in ("clean", "noisy")
    )
    counts = []
    for sound, before, after in zip(sounds, clean, noisy, strict=True):
        speech = sound.speech_frames(rules[0].framing)
        true = find_peaks(before[speech], PAPERS_THRESHOLD)
        verdicts = (PeakVerdict(true, rule.peaks(after[speech])) for rule in rules)
        counts.append([[own.kept.sum(), own.lost.sum(), own.false.sum()] for own in verdicts])
    return np.array(counts).swapaxes(0, 1)


def _overall(counts: Array) -> str:
    kept, *errors = counts.sum(axis=0)
    recall, precision = (kept / (kept + own) if kept + own else np.nan for own in errors)
    return scores_text(precision, recall)


def _over_the_corpus(
    corpus: Corpus, rules: Sequence[MultiNormalised], noise: str, snr: Decibels
) -> Iterator[Chart]:
    """The picture is of the first rule, and the caption has the scores of its rivals."""
    items, condition = corpus.recordings, condition_for(corpus, noise, snr)
    counts = np.zeros((len(rules), 0, 3), int)
    titles = [detector_name(rule.detector, rule.peak_threshold) for rule in rules]

    def draw(progress: str) -> Chart:
        worst = np.argsort(-counts[0, :, 1:].sum(axis=1), kind="stable")[:_WORST][::-1]
        names, rows, (_, lost, false) = (
            [items[i].name for i in worst],
            np.arange(len(worst)),
            counts[0, worst].T,
        )
        bars = [
            Bars(rows, lost, "lost", NOISY, sideways=True),
            Bars(rows, false, "false", Style(GREEN), lost, sideways=True),
        ]
        files = replace(Axis.of_names("", [Path(name).stem for name in names] or [""]), readings=tuple(names))
        scale = Axis("peaks", 0, Axis.around("", [0, 5], lost + false).high)
        rivals = "".join(
            f" {title}: {_overall(own)}." for title, own in zip(titles[1:], counts[1:], strict=True)
        )
        return Chart(
            [Plot("The worst recordings", scale, files, bars)],
            f"{progress}{titles[0]} on all {len(items)} "
            f"recordings of {corpus.label}; {condition_text(noise, snr)}.{'' if progress else rivals}",
            size=(560, 400),
            headline="" if progress else _overall(counts[0]).capitalize(),
        )

    for start in range(0, len(items), _STEP):
        yield draw(f"Computing {start} of {len(items)}… ")
        batches = [
            items[first : first + _BATCH] for first in range(start, min(start + _STEP, len(items)), _BATCH)
        ]
        found = parallel_map(lambda own: _counts(corpus, own, rules, condition), batches)
        counts = np.concatenate([counts, *found], axis=1)
    yield draw("")


def _multinorm(rule: MultiNormalised) -> Method:
    name = detector_name(rule.detector, rule.peak_threshold)
    return replace(get_method("multinorm"), name=name, front_end=rule)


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
    """A detector's precision and recall, as "curves" for one recording or over the whole "corpus".

    `show` may also be the "accuracy" of `multinorm`, trained and tested with it and with the `rival`.
    """

    def rule(own: Detector | None = detector, threshold: float = peak_threshold) -> MultiNormalised:
        return MultiNormalised(
            filterbank=filterbank, subband_size=subband_size, peak_threshold=threshold, detector=own
        )

    def curves() -> Charts:
        take = take_of(recording, noise, corpus)
        return _curves(take.case(snr, filterbank, subband_size, peak_threshold, detector), noise, snr)

    def accuracy() -> Charts:
        first, second = _multinorm(rule()), _multinorm(rule(rival, rival_threshold))
        both = [first, replace(second, name=f"rival {second.name}") if second.name == first.name else second]
        charts = accuracy_curves.charts(both, noise=noise, snr=snr, headline_for=first.name, corpus=corpus)  # type: ignore[attr-defined]
        return (replace(c, plots=[replace(c.plots[0], title="Accuracy of multinorm")]) for c in charts)

    def everywhere() -> Charts:
        first, second = rule(), rule(rival, rival_threshold)
        return _over_the_corpus(load_corpus(corpus), [first, *[second] * (second != first)], noise, snr)

    return part(show, {"curves": curves, "corpus": everywhere, "accuracy": accuracy})
