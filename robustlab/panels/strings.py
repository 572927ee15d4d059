"""Panels on more than one word at a time: strings of words and sentences, denoising them, and adapting."""

from collections.abc import Sequence
from dataclasses import replace

from robustlab import plots
from robustlab.core.docstrings import SENTENCE_CORPUS, documented
from robustlab.core.importing import name_of_function
from robustlab.core.parameters import Parameter
from robustlab.corpora.connected_words import connected as strings_of
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, is_given, load_corpus
from robustlab.experiments.enhancers import Enhance, Enhancer
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    PANEL,
    SNR_LADDER,
    Controls,
    condition_controls,
    integer_slider,
    menu_of,
    method_choice,
    names_for_menu,
    pair_sounds,
)
from robustlab.plots.beyond.adaptation import SECONDS
from robustlab.plots.beyond.denoising import (
    ENHANCER_NAMES,
    FRACTIONS,
    SENTENCES,
    clearest_sentence,
    denoising_cell,
    heard_in,
    sample_of,
)
from robustlab.plots.comparison.connected_words import SpokenString, nearly_right_string
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.external import External
from robustlab.toolbox.enhancement import MIX_BACK
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider
from robustlab.widgets.panel import Panel
from robustlab.widgets.view import Sounds, Values

_PENALTIES = (0, 20, 40, 60, 80, 100, 150, 200, 300)
_MAIN = "insertion_penalty", "snr", "string"
_HINT = "Drag Insertion penalty to both ends, and see which errors grow."


def _string_controls(speech: Corpus, noise: str, snr: float, label: str) -> Controls:
    """It opens on a string that has an error, but few."""
    penalty = get_method("vts").resolved(speech).parameters["insertion_penalty"]
    opening = nearly_right_string(speech, "vts", noise, snr)
    return {
        "insertion_penalty": Slider("Insertion penalty", replace(penalty, high=300), ladder=_PENALTIES),
        "method": method_choice("Method", "vts"),
        "string": integer_slider(label, opening, high=len(strings_of(speech.test))),
    }


def _string_in(values: Values) -> SpokenString:
    return SpokenString.of(*(values[name] for name in ("corpus", "string", "method", "noise", "snr")))


def _totals() -> PlotView:
    return PlotView(
        plots.connected_words,
        relative_width=0.6,
        show="totals",
        ignoring=["string"],
        is_light=lambda call: not call["corpus"].recordings.are_sentences,
    )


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
    controls = condition_controls(0, noise=noise, ladder=SNR_LADDER)
    controls |= _string_controls(speech, noise, 0, "String no.")

    def sound(values: Values, start: float) -> Sounds:
        return pair_sounds(_string_in(values).pair, start)

    totals = _totals()
    curve = PlotView(
        plots.accuracy_curves,
        task="connected",
        passing=["insertion_penalty"],
        derived=lambda method: {"methods": (method,)},
        is_light=lambda call: False,
    )
    tabs = [
        Tab("One string", [PlotView(plots.connected_words), totals], hint=_HINT, main=_MAIN),
        Tab(
            "Against SNR",
            [curve, totals],
            hint="Drag SNR, and see which kind of error grows.",
            main=("snr", "insertion_penalty", "method"),
        ),
    ]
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
    controls = condition_controls(20, noise=noise, to_clean=True, ladder=SNR_LADDER)
    controls |= _string_controls(speech, noise, 20, "Sentence no.")
    controls["language_model"] = Choice("Language model", ["none", "bigram"])

    def sound(values: Values, start: float) -> Sounds:
        """The word that `start` falls in, or else all from there on."""
        string = _string_in(values)
        clicked = ((first, end) for _, first, end in string.reference() if 0 < first <= start < end)
        return pair_sounds(string.pair, *next(clicked, (start, None)))

    phones = PlotView(plots.connected_words, show="phones", ignoring=["insertion_penalty", "language_model"])
    tabs = [
        Tab("Words", [PlotView(plots.connected_words), _totals()], hint=_HINT, main=_MAIN),
        Tab(
            "Phones", [phones], hint="Lower the SNR, and see whether the boxes move.", main=("snr", "string")
        ),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=sound))


