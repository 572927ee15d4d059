"""Panels that compare: the showdown, connected words, the papers, sensitivity, and the user's voice."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from robustlab import plots
from robustlab.audio.noises import NOISES
from robustlab.charts.colours import SERIES
from robustlab.core.threads import in_turn
from robustlab.corpora.connected_words import connected as strings_of
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.evaluation import Dataset
from robustlab.panels.shared import standard_controls
from robustlab.panels.shared.plot_view import PlotView
from robustlab.papers.published import published_tables
from robustlab.plots.comparison.claims import OPENING, claims
from robustlab.plots.comparison.connected_words import connected_stereo_pair, first_wrong_string
from robustlab.plots.comparison.parameters import sweepable
from robustlab.plots.shared.accuracy import cell_for, nearest_point, without
from robustlab.recognition.catalogue import ROBUST_PARTS, get_method
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Choices
from robustlab.widgets.panel import Panel
from robustlab.widgets.sounds import Sounds
from robustlab.widgets.view import Values, slow_turn


def _robust_settings(method: str, robust_without: str) -> Values:
    return without(robust_without) if method == "robust" else {}


def showdown(
    methods: Sequence[str] = ("mfcc", "mfcc-no-c0", "snmfcc", "vts", "matched"),
    *,
    channel: str = "none",
    corpus: CorpusLike = None,
    noise: str = "white",
) -> Panel:
    """Any methods against SNR. Click a point for its confusions, and a confusion to hear it and see why."""
    speech, names = load_corpus(corpus), [get_method(method).name for method in methods]
    recording = Choice("Utterance", {item.name: Path(item.name).name for item in speech.test[:1]})
    controls: standard_controls.Controls = {
        "methods": Choices(standard_controls.method_choice("Methods"), names, len(SERIES))
    }
    controls |= standard_controls.condition(0, channel=channel, noise=noise, to_clean=True) | {
        "robust_without": Choice("robust without", ("nothing", *ROBUST_PARTS)),
        "method": standard_controls.method_choice("Look inside", "vts" if "vts" in names else names[0]),
        "recording": recording,
    }

    def pick_point(plot: int, x: float, y: float) -> None:
        picture = curves.picture
        if picture and picture.chart and (found := nearest_point(picture.chart, x, y)):
            board.move(method=picture.request.call["methods"][found[0]], snr=found[1])

    def offer_mistakes(pair: tuple[str | None, str | None] | None = None) -> None:
        """The recordings of one word that were heard as another, or else all the wrong ones."""
        values = board.values
        setting = {name: values[name] for name in ("method", "noise", "snr", "channel")}
        cell = cell_for(**setting, **_robust_settings(values["method"], values["robust_without"]))
        with in_turn(slow_turn):
            result = cell.evaluate(Dataset(speech))
        trials = [
            trial for trial in result.trials if (*trial.spoken, *trial.heard) == pair
        ] or result.mistakes
        if trials:
            with board.together():
                recording.offer({trial.name: Path(trial.name).name for trial in trials})
                board.move(**{"tab": "Why"} if pair else {})

    def pick_confusion(plot: int, x: float, y: float) -> None:
        if matrix.picture and matrix.picture.chart:
            words = matrix.picture.chart.plots[0].x.ticks or {}
            offer_mistakes((words.get(round(y)), words.get(round(x))))

    curves = PlotView(plots.accuracy_curves, on_click=pick_point)
    matrix = PlotView(plots.confusions, share=0.75, derived=_robust_settings, on_click=pick_confusion)
    why = PlotView(plots.why_wrong, derived=_robust_settings)
    tabs = [Tab("Accuracy", [curves, matrix]), Tab("Why", [why], {"List the mistakes": offer_mistakes})]
    board = Board(controls, tabs, fixed={"corpus": speech}, sound=standard_controls.sound)
    board.later(offer_mistakes)
    return Panel(board)


def connected(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Strings of words: one alignment, the errors in all, and their word accuracy."""
    speech = load_corpus(corpus)
    controls = standard_controls.condition(0, noise=noise) | standard_controls.method_sliders(
        "vts", insertion_penalty="Word penalty"
    )
    controls["method"] = standard_controls.method_choice("Method", "vts")
    controls["string"] = standard_controls.counter(
        "String", first_wrong_string(speech, "vts", noise, 0), len(strings_of(speech.test))
    )

    def sound(values: Values, start: float) -> Sounds:
        setting = {name: values[name] for name in ("string", "noise", "snr", "corpus")}
        return standard_controls.sounds_of(connected_stereo_pair(**setting)[0], start)

    totals = PlotView(plots.connected_words, share=0.55, show="totals", ignoring=["string"])
    curve = PlotView(
        plots.accuracy_curves,
        task="connected",
        passing=["insertion_penalty"],
        derived=lambda method: {"methods": (method,)},
    )
    tabs = [Tab("One string", [PlotView(plots.connected_words), totals]), Tab("Against SNR", [curve, totals])]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=sound))


