"""A peak detector's precision and recall, on one recording and over the corpus, and the accuracy it gives."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.caching.memory import Memory
from robustlab.charts.chart import SERIES, Axis, Bars, Chart, Charts, Handle, Line, Mark, Plot, Rule
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.threads import parallel_map
from robustlab.core.units import SAMPLE_RATE, Array, Decibels
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recording
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Result
from robustlab.experiments.verdicts import compare
from robustlab.features.normalisation import MultiNormalised, SubBands
from robustlab.features.peak_matching import PeakVerdict, harmonic_bands, pitch_at
from robustlab.features.peaks import DetectorLike, SetDetector
from robustlab.features.spectra import Signals
from robustlab.plots.normalisation.peak_cases import Mask, PeakCase, Truth, TruthLike, take_of
from robustlab.plots.normalisation.peaks import OUTCOMES, described, precision_recall_text, score_headline
from robustlab.plots.shared.accuracy import curves_against_snr, is_tie
from robustlab.plots.shared.axes import CHOSEN, condition_text, frame_times, part
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, condition_for
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method
from robustlab.recognition.recogniser import Audio

_THRESHOLD_COUNT = 19
_SNRS = np.arange(-10, 31, 5)
_WORST_SHOWN = 10
_BATCH = 25
_RECORDINGS_PER_REDRAW = 200

_pitches = Memory(megabytes=8)


def _verdicts_over(judge: Callable[[float], PeakVerdict], values: Array, place: str) -> Iterator[PeakVerdict]:
    for value in values.tolist():
        try:
            yield judge(value)
        except Exception as error:
            error.add_note(f"The curve had come to {place.format(value)}.")
            raise


def _curves(case: PeakCase, noise: str, snr: Decibels, threshold_range: tuple[float, float]) -> Chart:
    ends = *threshold_range, case.detector.threshold
    thresholds = np.linspace(min(ends), max(ends), _THRESHOLD_COUNT)

    def plot(label: str, x: Array, verdicts: Iterator[PeakVerdict], marker: Rule) -> Plot:
        precision, recall = 100 * np.array([(verdict.precision, verdict.recall) for verdict in verdicts]).T
        marks: list[Mark] = [
            Line(x, recall, "recall: true peaks that are found", replace(SERIES[0], marker="")),
            Line(x, precision, "precision: found peaks that are true", replace(SERIES[1], marker="")),
            marker,
        ]
        return Plot("", Axis(label, x[0], x[-1]), Axis("share of the peaks (%)", 0, 104), marks)

    threshold = Rule(case.detector.threshold, style=CHOSEN, handle=Handle("peak_threshold"))
    level = Rule(snr, style=CHOSEN, handle=Handle("snr"))
    by_threshold = _verdicts_over(case.at_threshold, thresholds, "a threshold of {:g}")
    by_snr = _verdicts_over(case.at_snr, _SNRS, "an SNR of {:g} dB")
    return Chart(
        [
            plot("peak threshold", thresholds, by_threshold, threshold),
            plot("SNR (dB)", _SNRS, by_snr, level),
        ],
        f"Orange lines mark the present setting: {described(case.detector)}, {condition_text(noise, snr)}. "
        f"{case.truth_caption} The recording is {case.take.name}.",
        headline=score_headline(case.verdict.precision, case.verdict.recall),
    )


def _harmonics(item: Recording, pair: StereoPair, bands: SubBands) -> Array:
    frames = np.r_[pair.speech_frames(bands.framing)]
    times = frame_times(frames, bands.framing)
    pitch = _pitches.get(item.checksum, lambda: pitch_at(pair.clean, SAMPLE_RATE, times))
    return harmonic_bands(pitch, bands.weights, SAMPLE_RATE)


def _counts(
    pairs: Sequence[tuple[Recording, StereoPair]],
    bands: SubBands,
    detectors: Sequence[SetDetector],
    truth: Truth,
) -> Array:
    """The peaks kept, lost and false, shape (detectors, recordings, 3)."""
    clean = bands.band_powers(Signals([pair.clean for _, pair in pairs]))
    noisy = bands.band_powers(Signals([pair.noisy for _, pair in pairs]))
    counts = np.zeros((len(detectors), len(pairs), 3), int)
    for index, (item, pair) in enumerate(pairs):
        speech = pair.speech_frames(bands.framing)
        for row, detector in zip(counts, detectors, strict=True):
            true = truth.peaks(clean[index][speech], detector, partial(_harmonics, item, pair, bands))
            verdict = PeakVerdict(true, detector(noisy[index][speech]), truth.tolerance)
            row[index] = verdict.kept.sum(), verdict.lost.sum(), verdict.false.sum()
    return counts


def _overall(counts: Array) -> tuple[float, float]:
    """The precision and the recall."""
    kept, lost, false = counts.sum(axis=0)
    precision = kept / (kept + false) if kept + false else np.nan
    recall = kept / (kept + lost) if kept + lost else np.nan
    return precision, recall


def _over_the_corpus(
    corpus: Corpus, bands: SubBands, detectors: Sequence[SetDetector], truth: Truth, noise: str, snr: Decibels
) -> Iterator[Chart]:
    """The picture is of the first detector, and the caption has the precision and recall of each."""
    if isinstance(truth.source, Mask):
        raise ParameterError("A mask is the truth of one recording. For the corpus, choose another truth.")
    items = corpus.recordings
    condition = condition_for(corpus, noise, snr)
    counts = np.zeros((len(detectors), 0, 3), int)

    def count(batch: Sequence[Recording]) -> Array:
        pairs = [(item, StereoPair(corpus, item.name, item.utterance(), condition)) for item in batch]
        return _counts(pairs, bands, detectors, truth)

    def draw(progress: str) -> Chart:
        worst = np.argsort(-counts[0, :, 1:].sum(axis=1), kind="stable")[:_WORST_SHOWN][::-1]
        names = [items[index].name for index in worst]
        rows = np.arange(len(worst))
        kept, lost, false = counts[0, worst].T
        bars = [
            Bars(rows, lost, "lost", OUTCOMES["lost"], sideways=True),
            Bars(rows, false, "false", OUTCOMES["false"], lost, sideways=True),
        ]
        files = replace(Axis.of_names("", [Path(name).stem for name in names] or [""]), readings=tuple(names))
        scale = Axis(
            "peaks that the noise hides (lost) or adds (false)", 0, Axis.around("", [0, 5], lost + false).high
        )
        caption = f"{progress}{len(items)} recordings of {corpus.label}; {condition_text(noise, snr)}."
        headline = ""
        if not progress:
            share = lost.sum() / max((kept + lost).sum(), 1)
            headline = f"The {len(worst)} worst recordings lose {share:.0%} of their peaks"
            for role, tally in zip(("Over them all", "Rival"), counts, strict=False):
                caption += f" {role}: {precision_recall_text(*_overall(tally))}."
        return Chart(
            [Plot(f"Detector: {described(detectors[0])}", scale, files, bars)],
            f"{caption} {truth.caption}",
            size=(560, 400),
            headline=headline,
        )

    for start in range(0, len(items), _RECORDINGS_PER_REDRAW):
        yield draw(f"Computing {start} of {len(items)}… ")
        batches = [
            items[first : first + _BATCH]
            for first in range(start, min(start + _RECORDINGS_PER_REDRAW, len(items)), _BATCH)
        ]
        found = parallel_map(count, batches)
        counts = np.concatenate([counts, *found], axis=1)
    yield draw("")


def _multinorm(bands: SubBands, detector: SetDetector, name: str) -> Method:
    front_end = MultiNormalised(detector=detector).set_known(bands.values)
    return replace(get_method("multinorm"), name=name, front_end=front_end)


def _by_threshold(by_role: Mapping[str, SetDetector]) -> dict[str, str] | None:
    """Names for two detectors that differ only in their thresholds."""
    first, second = by_role.values()
    if first == second or replace(first, threshold=second.threshold) != second:
        return None
    return {role: f"threshold {detector.threshold:g}" for role, detector in by_role.items()}


def _words_right(by_role: Mapping[str, SetDetector], results: Sequence[Result]) -> str:
    names = _by_threshold(by_role) or {role: f"the {role.lower()}" for role in by_role}
    best, other = sorted(results, key=lambda result: -result.accuracy)
    outcome = "a tie with" if is_tie(compare([best], [other])) else "more than"
    score = f"{best.accuracy:.0f}% of words right"
    return f"{names[best.method].capitalize()} gets {score}, {outcome} {names[other.method]}"


def _naming_detectors(chart: Chart, by_role: Mapping[str, SetDetector]) -> Chart:
    (plot,) = chart.plots
    names = _by_threshold(by_role) or {role: f"{role}: {described(by_role[role])}" for role in by_role}
    marks = [
        replace(mark, label=names[mark.label]) if isinstance(mark, Line) else mark for mark in plot.marks
    ]
    return replace(
        chart,
        plots=[replace(plot, title="Recognising words from these peaks", marks=marks)],
        caption=f"{chart.caption} The recogniser uses multi-normalisation, which strengthens the peaks.",
    )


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
    detector: DetectorLike = None,
    rival: DetectorLike = None,
    rival_threshold: float = 3.0,
    detector_params: Mapping[str, Any] | None = None,
    rival_params: Mapping[str, Any] | None = None,
    truth: TruthLike = "paper",
    tolerance: int = 0,
    threshold_range: tuple[float, float] = (1, 10),
    corpus: CorpusLike = None,
) -> Charts:
    """Plot a peak detector's precision and recall in noise, or the accuracy that it leads to.

    Parameters
    ----------
    show : {"curves", "corpus", "accuracy"}, optional
        Precision and recall on one recording, against the threshold and the SNR; the same over the whole
        corpus, with its worst recordings; or the accuracy of ``"multinorm"``, trained and tested with
        `detector` and with `rival`.
    snr : float, optional
        Signal-to-noise ratio (SNR) in dB.
    threshold_range : tuple of float, optional
        The ends of the curve against the threshold. It is widened to hold `peak_threshold`.

    Returns
    -------
    matplotlib.figure.Figure
        The plots that `show` names.

    References
    ----------
    Lima, Almeida, Tavares and Silva (2003). Spectral multi-normalisation for robust speech recognition.
    """
    first = SetDetector.of(detector, peak_threshold, detector_params)
    second = SetDetector.of(rival, rival_threshold, rival_params)
    against = Truth.of(truth, tolerance)
    bands = partial(SubBands, filterbank=filterbank, subband_size=subband_size)

    def curves() -> Charts:
        case = take_of(recording, noise, corpus).case(snr, filterbank, subband_size, first, against)
        return _curves(case, noise, snr, threshold_range)

    def accuracy() -> Charts:
        by_role = {"Detector": first, "Rival": second}
        methods = [_multinorm(bands(), detector, role) for role, detector in by_role.items()]
        dataset, condition = Dataset(load_corpus(corpus)), Condition(load_noise(noise), snr)
        charts = curves_against_snr(dataset, methods, condition, headline_of=partial(_words_right, by_role))
        return (_naming_detectors(chart, by_role) for chart in charts)

    def whole_corpus() -> Charts:
        detectors = [first] if second == first else [first, second]
        return _over_the_corpus(load_corpus(corpus), bands(), detectors, against, noise, snr)

    return part(show, {"curves": curves, "corpus": whole_corpus, "accuracy": accuracy})
