"""Panels on how a recogniser works: its features, its hidden Markov models (HMMs), and its decision."""

from robustlab import plots
from robustlab.core.docstrings import documented
from robustlab.core.parameters import Parameter
from robustlab.core.units import SAMPLE_RATE
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    PANEL,
    Controls,
    condition_controls,
    integer_slider,
    menu_of,
    step_slider,
    utterance_choice,
    utterance_sounds,
)
from robustlab.plots.basics.front_end import LONGEST_FRAME_MS, loudest_moment, rebuilt
from robustlab.plots.basics.recognition import rescued_example
from robustlab.plots.basics.training import ITERATIONS, MOST_GAUSSIANS
from robustlab.plots.basics.viterbi import LAST_STEP
from robustlab.plots.shared.probes import load_words, stereo_pair
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider
from robustlab.widgets.panel import Panel
from robustlab.widgets.view import Sounds, Values

_STAGES = {
    "Frames": ("frames", "Drag Time through the word, and change the Frame length.", "time_ms", "frame_ms"),
    "Spectrum": ("spectrum", "Drag Frame length, and watch the fine peaks.", "frame_ms", "time_ms"),
    "Mel filters": ("mel", "Drag Mel bands to the left, and watch the detail go.", "mel_bands", "time_ms"),
    "Log": ("log", "Drag Range kept to the left to drop the quiet cells.", "range_db"),
    "Cepstra": ("cepstra", "Drag Cepstra kept, and compare the two curves.", "cepstra", "time_ms"),
}
"""What each tab shows, its hint, and the sliders that it has."""


@documented(PANEL)
def opening(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """One word, clean and noisy; what it is recognised as; and the accuracy on the test set.

    Lesson 0.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB, or None for clean speech), ``noise``, ``method`` and ``recording``.
    """
    speech = load_words(corpus)
    controls = condition_controls(0, noise=noise, to_clean=True)
    controls["method"] = menu_of("Method", ("mfcc", "vts"))
    controls["recording"] = utterance_choice(speech, default=rescued_example(speech, noise))
    curve = PlotView(plots.accuracy_curves, relative_width=0.8, derived=lambda method: {"methods": (method,)})
    hint = "Drag SNR to the right for less noise. Then try the other Method."
    tabs = [Tab("One word", [PlotView(plots.clean_and_noisy), curve], hint=hint)]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds))


@documented(PANEL)
def features(*, corpus: CorpusLike = None) -> Panel:
    """See and hear each stage of the mel-frequency cepstral coefficients (MFCCs).

    Lesson 1. The stages are the frames, the short-time Fourier transform (STFT), the mel filterbank, the log
    and the cepstra.

    Returns
    -------
    Panel
        Its controls are ``frame_ms``, ``mel_bands``, ``range_db`` (the dynamic range that is kept),
        ``cepstra``, ``time_ms`` (the moment shown in detail) and ``recording``.
        ``tab`` is ``"Frames"``, ``"Spectrum"``, ``"Mel filters"``, ``"Log"`` or ``"Cepstra"``.
    """
    speech = load_corpus(corpus)
    recording = utterance_choice(speech)
    moment = integer_slider("Time (ms)", 0, low=0, high=1)
    sliders: Controls = {
        "frame_ms": Slider(
            "Frame length (ms)", Parameter(25.0, "Length of a frame", 10, LONGEST_FRAME_MS, 5)
        ),
        "mel_bands": integer_slider("Mel bands", 23, low=2, high=40),
        "range_db": Slider(
            "Range kept (dB)", Parameter(40.0, "How far below the loudest cell to keep", 5, 60, 5)
        ),
        "cepstra": integer_slider("Cepstra kept", 13, high=23),
        "time_ms": moment,
    }

    def choose_a_moment() -> None:
        pair = stereo_pair(recording.value, corpus=speech)
        moment.high = int(1000 * pair.seconds)
        moment.default = loudest_moment(pair)
        moment.reset()

    def sound(values: Values, start: float) -> Sounds:
        call = board.tab.views[0].call_for(values)
        first = round(start * SAMPLE_RATE)
        original = stereo_pair(values["recording"], corpus=speech).clean[first:]
        resynthesised = rebuilt(**call)
        if call["show"] != "frames":  # That stage's sound is one frame, held.
            resynthesised = resynthesised[first:]
        return Sounds(original, resynthesised, SAMPLE_RATE)

    tabs = [
        Tab(
            name,
            [PlotView(plots.feature_stages, show=show, ignoring=list(sliders.keys() - used))],
            hint=hint,
            main=(*used, "recording"),
        )
        for name, (show, hint, *used) in _STAGES.items()
    ]
    board = Board(
        sliders | {"recording": recording},
        tabs,
        fixed={"corpus": speech},
        sound=sound,
        sound_names=("Original", "Rebuilt"),
    )
    board.on_change(choose_a_moment, "recording")
    choose_a_moment()
    return Panel(board)


