"""Panels on filters: for speech enhancement, and for each state of a model."""

from functools import partial

from robustlab import plots
from robustlab.core.docstrings import documented
from robustlab.core.units import SAMPLE_RATE
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.panels.shared.parameters import PANEL
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    SNR_LADDER,
    Controls,
    condition_controls,
    integer_slider,
    utterance_choice,
    utterance_sounds,
)
from robustlab.plots.compensation.enhancement import Filtered, GainRule
from robustlab.plots.shared.probes import stereo_pair
from robustlab.recognition.catalogue import get_method
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice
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
    filters = {"own": "Your own"} if rule else {}
    filters |= {"subtraction": "Spectral subtraction", "wiener": "Wiener filter"}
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

    hint = "Choose a Filter, press ▶ Filtered, and listen around the word."
    tabs = [Tab("Filtered", [view], hint=hint, main=("filter", "snr"))]
    board = Board(controls, tabs, fixed={"corpus": speech}, sound=sound, sound_names=("Noisy", "Filtered"))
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
    controls = condition_controls(5, noise=noise, ladder=SNR_LADDER)
    controls["recording"] = utterance_choice(speech)
    controls["state"] = integer_slider("State", 3, high=get_method("mfcc").values["states"])
    accuracy = partial(
        PlotView, plots.state_filters, show="accuracy", relative_width=0.7, ignoring=["state", "recording"]
    )
    filters = PlotView(plots.state_filters, show="filters")
    projection = PlotView(plots.state_filters, show="projection", ignoring=["state"])
    passing = "Drag the SNR down, and see which bands each filter still passes."
    sliding = "Drag the SNR down, and watch the noisy frames slide toward a flat spectrum."
    tabs = [
        Tab("Each state's filter", [filters, accuracy()], hint=passing, main=("snr", "state")),
        Tab(
            "Projection",
            [projection, accuracy(headline_for="projection", relative_width=1)],
            hint=sliding,
            main=("snr", "noise"),
        ),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds))
