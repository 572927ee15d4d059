"""Panels on what came after the papers: `robust`, reverberation, missing data, a network, and confidence."""

from dataclasses import replace

from robustlab import plots
from robustlab.audio.rooms import Room
from robustlab.core.docstrings import documented
from robustlab.core.parameters import Parameter
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    PANEL,
    SNR_LADDER,
    Controls,
    condition_controls,
    menu_of,
    method_choice,
    step_slider,
    utterance_choice,
    utterance_sounds,
)
from robustlab.plots.beyond.missing_data import MaskRule
from robustlab.plots.beyond.parts import ORDER, TESTS
from robustlab.recognition.catalogue import AUGMENTATIONS, get_method
from robustlab.recognition.confidence import SURE
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider
from robustlab.widgets.panel import Panel
from robustlab.widgets.view import Sounds, Values


@documented(PANEL)
def robust_parts(*, corpus: CorpusLike = None) -> Panel:
    """From vector Taylor series (VTS) compensation to the method ``robust``, one part at a time.

    Lesson 13. This is a cumulative ablation study.

    Returns
    -------
    Panel
        Its controls are ``parts`` (how many have been added) and ``test`` (the test condition).
    """
    controls = {
        "parts": step_slider("Parts added", last=len(ORDER), default=1),
        "test": Choice("Test condition", TESTS.keys()),
    }
    view = PlotView(plots.robust_parts, is_light=lambda call: False)
    tabs = [Tab("Parts", [view], hint="Raise Parts added step by step, and see which parts help.")]
    return Panel(Board(controls, tabs, fixed={"corpus": load_corpus(corpus)}))


@documented(PANEL)
def room(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """One word in a reverberant room, and the accuracy as the speaker moves away.

    Lesson 14.

    Returns
    -------
    Panel
        Its controls are ``rt60`` (the reverberation time, in seconds), ``drr`` (the direct-to-reverberant
        ratio, in dB), ``snr`` (in dB, or None for no noise), ``noise`` and ``recording``.
        ``tab`` is ``"One word"`` or ``"Accuracy"``.
    """
    speech = load_corpus(corpus)
    declared = Room().parameters
    controls: Controls = {
        "rt60": Slider(
            "Reverberation time (s)",
            replace(declared["rt60"], default=1.5),
            ladder=(0.1, 0.2, 0.4, 0.7, 1, 1.5, 2, 3),
        ),
        "drr": Slider("Direct sound (DRR, dB)", declared["drr"], ladder=range(-15, 31, 5)),
    }
    controls |= condition_controls(None, noise=noise, to_clean=True, ladder=SNR_LADDER)
    controls["recording"] = utterance_choice(speech)

    def sound(values: Values, start: float) -> Sounds:
        channel = Room(rt60=values["rt60"], drr=values["drr"])
        return utterance_sounds(values | {"channel": channel}, start)

    word = PlotView(plots.room_effects, show="word")
    accuracy = PlotView(
        plots.room_effects, show="accuracy", ignoring=["recording"], is_light=lambda call: False
    )
    tabs = [
        Tab(
            "One word",
            [word],
            hint="Drag Reverberation time, and watch the tail after the word.",
            main=("rt60", "drr"),
        ),
        Tab(
            "Accuracy",
            [accuracy],
            hint="Drag Direct sound to the left to move the speaker away.",
            main=("drr", "rt60"),
        ),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=sound))


@documented(PANEL)
def missing_data(mask: MaskRule | None = None, *, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Missing-data recognition: the estimated mask beside the oracle mask, and the accuracy with each.

    Lesson 14.

    Parameters
    ----------
    mask : callable, optional
        Your own estimate: from the levels in dB, shape (frames, bands), to a boolean array of that shape that
        is true in the reliable cells.

    Returns
    -------
    Panel
        Its controls are ``mask_db`` (the mask's threshold, unless `mask` is given), ``snr`` (in dB),
        ``noise``, ``bounded`` (True for bounded marginalisation) and ``recording``.
    """
    speech = load_corpus(corpus)
    threshold = get_method("missing-data").parameters["mask_db"]
    controls: Controls = {}
    if not mask:
        controls["mask_db"] = Slider(
            "Mask threshold (dB)", threshold, ladder=(-10, -5, -2, 0, 2, 5, 10, 15, 20)
        )
    controls |= condition_controls(0, noise=noise, ladder=SNR_LADDER)
    controls["bounded"] = Choice("Unreliable cells", {True: "are upper bounds", False: "say nothing"})
    controls["recording"] = utterance_choice(speech)
    views = [
        PlotView(plots.masks, show="word", mask=mask, ignoring=["bounded"]),
        PlotView(plots.masks, show="accuracy", mask=mask, relative_width=0.75, ignoring=["recording"]),
    ]
    hint = f"Drag {'SNR' if mask else 'Mask threshold'}, and compare the two masks and the accuracy."
    return Panel(
        Board(controls, [Tab("Masks", views, hint=hint)], fixed={"corpus": speech}, sound=utterance_sounds)
    )


@documented(PANEL)
def network(*, corpus: CorpusLike = None, noise: str = "gusts") -> Panel:
    """Train a neural network, watch its cross-entropy fall, and see where it beats ``robust``.

    Lesson 15.

    Returns
    -------
    Panel
        Its controls are ``passes`` (the number of epochs), ``trained_without`` (a kind of data augmentation
        to leave out), ``method``, ``snr`` (in dB) and ``noise``.
    """
    epochs = get_method("neural").values["passes"]
    without = {kind: f"without {kind}" for kind in AUGMENTATIONS} | {"any spoiling": "clean speech only"}
    controls: Controls = {
        "trained_without": Choice("Training data", {"nothing": "with every distortion"} | without),
        "passes": Choice("Training epochs", {4: "4, a quick look", 12: "12", epochs: f"{epochs}, in full"}),
        "method": menu_of("Method", ("neural", "robust-neural")),
    }
    controls |= condition_controls(0, noise=noise, ladder=SNR_LADDER)
    view = PlotView(plots.network_training, is_light=lambda call: False)
    hint = 'Set Training data to "without any noise", and watch the network\'s bars.'
    tabs = [Tab("Network", [view], hint=hint)]
    return Panel(Board(controls, tabs, fixed={"corpus": load_corpus(corpus)}))


@documented(PANEL)
def confidence(*, corpus: CorpusLike = None) -> Panel:
    """Calibration: a reliability diagram, and what a threshold on the confidence lets through.

    Lesson 16.

    Returns
    -------
    Panel
        Its controls are ``threshold`` (from 0 to 1) and ``method``.
    """
    threshold = Parameter(SURE, "The least confidence that is accepted", 0, 1, 0.05)
    controls: Controls = {
        "threshold": Slider("Confidence threshold", threshold),
        "method": method_choice("Method", "robust"),
    }
    hint = "Drag Confidence threshold, and see which answers are still accepted."
    tabs = [Tab("Confidence", [PlotView(plots.reliability)], hint=hint)]
    return Panel(Board(controls, tabs, fixed={"corpus": load_corpus(corpus)}))
