"""Connected words: one string's reference and hypothesis, and the word error rate (WER) over all strings."""

from collections.abc import Iterator

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Charts, Mark, Note, Plot
from robustlab.charts.colours import BLUE, GREY, RED, Style
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.units import SAMPLE_RATE, Decibels
from robustlab.corpora.connected_words import connected
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import counted
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.error_rates import align_words
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.experiments.results import Result
from robustlab.hmm.decoding import Segment, decode_string
from robustlab.plots.shared.accuracy import cell_for, filling_in, provenance
from robustlab.plots.shared.axes import condition_text, frame_span, part, spectrogram, time_axis
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, condition_for
from robustlab.recognition.catalogue import get_method

_STRINGS_SEARCHED = 10
_ERROR_KINDS = "deleted", "substituted", "inserted"
_RIGHT, _WRONG, _REFERENCE = Style(BLUE), Style(RED, hatch="///"), Style(GREY)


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


def _decoded(pair: StereoPair, method: str, penalty: float) -> list[Segment]:
    scene = pair.processed_by(get_method(method))
    return decode_string(scene.model, scene.scores[0], penalty)


def first_wrong_string(corpus: Corpus, method: str, noise: str, snr: Decibels) -> int:
    """Among the first few; or else the first."""

    def is_wrong(string: int) -> bool:
        pair, reference = connected_stereo_pair(string=string, noise=noise, snr=snr, corpus=corpus)
        segments = _decoded(pair, method, get_method(method).insertion_penalty)
        return tuple(segment.word for segment in segments) != reference

    return next(filter(is_wrong, range(1, _STRINGS_SEARCHED + 1)), 1)


def _error_text(reference_word: str | None, hypothesis_word: str | None) -> str:
    if reference_word is None:
        return f"{hypothesis_word} inserted"
    if hypothesis_word is None:
        return f"{reference_word} deleted"
    return f"{reference_word} heard as {hypothesis_word}"


def _one_string(pair: StereoPair, reference: tuple[str, ...], method: str, penalty: float) -> Chart:
    hypothesis = _decoded(pair, method, penalty)
    framing = get_method(method).front_end.framing
    reference_spans, hypothesis_segments = iter(pair.utterance.spans), iter(hypothesis)
    marks: list[Mark] = []
    errors = []
    for reference_word, hypothesis_word in align_words(reference, [segment.word for segment in hypothesis]):
        is_right = reference_word == hypothesis_word
        if reference_word is not None:
            start, stop = np.divide(next(reference_spans), SAMPLE_RATE)
            label, style = ("wrong", _WRONG) if hypothesis_word is None else ("reference", _REFERENCE)
            marks += _box(1, reference_word, start, stop, label, style)
        if hypothesis_word is not None:
            segment = next(hypothesis_segments)
            label, style = ("right", _RIGHT) if is_right else ("wrong", _WRONG)
            marks += _box(0, hypothesis_word, *frame_span(segment.start, segment.stop, framing), label, style)
        if not is_right:
            errors.append(_error_text(reference_word, hypothesis_word))
    rows = Axis.of_names("", ["hypothesis", "reference"])
    error_count = counted(len(errors), "error") if errors else "no error"
    return Chart(
        [spectrogram(pair), Plot("Words", time_axis(pair), rows, marks, sound="noisy")],
        f"{method}: {', '.join(errors) or 'no error'}. {pair.corpus.label}.",
        "A;B",
        (920, 520),
        f"This string: {error_count} in {len(reference)} words",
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
        plot = Plot(
            "Errors in all strings",
            Axis.of_names("", _ERROR_KINDS),
            Axis("words", 0, top),
            marks,
            legend=False,
        )
        caption = f"{setting}; {provenance(dataset, [cell.method])}"
        if not result:
            return Chart([plot], progress + caption, size=(480, 400))
        low, high = result.ci
        return Chart(
            [plot],
            f"CI of the WER: {100 - high:.1f} to {100 - low:.1f}. {caption}",
            size=(480, 400),
            headline=f"WER {100 - result.accuracy:.1f}%, word accuracy {result.accuracy:.1f}%",
        )

    return filling_in(dataset, {None: cell}, draw)


@documented(PLOT)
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
    """Plot the recognition of strings of words: one string, or the word error rate (WER) of all.

    Parameters
    ----------
    show : {"string", "totals"}, optional
        One string's reference above its hypothesis; or the deletions, substitutions and insertions in all
        the test strings.
    string : int, optional
        Which test string, counted from 1.
    insertion_penalty : float, optional
        The word insertion penalty: what each word of a hypothesis costs in log-likelihood.

    Returns
    -------
    matplotlib.figure.Figure
        The spectrogram with both transcripts, or a bar for each kind of error.
    """

    def one_string() -> Charts:
        pair, reference = connected_stereo_pair(string=string, noise=noise, snr=snr, corpus=corpus)
        return _one_string(pair, reference, method, insertion_penalty)

    def totals() -> Charts:
        cell = cell_for(method, noise, snr, "none", insertion_penalty=insertion_penalty)
        dataset = Dataset(load_corpus(corpus), task="connected")
        return _totals(dataset, cell, f"{method}, {condition_text(noise, snr)}")

    return part(show, {"string": one_string, "totals": totals})
