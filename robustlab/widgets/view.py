"""One picture that follows the controls, computed on a thread of its own. The latest request always wins.

The thread sends nothing. It leaves its pictures here, and the browser fetches them.
"""

import contextvars
import inspect
import itertools
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from robustlab.audio.reading import wav_bytes
from robustlab.caching.keys import Run, one_run
from robustlab.charts.chart import Chart
from robustlab.core.errors import AudioError
from robustlab.core.threads import (
    Abandoned,
    abandon_when,
    in_turn,
    one_blas_thread,
    outliving,
    raise_if_stale,
)
from robustlab.core.units import Array
from robustlab.widgets.controls import Refused

Values = dict[str, Any]
Selection = Mapping[str, Sequence[float]]
"""The part of the "x" axis that was dragged across, of the "y" axis, or both. Empty to show all again."""

# Slow work waits for the hand to pause, and longer if it has just moved before: fast pictures need the cores.
_SETTLE_SECONDS = 0.015
_DRAG_SECONDS = 0.25
_HEAD_START_SECONDS = 0.1
_PATIENCE_SECONDS = 1.0
_LINGER_SECONDS = 60
slow_step_lock = threading.Lock()
"""One slow step at a time bounds memory, and no model is trained twice."""
_opening_lock = threading.Lock()
"""Run All opens several panels. Step by step, they would push each other's spectra out of memory."""
_awaited: set["View"] = set()
"""The views that a user waits for, in any panel. The quick go first, then the slow, then looking ahead."""
_stamps = itertools.count(1)


@dataclass(frozen=True)
class Request:
    call: Values
    tokens: list[Any]
    """The controls that the view reads, as the browser knows them."""
    run: Run
    serial: int = 0
    """Of the browser's message that led to it."""
    made: float = field(default_factory=time.monotonic)


@dataclass(frozen=True)
class Picture:
    request: Request
    chart: Chart | None = None
    error: Exception | None = None
    final: bool = True
    earlier: Chart | None = None
    """Its curves stay, faint, until this one has its own."""
    stamp: int = field(default_factory=lambda: next(_stamps))


def _steps(charts: Iterator[Chart]) -> Iterator[Chart]:
    """Each in its turn with the other views' slow steps.

    A stale step, such as a network's epoch, ends on its own thread. The next answer does not wait for it.
    """
    context = contextvars.copy_context()

    def step() -> Chart | None:
        try:
            with in_turn(slow_step_lock), one_blas_thread:
                return next(charts, None)
        except Abandoned:
            # The traceback would keep it, and all that it holds, until the garbage collector came by.
            if isinstance(charts, Generator):
                charts.close()
            raise

    while True:
        raise_if_stale()
        chart = outliving(lambda: context.run(step))
        if chart is None:
            return
        yield chart


def _let_quick_views_answer() -> None:
    """Threads share the interpreter lock: beside slow work, a quick picture takes several times as long."""
    deadline = time.monotonic() + _HEAD_START_SECONDS
    for view in list(_awaited):
        if not view.slow:
            view.wait(max(deadline - time.monotonic(), 0))