@documented(PANEL)
def mixture(*, corpus: CorpusLike = None) -> Panel:
    """Fit a Gaussian mixture model (GMM) to the frames of a word, with one Gaussian and then more.

    Lesson 2.

    Returns
    -------
    Panel
        Its controls are ``gaussians`` and ``word``.
    """
    speech = load_words(corpus)
    controls = {
        "gaussians": integer_slider("Gaussians", 1, high=MOST_GAUSSIANS),
        "word": Choice("Word", speech.train.words),
    }
    hint = "Drag Gaussians to the right, and watch the ellipses cover the dots."
    tabs = [Tab("Mixture", [PlotView(plots.mixture_fit)], hint=hint)]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}))


@documented(PANEL)
def viterbi(*, corpus: CorpusLike = None) -> Panel:
    """Viterbi decoding, one cell at a time, in a trellis of three states and six frames.

    Lesson 2.

    Returns
    -------
    Panel
        Its controls are ``step`` (from 0), ``word`` (whose model is scored) and ``recording``.
    """
    speech = load_words(corpus)
    controls = {
        "step": step_slider("Cell", last=LAST_STEP, default=LAST_STEP // 2),
        "word": Choice("Model of", speech.train.words),
        "recording": utterance_choice(speech),
    }
    hint = "Press Step, or drag Cell, to fill in the table on the right."
    tabs = [Tab("Viterbi", [PlotView(plots.viterbi_steps)], hint=hint)]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}))


@documented(PANEL)
def baum_welch(*, corpus: CorpusLike = None) -> Panel:
    """Baum-Welch training of one word's hidden Markov model (HMM), to play, pause and step through.

    Lesson 2. Each iteration of expectation-maximisation (EM) takes two steps.

    Returns
    -------
    Panel
        Its controls are ``step`` (from 0) and ``word``.
    """
    speech = load_words(corpus)
    controls = {
        "step": step_slider("Step", last=2 * ITERATIONS),
        "word": Choice("Word", speech.train.words),
    }
    hint = "Press Play, or drag Step, and watch the four Gaussians move."
    tabs = [Tab("Baum-Welch", [PlotView(plots.baum_welch_steps)], hint=hint)]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}))


@documented(PANEL)
def recognition(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """From the waveform to each word's likelihood, as the signal-to-noise ratio (SNR) falls.

    Lesson 3.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``noise``, ``recording`` and ``method``.
        ``tab`` is ``"The decision"`` or ``"Waveform and features"``.
    """
    speech = load_words(corpus)
    controls = condition_controls(45, highest_snr=45, noise=noise)
    controls["recording"] = utterance_choice(speech, default=rescued_example(speech, noise))
    controls["method"] = menu_of("Method", ("mfcc", "mfcc-no-c0", "vts"))
    decision, statics = (PlotView(plots.recognition_steps, show=show) for show in ("decision", "features"))
    tabs = [
        Tab(
            "The decision", [decision], hint="Drag SNR to the left, and watch which word has the tallest bar."
        ),
        Tab("Waveform and features", [statics], hint="Drag SNR to the left, and watch the features change."),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds))
