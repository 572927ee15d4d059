"""Connected words: one string, and the errors in all of them."""

from collections.abc import Iterator

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Charts, Mark, Note, Plot
from robustlab.charts.colours import BLUE, GREY, RED, Style
from robustlab.charts.figures import figure_function
from robustlab.core.units import SAMPLE_RATE, Decibels
from robustlab.corpora.connected_words import connected
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.error_rates import align_words
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.experiments.results import Result
from robustlab.hmm.decoding import Segment, decode_string
from robustlab.plots.shared.accuracy import cell_for, filling_in, provenance
from robustlab.plots.shared.axes import condition_text, frame_span, part, spectrogram, time_axis
from robustlab.plots.shared.probes import StereoPair, condition_for
from robustlab.recognition.catalogue import get_method

_FEW = 10
_KINDS = "deleted", "substituted", "inserted"
_RIGHT, _WRONG, _SAID = Style(BLUE), Style(RED, hatch="///"), Style(GREY)


def connected_stereo_pair(
    *, string: int, noise: str, snr: Decibels | None, corpus: CorpusLike
) -> tuple[StereoPair, tuple[str, ...]]:
    speech = load_corpus(corpus)
    phrases = connected(speech.test)
    phrase = phrases[(string - 1) % len(phrases)]
    utterance = phrase.utterance(get_method("mfcc").preparation)
    return StereoPair(speech, phrase.name, utterance, condition_for(speech, noise, snr)), phrase.words


def _box(row: int, word: str, start: float, stop: float, label: str, style: Style) -> list[Mark]:
    middle = (start + stop) / 2
    return [Bars([middle], [0.3], label, style, row - 0.35, stop - start), Note(middle, row + 0.17, word)]


def _decoded(sound: StereoPair, method: str, penalty: float) -> list[Segment]:
    scene = sound.heard_by(get_method(method))
    return decode_string(scene.model, scene.scores[0], penalty)


def first_wrong_string(corpus: Corpus, method: str, noise: str, snr: Decibels) -> int:
    """Among the first few; or else the first."""

    def is_wrong(string: int) -> bool:
        sound, spoken = connected_stereo_pair(string=string, noise=noise, snr=snr, corpus=corpus)
        return (
            tuple(own.word for own in _decoded(sound, method, get_method(method).insertion_penalty)) != spoken
        )

    return next(filter(is_wrong, range(1, _FEW + 1)), 1)


def _one_string(sound: StereoPair, spoken: tuple[str, ...], method: str, penalty: float) -> Chart:
    found = _decoded(sound, method, penalty)
    pairs = align_words(spoken, [own.word for own in found])
    said, heard, marks = iter(sound.utterance.spans), iter(found), list[Mark]()
    for a, b in pairs:
        if a is not None:
            start, stop = np.divide(next(said), SAMPLE_RATE)
            marks += _box(1, a, start, stop, *(("wrong", _WRONG) if b is None else ("said", _SAID)))
        if b is not None:
            own = next(heard)
            span = frame_span(own.start, own.stop, get_method(method).front_end.framing)
            marks += _box(0, b, *span, *(("right", _RIGHT) if a == b else ("wrong", _WRONG)))
    slips = [
        f"{b} inserted" if a is None else f"{a} deleted" if b is None else f"{a} heard as {b}"
        for a, b in pairs
        if a != b
    ]
    tiers = Plot("Words", time_axis(sound), Axis.of_names("", ["heard", "said"]), marks, sound="noisy")
    return Chart(
        [spectrogram(sound), tiers],
        f"{method}: {', '.join(slips) or 'no error'}. {sound.corpus.label}.",
        "A;B",
        (920, 520),
        f"This string: {len(slips) or 'no'} error{'s' * (len(slips) > 1)} in {len(spoken)} words",
    )


def _totals(dataset: Dataset, cell: Cell, setting: str) -> Iterator[Chart]:
    def draw(results: dict[None, Result], progress: str) -> Chart:
        result = results.get(None)
        counts = list(result.error_counts().values()) if result else []
        top = 25 * 2 ** np.ceil(np.log2(max([1, *(1.1 * count / 25 for count in counts)])))
        marks: list[Mark] = [Bars(np.arange(len(counts)), counts, "words", _WRONG)]
        marks += [
            Note(index, count + top / 25, f"{'DSI'[index]} = {count}") for index, count in enumerate(counts)
        ]
        interval = "Interval {:.1f} to {:.1f}. ".format(*result.ci) if result else progress
        return Chart(
            [
                Plot(
                    "Errors in all strings",
                    Axis.of_names("", _KINDS),
                    Axis("words", 0, top),
                    marks,
                    legend=False,
                )
            ],
            f"{interval}{setting}; {provenance(dataset, [cell.method])}",
            size=(480, 400),
            headline=f"Word accuracy {result.accuracy:.1f}%" if result else "",
        )

    return filling_in(dataset, {None: cell}, draw)


@figure_function
def connected_words(
    *,
    show: str = "string",
    string: int = 1,
    method: str = "vts",
    noise: str = "white",
    snr: Decibels | None = 10,
    insertion_penalty: float = 80,
    corpus: CorpusLike = None,
) -> Charts:
    """`show` is one "string" of test words, as said and as heard, or the "totals" of errors in all."""

    def one_string() -> Charts:
        sound, spoken = connected_stereo_pair(string=string, noise=noise, snr=snr, corpus=corpus)
        return _one_string(sound, spoken, method, insertion_penalty)

    def totals() -> Charts:
        cell = cell_for(method, noise, snr, "none", insertion_penalty=insertion_penalty)
        dataset = Dataset(load_corpus(corpus), task="connected")
        return _totals(dataset, cell, f"{method}, {condition_text(noise, snr)}")

    return part(show, {"string": one_string, "totals": totals})
