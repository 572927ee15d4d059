"""Panels on compensation: the model's means, SNSC, and another microphone."""

from robustlab import plots
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.panels.shared import standard_controls
from robustlab.panels.shared.plot_view import PlotView
from robustlab.plots.compensation.models import InBands
from robustlab.plots.shared.probes import condition_for
from robustlab.recognition.catalogue import get_method
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice
from robustlab.widgets.panel import Panel

_MODEL_METHODS = {
    "vts": "VTS",
    "pmc": "PMC",
    "wiener-means": "Wiener correction",
    "snmfcc-pmc": "composition (SNMFCC)",
    "mc-snsc": "MC-SNSC",
    "dpmc": "DPMC (sampled)",
}


def model_means(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Any Gaussian of any word, or the whole word: clean, compensated and truly noisy."""
    speech, vts, snr, state = load_corpus(corpus), get_method("vts"), 5, 3
    opening = InBands.of(vts, speech, condition_for(speech, noise, snr), None, (state, 1))
    controls = standard_controls.condition(snr, noise=noise) | {
        "method": Choice("Method", _MODEL_METHODS),
        "word": Choice("Word", speech.train.words),
        "state": standard_controls.counter("State", state, vts.values["states"]),
        "gaussian": standard_controls.counter("Gaussian", 1, vts.values["gaussians"]),
        "band": standard_controls.counter("Band", opening.most_bent_band, vts.values["mel_bands"]),
    }
    tabs = [
        Tab("One band", [PlotView(plots.model_means, show="bend")]),
        Tab("All bands", [PlotView(plots.model_means, show="means")]),
        Tab(
            "The whole word",
            [PlotView(plots.model_means, show="word", ignoring=["state", "gaussian", "band"])],
        ),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}))


def snsc(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """A₀, β and γ: the root, the spectra, the means and the lead over VTS."""
    speech, tuned = (
        load_corpus(corpus),
        standard_controls.method_sliders("mc-snsc", a0="A₀", beta="β", gamma="γ"),
    )
    controls = (
        tuned
        | standard_controls.condition(5, noise=noise)
        | {"recording": standard_controls.utterance(speech)}
    )
    lead = PlotView(
        plots.accuracy_curves, share=0.8, passing=list(tuned), methods=("vts", "mc-snsc"), lead_over="vts"
    )
    tabs = [
        Tab("One frame", [PlotView(plots.snsc_views, show="frame"), lead]),
        Tab("The model", [PlotView(plots.snsc_views, show="mean"), lead]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=standard_controls.sound))


def microphone(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Tilt and noise, the subtraction rules, and SDCN's correction."""
    controls = standard_controls.condition(
        20, channel="desk", noise=noise
    ) | standard_controls.method_sliders("msub", over="msub factor")
    tabs = [
        Tab("Tilt and noise", [PlotView(plots.tilt_and_noise, show="tilt", ignoring=["over"])]),
        Tab("Subtraction", [PlotView(plots.tilt_and_noise, show="subtraction")]),
        Tab("SDCN", [PlotView(plots.tilt_and_noise, show="correction", ignoring=["over"])]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": load_corpus(corpus)}, sound=standard_controls.sound))


def restoration(*, corpus: CorpusLike = None, noise: str = "room") -> Panel:
    """One word on the close microphone, on another, and restored by SDCN or CDCN."""
    speech = load_corpus(corpus)
    controls: standard_controls.Controls = {
        "method": Choice("Restored by", {"sdcn": "SDCN‡", "cdcn": "CDCN"})
    }
    controls |= standard_controls.condition(15, channel="desk", noise=noise) | {
        "recording": standard_controls.utterance(speech)
    }
    view = PlotView(plots.restored_word, derived=lambda method: {"methods": (method,)})
    return Panel(
        Board(controls, [Tab("One word", [view])], fixed={"corpus": speech}, sound=standard_controls.sound)
    )


def cdcn(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """CDCN finding the channel and the noise, round by round."""
    controls: standard_controls.Controls = {"rounds": standard_controls.counter("EM round", 1, 10, low=0)}
    controls |= {"words": standard_controls.counter("Words heard", 10, 30)} | standard_controls.condition(
        20, channel="desk", noise=noise
    )
    return Panel(
        Board(
            controls, [Tab("CDCN", [PlotView(plots.cdcn_convergence)])], fixed={"corpus": load_corpus(corpus)}
        )
    )
