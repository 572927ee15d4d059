"""Panels on how a recogniser works: its features, its models, and their training."""

from robustlab import plots
from robustlab.core.parameters import Parameter
from robustlab.core.units import SAMPLE_RATE
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.panels.shared import standard_controls
from robustlab.panels.shared.plot_view import PlotView
from robustlab.plots.basics.front_end import loudest_moment, rebuilt
from robustlab.plots.basics.training import MOST_GAUSSIANS, ROUNDS
from robustlab.plots.basics.viterbi import LAST_STEP
from robustlab.plots.shared.probes import stereo_pair
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider
from robustlab.widgets.panel import Panel
from robustlab.widgets.sounds import Sounds
from robustlab.widgets.view import Values

_STAGES = {
    "Frames": ("frames", "time_ms", "frame_ms"),
    "Spectrum": ("spectrum", "time_ms", "frame_ms"),
    "Mel filters": ("mel", "time_ms", "mel_bands"),
    "Log": ("log", "time_ms", "range_db"),
    "Cepstra": ("cepstra", "time_ms", "cepstra"),
}
"""What each tab shows, and the sliders that it has."""


def opening(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """One word, clean and noisy; what is heard; and the accuracy on the whole test set."""
    speech = load_corpus(corpus)
    controls = standard_controls.condition(0, noise=noise, to_clean=True)
    controls |= {
        "method": Choice("Method", ("mfcc", "vts")),
        "recording": standard_controls.utterance(speech),
    }
    curve = PlotView(plots.accuracy_curves, share=0.8, derived=lambda method: {"methods": (method,)})
    tabs = [Tab("One word", [PlotView(plots.clean_and_noisy), curve])]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=standard_controls.sound))


def features(*, corpus: CorpusLike = None) -> Panel:
    """Frames, spectrum, mel filters, log and cepstra: each is seen, and heard."""
    speech = load_corpus(corpus)
    recording, moment = (
        standard_controls.utterance(speech),
        standard_controls.counter("Time (ms)", 0, 1, low=0),
    )
    sliders: standard_controls.Controls = {
        "frame_ms": Slider("Frame (ms)", Parameter(25.0, "Length of a frame", 10, 60, 5)),
        "mel_bands": standard_controls.counter("Bands", 23, 40, low=2),
        "range_db": Slider("Range (dB)", Parameter(60.0, "How far below the loudest cell to keep", 5, 60, 5)),
        "cepstra": standard_controls.counter("Cepstra", 13, 23),
        "time_ms": moment,
    }

    def choose_a_moment() -> None:
        word = stereo_pair(recording.value, corpus=speech)
        moment.high, moment.default = int(1000 * word.seconds), loudest_moment(word)
        moment.reset()

    def sound(values: Values, start: float) -> Sounds:
        call = board.tab.views[0].call_for(values)
        first = round(start * SAMPLE_RATE)
        original = stereo_pair(values["recording"], corpus=speech).clean
        return Sounds(original[first:], rebuilt(**call)[first * (call["show"] != "frames") :], SAMPLE_RATE)

    tabs = [
        Tab(name, [PlotView(plots.feature_stages, show=show, ignoring=list(sliders.keys() - own))])
        for name, (show, *own) in _STAGES.items()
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


def mixture(*, corpus: CorpusLike = None) -> Panel:
    """One Gaussian and then more, fitted to the frames of a word."""
    speech = load_corpus(corpus)
    controls = {
        "gaussians": standard_controls.counter("Gaussians", 1, MOST_GAUSSIANS),
        "word": Choice("Word", speech.train.words),
    }
    return Panel(Board(controls, [Tab("Mixture", [PlotView(plots.mixture_fit)])], fixed={"corpus": speech}))


def viterbi(*, corpus: CorpusLike = None) -> Panel:
    """A trellis of three states and six frames, filled one cell at a time."""
    speech = load_corpus(corpus)
    controls = {
        "step": standard_controls.stepper("Cell", LAST_STEP),
        "word": Choice("Model of", speech.train.words),
        "recording": standard_controls.utterance(speech),
    }
    return Panel(Board(controls, [Tab("Viterbi", [PlotView(plots.viterbi_steps)])], fixed={"corpus": speech}))


def baum_welch(*, corpus: CorpusLike = None) -> Panel:
    """The training of one word's model, to play, pause and step through."""
    speech = load_corpus(corpus)
    controls = {
        "step": standard_controls.stepper("Step", 2 * ROUNDS),
        "word": Choice("Word", speech.train.words),
    }
    return Panel(
        Board(controls, [Tab("Baum-Welch", [PlotView(plots.baum_welch_steps)])], fixed={"corpus": speech})
    )
