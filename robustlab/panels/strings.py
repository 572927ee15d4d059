"""Panels on more than one word at a time: strings of joined words, and sentences."""

from dataclasses import replace

from robustlab import plots
from robustlab.core.docstrings import documented
from robustlab.core.shared_parameters import SENTENCE_CORPUS
from robustlab.corpora.connected_words import connected as strings_of
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, is_given, load_corpus
from robustlab.panels.shared.parameters import PANEL
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    Controls,
    condition_controls,
    integer_slider,
    method_choice,
    pair_sounds,
)
from robustlab.plots.comparison.connected_words import SpokenString, first_wrong_string
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.defaults import suited_to
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider
from robustlab.widgets.panel import Panel
from robustlab.widgets.sounds import Sounds
from robustlab.widgets.view import Values


def _string_controls(speech: Corpus, noise: str, snr: float, label: str) -> Controls:
    """It opens on a string that has an error."""
    penalty = suited_to(get_method("vts"), speech.recordings).parameters["insertion_penalty"]
    first_wrong = first_wrong_string(speech, "vts", noise, snr)
    return {
        "insertion_penalty": Slider("Insertion penalty", replace(penalty, high=300)),
        "method": method_choice("Method", "vts"),
        "string": integer_slider(label, first_wrong, high=len(strings_of(speech.test))),
    }


def _string_in(values: Values) -> SpokenString:
    return SpokenString.of(*(values[name] for name in ("corpus", "string", "method", "noise", "snr")))


def _totals() -> PlotView:
    return PlotView(plots.connected_words, relative_width=0.55, show="totals", ignoring=["string"])


@documented(PANEL)
def connected(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Connected words: one hypothesis aligned with its reference, and the errors of all.

    Lesson 10. It counts deletions, substitutions and insertions. The word accuracy is 100 minus the word
    error rate (WER).

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``noise``, ``insertion_penalty``, ``method`` and ``string`` (which
        one is shown, from 1).
        ``tab`` is ``"One string"`` or ``"Against SNR"``.
    """
    speech = load_corpus(corpus)
    controls = condition_controls(0, noise=noise) | _string_controls(speech, noise, 0, "String")

    def sound(values: Values, start: float) -> Sounds:
        return pair_sounds(_string_in(values).pair, start)

    totals = _totals()
    curve = PlotView(
        plots.accuracy_curves,
        task="connected",
        passing=["insertion_penalty"],
        derived=lambda method: {"methods": (method,)},
    )
    tabs = [Tab("One string", [PlotView(plots.connected_words), totals]), Tab("Against SNR", [curve, totals])]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=sound))


@documented(PANEL | SENTENCE_CORPUS)
def sentences(*, corpus: CorpusLike = "sentences", noise: str = "white") -> Panel:
    """A sentence's spectrogram, with its reference and its hypothesis under it. A click on a word plays it.

    Lesson 17.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB, or None for clean speech), ``noise``, ``insertion_penalty``,
        ``method``, ``string`` (which sentence is shown, from 1) and ``language_model``.
        ``tab`` is ``"Words"`` or ``"Phones"``.
    """
    speech = load_corpus(corpus if is_given(corpus) else "sentences")
    controls = condition_controls(20, noise=noise, to_clean=True) | _string_controls(
        speech, noise, 20, "Sentence"
    )
    controls["language_model"] = Choice("Language model", ["none", "bigram"])

    def sound(values: Values, start: float) -> Sounds:
        """The word that `start` falls in, or else all from there on."""
        string = _string_in(values)
        clicked = ((first, end) for _, first, end in string.reference() if 0 < first <= start < end)
        return pair_sounds(string.pair, *next(clicked, (start, None)))

    phones = PlotView(plots.connected_words, show="phones", ignoring=["insertion_penalty", "language_model"])
    tabs = [Tab("Words", [PlotView(plots.connected_words), _totals()]), Tab("Phones", [phones])]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=sound))
