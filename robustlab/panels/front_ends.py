"""Panels on spectral normalisation, and on the cepstra that are made from it."""

from typing import cast

from robustlab import plots
from robustlab.core.docstrings import documented
from robustlab.core.parameters import Parameter
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.features.normalisation import FLAT, Normalised
from robustlab.panels.shared.parameters import PANEL
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    condition_controls,
    method_sliders,
    utterance_choice,
    utterance_sounds,
)
from robustlab.plots.normalisation.conditions import CONDITIONS, method_under
from robustlab.plots.normalisation.figures import richest_in_harmonics
from robustlab.plots.normalisation.mean_shift import SNR_OF
from robustlab.plots.shared.probes import stereo_pair, telling_frame
from robustlab.recognition.catalogue import get_method
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider
from robustlab.widgets.panel import Panel


@documented(PANEL)
def normalisation(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Spectral normalisation: one frame's normalised sub-band powers, and the accuracy that they give.

    Lessons 4 and 5. It also redraws Figures 1 and 2 of the normalisation papers.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``subband_size``, ``peak_threshold``, ``conditions``
        (``"reproduction"``, ``"paper"`` or ``"standard"``), ``noise``, ``recording``, ``method``, ``frame``
        (from 0) and, for Figure 2, ``snr_of`` (``"frame"`` or ``"utterance"``).
        ``tab`` is ``"One frame"``, ``"Figure 1"`` or ``"Figure 2"``.
    """
    speech = load_corpus(corpus)
    condition = condition_controls(0, noise=noise)
    declared = get_method("multinorm").parameters
    subband_size = Slider("Sub-band size", declared["subband_size"])
    conditions = Choice("Conditions", CONDITIONS, "reproduction")
    frame = Slider("Frame", Parameter(0, "The frame shown against frequency", 0, 1))
    opening = richest_in_harmonics(speech, cast(Normalised, method_under(conditions.value, "norm").front_end))
    recording = utterance_choice(speech, default=opening.name)
    controls = {
        "snr": condition["snr"],
        "subband_size": subband_size,
        "peak_threshold": Slider("Peak threshold", declared["peak_threshold"]),
        "conditions": conditions,
        "noise": condition["noise"],
        "recording": recording,
        "method": Choice("Method", ("norm", "multinorm")),
        "frame": frame,
        "snr_of": Choice("SNR of", SNR_OF, "frame"),
    }

    def follow_the_framing() -> None:
        framing = method_under(conditions.value, "norm").front_end.framing
        pair = stereo_pair(recording.value, corpus=speech)
        subband_size.converted = framing.bin_hz, "Hz"
        frame.high = framing.count(len(pair.clean)) - 1
        frame.default = telling_frame(pair, framing)
        frame.reset()

    def view(show: str, *ignoring: str, relative_width: float = 1) -> PlotView:
        return PlotView(plots.normalised_spectra, show=show, ignoring=ignoring, relative_width=relative_width)

    accuracy = view("accuracy", "recording", "frame", "snr_of", relative_width=0.9)
    tabs = [
        Tab("One frame", [view("frame", "snr_of"), accuracy]),
        Tab("Figure 1", [view("figure 1", "frame", "snr_of", relative_width=1.3), accuracy]),
        Tab("Figure 2", [view("figure 2", "frame", relative_width=1.3), accuracy]),
    ]
    board = Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds)
    board.on_change(follow_the_framing, "recording", "conditions")
    follow_the_framing()
    return Panel(board)


@documented(PANEL)
def shift(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """How far noise moves the normalised sub-band powers: the paper's prediction, and the measurement.

    Lesson 4.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``noise``, ``subband_size``, ``recording`` and ``snr_of``
        (``"utterance"`` or ``"frame"``: whose SNR the prediction uses).
    """
    speech = load_corpus(corpus)
    controls = condition_controls(0, noise=noise)
    subband_size = Slider("Sub-band size", get_method("norm").parameters["subband_size"])
    subband_size.converted = FLAT.bin_hz, "Hz"
    controls["subband_size"] = subband_size
    controls["recording"] = utterance_choice(speech)
    controls["snr_of"] = Choice("k from SNR of", SNR_OF)
    tabs = [Tab("The shift", [PlotView(plots.normalisation_shift)])]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds))


@documented(PANEL)
def snmfcc(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Spectrally normalised MFCCs (SNMFCC) stage by stage, and their accuracy.

    Lesson 5.

    Returns
    -------
    Panel
        Its controls are ``log_floor``, ``peak_threshold``, ``snr`` (in dB), ``noise`` and ``recording``.
        ``tab`` is ``"Log and cepstra"`` or ``"Before the log"``.
    """
    speech = load_corpus(corpus)
    sliders = method_sliders("snmfcc", log_floor="Log floor", peak_threshold="Peak threshold")
    controls = sliders | condition_controls(10, noise=noise)
    controls["recording"] = utterance_choice(speech)
    accuracy = PlotView(
        plots.accuracy_curves,
        relative_width=0.8,
        passing=list(sliders),
        methods=("mfcc", "mfcc-no-c0", "snmfcc"),
        headline_for="snmfcc",
    )
    tabs = [
        Tab("Log and cepstra", [PlotView(plots.snmfcc_steps, show="cepstra"), accuracy]),
        Tab("Before the log", [PlotView(plots.snmfcc_steps, show="shares"), accuracy]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds))