@documented(PANEL | SENTENCE_CORPUS)
def denoising(
    methods: Sequence[str | External] = ("mfcc", "vts"),
    *,
    enhance: Enhance | None = None,
    corpus: CorpusLike = "sentences",
    noise: str = "white",
) -> Panel:
    """Does cleaning the audio help? Any recogniser after any enhancer, as the noisy signal is mixed back.

    Lesson 18. It tests 24 sentences, so that a large model answers within seconds.

    Parameters
    ----------
    methods : sequence of str or External, optional
        The recognisers to choose from: names from `robustlab.methods`, or outside ones such as
        ``"hf:openai/whisper-tiny"``. It opens with the first.
    enhance : callable, optional
        A denoiser of your own, ``enhance(samples, rate)``, which joins the menu.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB, or None for clean speech), ``noise``, ``mix_back``, ``method``,
        ``enhancer`` (its name, or ``"own"``) and ``sentence`` (which one is shown, from 1).
        ``tab`` is ``"One sentence"`` or ``"WER and sound"``.
    """
    speech = load_corpus(corpus if is_given(corpus) else "sentences")
    names = names_for_menu(methods)
    enhancers = {"own": name_of_function(enhance)} if enhance else {}
    enhancers |= {code: f"{name} ({code})" for code, name in ENHANCER_NAMES.items()}
    controls = condition_controls(10, noise=noise, to_clean=True, ladder=SNR_LADDER)
    controls["mix_back"] = Slider("Noisy audio mixed back", MIX_BACK, ladder=FRACTIONS)
    controls["method"] = menu_of("Recogniser", names)
    controls["enhancer"] = Choice("Enhancer", enhancers)
    controls["sentence"] = integer_slider(
        "Sentence no.", clearest_sentence(speech, names[0]), high=min(SENTENCES, len(speech.test))
    )

    def chosen(enhancer: str) -> Values:
        return {"enhance": enhance if enhancer == "own" else enhancer}

    def sound(values: Values, start: float) -> Sounds:
        dataset = sample_of(speech, SENTENCES, only=values["sentence"])
        setting = {name: values[name] for name in ("method", "noise", "snr", "mix_back")}
        cell = denoising_cell(**setting, **chosen(values["enhancer"]))
        rate = cell.on(dataset).method.preparation.rate
        noisy, enhanced = (heard_in(dataset, one) for one in (replace(cell, enhancer=Enhancer()), cell))
        return Sounds(noisy[round(start * rate) :], enhanced[round(start * rate) :], rate)

    def is_light(call: Values) -> bool:
        return get_method(call["method"]).has_models

    tabs = [
        Tab(
            "One sentence",
            [PlotView(plots.denoising, show="sentence", derived=chosen, is_light=is_light)],
            hint="Drag SNR, and compare the errors before and after enhancing.",
            main=("snr", "method", "sentence"),
        ),
        Tab(
            "WER and sound",
            [PlotView(plots.denoising, ignoring=["sentence"], derived=chosen, is_light=is_light)],
            hint="Choose another Recogniser, and see whether enhancing helps it.",
            main=("method", "mix_back", "snr"),
        ),
    ]
    board = Board(controls, tabs, fixed={"corpus": speech}, sound=sound, sound_names=("Noisy", "Enhanced"))
    return Panel(board)


@documented(PANEL | SENTENCE_CORPUS)
def adaptation(*, corpus: CorpusLike = "sentences", noise: str = "white") -> Panel:
    """Adapting to a speaker: MLLR moves the models' means toward the frames, and the error rate falls.

    MLLR is maximum likelihood linear regression. It is not told the words.

    Returns
    -------
    Panel
        Its controls are ``seconds`` (how much speech is adapted on), ``snr`` (in dB, or None for clean
        speech), ``speaker`` and ``noise``.
    """
    speech = load_corpus(corpus if is_given(corpus) else "sentences")
    amount = Parameter(20.0, "Seconds of each speaker's speech", SECONDS[0], SECONDS[-1], 1)
    controls: Controls = {"seconds": Slider("Amount of speech (s)", amount, ladder=SECONDS)}
    controls |= condition_controls(20, noise=noise, to_clean=True, ladder=SNR_LADDER)
    controls["speaker"] = Choice("Speaker", {name: name or "unknown" for name in speech.test.speakers})
    views = [
        PlotView(plots.adaptation, show="means"),
        PlotView(
            plots.adaptation,
            show="errors",
            relative_width=0.85,
            ignoring=["speaker"],
            is_light=lambda call: False,
        ),
    ]
    hint = "Drag Amount of speech up from 0, and watch the means move."
    tabs = [Tab("MLLR", views, hint=hint, main=("seconds", "snr", "speaker"))]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}))
