"""The peak debugger: the precision and recall of a spectral peak detector, frame by frame."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from IPython import get_ipython

from robustlab import plots
from robustlab.audio.reading import NamedBytes
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError, RobustlabError
from robustlab.core.parameters import Parameter, unknown
from robustlab.core.units import Array
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.features.peaks import DetectorLike
from robustlab.panels.shared.detector_controls import DetectorControls, truth_controls
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    PANEL,
    RecordingLike,
    condition_controls,
    integer_slider,
    recorder_controls,
    utterance_choice,
)
from robustlab.plots.normalisation.peak_cases import (
    PAPERS_THRESHOLD,
    Mask,
    PeakCase,
    Take,
    Truth,
    TruthLike,
    most_telling,
    peak_case,
    take_of,
)
from robustlab.plots.normalisation.peaks import disputes
from robustlab.plots.shared.axes import frame_handle
from robustlab.plots.shared.parameters import PLOT
from robustlab.recognition.catalogue import get_method
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, RecordingChoice, Refused, Slider, Window
from robustlab.widgets.panel import Panel
from robustlab.widgets.view import Sounds, Values, View

_OPENING: Values = {"snr": 0.0, "subband_size": 4}
_OTHER_THRESHOLD = 2.0
_CLOSE_UP_SECONDS = 2
_PLAYED_SECONDS = 30
_LIGHT_SECONDS = 10
"""For a shorter recording, other positions of a slider are computed ahead."""
_RIVAL = ["rival", "rival_threshold"]

_recordings_of_this_kernel: dict[str, NamedBytes] = {}
"""By their names, the oldest first. They outlive any one panel, so that running its cell again loses none."""


@documented(PANEL, PLOT)
def peak_debugger(
    recording: RecordingLike = None,
    *,
    detector: DetectorLike = None,
    rival: DetectorLike = None,
    truth: TruthLike = "paper",
    tolerance: int = 0,
    ranges: Mapping[str, Any] | None = None,
    corpus: CorpusLike = None,
    noise: str = "white",
) -> Panel:
    """Which spectral peaks a detector keeps, loses and invents in noise, in a word or a whole recording.

    Lesson 5. Each keyword parameter of your detector whose default is a number or a switch gets a control.

    Parameters
    ----------
    recording : str or path, optional
        An audio file, which is taken whole, at its own sample rate. By default, a word of the corpus.
    ranges : dict, optional
        For ``"threshold"`` or a keyword parameter, ``(low, high)`` for its slider or a list for a menu. A
        slider also grows to hold a number that is typed.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``noise``, ``filterbank``, ``subband_size``, ``detector``,
        ``peak_threshold``, ``rival``, ``rival_threshold``, ``truth``, ``tolerance``, ``frame`` (from 0),
        ``recording``, ``own_recording`` (an audio file's bytes), ``highest_khz`` (of the pictures) and
        ``window`` (the start and the end in seconds, or None for all). A keyword parameter's control has its
        name, after ``rival_`` if it is the rival's, or after ``detector_`` if the name is taken.
        ``tab`` is ``"Peaks"``, ``"Two detectors"``, ``"Curves"`` or ``"Corpus"``.

    Raises
    ------
    ParameterError
        If a detector or the truth is unknown, or `ranges` names no parameter of a detector.
    """
    if callable(recording):
        raise ParameterError("The first argument is a recording. Give your function as detector=.")
    ranges = ranges or {}
    first = DetectorControls("detector", detector, ranges, PAPERS_THRESHOLD)
    # One detector at one threshold would have no dispute with itself.
    second = DetectorControls(
        "rival", rival, ranges, _OTHER_THRESHOLD if detector is rival else PAPERS_THRESHOLD
    )
    known = ["threshold", *first.parameters, *second.parameters]
    for name in ranges:
        if name not in known:
            raise unknown("parameter of a detector", name, dict.fromkeys(known))
    against = Truth.of(truth, tolerance)
    speech = load_corpus(corpus)
    debugger = Debugger(speech, recording, noise, first, second, against)
    board = Board(debugger.controls, debugger.tabs, fixed={"corpus": speech}, sound=debugger.sound)
    debugger.attach(board)
    if get_ipython():
        _share_recordings(debugger.recording, board)
    return Panel(board)


def _share_recordings(menu: RecordingChoice, board: Board) -> None:
    """List what was recorded or uploaded in the kernel's earlier debuggers, and keep this one's for later."""
    kept = _recordings_of_this_kernel
    opening = menu.token
    for file in kept.values():
        menu.offer_upload(file)
    menu.set(opening)

    def keep() -> None:
        if menu.is_upload and not isinstance(menu.value, Refused):
            kept.pop(menu.value.name, None)
            kept[menu.value.name] = menu.value
            for name in list(kept)[: -menu.MOST_UPLOADS]:
                del kept[name]

    board.on_change(keep, "own_recording")


def _take(values: Values) -> Take:
    return take_of(values["recording"], values["noise"], values["corpus"])


class Debugger:
    """Its controls and tabs, for a board that it is then attached to."""

    def __init__(
        self,
        corpus: Corpus,
        user_file: RecordingLike,
        noise: str,
        first: DetectorControls,
        second: DetectorControls,
        truth: Truth,
    ) -> None:
        example = None if user_file else most_telling(corpus, noise=noise, **_OPENING).name
        self.recording = utterance_choice(corpus, user_file, default=example)
        self._first, self._second = first, second
        self._window = Window()
        self._frame = Slider("Frame", Parameter(0, "The frame shown in detail", 0, 1))
        self._highest = integer_slider("Show up to (kHz)", 4, high=4)
        self._seconds = 0.0

        condition = condition_controls(_OPENING["snr"], noise=noise)
        declared = replace(
            get_method("multinorm").parameters["subband_size"], default=_OPENING["subband_size"]
        )
        self._subband_size = Slider("Sub-band size", declared)
        self._subband_size.applies = lambda tokens: tokens["filterbank"] == "equal"
        self.controls = {
            **first.controls,
            **second.controls,
            **condition,
            **truth_controls(truth),
            "filterbank": Choice("Filterbank", ("equal", "mel")),
            "subband_size": self._subband_size,
            "frame": self._frame,
            "highest_khz": self._highest,
            **recorder_controls(self.recording, seconds=60, megabytes=250),
            "window": self._window,
        }
        self.tabs = self._tabs()
        self._truth = truth

    @classmethod
    def by_the_papers_rule(cls, corpus: Corpus, noise: str) -> "Debugger":
        first, second = (DetectorControls(role, None, {}, PAPERS_THRESHOLD) for role in ("detector", "rival"))
        return cls(corpus, None, noise, first, second, Truth.of("paper", 0))

    def attach(self, board: Board) -> None:
        self.board = board
        board.on_change(self._open_recording, "recording")
        self._fit_bands_to(self._truth)
        self._open_recording()

    @staticmethod
    def sound(values: Values, start: float) -> Sounds:
        take = _take(values)
        played = slice(round(start * take.rate), round((start + _PLAYED_SECONDS) * take.rate))
        return Sounds(take.clean[played], take.heard(values["snr"], played), take.rate)

    def _fit_bands_to(self, truth: Truth) -> None:
        """Open on the narrowest bands for harmonics, and on those of a user's mask."""
        slider = self._subband_size
        if truth.source == "harmonics":
            slider.default = slider.low
        elif isinstance(truth.source, Mask) and truth.source.values.ndim == 2:
            with suppress(RobustlabError):  # The pictures say what is wrong with the recording.
                bins = _take(self.board.values).framing.fft_size // 2
                slider.default = bins // max(truth.source.values.shape[1], 1)
        slider.reset()

    def _tabs(self) -> list[Tab]:
        def view(figure: Any, show: str, ignoring: list[str], **options: Any) -> View:
            roles = {"detector_params": self._first}
            if "rival" not in ignoring:
                roles["rival_params"] = self._second
            keys = [key for controls in roles.values() for key in controls.keywords]

            def keyword_params(*values: Any) -> Values:
                by_key = dict(zip(keys, values, strict=True))
                return {name: controls.params(by_key) for name, controls in roles.items()}

            options.setdefault("is_light", lambda _: self._seconds < _LIGHT_SECONDS)
            return PlotView(
                figure, show=show, ignoring=ignoring, derived=keyword_params, sources=keys, **options
            )

        def tab(name: str, views: Sequence[View], hint: str, main: list[str], **options: Any) -> Tab:
            """The keyword parameters of a user's detector take the places of the last main controls."""
            own = [key for key in (*self._first.keywords, *self._second.keywords) if views[0].reads(key)]
            return Tab(name, views, hint=hint, main=[*main[:2], *own, *main[2:]][:4], **options)

        def buttons(noun: str, count: Callable[[], Array]) -> dict[str, Callable[[], None]]:
            directions = {f"◂ {noun}": -1, f"{noun} ▸": 1, "Worst frame": 0}
            return {
                label: partial(self._go_to_frame, count, direction, noun.lower())
                for label, direction in directions.items()
            }

        def count_errors() -> Array:
            return self._case().verdict.errors

        def count_disputes() -> Array:
            return disputes(self._case(), self._case(of_rival=True))

        self._corpus_view = view(
            plots.peak_scores,
            "corpus",
            ["recording"],
            on_click=self._open_clicked_recording,
            is_light=lambda _: False,
        )
        one_detector = (
            view(plots.peak_map, "map", ["frame", *_RIVAL]),
            view(plots.peak_map, "frame", ["window", *_RIVAL], relative_width=0.9),
        )
        two_detectors = (
            view(plots.peak_map, "two maps", ["frame"]),
            view(plots.peak_map, "two in a frame", ["window"], relative_width=0.6),
        )
        curves = view(plots.peak_scores, "curves", _RIVAL, threshold_range=self._first.threshold_range)
        accuracy = view(plots.peak_scores, "accuracy", ["recording", "truth", "tolerance"])
        return [
            tab(
                "Peaks",
                one_detector,
                "Drag SNR left to see which peaks noise hides. Click the map for a frame.",
                ["snr", "peak_threshold", "recording", "own_recording"],
                actions=buttons("Error", count_errors),
            ),
            tab(
                "Two detectors",
                two_detectors,
                "Drag Rival threshold, and compare the lower map with the upper.",
                ["rival_threshold", "peak_threshold", "rival", "snr"],
                actions=buttons("Dispute", count_disputes),
            ),
            tab(
                "Curves",
                [curves],
                "Drag Peak threshold to trade recall against precision.",
                ["peak_threshold", "snr", "detector"],
            ),
            tab(
                "Corpus",
                [self._corpus_view, accuracy],
                "Drag Peak threshold left to lose fewer peaks. Does accuracy gain? Click a bar to open it.",
                ["peak_threshold", "rival_threshold", "snr"],
            ),
        ]

    def _case(self, *, of_rival: bool = False) -> PeakCase:
        values = self.board.values
        shared = "recording", "noise", "snr", "filterbank", "subband_size", "truth", "tolerance", "corpus"
        return peak_case(
            **{name: values[name] for name in shared},
            detector=values["rival" if of_rival else "detector"],
            peak_threshold=values["rival_threshold" if of_rival else "peak_threshold"],
            detector_params=(self._second if of_rival else self._first).params(values),
        )

    def _open_recording(self) -> None:
        """Show all of it, and its loudest frame: if possible, one where peaks are both kept and lost."""
        self._window.reset()
        with suppress(RobustlabError):  # The pictures say what is wrong with it.
            values = self.board.values
            shared = "recording", "noise", "snr", "filterbank", "subband_size", "corpus"
            case = peak_case(**{name: values[name] for name in shared})
            take = case.take
            self._subband_size.converted = take.framing.bin_hz, "Hz"
            is_mixed = case.verdict.kept.any(axis=1) & case.verdict.lost.any(axis=1)
            self._seconds = len(take.clean) / take.rate
            self._frame.high = len(take.frames) - 1
            self._frame.default = int(np.lexsort([case.spectra.clean.sum(axis=1), is_mixed])[-1])
            self._frame.reset()
            self._highest.high = max(math.ceil(take.rate / 2000), self._highest.default)
            self._highest.reset()

    def _go_to_frame(self, count: Callable[[], Array], direction: int, noun: str) -> None:
        """To the next frame with a count, round the ends; or with a `direction` of 0 to the highest."""
        counts = count()
        frames = np.flatnonzero(counts)
        if not len(frames):
            raise ParameterError(f"No frame has any {noun}.")
        if direction:
            distances = ((frames - self._frame.value) * direction - 1) % len(counts)
            frame = int(frames[distances.argmin()])
        else:
            frame = int(counts.argmax())
        take = _take(self.board.values)
        handle = frame_handle(take.framing, take.frames.start)
        time = handle.origin + frame * handle.step
        start, stop = self._window.value or (0, self._seconds)
        width = min(stop - start, _CLOSE_UP_SECONDS)
        with self.board.together():
            self._frame.set(frame)
            if stop - start > _CLOSE_UP_SECONDS + 0.01 or not start < time < stop:
                first = min(max(time - width / 2, 0), self._seconds - width)
                self._window.set((first, first + width))

    def _open_clicked_recording(self, plot: int, x: float, y: float) -> None:
        picture = self._corpus_view.picture
        if picture and picture.chart and (names := picture.chart.plots[0].y.readings):
            name = names[int(np.clip(round(y), 0, len(names) - 1))]
            with self.board.together():
                self.recording.add(name, Path(name).name)
                self.board.move(recording=name, tab="Peaks")
