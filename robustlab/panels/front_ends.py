"""Panels on features: recognition step by step, and spectral normalisation."""

from robustlab import plots
from robustlab.core.docstrings import documented
from robustlab.core.parameters import Parameter
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.features.normalisation import FLAT
from robustlab.panels.shared.parameters import PANEL
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    condition_controls,
    method_sliders,
    utterance_choice,
    utterance_sounds,
)
from robustlab.plots.shared.probes import stereo_pair, telling_frame
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider
from robustlab.widgets.panel import Panel


@documented(PANEL)
def recognition(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """From the waveform to each word's log-likelihood, as the signal-to-noise ratio (SNR) falls.

    Lesson 3.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``noise``, ``recording`` and ``method``.
        ``tab`` is ``"The decision"`` or ``"Waveform and features"``.
    """
    speech = load_corpus(corpus)
    controls = condition_controls(45, highest_snr=45, noise=noise)
    controls["recording"] = utterance_choice(speech)
    controls["method"] = Choice("Method", ("mfcc", "mfcc-no-c0", "vts"))
    tabs = [
        Tab("The decision", [PlotView(plots.recognition_steps, show="decision")]),
        Tab("Waveform and features", [PlotView(plots.recognition_steps, show="features")]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds))


@documented(PANEL)
def normalisation(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Spectral normalisation: one frame's normalised sub-band powers, and the accuracy of six methods.

    Lesson 4. It also redraws Figures 1 and 2 of the normalisation papers.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``subband_size``, ``peak_threshold``, ``noise``, ``recording``,
        ``method`` and ``frame`` (from 0).
        ``tab`` is ``"One frame"``, ``"Figure 1"`` or ``"Figure 2"``.
    """
    speech = load_corpus(corpus)
    condition = condition_controls(0, noise=noise)
    sliders = method_sliders("multinorm", subband_size="Sub-band size", peak_threshold="Peak threshold")
    frame = Slider("Frame", Parameter(0, "The frame shown against frequency", 0, 1))
    recording = utterance_choice(speech)
    controls = {
        "snr": condition["snr"],
        **sliders,
        "noise": condition["noise"],
        "recording": recording,
        "method": Choice("Method", ("norm", "multinorm")),
        "frame": frame,
    }

    def choose_a_frame() -> None:
        pair = stereo_pair(recording.value, corpus=speech)
        frame.high = FLAT.count(len(pair.clean)) - 1
        frame.default = telling_frame(pair)
        frame.reset()

    accuracy = PlotView(
        plots.accuracy_curves,
        relative_width=0.8,
        passing=list(sliders),
        derived=lambda method: {"headline_for": method},
    )
    tabs = [
        Tab("One frame", [PlotView(plots.normalised_spectra, show="frame"), accuracy]),
        Tab("Figure 1", [PlotView(plots.normalised_spectra, show="figure 1", ignoring=["frame"])]),
        Tab("Figure 2", [PlotView(plots.normalised_spectra, show="figure 2", ignoring=["frame"])]),
    ]
    board = Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds)
    board.on_change(choose_a_frame, "recording")
    choose_a_frame()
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
    controls |= method_sliders("norm", subband_size="Sub-band size")
    controls["recording"] = utterance_choice(speech)
    controls["snr_of"] = Choice("k from SNR of", {"utterance": "the utterance", "frame": "each frame"})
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
