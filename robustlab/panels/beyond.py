"""Panels on what came after the papers: `robust`, reverberation, missing data, a network, and confidence."""

from robustlab import plots
from robustlab.audio.rooms import Room
from robustlab.core.docstrings import documented
from robustlab.core.parameters import Parameter
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.panels.shared.parameters import PANEL
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    Controls,
    condition_controls,
    method_choice,
    method_sliders,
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
from robustlab.widgets.sounds import Sounds
from robustlab.widgets.view import Values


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
        "test": Choice("Test", TESTS.keys()),
    }
    tabs = [Tab("Parts", [PlotView(plots.robust_parts)])]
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
        "rt60": Slider("RT60 (s)", declared["rt60"]),
        "drr": Slider("DRR (dB)", declared["drr"]),
    }
    controls |= condition_controls(None, noise=noise, to_clean=True)
    controls["recording"] = utterance_choice(speech)

    def sound(values: Values, start: float) -> Sounds:
        channel = Room(rt60=values["rt60"], drr=values["drr"])
        return utterance_sounds(values | {"channel": channel}, start)

    tabs = [
        Tab("One word", [PlotView(plots.room_effects, show="word")]),
        Tab("Accuracy", [PlotView(plots.room_effects, show="accuracy", ignoring=["recording"])]),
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
    controls = {} if mask else method_sliders("missing-data", mask_db="Mask (dB)")
    controls |= condition_controls(0, noise=noise)
    controls["bounded"] = Choice("Unreliable cells", {True: "are upper bounds", False: "say nothing"})
    controls["recording"] = utterance_choice(speech)
    views = [
        PlotView(plots.masks, show="word", mask=mask, ignoring=["bounded"]),
        PlotView(plots.masks, show="accuracy", mask=mask, relative_width=0.75, ignoring=["recording"]),
    ]
    return Panel(Board(controls, [Tab("Masks", views)], fixed={"corpus": speech}, sound=utterance_sounds))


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
    controls: Controls = {
        "passes": Choice("Epochs", {4: "4, a quick look", 12: "12", epochs: f"{epochs}, as in neural†"}),
        "trained_without": Choice("Train without", ("nothing", *AUGMENTATIONS)),
        "method": Choice("Method", {"neural": "neural†", "robust-neural": "robust-neural†"}),
    }
    controls |= condition_controls(0, noise=noise)
    tabs = [Tab("Network", [PlotView(plots.network_training)])]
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
    threshold = Parameter(SURE, "The least confidence that is called sure", 0, 1, 0.05)
    controls: Controls = {
        "threshold": Slider("Threshold", threshold),
        "method": method_choice("Method", "robust"),
    }
    tabs = [Tab("Confidence", [PlotView(plots.reliability)])]
    return Panel(Board(controls, tabs, fixed={"corpus": load_corpus(corpus)}))
