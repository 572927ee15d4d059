"""Panels that compare: methods against SNR, the papers, and the user's voice."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from robustlab import plots
from robustlab.audio.noises import NOISES
from robustlab.charts.chart import SERIES
from robustlab.core.docstrings import documented
from robustlab.core.threads import in_turn
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.datasets import Dataset
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    PANEL,
    SNR_LADDER,
    Controls,
    RecordingLike,
    condition_controls,
    method_choice,
    names_for_menu,
    recorder_controls,
    utterance_choice,
    utterance_sounds,
)
from robustlab.papers.published import published_tables, speech_for, tables_for
from robustlab.plots.comparison.papers import OPENING, claims, idle_conditions
from robustlab.plots.shared.accuracy import cell_for, nearest_point, without
from robustlab.plots.shared.probes import load_words
from robustlab.recognition.catalogue import ROBUST_PARTS
from robustlab.recognition.catalogue import methods as all_methods
from robustlab.recognition.external import External
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Choices
from robustlab.widgets.panel import Panel
from robustlab.widgets.view import Values, slow_step_lock


def _robust_settings(method: str, robust_without: str) -> Values:
    return without(robust_without) if method == "robust" else {}


def _ranked_methods(methods: Sequence[str], ranked: str) -> Values:
    return {"methods": tuple(all_methods()) if ranked == "all" else methods}


def _shows_robust(tokens: Mapping[str, Any]) -> bool:
    return tokens["method"] == "robust" or (tokens["tab"] == "Accuracy" and "robust" in tokens["methods"])


@documented(PANEL)
def showdown(
    methods: Sequence[str | External] = ("mfcc", "mfcc-no-c0", "snmfcc", "vts"),
    *,
    channel: str = "none",
    corpus: CorpusLike = None,
    noise: str = "white",
) -> Panel:
    """The accuracy of any methods against the signal-to-noise ratio (SNR).

    Lessons 10 and 16. Click a point for its confusion matrix, and a confusion to hear it and see why. A map
    ranks the ticked methods, or all, over noises, rooms and microphones.

    Parameters
    ----------
    methods : sequence of str or External, optional
        The methods that the panel opens with: names from `robustlab.methods`, which may be ones that you
        registered. An outside recogniser is registered by being given here.
    channel : str, optional
        The filter that the panel opens with, such as ``"desk"``.

    Returns
    -------
    Panel
        Its controls are ``methods``, ``snr`` (in dB, or None for clean speech), ``noise``, ``channel``,
        ``robust_without`` (a part of ``robust`` to leave out), ``method`` (whose confusions are shown),
        ``recording`` and ``ranked`` (the methods of the map: ``"ticked"`` or ``"all"``).
        ``tab`` is ``"Accuracy"``, ``"Why"`` or ``"Map"``.
    """
    speech = load_corpus(corpus)
    names = names_for_menu(methods)
    recording = Choice("Recording", {item.name: Path(item.name).name for item in speech.test[:1]})
    controls: Controls = {"methods": Choices(method_choice("Methods", outside=True), names, len(SERIES))}
    controls |= condition_controls(0, channel=channel, noise=noise, to_clean=True, ladder=SNR_LADDER)
    parts = {"nothing": "with all its parts"} | {name: f"without {name}" for name in ROBUST_PARTS}
    controls["robust_without"] = Choice("Robust", parts)
    controls["robust_without"].applies = _shows_robust
    controls["method"] = method_choice("Errors of", "vts" if "vts" in names else names[0], outside=True)
    controls["recording"] = recording
    controls["ranked"] = Choice("Rank", {"all": "all methods", "ticked": "the ticked methods"}, "ticked")
    controls["methods"].applies = lambda tokens: tokens["tab"] != "Map" or tokens["ranked"] == "ticked"

    def pick_point(plot: int, x: float, y: float) -> None:
        picture = curves.picture
        if picture and picture.chart and (point := nearest_point(picture.chart, x, y)):
            curve, snr = point
            board.move(method=picture.request.call["methods"][curve], snr=snr)

    def offer_mistakes(confusion: tuple[str | None, str | None] | None = None) -> None:
        """The recordings with this reference and hypothesis, or else all the wrong ones."""
        values = board.values
        setting = {name: values[name] for name in ("method", "noise", "snr", "channel")}
        cell = cell_for(**setting, **_robust_settings(values["method"], values["robust_without"]))
        with in_turn(slow_step_lock):
            result = cell.evaluate(Dataset(speech))
        confused = [trial for trial in result.trials if (*trial.spoken, *trial.heard) == confusion]
        trials = confused or result.mistakes
        if not trials:
            return
        with board.together():
            recording.offer({trial.name: Path(trial.name).name for trial in trials})
            if confusion:
                board.move(tab="Why")

    def pick_confusion(plot: int, x: float, y: float) -> None:
        if matrix.picture and matrix.picture.chart:
            words = matrix.picture.chart.plots[0].x.ticks or {}
            offer_mistakes((words.get(round(y)), words.get(round(x))))

    curves = PlotView(plots.accuracy_curves, on_click=pick_point)
    matrix = PlotView(
        plots.confusions, relative_width=0.75, derived=_robust_settings, on_click=pick_confusion
    )
    why = PlotView(plots.why_wrong, derived=_robust_settings)
    ranking = PlotView(
        plots.method_ranking,
        derived=_ranked_methods,
        is_light=lambda call: len(call["methods"]) <= len(SERIES),
    )
    tabs = [
        Tab(
            "Accuracy",
            [curves, matrix],
            hint="Drag SNR, or click a curve to see that method's errors.",
            main=("snr", "methods", "noise", "method"),
        ),
        Tab(
            "Why",
            [why],
            {"List the mistakes": offer_mistakes},
            hint="Drag SNR up, and watch whether the spoken word wins.",
            main=("snr", "recording", "method"),
        ),
        Tab(
            "Map",
            [ranking],
            hint="Drag SNR, and watch whether the order of the rows changes.",
            main=("snr", "methods", "ranked"),
        ),
    ]
    board = Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds)
    board.later(offer_mistakes)
    return Panel(board)


@documented(PANEL)
def papers(*, corpus: CorpusLike = None) -> Panel:
    """Each paper's table beside our reproduction, a column at a time.

    Lesson 12. Once AN4 is fetched, it offers the tables on sentences too.

    Returns
    -------
    Panel
        Its controls are ``table`` (its name) and ``column`` (from 1).
    """
    table = Choice("Paper's table", [table.name for table in tables_for(corpus)])
    column = Choice("Test condition", [])
    column.applies = lambda tokens: len(column.options) > 1

    def list_columns() -> None:
        columns = published_tables()[table.value].columns
        labels = {number: heading.label for number, heading in enumerate(columns, 1)}
        column.default = min(3, len(labels))
        column.offer(labels, column.default)

    @cache
    def speech(table: str) -> Values:
        return {"corpus": speech_for(published_tables()[table], corpus)}

    list_columns()
    hint = "Choose a Paper's table, and compare each dot with its diamond."
    tabs = [Tab("Table", [PlotView(plots.paper_table, derived=speech)], hint=hint)]
    board = Board({"table": table, "column": column}, tabs)
    board.on_change(list_columns, "table")
    return Panel(board)


@documented(PANEL)
def verdicts(*, corpus: CorpusLike = None) -> Panel:
    """Test any claim of the papers, switch one of its conditions, and see whether the verdict turns.

    Lesson 12.

    Returns
    -------
    Panel
        Its controls are ``claim``, and the conditions ``c0``, ``endpoints``, ``level_spread``, ``noise`` and
        ``line``, for each of which None is the paper's.
    """

    def switch(label: str, options: dict[Any, str]) -> Choice:
        return Choice(label, {None: "as in the paper"} | options)

    @cache
    def speech(claim: str) -> Values:
        table, _ = claims()[claim]
        return {"corpus": speech_for(table, corpus)}

    offered = {table.name for table in tables_for(corpus)}
    groups = {name: {"group": table.name} for name, (table, _) in claims().items() if table.name in offered}
    opening = OPENING if OPENING in groups else next(iter(groups))
    controls = {
        "claim": Choice("Claim", list(groups), opening, groups=groups, wide=True),
        "c0": switch("Frame level c0", {True: "scored", False: "left out"}),
        "endpoints": switch("Padding", {"loose": "scored", "tight": "left out"}),
        "level_spread": switch("Speech level", {6: "random, σ = 6 dB", 10: "random, σ = 10 dB"}),
        "noise": switch("Noise", {name: name for name in NOISES}),
        "line": switch("Bandwidth", {"none": "full", "telephone": "300 to 3400 Hz"}),
    }
    controls["c0"].applies = lambda tokens: "c0" not in idle_conditions(tokens["claim"])
    controls["noise"].applies = lambda tokens: "noise" not in idle_conditions(tokens["claim"])
    tab = Tab(
        "Claim",
        [PlotView(plots.claim_verdict, derived=speech)],
        hint="Make the Speech level random, and see whether the verdict changes.",
        main=("claim", "level_spread", "noise"),
    )
    return Panel(Board(controls, [tab]))


@documented(PANEL)
def voice(recording: RecordingLike = None, *, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Record or upload a word, add noise, and be recognised.

    It records for up to 3 seconds, and an upload may have 50 MB. `live` keeps the microphone open.

    Parameters
    ----------
    recording : str or path, optional
        An audio file to open with. By default, a word of the corpus.

    Returns
    -------
    Panel
        Its controls are ``recording``, ``own_recording`` (an audio file's bytes), ``method``, ``snr`` (in dB)
        and ``noise``.
    """
    speech = load_words(corpus)
    controls = recorder_controls(utterance_choice(speech, recording), seconds=3, megabytes=50)
    controls["method"] = method_choice("Method", "robust")
    controls |= condition_controls(45, highest_snr=45, noise=noise)
    tab = Tab(
        "Voice",
        [PlotView(plots.voice)],
        hint="Record one of the words, then drag SNR down until it is misheard.",
        main=("snr", "own_recording", "recording", "method"),
    )
    return Panel(Board(controls, [tab], fixed={"corpus": speech}, sound=utterance_sounds))
