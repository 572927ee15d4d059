"""Connected words and sentences: one's reference and hypothesis, and the word error rate (WER) of all."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, Self
from unicodedata import east_asian_width

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.caching.keys import fingerprint
from robustlab.charts.chart import (
    BLACK,
    GREY,
    PLAIN,
    Axis,
    Bars,
    Chart,
    Charts,
    Line,
    Mark,
    Note,
    Plot,
    Style,
)
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array, Decibels
from robustlab.corpora.connected_words import connected
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import counted
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.error_rates import align_words, edit_distance
from robustlab.experiments.results import Result
from robustlab.experiments.text_scoring import unit_of
from robustlab.hmm.decoding import Path, Segment, decode_string, forced_alignment
from robustlab.hmm.models import WordModels
from robustlab.plots.shared.accuracy import cell_for, error_bar_points, filling_in, provenance
from robustlab.plots.shared.axes import RIGHT, WRONG, condition_text, frame_span, part, spectrogram, time_axis
from robustlab.plots.shared.names import name_of_method
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair
from robustlab.recognition.alignment import word_numbers
from robustlab.recognition.batches import memory, noise_for
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method

_STRINGS_SEARCHED = 10
_ERROR_KINDS = "deleted", "substituted", "inserted"
_MOST_ERRORS_LISTED = 3
_BOX_STYLES = {"reference": Style(GREY), "right": RIGHT, "wrong": WRONG, "word": Style(GREY), "phone": PLAIN}
_GAP = 0.006
"""Between boxes, as a fraction of the axis."""
_LARGEST_TYPE, _SMALLEST_TYPE, _MOST_LINES = 1.35, 1.05, 3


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
        resolved = get_method(method, **params).resolved(speech)
        phrases = connected(speech.test)
        phrase = phrases[(number - 1) % len(phrases)]
        condition = Condition(noise_for(noise, speech.train, resolved.preparation.rate), snr)
        pair = StereoPair(speech, phrase.name, phrase.utterance(resolved.preparation), condition)
        return cls(pair, phrase.words, resolved)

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

    @property
    def _reference_key(self) -> str:
        aligner = self.method.set(insertion_penalty=0)
        return fingerprint("reference", aligner, self.pair.corpus.recordings, self.pair.name)

    def reference(self, *, at_once: bool = False) -> list[Timed]:
        """Joined words lie where they were put. Those of a sentence are aligned without the noise.

        With `at_once`, the result is empty if it would take an alignment.
        """
        pair, utterance = self.pair, self.pair.utterance

        def with_words(times: Sequence[Sequence[float]]) -> list[Timed]:
            return [(word, start, stop) for word, (start, stop) in zip(self.words, times, strict=True)]

        def aligned() -> list[Timed]:
            try:
                path, model = self._aligned(replace(pair, condition=Condition()))
                return with_words([timed[1:] for timed in self._timed(path.words(model))])
            except ParameterError:  # A word is out of the vocabulary, so they all get equal parts.
                first, last = np.divide([utterance.spans[0][0], utterance.spans[-1][1]], utterance.rate)
                return with_words(list(pairwise(np.linspace(first, last, len(self.words) + 1).tolist())))

        if pair.corpus.recordings.are_sentences:
            return (
                memory.peek(self._reference_key, []) if at_once else memory.get(self._reference_key, aligned)
            )
        return with_words(np.divide(utterance.spans, utterance.rate).tolist())


def _pushed_apart(middles: Array, widths: Array, room: float) -> Array:
    """Places near `middles` at which texts of these `widths` do not overlap, between 0 and `room`.

    >>> _pushed_apart(np.array([4.0, 5, 10]), np.array([2.0, 2, 2]), 10).tolist()
    [3.5, 5.5, 9.0]
    """
    packed = np.cumsum(widths) - widths / 2
    slack = middles - packed
    rightward, leftward = np.maximum.accumulate(slack), np.minimum.accumulate(slack[::-1])[::-1]
    return packed + np.clip((rightward + leftward) / 2, 0, room - widths.sum())


def _row(row: int, timed: Sequence[Timed], labels: Sequence[str], seconds: float, letters: int) -> list[Mark]:
    """A box for each word, and the word above it. The axis holds so many `letters` of ordinary size.

    The words of a long sentence take turns on two or three lines, so that they can stay large.
    """
    if not timed:
        return []
    words, starts, stops = zip(*timed, strict=True)
    middles, gap = np.add(starts, stops) / 2, _GAP * seconds
    lengths = [1.2 + sum(2 if east_asian_width(letter) == "W" else 1 for letter in word) for word in words]
    widths = np.array(lengths) * seconds / letters
    lines = min(math.ceil(_SMALLEST_TYPE * widths.sum() / seconds), _MOST_LINES, len(words))
    size = min(_LARGEST_TYPE, *(seconds / widths[line::lines].sum() for line in range(lines)))
    places = np.zeros(len(words))
    for line in range(lines):
        places[line::lines] = _pushed_apart(middles[line::lines], size * widths[line::lines], seconds)
    heights = row + 0.125 * lines - 0.25 * (np.arange(len(words)) % lines)
    top = heights.min() - 0.22
    ties = error_bar_points(middles, places), error_bar_points(np.full(len(words), top), heights - 0.11)
    marks: list[Mark] = [Line(*ties, style=Style(GREY, width=0.8))]
    for index, label in enumerate(labels):
        width = max(stops[index] - starts[index] - gap, gap)
        colour = WRONG.colour if label == "wrong" else BLACK
        marks += [
            Bars([middles[index]], [top - row + 0.46], label, _BOX_STYLES[label], row - 0.46, width),
            Note(places[index], heights[index], words[index], colour, size, bold=True),
        ]
    return marks


def nearly_right_string(corpus: Corpus, method: str, noise: str, snr: Decibels) -> int:
    """Of the first few, the one with the lowest error rate above 0; or else the first."""

    def error_rate(number: int) -> float:
        string = SpokenString.of(corpus, number, method, noise, snr)
        errors = edit_distance(string.words, [word for word, _, _ in string.hypothesis()])
        return errors / max(len(string.words), 1) if errors else math.inf

    return min(range(1, _STRINGS_SEARCHED + 1), key=error_rate)


def _error_text(said: str | None, heard: str | None) -> str:
    if said is None:
        return f'"{heard}" is inserted'
    return f'"{said}" is deleted' if heard is None else f'"{said}" is heard as "{heard}"'


def _under_spectrogram(
    pair: StereoPair, rows: list[str], marks: list[Mark], caption: str, headline: str = ""
) -> Chart:
    boxes = Plot("Words in time", time_axis(pair), Axis.of_names("", rows), marks, sound="noisy")
    condition = condition_text(pair.condition.noise.name, pair.condition.snr)
    caption += f" From {pair.corpus.label}, with {condition}."
    return Chart([spectrogram(pair), boxes], caption, "A;B", (920, 520), headline)


def _one_string(string: SpokenString) -> Iterator[Chart]:
    row, rows = partial(_row, seconds=string.pair.seconds, letters=56), ["heard", "said"]
    known = string.reference(at_once=True)
    yield _under_spectrogram(string.pair, rows, row(1, known, ["reference"] * len(known)), "Computing…")

    hypothesis = string.hypothesis()
    pairs = align_words(string.words, [word for word, _, _ in hypothesis])
    said_labels = ["wrong" if heard is None else "reference" for said, heard in pairs if said is not None]
    heard_labels = ["right" if said == heard else "wrong" for said, heard in pairs if heard is not None]
    marks = row(1, string.reference(), said_labels) + row(0, hypothesis, heard_labels)
    errors = [_error_text(said, heard) for said, heard in pairs if said != heard]
    listed = ", ".join(errors[:_MOST_ERRORS_LISTED]) + (", and more" if errors[_MOST_ERRORS_LISTED:] else "")
    name = name_of_method(string.method)
    error_count = counted(len(errors), "error") if errors else "no error"
    headline = f"{name} makes {error_count} in {counted(len(string.words), 'word')}"
    if not string.words:
        headline = f"The reference is empty, and {name} inserts {counted(len(errors), 'word')}"
    yield _under_spectrogram(string.pair, rows, marks, f"{listed or 'Nothing is misheard'}.", headline)


def _phones(string: SpokenString) -> Iterator[Chart]:
    row, rows = partial(_row, seconds=string.pair.seconds, letters=96), ["phones", "words"]
    caption = (
        f"Forced alignment: {name_of_method(string.method)} is told the words, and finds when each word "
        "and each phone (speech sound) is said."
    )
    yield _under_spectrogram(string.pair, rows, [], f"Computing… {caption}")

    words, phones = string.forced()
    marks = row(1, words, ["word"] * len(words)) + row(0, phones, ["phone"] * len(phones))
    headline = f"The recogniser divides {counted(len(words), 'word')} into {counted(len(phones), 'phone')}"
    yield _under_spectrogram(
        string.pair, rows, marks, caption, headline if words else "The reference is empty"
    )


def _totals(dataset: Dataset, cell: Cell, setting: str) -> Iterator[Chart]:
    """The axis depends on the test alone, and so stands still. A bar that is too high for it is cut off."""
    unit = unit_of(dataset.phrases)
    words = [word for phrase in dataset.phrases for word in phrase.words]
    top = max(len(words if unit == "word" else "".join(words)) / 2, 10)
    axes = Axis.of_names("", _ERROR_KINDS), Axis(f"{unit}s", 0, top)

    def draw(results: dict[None, Result], progress: str) -> Chart:
        result = results.get(None)
        counts = list(result.error_counts().values()) if result else []
        marks: list[Mark] = [Bars(np.arange(len(counts)), counts, f"{unit}s", WRONG)]
        for index, count in enumerate(counts):
            text = f"{count} ↑" if count > top else str(count)
            marks.append(Note(index, min(count, 0.9 * top), text, size=1.4, lift=0.7, bold=True))
        caption, headline = f"{progress}{setting}. {provenance(dataset, [cell.method], intervals='')}", ""
        if result and result.n:
            headline = f"The {unit} error rate is {result.error_rate:.1f}%"
            caption += f" 95% interval: {100 - result.ci[1]:.0f} to {100 - result.ci[0]:.0f}%."
        elif result:
            headline = f"Every reference is empty: {sum(counts)} inserted"
        plot = Plot("Errors in the whole test", *axes, marks, legend=False)
        return Chart([plot], caption, size=(480, 400), headline=headline)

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
        return _totals(dataset, cell, f"{name_of_method(cell.method)}, {condition_text(noise, snr)}")

    parts: dict[str, Callable[[], Charts]] = {
        "string": lambda: _one_string(chosen()),
        "phones": lambda: _phones(chosen()),
        "totals": totals,
    }
    return part(show, parts)
