"""Panels on features: recognition step by step, and normalisation."""

from robustlab import plots
from robustlab.core.parameters import Parameter
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.features.normalisation import FLAT
from robustlab.panels import usual
from robustlab.panels.board import Board, Tab
from robustlab.panels.controls import Choice, Slider
from robustlab.panels.panel import Panel
from robustlab.panels.view import View
from robustlab.plots.probes import telling_frame, twin


def recognition(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """From the waveform to each word's score, as the SNR falls."""
    speech = load_corpus(corpus)
    controls = usual.condition(45, high=45, noise=noise)
    controls |= {
        "recording": usual.utterance(speech),
        "method": Choice("Method", ("mfcc", "mfcc-no-c0", "vts")),
    }
    tabs = [
        Tab("The decision", [View(plots.recognition_steps, show="decision")]),
        Tab("Waveform and features", [View(plots.recognition_steps, show="features")]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=usual.sound))


def normalisation(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """One frame's shares, Figures 1 and 2 of the normalisation papers, and the accuracy of six methods."""
    speech, condition = load_corpus(corpus), usual.condition(0, noise=noise)
    tuned = usual.method_sliders("multinorm", subband_size="Sub-band size", peak_threshold="Peak threshold")
    frame, recording = (
        Slider("Frame", Parameter(0, "The frame shown against frequency", 0, 1)),
        usual.utterance(speech),
    )
    controls = {"snr": condition["snr"]} | tuned | condition
    controls |= {"recording": recording, "method": Choice("Shares of", ("norm", "multinorm")), "frame": frame}

    def choose_a_frame() -> None:
        sound = twin(recording.value, corpus=speech)
        frame.high, frame.default = FLAT.count(len(sound.clean)) - 1, telling_frame(sound)
        frame.reset()

    accuracy = View(
        plots.accuracy_curves, share=0.8, passing=list(tuned), derived=lambda method: {"headline_for": method}
    )
    tabs = [
        Tab("One frame", [View(plots.normalised_spectra, show="frame"), accuracy]),
        Tab("Figure 1", [View(plots.normalised_spectra, show="figure 1", ignoring=["frame"])]),
        Tab("Figure 2", [View(plots.normalised_spectra, show="figure 2", ignoring=["frame"])]),
    ]
    board = Board(controls, tabs, fixed={"corpus": speech}, sound=usual.sound)
    board.on_change(choose_a_frame, "recording")
    choose_a_frame()
    return Panel(board)


def shift(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """The shift that the paper predicts, against the measured one."""
    speech = load_corpus(corpus)
    controls = usual.condition(0, noise=noise) | usual.method_sliders("norm", subband_size="Sub-band size")
    controls["recording"] = usual.utterance(speech)
    controls["snr_of"] = Choice("k from SNR of", {"utterance": "the utterance", "frame": "each frame"})
    tabs = [Tab("The shift", [View(plots.normalisation_shift)])]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=usual.sound))


def snmfcc(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """SNMFCC stage by stage, and its accuracy."""
    speech = load_corpus(corpus)
    tuned = usual.method_sliders("snmfcc", log_floor="Log floor", peak_threshold="Peak threshold")
    controls = tuned | usual.condition(10, noise=noise) | {"recording": usual.utterance(speech)}
    methods = "mfcc", "mfcc-no-c0", "snmfcc"
    accuracy = View(
        plots.accuracy_curves, share=0.8, passing=list(tuned), methods=methods, headline_for="snmfcc"
    )
    tabs = [
        Tab("Log and cepstra", [View(plots.snmfcc_steps, show="cepstra"), accuracy]),
        Tab("Before the log", [View(plots.snmfcc_steps, show="shares"), accuracy]),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=usual.sound))
