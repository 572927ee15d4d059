"""Panels on features: recognition step by step, and normalisation."""

from robustlab import plots
from robustlab.core.parameters import Parameter
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.features.normalisation import FLAT
from robustlab.panels.shared import standard_controls
from robustlab.panels.shared.plot_view import PlotView
from robustlab.plots.shared.probes import stereo_pair, telling_frame
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider
from robustlab.widgets.panel import Panel


def recognition(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """From the waveform to each word's score, as the SNR falls."""
    speech = load_corpus(corpus)
    controls = standard_controls.condition(45, high=45, noise=noise)
    controls |= {
        "recording": standard_controls.utterance(speech),
        "method": Choice("Method", ("mfcc", "mfcc-no-c0", "vts")),
    }
    tabs = [
        Tab("The decision", [PlotView(plots.recognition_steps, show="decision")]),
        Tab("Waveform and features", [PlotView(plots.recognition_steps, show="features")]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=standard_controls.sound))


def normalisation(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """One frame's shares, Figures 1 and 2 of the normalisation papers, and the accuracy of six methods."""
    speech, condition = load_corpus(corpus), standard_controls.condition(0, noise=noise)
    tuned = standard_controls.method_sliders(
        "multinorm", subband_size="Sub-band size", peak_threshold="Peak threshold"
    )
    frame, recording = (
        Slider("Frame", Parameter(0, "The frame shown against frequency", 0, 1)),
        standard_controls.utterance(speech),
    )
    controls = {"snr": condition["snr"]} | tuned | condition
    controls |= {"recording": recording, "method": Choice("Shares of", ("norm", "multinorm")), "frame": frame}

    def choose_a_frame() -> None:
        sound = stereo_pair(recording.value, corpus=speech)
        frame.high, frame.default = FLAT.count(len(sound.clean)) - 1, telling_frame(sound)
        frame.reset()

    accuracy = PlotView(
        plots.accuracy_curves, share=0.8, passing=list(tuned), derived=lambda method: {"headline_for": method}
    )
    tabs = [
        Tab("One frame", [PlotView(plots.normalised_spectra, show="frame"), accuracy]),
        Tab("Figure 1", [PlotView(plots.normalised_spectra, show="figure 1", ignoring=["frame"])]),
        Tab("Figure 2", [PlotView(plots.normalised_spectra, show="figure 2", ignoring=["frame"])]),
    ]
    board = Board(controls, tabs, fixed={"corpus": speech}, sound=standard_controls.sound)
    board.on_change(choose_a_frame, "recording")
    choose_a_frame()
    return Panel(board)


def shift(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """The shift that the paper predicts, against the measured one."""
    speech = load_corpus(corpus)
    controls = standard_controls.condition(0, noise=noise) | standard_controls.method_sliders(
        "norm", subband_size="Sub-band size"
    )
    controls["recording"] = standard_controls.utterance(speech)
    controls["snr_of"] = Choice("k from SNR of", {"utterance": "the utterance", "frame": "each frame"})
    tabs = [Tab("The shift", [PlotView(plots.normalisation_shift)])]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=standard_controls.sound))


def snmfcc(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """SNMFCC stage by stage, and its accuracy."""
    speech = load_corpus(corpus)
    tuned = standard_controls.method_sliders("snmfcc", log_floor="Log floor", peak_threshold="Peak threshold")
    controls = (
        tuned
        | standard_controls.condition(10, noise=noise)
        | {"recording": standard_controls.utterance(speech)}
    )
    methods = "mfcc", "mfcc-no-c0", "snmfcc"
    accuracy = PlotView(
        plots.accuracy_curves, share=0.8, passing=list(tuned), methods=methods, headline_for="snmfcc"
    )
    tabs = [
        Tab("Log and cepstra", [PlotView(plots.snmfcc_steps, show="cepstra"), accuracy]),
        Tab("Before the log", [PlotView(plots.snmfcc_steps, show="shares"), accuracy]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=standard_controls.sound))
