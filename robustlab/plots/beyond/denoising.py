"""Does cleaning the audio help? One sentence before and after an enhancer, and the WER beside the sound."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Literal

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.chart import BLACK, Axis, Chart, Charts, Handle, Line, Mark, Note, Plot, Rule
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import SENTENCE_CORPUS, documented
from robustlab.core.units import Array, Decibels
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import counted
from robustlab.corpora.loading import CorpusLike, is_given, load_corpus
from robustlab.corpora.recordings import Recordings
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.enhancers import HIGHEST_DB, Enhancer, EnhancerLike, enhancers_of
from robustlab.experiments.results import Result, Trial
from robustlab.experiments.text_scoring import unit_of
from robustlab.plots.beyond.parts import effect_headline
from robustlab.plots.shared.accuracy import filling_in, provenance
from robustlab.plots.shared.axes import (
    CHOSEN,
    COMPENSATED,
    NOISY,
    WRONG,
    condition_text,
    part,
    signed,
    spectrogram,
)
from robustlab.plots.shared.names import name_of_method
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.external import External
from robustlab.recognition.method import Method

FRACTIONS = (0, 0.1, 0.25, 0.5, 1)
SENTENCES = 24
"""So few that a large model answers within seconds."""
ENHANCER_NAMES = {
    "wiener": "Wiener filter",
    "log-mmse": "Log-MMSE filter",
    "psub": "Power subtraction",
    "msub": "Magnitude subtraction",
}

_MIXED_BACK = Axis(
    "fraction of the noisy audio mixed back", -0.05, 1.05, {0: "0", 0.25: "0.25", 0.5: "0.5", 1: "1"}
)
_CHARACTERS, _MOST_IN_A_COLUMN = 100, 3
_ROWS = "after enhancing", "in the noise", "said"


def sample_of(corpus: Corpus, count: int, only: int | None = None) -> Dataset:
    """With `count` of its test utterances, evenly spaced; or with `only` one of those, counted from 1."""
    places = np.unique(np.linspace(0, len(corpus.test) - 1, count).round().astype(int))
    if only is not None:
        places = places[[(only - 1) % len(places)]]
    tested = [corpus.test[place] for place in places]
    return Dataset(replace(corpus, recordings=Recordings([*corpus.train, *tested])))


def denoising_cell(
    method: str | Method | External, noise: str, snr: Decibels | None, enhance: EnhancerLike, mix_back: float
) -> Cell:
    (enhancer,) = enhancers_of([enhance], [mix_back])
    return Cell(get_method(method), Condition(load_noise(noise), snr), enhancer)


def heard_in(dataset: Dataset, cell: Cell) -> Array:
    """Its first utterance."""
    return next(cell.on(dataset).audio())[1]


def clearest_sentence(corpus: Corpus, method: str) -> int:
    """The one that loses most errors to the Wiener filter. A slow recogniser is not asked."""
    cell = denoising_cell(method, "white", 10, "wiener", 0)
    if not cell.method.has_models:
        return 1
    dataset = sample_of(corpus, SENTENCES)
    before, after = (one.evaluate(dataset).errors for one in (replace(cell, enhancer=Enhancer()), cell))
    return int(np.argmax(before - after)) + 1


def _under_reference(trial: Trial) -> list[str]:
    """What was heard for each word of the reference. An insertion goes with the word before it."""
    columns: list[list[str]] = [[] for _ in trial.spoken or [None]]
    column = -1
    for said, heard in trial.alignment:
        column += said is not None
        columns[max(column, 0)].append(heard if heard and heard == said else f"[{heard or '–'}]")
    return [
        " ".join(words[:_MOST_IN_A_COLUMN]) + (" …" if words[_MOST_IN_A_COLUMN:] else "") for words in columns
    ]


def _transcripts(rows: dict[int, list[str]]) -> Plot:
    """Word under word, as far as they fit."""
    columns = list(zip_longest(*rows.values(), fillvalue=""))
    widths = np.array([max(map(len, column)) + 2 for column in columns])
    ends = np.cumsum(widths)
    across = Axis("", 0, float(np.clip(ends[-1], _CHARACTERS / 2, _CHARACTERS)), {})
    size = min(_CHARACTERS / across.high, 1.4)
    # Each word has its own colour, and stands on its row's grid line.
    marks: list[Mark] = [
        Note(
            float(end - (width + len(text) - sum(word.span())) / 2),
            row,
            word[0],
            WRONG.colour if "[" in word[0] else BLACK,
            size,
            lift=0.7,
        )
        for column, width, end in zip(columns, widths, ends, strict=True)
        for row, text in zip(rows, column, strict=True)
        for word in re.finditer(r"\S+", text)
        if end <= _CHARACTERS
    ]
    title = "Errors are in brackets" + (". The rest does not fit" if ends[-1] > _CHARACTERS else "")
    return Plot(title, across, Axis.of_names("", _ROWS), marks, legend=False)


def _one_sentence(dataset: Dataset, cell: Cell, setting: str) -> Iterator[Chart]:
    cells = {"after": cell, "before": replace(cell, enhancer=Enhancer())}
    (phrase,), preparation = dataset.phrases, cell.on(dataset).method.preparation

    def picture(title: str, heard: Cell, sound: str) -> Plot:
        utterance = replace(phrase.utterance(preparation), samples=heard_in(dataset, heard))
        pair = StereoPair(dataset.corpus, phrase.name, utterance, Condition())
        return replace(spectrogram(pair, title=title), sound=sound)

    # A panel calls its first sound "clean" and its second "noisy", whatever they are.
    noisy = picture("In the noise", cells["before"], "clean")
    pictures = [noisy, replace(noisy, title="After enhancing", marks=[])]

    def draw(results: dict[str, Result], progress: str) -> Chart:
        rows = {
            row: _under_reference(results[key].scored[0]) for row, key in enumerate(cells) if key in results
        }
        rows[2] = list(results["after"].scored[0].spoken if "after" in results else phrase.words) or [
            "(empty)"
        ]
        text = _transcripts(rows)
        caption, headline = f"{progress}{setting} The recording is {phrase.name}, {dataset.corpus.label}.", ""
        if not progress:
            before, after = (int(results[key].errors[0]) for key in ("before", "after"))
            headline = f"{counted(before, 'error')} in the noise, {after} after enhancing"
            if texts := results["after"].trials[0].texts:
                caption += f" It wrote: {texts[1].strip()[:120]}"
        return Chart([*pictures, text], caption, "AB;CC", (920, 520), headline)

    yield draw({}, "Computing… ")
    pictures[1] = picture("After enhancing", cell, "noisy")
    yield from filling_in(dataset, cells, draw)


def _ratio_text(si_sdr: float) -> str:
    return f"{signed(si_sdr).lstrip('+')} dB"


def _mix_back_plot(
    title: str, scale: Axis, curve: Line, chosen: float, text_of: Callable[[float], str]
) -> Plot:
    """The curve, with its value at the `chosen` fraction, and the level that it has with no enhancer."""
    values = dict(zip(np.ravel(curve.x), np.ravel(curve.y), strict=True))
    marks: list[Mark] = [curve, Rule(chosen, style=CHOSEN, handle=Handle("mix_back"))]
    if np.isfinite(values[1]):
        marks.append(Rule(values[1], f"no enhancer: {text_of(values[1])}", NOISY, level=True))
    if np.isfinite(values[chosen]):
        text = f" {text_of(values[chosen])} "
        lift = 0.9 if values[chosen] >= values[1] else -0.9
        side: Literal["left", "right"] = "left" if chosen < 0.75 else "right"
        nearby = [value for fraction, value in values.items() if abs(fraction - chosen) < 0.2]
        height = float(np.nanmax(nearby) if lift > 0 else np.nanmin(nearby))  # Clear of the curve.
        marks.append(Note(chosen, height, text, COMPENSATED.colour, 1.4, side, lift, bold=True))
    return Plot(title, _MIXED_BACK, scale, marks)


def _against_mix_back(dataset: Dataset, cell: Cell, setting: str) -> Iterator[Chart]:
    chosen = cell.enhancer.mix_back
    # All of the noisy signal is no enhancer at all.
    cells = {
        fraction: replace(
            cell, enhancer=replace(cell.enhancer, mix_back=fraction) if fraction < 1 else Enhancer()
        )
        for fraction in (chosen, 1, *FRACTIONS)
    }
    fractions = sorted(cells)
    unit = unit_of(dataset.phrases)
    si_sdr: dict[float, float] = {}

    def draw(results: dict[float, Result], progress: str) -> Chart:
        for fraction in results.keys() - si_sdr.keys():
            si_sdr[fraction] = cells[fraction].on(dataset).quality().si_sdr
        rows = [
            (results[f].error_rate, *results[f].ci, si_sdr[f]) if f in results else [np.nan] * 4
            for f in fractions
        ]
        rates, low, high, ratios = np.array(rows).T
        undistorted = ratios >= HIGHEST_DB
        ratios[undistorted] = np.nan
        plots = [
            _mix_back_plot(
                "Errors: lower is better",
                replace(Axis.around(f"{unit} error rate (%)", 0, 115, rates), low=0),
                Line(fractions, rates, "enhanced", COMPENSATED, (100 - high, 100 - low)),
                chosen,
                "{:.1f}%".format,
            ),
            _mix_back_plot(
                "Sound: higher is better",
                Axis.around("nearness to the clean speech, SI-SDR (dB)", -15, 35, ratios),
                Line(fractions, ratios, "enhanced", COMPENSATED),
                chosen,
                _ratio_text,
            ),
        ]
        headline = ""
        if chosen in results and 1 in results:
            headline = effect_headline("enhancing", results[1], results[chosen], as_errors=True)
        caption = f"{progress}{setting} {provenance(dataset, [cell.method])}"
        caption += " The headline compares each recording with and without enhancing (a paired test)."
        if undistorted.any():
            caption += " The clean speech itself has an infinite SI-SDR, which is not drawn."
        if any(trial.doubtful for result in results.values() for trial in result.trials):
            caption += " Some of its errors may be only of spelling."
        return Chart(plots, caption, headline=headline)

    return filling_in(dataset, cells, draw)


@documented(PLOT | SENTENCE_CORPUS)
@figure_function
def denoising(
    *,
    show: str = "totals",
    method: str | Method | External = "vts",
    enhance: EnhancerLike = "wiener",
    mix_back: float = 0,
    noise: str = "white",
    snr: Decibels | None = 10,
    sentence: int = 1,
    sentences: int = SENTENCES,
    corpus: CorpusLike = "sentences",
) -> Charts:
    """Plot what an enhancer does to a recogniser's word error rate (WER), and to the sound.

    For a script without spaces it plots the character error rate (CER).

    Parameters
    ----------
    show : {"totals", "sentence"}, optional
        The WER and the scale-invariant signal-to-distortion ratio (SI-SDR) against `mix_back`; or one
        sentence's spectrogram and hypothesis, before and after.
    method : str, Method or External, optional
        The recogniser: one of `robustlab.methods`, or an outside one such as ``"hf:openai/whisper-tiny"``.
    sentence : int, optional
        Which of the `sentences` is shown, counted from 1.
    sentences : int, optional
        How many of the corpus's test utterances are used. They are evenly spaced.

    Returns
    -------
    matplotlib.figure.Figure
        The headline compares the enhanced speech with the noisy speech itself.
    """
    speech = load_corpus(corpus if is_given(corpus) else "sentences")
    cell = denoising_cell(method, noise, snr, enhance, mix_back)
    enhancer = ENHANCER_NAMES.get(cell.enhancer.name, cell.enhancer.name)
    setting = (
        f"{enhancer} before the recogniser {name_of_method(cell.method)}, with {condition_text(noise, snr)}."
    )
    parts: dict[str, Callable[[], Charts]] = {
        "totals": lambda: _against_mix_back(sample_of(speech, sentences), cell, setting),
        "sentence": lambda: _one_sentence(sample_of(speech, sentences, only=sentence), cell, setting),
    }
    return part(show, parts)
