"""Panels on spectral normalisation, and on the cepstra that are made from it."""

from typing import cast

from robustlab import plots
from robustlab.core.docstrings import documented
from robustlab.core.parameters import Parameter
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.features.normalisation import FLAT, Normalised
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    PANEL,
    Controls,
    condition_controls,
    menu_of,
    pair_sounds,
    utterance_choice,
    utterance_sounds,
)
from robustlab.plots.normalisation.shift import SNR_OF, noisy_at_each_frames_snr
from robustlab.plots.normalisation.spectra import CONDITIONS, method_under, richest_in_harmonics
from robustlab.plots.shared.probes import stereo_pair, telling_frame
from robustlab.recognition.catalogue import get_method
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider
from robustlab.widgets.panel import Panel
from robustlab.widgets.view import Sounds, Values

# Each of these positions trains a recogniser.
_SUBBAND_SIZES = (4, 8, 16, 32, 64)
_PEAK_THRESHOLDS = (1.5, 2, 3, 4, 6, 10)
_LOG_FLOORS = (1e-9, 1e-5, 0.0003, 0.002, 0.01, 0.1, 1)


def _peak_threshold(method: str) -> Slider:
    return Slider("Peak threshold", get_method(method).parameters["peak_threshold"], ladder=_PEAK_THRESHOLDS)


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
    declared = get_method("norm").parameters["subband_size"]
    subband_size = Slider("Sub-band size", declared, ladder=_SUBBAND_SIZES)
    # The paper's conditions are for isolated words, each said many times by each speaker.
    conditions = Choice(
        "Conditions", CONDITIONS, "standard" if speech.recordings.are_sentences else "reproduction"
    )
    frame = Slider("Frame", Parameter(0, "The frame shown against frequency", 0, 1))
    opening = richest_in_harmonics(speech, cast(Normalised, method_under(conditions.value, "norm").front_end))
    recording = utterance_choice(speech, default=opening.name)
    controls = {
        "snr": condition["snr"],
        "subband_size": subband_size,
        "peak_threshold": _peak_threshold("multinorm"),
        "conditions": conditions,
        "noise": condition["noise"],
        "recording": recording,
        "method": menu_of("Method", ("norm", "multinorm")),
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

    def view(show: str, *ignoring: str) -> PlotView:
        return PlotView(plots.normalised_spectra, show=show, ignoring=ignoring, relative_width=1.2)

    def sounds(values: Values, start: float) -> Sounds:
        pair = stereo_pair(values["recording"], corpus=speech, noise=values["noise"], snr=values["snr"])
        steady = pair_sounds(pair, start)
        if board.tab.name != "Figure 2" or values["snr_of"] == "utterance":
            return steady
        return steady._replace(noisy=noisy_at_each_frames_snr(pair)[round(start * steady.rate) :])

    accuracy = PlotView(
        plots.normalised_spectra,
        show="accuracy",
        ignoring=("recording", "frame", "snr_of"),
        is_light=lambda call: call["subband_size"] >= _SUBBAND_SIZES[0],
    )
    tabs = [
        Tab(
            "One frame",
            [view("frame", "snr_of"), accuracy],
            hint="Drag SNR, and compare the noisy curve with the clean bars.",
            main=("snr", "frame", "subband_size"),
        ),
        Tab(
            "Figure 1",
            [view("figure 1", "frame", "snr_of"), accuracy],
            hint="Drag SNR, and watch the noisy peaks and the accuracy.",
            main=("snr", "subband_size", "peak_threshold"),
        ),
        Tab(
            "Figure 2",
            [view("figure 2", "frame"), accuracy],
            hint="Drag SNR. Which changes more, the vowel or the hiss?",
            main=("snr", "snr_of", "subband_size"),
        ),
    ]
    board = Board(controls, tabs, fixed={"corpus": speech}, sound=sounds)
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
    controls["snr_of"] = Choice("Predict from", {key: f"SNR of {whose}" for key, whose in SNR_OF.items()})
    hint = "Drag SNR, then change the Noise. Do the dots stay near the diagonal?"
    tabs = [
        Tab("The shift", [PlotView(plots.normalisation_shift)], hint=hint, main=("snr", "noise", "snr_of"))
    ]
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
    log_floor = Slider("Log floor", get_method("snmfcc").parameters["log_floor"], ladder=_LOG_FLOORS)
    sliders: Controls = {"log_floor": log_floor, "peak_threshold": _peak_threshold("snmfcc")}
    controls = sliders | condition_controls(5, noise=noise)
    controls["recording"] = utterance_choice(speech)
    accuracy = PlotView(
        plots.accuracy_curves,
        relative_width=0.8,
        passing=list(sliders),
        methods=("mfcc", "mfcc-no-c0", "snmfcc"),
        headline_for="snmfcc",
    )
    tabs = [
        Tab(
            "Log and cepstra",
            [PlotView(plots.snmfcc_steps, show="cepstra"), accuracy],
            hint="Drag Log floor, and watch the gap between clean and noisy.",
            main=("log_floor", "snr", "noise"),
        ),
        Tab(
            "Before the log",
            [PlotView(plots.snmfcc_steps, show="shares", ignoring=["log_floor"]), accuracy],
            hint="Drag SNR, and compare how far noise moves the curve in each step.",
            main=("snr", "peak_threshold", "noise"),
        ),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds))
