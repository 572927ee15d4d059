"""Panels on compensation: of the model's means (VTS, PMC), by SNSC, and for another microphone (CDCN)."""

from robustlab import plots
from robustlab.core.docstrings import documented
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.panels.shared.parameters import PANEL
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    Controls,
    condition_controls,
    integer_slider,
    method_sliders,
    utterance_choice,
    utterance_sounds,
)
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


@documented(PANEL)
def model_means(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Model compensation of any Gaussian, or of a whole word: clean, compensated and truly noisy.

    Lesson 6. It shows the mismatch function, and what vector Taylor series (VTS), parallel model combination
    (PMC) and others make of it.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``noise``, ``method``, ``word``, and ``state``, ``gaussian`` and
        ``band``, which count from 1.
        ``tab`` is ``"One band"``, ``"All bands"`` or ``"The whole word"``.
    """
    speech = load_corpus(corpus)
    vts = get_method("vts")
    snr = 5
    state = 3
    opening = InBands.of(vts, speech, condition_for(speech, noise, snr), None, (state, 1))
    controls = condition_controls(snr, noise=noise) | {
        "method": Choice("Method", _MODEL_METHODS),
        "word": Choice("Word", speech.train.words),
        "state": integer_slider("State", state, high=vts.values["states"]),
        "gaussian": integer_slider("Gaussian", 1, high=vts.values["gaussians"]),
        "band": integer_slider("Band", opening.most_nonlinear_band, high=vts.values["mel_bands"]),
    }
    whole_word = PlotView(plots.model_means, show="word", ignoring=["state", "gaussian", "band"])
    tabs = [
        Tab("One band", [PlotView(plots.model_means, show="bend")]),
        Tab("All bands", [PlotView(plots.model_means, show="means")]),
        Tab("The whole word", [whole_word]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}))


@documented(PANEL)
def snsc(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """SNR-dependent non-uniform spectral compression (SNSC), and the lead of its model over VTS.

    Lesson 7. It shows the compression exponent, the spectra and the model's means.

    Returns
    -------
    Panel
        Its controls are ``a0``, ``beta``, ``gamma``, ``snr`` (in dB), ``noise`` and ``recording``.
        ``tab`` is ``"One frame"`` or ``"The model"``.
    """
    speech = load_corpus(corpus)
    sliders = method_sliders("mc-snsc", a0="A₀", beta="β", gamma="γ")
    controls = sliders | condition_controls(5, noise=noise)
    controls["recording"] = utterance_choice(speech)
    lead = PlotView(
        plots.accuracy_curves,
        relative_width=0.8,
        passing=list(sliders),
        methods=("vts", "mc-snsc"),
        lead_over="vts",
    )
    tabs = [
        Tab("One frame", [PlotView(plots.snsc_views, show="frame"), lead]),
        Tab("The model", [PlotView(plots.snsc_views, show="mean"), lead]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds))


@documented(PANEL)
def microphone(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Another microphone: its spectral tilt and noise, spectral subtraction, and SDCN's correction.

    Lesson 8. SDCN is SNR-dependent cepstral normalisation.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``noise``, ``channel`` and ``over`` (the over-subtraction factor of
        ``msub``).
        ``tab`` is ``"Tilt and noise"``, ``"Subtraction"`` or ``"SDCN"``.
    """
    controls = condition_controls(20, channel="desk", noise=noise)
    controls |= method_sliders("msub", over="Over-subtraction")
    tabs = [
        Tab("Tilt and noise", [PlotView(plots.tilt_and_noise, show="tilt", ignoring=["over"])]),
        Tab("Subtraction", [PlotView(plots.tilt_and_noise, show="subtraction")]),
        Tab("SDCN", [PlotView(plots.tilt_and_noise, show="correction", ignoring=["over"])]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": load_corpus(corpus)}, sound=utterance_sounds))


@documented(PANEL)
def restoration(*, corpus: CorpusLike = None, noise: str = "room") -> Panel:
    """One word on the close-talking microphone, on another, and restored by feature compensation.

    Lesson 8. It is restored by SNR-dependent or by codeword-dependent cepstral normalisation (SDCN or CDCN).

    Returns
    -------
    Panel
        Its controls are ``method``, ``snr`` (in dB), ``noise``, ``channel`` and ``recording``.
    """
    speech = load_corpus(corpus)
    controls: Controls = {"method": Choice("Restored by", {"sdcn": "SDCN‡", "cdcn": "CDCN"})}
    controls |= condition_controls(15, channel="desk", noise=noise)
    controls["recording"] = utterance_choice(speech)
    view = PlotView(plots.restored_word, derived=lambda method: {"methods": (method,)})
    return Panel(Board(controls, [Tab("One word", [view])], fixed={"corpus": speech}, sound=utterance_sounds))


@documented(PANEL)
def cdcn(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Codeword-dependent cepstral normalisation (CDCN) estimating the channel and the noise.

    Lesson 8. It shows each iteration of expectation-maximisation (EM).

    Returns
    -------
    Panel
        Its controls are ``rounds`` (the EM iteration, from 0), ``words`` (how many test words it estimates
        from), ``snr`` (in dB), ``noise`` and ``channel``.
    """
    controls: Controls = {
        "rounds": integer_slider("EM iteration", 1, low=0, high=10),
        "words": integer_slider("Test words", 10, high=30),
    }
    controls |= condition_controls(20, channel="desk", noise=noise)
    tabs = [Tab("CDCN", [PlotView(plots.cdcn_convergence)])]
    return Panel(Board(controls, tabs, fixed={"corpus": load_corpus(corpus)}))
