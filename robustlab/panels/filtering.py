"""Panels on Wiener filters: of the sound itself, and of each state."""

from robustlab import plots
from robustlab.core.units import SAMPLE_RATE
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.panels.shared import standard_controls
from robustlab.panels.shared.plot_view import PlotView
from robustlab.plots.compensation.enhancement import Filtered, Rule
from robustlab.plots.shared.probes import stereo_pair
from robustlab.recognition.catalogue import get_method
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice
from robustlab.widgets.panel import Panel
from robustlab.widgets.sounds import Sounds
from robustlab.widgets.view import Values


def enhancement(rule: Rule | None = None, *, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Hear subtraction and the Wiener filter. `rule` is a filter of your own: see `plots.filtered_word`."""
    speech = load_corpus(corpus)
    rules = {"own": "yours"} if rule else {}
    controls: standard_controls.Controls = {
        "filter": Choice("Filter", rules | {"subtraction": "subtraction", "wiener": "Wiener"})
    }
    controls |= standard_controls.condition(5, noise=noise) | {
        "recording": standard_controls.utterance(speech)
    }
    view = PlotView(plots.filtered_word, derived=lambda filter: {"rule": rule if filter == "own" else filter})

    def sound(values: Values, start: float) -> Sounds:
        call = view.call_for(values)
        chosen, first = call.pop("rule"), round(start * SAMPLE_RATE)
        word = stereo_pair(**call)
        return Sounds(word.noisy[first:], Filtered(word, chosen).samples[first:], SAMPLE_RATE)

    tabs = [Tab("Filtered", [view])]
    return Panel(
        Board(controls, tabs, fixed={"corpus": speech}, sound=sound, sound_names=("Noisy", "Filtered"))
    )


def state_filters(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Each state's Wiener filter, the projection, and their accuracy."""
    speech = load_corpus(corpus)
    controls = standard_controls.condition(5, noise=noise) | {
        "recording": standard_controls.utterance(speech)
    }
    controls["state"] = standard_controls.counter("State", 3, get_method("mfcc").values["states"])
    accuracy = PlotView(plots.state_filters, show="accuracy", share=0.55, ignoring=["state", "recording"])
    tabs = [
        Tab("Each state's filter", [PlotView(plots.state_filters, show="filters"), accuracy]),
        Tab("Projection", [PlotView(plots.state_filters, show="projection", ignoring=["state"]), accuracy]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=standard_controls.sound))
