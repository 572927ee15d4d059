"""Panels on filters: for speech enhancement, before a recogniser, and for each state of a model."""

from collections.abc import Sequence
from dataclasses import replace

from robustlab import plots
from robustlab.core.docstrings import documented
from robustlab.core.references import name_of_function
from robustlab.core.shared_parameters import SENTENCE_CORPUS
from robustlab.core.units import SAMPLE_RATE
from robustlab.corpora.loading import CorpusLike, is_given, load_corpus
from robustlab.experiments.enhancers import Enhance, Enhancer
from robustlab.panels.shared.parameters import PANEL
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    Controls,
    condition_controls,
    integer_slider,
    names_for_menu,
    utterance_choice,
    utterance_sounds,
)
from robustlab.plots.beyond.denoising import SENTENCES, clearest_sentence, denoising_cell, heard_in, sample_of
from robustlab.plots.compensation.enhancement import Filtered, GainRule
from robustlab.plots.shared.probes import stereo_pair
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.external import External
from robustlab.toolbox.enhancement import MIX_BACK
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider
from robustlab.widgets.panel import Panel
from robustlab.widgets.sounds import Sounds
from robustlab.widgets.view import Values


@documented(PANEL)
def enhancement(rule: GainRule | None = None, *, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Speech enhancement: see and hear spectral subtraction and the Wiener filter.

    Lesson 9.

    Parameters
    ----------
    rule : callable, optional
        A gain function of your own: from each cell's a posteriori SNR, which is its power over the noise's,
        to its gain. Both are arrays of one shape.

    Returns
    -------
    Panel
        Its controls are ``filter`` (``"subtraction"``, ``"wiener"``, or ``"own"`` for `rule`), ``snr`` (in
        dB), ``noise`` and ``recording``.
    """
    speech = load_corpus(corpus)
    filters = {"own": "yours"} if rule else {}
    filters |= {"subtraction": "subtraction", "wiener": "Wiener"}
    controls: Controls = {"filter": Choice("Filter", filters)}
    controls |= condition_controls(5, noise=noise)
    controls["recording"] = utterance_choice(speech)
    view = PlotView(plots.filtered_word, derived=lambda filter: {"rule": rule if filter == "own" else filter})

    def sound(values: Values, start: float) -> Sounds:
        call = view.call_for(values)
        chosen_rule = call.pop("rule")
        pair = stereo_pair(**call)
        first = round(start * SAMPLE_RATE)
        return Sounds(pair.noisy[first:], Filtered(pair, chosen_rule).samples[first:], SAMPLE_RATE)

    tabs = [Tab("Filtered", [view])]
    board = Board(controls, tabs, fixed={"corpus": speech}, sound=sound, sound_names=("Noisy", "Filtered"))
    return Panel(board)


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
    enhancers |= {name: name for name in ("wiener", "log-mmse", "psub", "msub")}
    controls = condition_controls(10, noise=noise, to_clean=True)
    controls["mix_back"] = Slider("Mixed back", MIX_BACK)
    controls["method"] = Choice("Recogniser", names)
    controls["enhancer"] = Choice("Enhancer", enhancers)
    controls["sentence"] = integer_slider(
        "Sentence", clearest_sentence(speech, names[0]), high=min(SENTENCES, len(speech.test))
    )

    def chosen(enhancer: str) -> Values:
        return {"enhance": enhance if enhancer == "own" else enhancer}

    def sound(values: Values, start: float) -> Sounds:
        dataset = sample_of(speech, SENTENCES, only=values["sentence"])
        setting = {name: values[name] for name in ("method", "noise", "snr", "mix_back")}
        cell = denoising_cell(**setting, **chosen(values["enhancer"]))
        rate = cell.preparation(dataset).rate
        noisy, enhanced = (heard_in(dataset, one) for one in (replace(cell, enhancer=Enhancer()), cell))
        return Sounds(noisy[round(start * rate) :], enhanced[round(start * rate) :], rate)

    tabs = [
        Tab("One sentence", [PlotView(plots.denoising, show="sentence", derived=chosen)]),
        Tab("WER and sound", [PlotView(plots.denoising, ignoring=["sentence"], derived=chosen)]),
    ]
    board = Board(controls, tabs, fixed={"corpus": speech}, sound=sound, sound_names=("Noisy", "Enhanced"))
    return Panel(board)


@documented(PANEL)
def state_filters(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """State-based Wiener filters and the projection measure, with their accuracy.

    Lesson 9.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``noise``, ``recording`` and ``state`` (from 1).
        ``tab`` is ``"Each state's filter"`` or ``"Projection"``.
    """
    speech = load_corpus(corpus)
    controls = condition_controls(5, noise=noise)
    controls["recording"] = utterance_choice(speech)
    controls["state"] = integer_slider("State", 3, high=get_method("mfcc").values["states"])
    accuracy = PlotView(
        plots.state_filters, show="accuracy", relative_width=0.55, ignoring=["state", "recording"]
    )
    tabs = [
        Tab("Each state's filter", [PlotView(plots.state_filters, show="filters"), accuracy]),
        Tab("Projection", [PlotView(plots.state_filters, show="projection", ignoring=["state"]), accuracy]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds))