def papers(*, corpus: CorpusLike = None) -> Panel:
    """Each paper's table beside ours, a column at a time."""
    table, column = Choice("Table", list(published_tables())), Choice("Column", [])

    def list_columns() -> None:
        labels = {number: own.label for number, own in enumerate(published_tables()[table.value].columns, 1)}
        column.default = min(3, len(labels))
        column.offer(labels, column.default)

    list_columns()
    tabs = [Tab("Table", [PlotView(plots.paper_table)])]
    board = Board({"table": table, "column": column}, tabs, fixed={"corpus": load_corpus(corpus)})
    board.on_change(list_columns, "table")
    return Panel(board)


def verdicts(*, corpus: CorpusLike = None) -> Panel:
    """Any claim of the papers. Switch one of its conditions, and see whether the verdict turns."""

    def switch(label: str, options: dict[Any, str]) -> Choice:
        return Choice(label, {None: "as the paper"} | options)

    groups = {name: {"group": table.name} for name, (table, _) in claims().items()}
    controls = {
        "claim": Choice("Claim", list(claims()), OPENING, groups=groups, wide=True),
        "c0": switch("c0", {True: "scored", False: "left out"}),
        "endpoints": switch("Padding", {"loose": "scored", "tight": "left out"}),
        "level_spread": switch("Level", {6: "random, σ = 6 dB", 10: "random, σ = 10 dB"}),
        "noise": switch("Noise", {name: name for name in NOISES}),
        "line": switch("Band", {"none": "0 to 4000 Hz", "telephone": "300 to 3400 Hz"}),
    }
    return Panel(
        Board(
            controls, [Tab("Claim", [PlotView(plots.claim_verdict)])], fixed={"corpus": load_corpus(corpus)}
        )
    )


def sensitivity(method: str = "mc-snsc", *, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Accuracy over any one or two parameters of any method."""
    chosen = standard_controls.method_choice("Method", get_method(method).name)
    across, up = Choice("Across", []), Choice("Up", [])

    def list_parameters() -> None:
        names = sweepable(get_method(chosen.value))
        across.offer(names)
        up.offer({None: "(nothing: a curve)"} | {name: name for name in names})

    list_parameters()
    controls: standard_controls.Controls = {"method": chosen, "across": across, "up": up}
    controls |= standard_controls.condition(0, noise=noise) | {
        "steps": standard_controls.counter("Steps", 5, 9, low=3)
    }
    board = Board(
        controls, [Tab("Sensitivity", [PlotView(plots.sensitivity)])], fixed={"corpus": load_corpus(corpus)}
    )
    board.on_change(list_parameters, "method")
    return Panel(board)


def voice(
    recording: standard_controls.RecordingLike = None, *, corpus: CorpusLike = None, noise: str = "white"
) -> Panel:
    """Record or upload a word, add noise, and be recognised."""
    speech = load_corpus(corpus)
    controls = standard_controls.with_recorder(
        standard_controls.utterance(speech, recording), seconds=3, megabytes=50
    )
    controls |= {"method": standard_controls.method_choice("Method", "robust")} | standard_controls.condition(
        45, high=45, noise=noise
    )
    return Panel(
        Board(
            controls,
            [Tab("Voice", [PlotView(plots.voice)])],
            fixed={"corpus": speech},
            sound=standard_controls.sound,
        )
    )
