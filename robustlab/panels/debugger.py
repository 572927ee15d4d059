"""The peak debugger."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from robustlab import plots
from robustlab.core.errors import ParameterError, RobustlabError
from robustlab.core.parameters import Parameter
from robustlab.core.units import Array
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.features.peaks import Detector
from robustlab.panels.shared import standard_controls
from robustlab.panels.shared.plot_view import PlotView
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
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider, Window
from robustlab.widgets.panel import Panel
from robustlab.widgets.sounds import Sounds
from robustlab.widgets.view import Values, View

_OPENING: Values = {"snr": 0.0, "subband_size": 4}
_OTHER_THRESHOLD = 4.0
_CLOSE_UP_SECONDS, _LIGHT_SECONDS, _PLAYED_SECONDS = 2, 10, 30
_RIVAL = ["rival", "rival_threshold"]


def peak_debugger(
    recording: standard_controls.RecordingLike = None,
    *,
    detector: Detector | None = None,
    rival: Detector | None = None,
    corpus: CorpusLike = None,
    noise: str = "white",
) -> Panel:
    """Which peaks a detector keeps, loses and invents, in a word or a whole recording, and beside a `rival`.

    `detector(bands, threshold)` returns a mask like `bands`, (frames, bands). None is the paper's rule.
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
        own: standard_controls.RecordingLike,
        noise: str,
        detector: Detector | None,
        rival: Detector | None,
    ) -> None:
        example = None if own else most_telling(corpus, noise=noise, **_OPENING).name
        self._recording, self._window = standard_controls.utterance(corpus, own, default=example), Window()
        self._frame = Slider("Frame", Parameter(0, "The frame shown in detail", 0, 1))
        self._seconds = 0.0

        condition = standard_controls.condition(_OPENING["snr"], noise=noise)
        rule = standard_controls.method_sliders(
            "multinorm", peak_threshold="Peak threshold", subband_size="Sub-band size"
        )
        (other,) = standard_controls.method_sliders("multinorm", peak_threshold="Rival threshold").values()
        rule["subband_size"].default = _OPENING["subband_size"]
        other.default = _OTHER_THRESHOLD if detector is rival else PAPERS_THRESHOLD
        rule["subband_size"].reset()
        other.reset()
        controls = {"snr": condition["snr"]} | rule | condition
        controls |= {
            "filterbank": Choice("Bands", ("equal", "mel")),
            "frame": self._frame,
            "rival_threshold": other,
        }
        controls |= standard_controls.with_recorder(self._recording, seconds=60, megabytes=250) | {
            "window": self._window
        }

        fixed = {"corpus": corpus, "detector": detector, "rival": rival}
        self.board = Board(controls, self._tabs(), fixed=fixed, sound=_sound)
        self.board.on_change(self._open, "recording")
        self._open()

    def _tabs(self) -> list[Tab]:
        def view(figure: Any, show: str, ignoring: list[str], **options: Any) -> View:
            return PlotView(
                figure,
                show=show,
                ignoring=ignoring,
                is_light=lambda _: self._seconds < _LIGHT_SECONDS,
                **options,
            )

        def steps(noun: str, count: Callable[[], Array]) -> dict[str, Callable[[], None]]:
            ways = {f"◂ {noun}": -1, f"{noun} ▸": 1, "Worst frame": 0}
            return {label: partial(self._go, count, way, noun.lower()) for label, way in ways.items()}

        self._worst = view(plots.peak_scores, "corpus", ["recording"], on_click=self._open_a_bad_one)
        one = (
            view(plots.peak_map, "map", ["frame", *_RIVAL]),
            view(plots.peak_map, "frame", ["window", *_RIVAL], share=0.7),
        )
        two = (
            view(plots.peak_map, "two maps", ["frame"]),
            view(plots.peak_map, "two in a frame", ["window"], share=0.6),
        )
        return [
            Tab("Peaks", one, steps("Error", lambda: self._case().verdict.errors)),
            Tab(
                "Two detectors",
                two,
                steps("Dispute", lambda: disputes(self._case(), self._case(of_rival=True))),
            ),
            Tab("Curves", [view(plots.peak_scores, "curves", _RIVAL)]),
            Tab("Corpus", [self._worst, view(plots.peak_scores, "accuracy", ["recording"])]),
        ]

    def _case(self, *, of_rival: bool = False) -> PeakCase:
        values = self.board.values
        own = {"detector": values["rival"], "peak_threshold": values["rival_threshold"]} if of_rival else {}
        return peak_case(
            **{name: values[name] for name in values.keys() - {"frame", "window", *_RIVAL}} | own
        )

    def _open(self) -> None:
        """Show all of a new recording, and a frame in which the paper's rule both keeps and loses peaks."""
        self._window.reset()
        with suppress(RobustlabError):  # The pictures say what is wrong with it.
            values = self.board.values
            take = _take(values)
            case = take.case(
                values["snr"], values["filterbank"], values["subband_size"], PAPERS_THRESHOLD, None
            )
            self._seconds, self._frame.high = len(take.clean) / take.rate, len(take.frames) - 1
            self._frame.default = int(
                np.argmax((case.verdict.kept.sum(axis=1) + 0.1) * case.verdict.lost.sum(axis=1))
            )
            self._frame.reset()

    def _go(self, count: Callable[[], Array], way: int, noun: str) -> None:
        """To the next frame with a count, either `way` and round the ends; or with 0 to the highest."""
        counts, now = count(), self._frame.value
        frames = np.flatnonzero(counts)
        if not len(frames):
            raise ParameterError(f"No frame has any {noun}.")
        frame = int(frames[np.argmin(((frames - now) * way - 1) % len(counts))] if way else counts.argmax())
        take = _take(self.board.values)
        handle = frame_handle(take.framing, take.frames.start)
        time, (start, stop) = handle.origin + frame * handle.step, self._window.value or (0, self._seconds)
        width = min(stop - start, _CLOSE_UP_SECONDS)
        with self.board.together():
            self._frame.set(frame)
            if stop - start > _CLOSE_UP_SECONDS + 0.01 or not start < time < stop:
                first = min(max(time - width / 2, 0), self._seconds - width)
                self._window.set((first, first + width))

    def _open_a_bad_one(self, plot: int, x: float, y: float) -> None:
        chart = self._worst.picture and self._worst.picture.chart
        if chart and (names := chart.plots[0].y.readings):
            name = names[int(np.clip(round(y), 0, len(names) - 1))]
            with self.board.together():
                self._recording.add(name, Path(name).name)
                self.board.move(recording=name, tab="Peaks")
