"""Connected words and sentences: one's reference and hypothesis, and the word error rate (WER) of all."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Charts, Mark, Note, Plot
from robustlab.charts.colours import BLUE, GREY, RED, Style
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.units import Decibels
from robustlab.corpora.connected_words import connected
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import counted
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.error_rates import align_words
from robustlab.experiments.results import RATES, Result
from robustlab.experiments.text_scoring import unit_of
from robustlab.hmm.decoding import Path, Segment, decode_string, forced_alignment
from robustlab.hmm.models import WordModels
from robustlab.plots.shared.accuracy import cell_for, filling_in, insertions_headline, provenance
from robustlab.plots.shared.axes import condition_text, frame_span, part, spectrogram, time_axis
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair
from robustlab.recognition.alignment import word_numbers
from robustlab.recognition.batches import noise_for
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.defaults import suited_to
from robustlab.recognition.method import Method

_STRINGS_SEARCHED = 10
_GAP_SECONDS = 0.008  # Between boxes, so that neighbours can be told apart.
_ERROR_KINDS = "deleted", "substituted", "inserted"
_RIGHT, _WRONG, _REFERENCE = Style(BLUE), Style(RED, hatch="///"), Style(GREY)


Timed = tuple[str, float, float]
"""A word or a phone, with its start and its end in seconds."""


@dataclass(frozen=True)
class SpokenString:
    """One test string or sentence, as a method hears it."""

    pair: StereoPair
    words: tuple[str, ...]
    method: Method

    @classmethod
    def of(
        cls, corpus: CorpusLike, number: int, method: str, noise: str, snr: Decibels | None, **params: Any
    ) -> Self:
        speech = load_corpus(corpus)
        suited = suited_to(get_method(method, **params), speech.recordings)
        phrases = connected(speech.test)
        phrase = phrases[(number - 1) % len(phrases)]
        condition = Condition(noise_for(noise, speech.train, suited.preparation.rate), snr)
        pair = StereoPair(speech, phrase.name, phrase.utterance(suited.preparation), condition)
        return cls(pair, phrase.words, suited)

    def _timed(self, segments: Sequence[Segment]) -> list[Timed]:
        framing = self.method.front_end.framing
        return [(segment.word, *frame_span(segment.start, segment.stop, framing)) for segment in segments]

    def hypothesis(self) -> list[Timed]:
        scene = self.pair.processed_by(self.method)
        return self._timed(decode_string(scene.model, scene.scores[0], self.method.insertion_penalty))

    def _aligned(self, pair: StereoPair) -> tuple[Path, WordModels]:
        scene = pair.processed_by(self.method)
        numbers = word_numbers(self.words, scene.model.words)
        return forced_alignment(scene.model, scene.scores, [numbers])[0], scene.model

    def forced(self) -> tuple[list[Timed], list[Timed]]:
        """The reference's words and its phones, by forced alignment in the noise."""
        path, model = self._aligned(self.pair)
        return self._timed(path.words(model)), self._timed(
            [phone for word in path.phones(model) for phone in word]
        )

    def reference(self) -> list[Timed]:
        """Joined words lie where they were put. Those of a sentence are aligned without the noise."""
        pair, utterance = self.pair, self.pair.utterance
        if not pair.corpus.recordings.are_sentences:
            times = np.divide(utterance.spans, utterance.rate).tolist()
        else:
            try:
                path, model = self._aligned(replace(pair, condition=Condition()))
                times = [timed[1:] for timed in self._timed(path.words(model))]
            except ParameterError:  # A word is out of the vocabulary, so they all get equal parts.
                first, last = np.divide([utterance.spans[0][0], utterance.spans[-1][1]], utterance.rate)
                times = list(pairwise(np.linspace(first, last, len(self.words) + 1).tolist()))
        return [(word, start, stop) for word, (start, stop) in zip(self.words, times, strict=True)]


def _box(row: int, timed: Timed, label: str, style: Style, size: float = 1.0) -> list[Mark]:
    word, start, stop = timed
    middle = (start + stop) / 2
    width = max(stop - start - _GAP_SECONDS, _GAP_SECONDS)
    return [Bars([middle], [0.3], label, style, row - 0.35, width), Note(middle, row + 0.17, word, size=size)]


def first_wrong_string(corpus: Corpus, method: str, noise: str, snr: Decibels) -> int:
    """Among the first few; or else the first."""

    def is_wrong(number: int) -> bool:
        string = SpokenString.of(corpus, number, method, noise, snr)
        return tuple(word for word, _, _ in string.hypothesis()) != string.words

    return next(filter(is_wrong, range(1, _STRINGS_SEARCHED + 1)), 1)


def _error_text(reference_word: str | None, hypothesis_word: str | None) -> str:
    if reference_word is None:
        return f"{hypothesis_word} inserted"
    if hypothesis_word is None:
        return f"{reference_word} deleted"
    return f"{reference_word} heard as {hypothesis_word}"


