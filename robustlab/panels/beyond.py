"""Panels on what came after the papers: `robust`, rooms, missing data, a network, and confidence."""

from robustlab import plots
from robustlab.audio.rooms import Room
from robustlab.core.parameters import Parameter
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.panels.shared import standard_controls
from robustlab.panels.shared.plot_view import PlotView
from robustlab.plots.beyond.missing_data import MaskRule
from robustlab.plots.beyond.parts import ORDER, TESTS
from robustlab.recognition.catalogue import SPOILINGS, get_method
from robustlab.recognition.confidence import SURE
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider
from robustlab.widgets.panel import Panel
from robustlab.widgets.sounds import Sounds
from robustlab.widgets.view import Values


def robust_parts(*, corpus: CorpusLike = None) -> Panel:
    """From VTS to `robust`, one part at a time."""
    controls = {
        "parts": standard_controls.stepper("Parts added", len(ORDER), 1),
        "test": Choice("Test", TESTS.keys()),
    }
    return Panel(
        Board(controls, [Tab("Parts", [PlotView(plots.robust_parts)])], fixed={"corpus": load_corpus(corpus)})
    )


def room(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """One word in a room, and the accuracy as the speaker moves away."""
    speech, declared = load_corpus(corpus), Room().parameters
    controls: standard_controls.Controls = {
        "rt60": Slider("RT60 (s)", declared["rt60"]),
        "drr": Slider("Direct (dB)", declared["drr"]),
    }
    controls |= standard_controls.condition(None, noise=noise, to_clean=True) | {
        "recording": standard_controls.utterance(speech)
    }

    def sound(values: Values, start: float) -> Sounds:
        return standard_controls.sound(
            values | {"channel": Room(rt60=values["rt60"], drr=values["drr"])}, start
        )

    tabs = [
        Tab("One word", [PlotView(plots.room_effects, show="word")]),
        Tab("Accuracy", [PlotView(plots.room_effects, show="accuracy", ignoring=["recording"])]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=sound))


def missing_data(mask: MaskRule | None = None, *, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """The estimated mask beside the true one, and what each would score. `mask` is your own estimate."""
    speech = load_corpus(corpus)
    controls = {} if mask else standard_controls.method_sliders("missing-data", mask_db="Mask (dB)")
    controls |= standard_controls.condition(0, noise=noise)
    controls |= {"bounded": Choice("Other cells", {True: "are upper bounds", False: "say nothing"})}
    controls["recording"] = standard_controls.utterance(speech)
    views = [
        PlotView(plots.masks, show="word", mask=mask, ignoring=["bounded"]),
        PlotView(plots.masks, show="accuracy", mask=mask, share=0.75, ignoring=["recording"]),
    ]
    return Panel(
        Board(controls, [Tab("Masks", views)], fixed={"corpus": speech}, sound=standard_controls.sound)
    )


def network(*, corpus: CorpusLike = None, noise: str = "gusts") -> Panel:
    """Train a network, watch its loss fall, and see where it beats `robust`."""
    whole = get_method("neural").values["passes"]
    controls: standard_controls.Controls = {
        "passes": Choice("Passes", {4: "4, a quick look", 12: "12", whole: f"{whole}, as in neural†"}),
        "trained_without": Choice("Train without", ("nothing", *SPOILINGS)),
        "method": Choice("Method", {"neural": "neural†", "robust-neural": "robust-neural†"}),
    }
    tabs = [Tab("Network", [PlotView(plots.network_training)])]
    return Panel(
        Board(
            controls | standard_controls.condition(0, noise=noise),
            tabs,
            fixed={"corpus": load_corpus(corpus)},
        )
    )


def confidence(*, corpus: CorpusLike = None) -> Panel:
    """A reliability diagram, and what a threshold on the confidence lets through."""
    controls: standard_controls.Controls = {
        "threshold": Slider(
            "Threshold", Parameter(SURE, "The least confidence that is called sure", 0, 1, 0.05)
        ),
        "method": standard_controls.method_choice("Method", "robust"),
    }
    return Panel(
        Board(
            controls,
            [Tab("Confidence", [PlotView(plots.reliability)])],
            fixed={"corpus": load_corpus(corpus)},
        )
    )
