"""The peak debugger: the precision and recall of a spectral peak detector, frame by frame."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from robustlab import plots
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError, RobustlabError
from robustlab.core.parameters import Parameter
from robustlab.core.units import Array
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.features.peaks import Detector
from robustlab.panels.shared.parameters import PANEL
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    RecordingLike,
    condition_controls,
    recorder_controls,
    utterance_choice,
)
from robustlab.plots.normalisation.peak_cases import (
    PAPERS_THRESHOLD,
    PeakCase,
    Take,
    most_telling,
    peak_case,
    take_of,
)
from robustlab.plots.normalisation.peaks import disputes
from robustlab.plots.shared.axes import frame_handle
from robustlab.recognition.catalogue import get_method
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider, Window
from robustlab.widgets.panel import Panel
from robustlab.widgets.sounds import Sounds
from robustlab.widgets.view import Values, View

_OPENING: Values = {"snr": 0.0, "subband_size": 4}
_OTHER_THRESHOLD = 4.0
_CLOSE_UP_SECONDS = 2
_PLAYED_SECONDS = 30
_LIGHT_SECONDS = 10
"""For a shorter recording, other positions of a slider are computed ahead."""
_RIVAL = ["rival", "rival_threshold"]


@documented(PANEL)
def peak_debugger(
    recording: RecordingLike = None,
    *,
    detector: Detector | None = None,
    rival: Detector | None = None,
    corpus: CorpusLike = None,
    noise: str = "white",
) -> Panel:
    """Which spectral peaks a detector keeps, loses and invents in noise, in a word or a whole recording.

    Lesson 5. The ground truth is what the paper's rule finds in the clean signal at a threshold of 3.

    Parameters
    ----------
    recording : str or path, optional
        An audio file, which is taken whole, at its own sample rate. By default, a word of the corpus.
    detector : callable, optional
        ``detector(bands, threshold)`` takes band powers, shape (frames, bands), and returns a boolean mask of
        that shape. By default, the paper's rule.
    rival : callable, optional
        A second detector, to compare with. By default, the paper's rule.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``peak_threshold``, ``subband_size``, ``noise``, ``filterbank``,
        ``frame`` (from 0), ``rival_threshold``, ``recording``, ``own_recording`` (an audio file's bytes) and
        ``window`` (the start and the end in seconds, or None for all).
        ``tab`` is ``"Peaks"``, ``"Two detectors"``, ``"Curves"`` or ``"Corpus"``.

    Raises
    ------
    ParameterError
        If `detector` or `rival` is not a function.
    """
    for name, given in (("detector", detector), ("rival", rival)):
        if given is not None and not callable(given):
            raise ParameterError(f"{name} must be a function of (bands, threshold), not {given!r}.")
    return Panel(_Debugger(load_corpus(corpus), recording, noise, detector, rival).board)


def _take(values: Values) -> Take:
    return take_of(values["recording"], values["noise"], values["corpus"])


def _sound(values: Values, start: float) -> Sounds:
    take = _take(values)
    played = slice(round(start * take.rate), round((start + _PLAYED_SECONDS) * take.rate))
    return Sounds(take.clean[played], take.heard(values["snr"], played), take.rate)


class _Debugger:
    def __init__(
        self,
        corpus: Corpus,
        user_file: RecordingLike,
        noise: str,
        detector: Detector | None,
        rival: Detector | None,
    ) -> None:
        example = None if user_file else most_telling(corpus, noise=noise, **_OPENING).name
        self._recording = utterance_choice(corpus, user_file, default=example)
        self._window = Window()
        self._frame = Slider("Frame", Parameter(0, "The frame shown in detail", 0, 1))
        self._seconds = 0.0

        condition = condition_controls(_OPENING["snr"], noise=noise)
        declared = get_method("multinorm").parameters
        subband_size = replace(declared["subband_size"], default=_OPENING["subband_size"])
        # One detector at one threshold would have no dispute with itself.
        rival_threshold = _OTHER_THRESHOLD if detector is rival else float(PAPERS_THRESHOLD)
        controls = {
            "snr": condition["snr"],
            "peak_threshold": Slider("Peak threshold", declared["peak_threshold"]),
            "subband_size": Slider("Sub-band size", subband_size),
            "noise": condition["noise"],
            "filterbank": Choice("Filterbank", ("equal", "mel")),
            "frame": self._frame,
            "rival_threshold": Slider(
                "Rival threshold", replace(declared["peak_threshold"], default=rival_threshold)
            ),
            **recorder_controls(self._recording, seconds=60, megabytes=250),
            "window": self._window,
        }

        fixed = {"corpus": corpus, "detector": detector, "rival": rival}
        self.board = Board(controls, self._tabs(), fixed=fixed, sound=_sound)
        self.board.on_change(self._open_recording, "recording")
        self._open_recording()

    def _tabs(self) -> list[Tab]:
        def view(figure: Any, show: str, ignoring: list[str], **options: Any) -> View:
            return PlotView(
                figure,
                show=show,
                ignoring=ignoring,
                is_light=lambda _: self._seconds < _LIGHT_SECONDS,
                **options,
            )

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
            plots.peak_scores, "corpus", ["recording"], on_click=self._open_clicked_recording
        )
        one_detector = (
            view(plots.peak_map, "map", ["frame", *_RIVAL]),
            view(plots.peak_map, "frame", ["window", *_RIVAL], relative_width=0.7),
        )
        two_detectors = (
            view(plots.peak_map, "two maps", ["frame"]),
            view(plots.peak_map, "two in a frame", ["window"], relative_width=0.6),
        )
        return [
            Tab("Peaks", one_detector, buttons("Error", count_errors)),
            Tab("Two detectors", two_detectors, buttons("Dispute", count_disputes)),
            Tab("Curves", [view(plots.peak_scores, "curves", _RIVAL)]),
            Tab("Corpus", [self._corpus_view, view(plots.peak_scores, "accuracy", ["recording"])]),
        ]

    def _case(self, *, of_rival: bool = False) -> PeakCase:
        values = self.board.values
        arguments = {name: values[name] for name in values.keys() - {"frame", "window", *_RIVAL}}
        if of_rival:
            arguments |= {"detector": values["rival"], "peak_threshold": values["rival_threshold"]}
        return peak_case(**arguments)

    def _open_recording(self) -> None:
        """Show all of a new recording, and a frame in which the paper's rule both keeps and loses peaks."""
        self._window.reset()
        with suppress(RobustlabError):  # The pictures say what is wrong with it.
            values = self.board.values
            take = _take(values)
            case = take.case(
                values["snr"], values["filterbank"], values["subband_size"], PAPERS_THRESHOLD, None
            )
            kept, lost = case.verdict.kept.sum(axis=1), case.verdict.lost.sum(axis=1)
            self._seconds = len(take.clean) / take.rate
            self._frame.high = len(take.frames) - 1
            self._frame.default = int(np.argmax((kept + 0.1) * lost))
            self._frame.reset()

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
                self._recording.add(name, Path(name).name)
                self.board.move(recording=name, tab="Peaks")