def _under_spectrogram(
    pair: StereoPair, title: str, rows: list[str], marks: list[Mark], caption: str, headline: str
) -> Chart:
    boxes = Plot(title, time_axis(pair), Axis.of_names("", rows), marks, sound="noisy")
    return Chart([spectrogram(pair), boxes], f"{caption} {pair.corpus.label}.", "A;B", (920, 520), headline)


def _one_string(string: SpokenString) -> Chart:
    hypothesis = string.hypothesis()
    said, heard = iter(string.reference()), iter(hypothesis)
    marks: list[Mark] = []
    errors = []
    for reference_word, hypothesis_word in align_words(string.words, [word for word, _, _ in hypothesis]):
        is_right = reference_word == hypothesis_word
        if reference_word is not None:
            label, style = ("wrong", _WRONG) if hypothesis_word is None else ("reference", _REFERENCE)
            marks += _box(1, next(said), label, style)
        if hypothesis_word is not None:
            label, style = ("right", _RIGHT) if is_right else ("wrong", _WRONG)
            marks += _box(0, next(heard), label, style)
        if not is_right:
            errors.append(_error_text(reference_word, hypothesis_word))
    error_count = counted(len(errors), "error") if errors else "no error"
    kind = "sentence" if string.pair.corpus.recordings.are_sentences else "string"
    return _under_spectrogram(
        string.pair,
        "Words",
        ["hypothesis", "reference"],
        marks,
        f"{string.method.name}: {', '.join(errors) or 'no error'}.",
        f"This {kind}: {error_count} in {counted(len(string.words), 'word')}",
    )


def _phones(string: SpokenString) -> Chart:
    words, phones = string.forced()
    marks = [mark for word in words for mark in _box(1, word, "word", _REFERENCE)]
    marks += [mark for phone in phones for mark in _box(0, phone, "phone", _RIGHT, size=0.75)]
    return _under_spectrogram(
        string.pair,
        "Forced alignment",
        ["phones", "words"],
        marks,
        f"{string.method.name} is given the words, and finds their times.",
        f"{counted(len(words), 'word')}, {counted(len(phones), 'phone')}",
    )


def _totals(dataset: Dataset, cell: Cell, setting: str) -> Iterator[Chart]:
    unit = unit_of(dataset.phrases)

    def draw(results: dict[None, Result], progress: str) -> Chart:
        result = results.get(None)
        counts = list(result.error_counts().values()) if result else []
        top = 25 * 2 ** np.ceil(np.log2(max([1, *(1.1 * count / 25 for count in counts)])))
        marks: list[Mark] = [Bars(np.arange(len(counts)), counts, f"{unit}s", _WRONG)]
        marks += [
            Note(index, count + top / 25, f"{'DSI'[index]} = {count}") for index, count in enumerate(counts)
        ]
        plot = Plot(
            "Errors in the whole test",
            Axis.of_names("", _ERROR_KINDS),
            Axis(f"{unit}s", 0, top),
            marks,
            legend=False,
        )
        caption = f"{setting}; {provenance(dataset, [cell.method])}"
        if not result:
            return Chart([plot], progress + caption, size=(480, 400))
        if not result.n:
            return Chart([plot], caption, size=(480, 400), headline=insertions_headline([result]))
        low, high = result.ci
        return Chart(
            [plot],
            f"CI of the {RATES[unit]}: {100 - high:.1f} to {100 - low:.1f}. {caption}",
            size=(480, 400),
            headline=f"{RATES[unit]} {result.error_rate:.1f}%, {unit} accuracy {result.accuracy:.1f}%",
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
    language_model: str = "none",
    corpus: CorpusLike = None,
) -> Charts:
    """Plot the recognition of strings of words or of sentences: one, or the word error rate (WER) of all.

    Parameters
    ----------
    show : {"string", "phones", "totals"}, optional
        One string's reference above its hypothesis; its words and phones by forced alignment; or the
        deletions, substitutions and insertions in all the test strings.
    string : int, optional
        Which test string or sentence, counted from 1.
    insertion_penalty : float, optional
        The word insertion penalty: what each word of a hypothesis costs in log-likelihood.
    language_model : str, optional
        ``"none"``, ``"bigram"`` for one of the training transcripts, or an ARPA file.

    Returns
    -------
    matplotlib.figure.Figure
        The spectrogram with both transcripts, or a bar for each kind of error.
    """
    params: dict[str, Any] = {"insertion_penalty": insertion_penalty, "language_model": language_model}

    def chosen() -> SpokenString:
        return SpokenString.of(corpus, string, method, noise, snr, **params)

    def totals() -> Charts:
        cell = cell_for(method, noise, snr, "none", **params)
        dataset = Dataset(load_corpus(corpus), task="connected")
        return _totals(dataset, cell, f"{method}, {condition_text(noise, snr)}")

    parts: dict[str, Callable[[], Charts]] = {
        "string": lambda: _one_string(chosen()),
        "phones": lambda: _phones(chosen()),
        "totals": totals,
    }
    return part(show, parts)
