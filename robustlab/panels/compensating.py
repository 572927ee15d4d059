"""Panels on compensation: the model's means, SNSC, and another microphone."""

from robustlab import plots
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.panels import usual
from robustlab.panels.board import Board, Tab
from robustlab.panels.controls import Choice
from robustlab.panels.panel import Panel
from robustlab.panels.view import View
from robustlab.plots.models import InBands
from robustlab.plots.probes import condition_for
from robustlab.recognition.catalogue import get_method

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
    controls = usual.condition(snr, noise=noise) | {
        "method": Choice("Method", _MODEL_METHODS),
        "word": Choice("Word", speech.train.words),
        "state": usual.counter("State", state, vts.values["states"]),
        "gaussian": usual.counter("Gaussian", 1, vts.values["gaussians"]),
        "band": usual.counter("Band", opening.most_bent_band, vts.values["mel_bands"]),
    }
    tabs = [
        Tab("One band", [View(plots.model_means, show="bend")]),
        Tab("All bands", [View(plots.model_means, show="means")]),
        Tab("The whole word", [View(plots.model_means, show="word", ignoring=["state", "gaussian", "band"])]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}))


def snsc(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """A₀, β and γ: the root, the spectra, the means and the lead over VTS."""
    speech, tuned = load_corpus(corpus), usual.method_sliders("mc-snsc", a0="A₀", beta="β", gamma="γ")
    controls = tuned | usual.condition(5, noise=noise) | {"recording": usual.utterance(speech)}
    lead = View(
        plots.accuracy_curves, share=0.8, passing=list(tuned), methods=("vts", "mc-snsc"), lead_over="vts"
    )
    tabs = [
        Tab("One frame", [View(plots.snsc_views, show="frame"), lead]),
        Tab("The model", [View(plots.snsc_views, show="mean"), lead]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=usual.sound))


def microphone(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Tilt and noise, the subtraction rules, and SDCN's correction."""
    controls = usual.condition(20, channel="desk", noise=noise) | usual.method_sliders(
        "msub", over="msub factor"
    )
    tabs = [
        Tab("Tilt and noise", [View(plots.tilt_and_noise, show="tilt", ignoring=["over"])]),
        Tab("Subtraction", [View(plots.tilt_and_noise, show="subtraction")]),
        Tab("SDCN", [View(plots.tilt_and_noise, show="correction", ignoring=["over"])]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": load_corpus(corpus)}, sound=usual.sound))


def restoration(*, corpus: CorpusLike = None, noise: str = "room") -> Panel:
    """One word on the close microphone, on another, and restored by SDCN or CDCN."""
    speech = load_corpus(corpus)
    controls: usual.Controls = {"method": Choice("Restored by", {"sdcn": "SDCN‡", "cdcn": "CDCN"})}
    controls |= usual.condition(15, channel="desk", noise=noise) | {"recording": usual.utterance(speech)}
    view = View(plots.restored_word, derived=lambda method: {"methods": (method,)})
    return Panel(Board(controls, [Tab("One word", [view])], fixed={"corpus": speech}, sound=usual.sound))


def cdcn(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """CDCN finding the channel and the noise, round by round."""
    controls: usual.Controls = {"rounds": usual.counter("EM round", 1, 10, low=0)}
    controls |= {"words": usual.counter("Words heard", 10, 30)} | usual.condition(
        20, channel="desk", noise=noise
    )
    return Panel(
        Board(controls, [Tab("CDCN", [View(plots.cdcn_convergence)])], fixed={"corpus": load_corpus(corpus)})
    )