class View:
    """Shows `figure`, a `figure_function`, with `given` and the panel's values that it names.

    It is also given the values in `passing`, but not those in `ignoring`, and whatever `derived` makes of the
    values that it names, or of those in `sources`. `on_click` gets a plot's index and the coordinates in it,
    and `on_select` takes the place of the zoom. `is_light` says whether other positions of a slider are cheap
    enough to compute on the chance that they are wanted: all of a quick view's, and the next of a slow one's.
    """

    def __init__(
        self,
        figure: Any,
        *,
        relative_width: float = 1,
        passing: Sequence[str] = (),
        ignoring: Sequence[str] = (),
        derived: Callable[..., Values] = lambda: {},
        sources: Sequence[str] | None = None,
        on_click: Callable[[int, float, float], None] | None = None,
        on_select: Callable[[Selection], None] | None = None,
        is_light: Callable[[Values], bool] = lambda call: True,
        **given: Any,
    ) -> None:
        self.figure = figure
        self.relative_width = relative_width
        self.on_click = on_click
        self.on_select = on_select
        self._is_light = is_light
        self._given = given
        self._derived = derived
        self._sources = list(inspect.signature(derived).parameters if sources is None else sources)
        accepted = [*inspect.signature(figure).parameters, *passing]
        self._names = [name for name in accepted if name not in ignoring and name not in given]
        self.request: Request | None = None
        self.picture: Picture | None = None
        self.pinned: Picture | None = None
        self.slow = False
        """It draws as results come in."""
        self.stopped = False
        self._finished: Chart | None = None
        self._dragged = False
        self._due = False
        """The present request has yet to be finished."""
        self._serving = False
        self._changed = threading.Condition()
        self._to_prefetch: list[Request] = []
        self._prefetched: list[Picture] = []
        self._prefetching: Request | None = None
        self._may_look_ahead = True

    def runs_user_code(self, call: Values) -> bool:
        """Such code may be slow, and may change before the next call."""
        return any(map(callable, call.values()))

    def may_take_long(self, call: Values) -> bool:
        """Whether a picture that has gone stale is worth cutting short."""
        return self.runs_user_code(call)

    def is_cheap(self, call: Values) -> bool:
        """Whether to compute other positions of a slider, on the chance that they are wanted."""
        return not self.runs_user_code(call) and self._is_light(call)

    def call_text(self, call: Values) -> str:
        """The Python that draws the picture."""
        return f"{self.figure.__name__}({', '.join(f'{name}={value!r}' for name, value in call.items())})"

    @staticmethod
    def companion_files(pictures: Mapping[str, tuple["View", Picture]]) -> dict[str, bytes]:
        """What an export holds beside these pictures, which are given by the stems of their files."""
        return {}

    def reads(self, name: str) -> bool:
        return name in self._names or name in self._sources

    def call_for(self, values: Values) -> Values:
        derived = self._derived(*(values[name] for name in self._sources))
        return self._given | {name: values[name] for name in self._names if name in values} | derived

    @property
    def busy(self) -> bool:
        return self._due

    @property
    def is_current(self) -> bool:
        return bool(self.picture and self.picture.request is self.request)

    @property
    def looks_ahead(self) -> bool:
        if not self._may_look_ahead or not self.picture or self.picture.error:
            return False
        return self.is_cheap(self.picture.request.call)

    @property
    def chart(self) -> Chart | None:
        return self.shown(self.picture) if self.picture else None

    def shown(self, picture: Picture) -> Chart | None:
        pinned = self.pinned
        if picture.chart and pinned and pinned.chart:
            return picture.chart.over(pinned.chart)
        if picture.chart and picture.earlier:
            return picture.chart.awaiting(picture.earlier)
        return picture.chart

    def pinned_arguments(self, picture: Picture) -> Values | None:
        """Those that differ from this picture's, if the pinned curves are drawn behind it."""
        chart = self.shown(picture)
        if not (self.pinned and self.pinned.chart and chart and chart.has_faint_curves):
            return None
        call = picture.request.call
        return {
            name: value for name, value in self.pinned.request.call.items() if value != call.get(name, ...)
        }

    def follow(self, request: Request, *, resuming: bool = True) -> None:
        with self._changed:
            self._may_look_ahead = True
            self._to_prefetch = []
            old = self.request
            same = (
                old
                and old.tokens == request.tokens
                and (old.run is request.run or not self.runs_user_code(old.call))
            )
            has_failed = self.picture and self.picture.error and not self._due
            if not same or (resuming and (self.stopped or has_failed)):
                self._dragged = bool(old and self._due and request.made - old.made < 2 * _DRAG_SECONDS)
                self.request = request
                self.stopped = False
                self._due = True
                _awaited.add(self)
                self._wake()

    def prefetch(self, requests: Iterable[Request]) -> list[Picture]:
        """Hand over what was computed ahead, and go on with those of `requests` that are not among it."""
        with self._changed:
            ready = self._prefetched
            self._prefetched = []
            begun = [picture.request.tokens for picture in ready]
            if self._prefetching:
                begun.append(self._prefetching.tokens)
            self._to_prefetch = [request for request in requests if request.tokens not in begun]
            if self._to_prefetch:
                self._wake()
            return ready

    def stop(self) -> None:
        with self._changed:
            self.stopped = self.stopped or self._due
            self._may_look_ahead = False
            self._to_prefetch = []

    def pin(self, pinned: bool) -> None:
        with self._changed:
            self.pinned = self.picture if pinned else None
            if self.picture:
                self.picture = replace(self.picture, stamp=next(_stamps))

    def wait(self, timeout: float | None = None, *, for_any: bool = False) -> None:
        """Until it is finished, or `for_any` picture of the present request."""
        with self._changed:
            self._changed.wait_for(lambda: not self._due or (for_any and self.is_current), timeout)

    def _wake(self) -> None:
        self._changed.notify_all()
        if not self._serving:
            self._serving = True
            threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._serving = bool(
                    self._changed.wait_for(lambda: self._due or self._to_prefetch, _LINGER_SECONDS)
                )
                if not self._serving:
                    return
                request = self.request if self._due else self._to_prefetch.pop(0)
                self._prefetching = None if self._due else request
            assert request
            with one_blas_thread, one_run(request.run):
                if self._prefetching:
                    self._serve_prefetch(request)
                else:
                    self._serve_present(request)

    def _serve_prefetch(self, request: Request) -> None:
        def is_unwanted() -> bool:
            gives_way = self.slow and any(view.slow for view in list(_awaited))
            return self._due or not self._may_look_ahead or gives_way

        made = []
        with suppress(Abandoned), abandon_when(is_unwanted):
            try:
                raise_if_stale()
                charts = self.figure.charts(**request.call)
                made.append(Picture(request, charts if isinstance(charts, Chart) else [*_steps(charts)][-1]))
            except Exception as error:
                made.append(Picture(request, error=error))
        with self._changed:
            self._prefetched = self._prefetched + made
            self._prefetching = None

    def _serve_present(self, request: Request) -> None:
        try:
            self._compute(request)
        except Abandoned:
            pass
        except (Exception, SystemExit) as error:
            self._publish(
                Picture(request, error=error if isinstance(error, Exception) else RuntimeError(error))
            )
        with self._changed:
            self._due = request is not self.request and not self.stopped
            if not self._due:
                _awaited.discard(self)
            self._changed.notify_all()

    def _compute(self, request: Request) -> None:
        def is_stale() -> bool:
            return self.stopped or request is not self.request

        recording = request.call.get("recording")
        if isinstance(recording, Refused):
            raise AudioError(recording.reason)
        if self.slow:
            _let_quick_views_answer()
        # During a drag every picture is stale, and they should still flow.
        patience = _PATIENCE_SECONDS if self.may_take_long(request.call) else float("inf")
        deadline = time.monotonic() + patience
        with abandon_when(lambda: self.stopped or (is_stale() and time.monotonic() > deadline)):
            charts = self.figure.charts(**request.call)
        self.slow = not isinstance(charts, Chart)
        if isinstance(charts, Chart):
            self._publish(Picture(request, charts))
            return
        with abandon_when(is_stale):
            self._fill_in(request, charts, is_stale)

    def _fill_in(self, request: Request, charts: Iterator[Chart], is_stale: Callable[[], bool]) -> None:
        """The first chart is of what is known already. It is the slider's answer, so it does not wait."""
        is_first_picture = self.picture is None
        chart = next(charts)
        self._publish(Picture(request, chart, final=False, earlier=self._finished))
        if not is_first_picture:
            start = request.made + (_DRAG_SECONDS if self._dragged else _SETTLE_SECONDS)
            with self._changed:
                self._changed.wait_for(is_stale, start - time.monotonic())
        with in_turn(_opening_lock) if is_first_picture and not request.serial else nullcontext():
            for chart in _steps(charts):
                self._publish(Picture(request, chart, final=False, earlier=self._finished))
        self._finished = chart
        self._publish(Picture(request, chart))

    def _publish(self, picture: Picture) -> None:
        with self._changed:
            self.picture = picture
            if self.pinned and self.pinned.request is picture.request:  # It was pinned unfinished.
                self.pinned = picture
            self._changed.notify_all()


# What a panel plays.

_GAIN = 2.0


class Sounds(NamedTuple):
    clean: Array
    noisy: Array
    rate: int

    def wav(self, which: str) -> bytes:
        """Both are played at one gain, so that their difference in level can be heard. Neither clips."""
        peak = max(np.abs(samples).max(initial=1e-9) for samples in (self.clean, self.noisy))
        gain = min(_GAIN, 0.99 / peak)
        samples = self.clean if which == "clean" else self.noisy
        return wav_bytes(gain * samples, self.rate)
