"""A panel's state: controls, tabs of views that follow them, and the tools that every panel has."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from robustlab.caching.keys import Run, one_run
from robustlab.charts.wire import Json
from robustlab.core.errors import AudioError, ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.threads import Abandoned, abandon_when
from robustlab.widgets.controls import Choice, Control, Microphone, Recorder, RecordingChoice
from robustlab.widgets.export import archive
from robustlab.widgets.view import Request, Sounds, Values, View

# A button's work, off the kernel's thread, so that the controls stay alive and Stop can end it.


class BackgroundTasks:
    def __init__(self) -> None:
        self.error: Exception | None = None
        self._running = 0
        self._stop_count = 0
        self._changed = threading.Condition()

    @property
    def busy(self) -> bool:
        return self._running > 0

    def start(self, work: Callable[[], object], run: Run) -> None:
        stop_count = self._stop_count

        def is_stopped() -> bool:
            return self._stop_count != stop_count

        def serve() -> None:
            try:
                with suppress(Abandoned), abandon_when(is_stopped), one_run(run):
                    work()
            except Exception as error:
                self.error = error
            finally:
                self._add_running(-1)

        self._add_running(1)
        threading.Thread(target=serve, daemon=True).start()

    def stop(self) -> None:
        self._stop_count += 1

    def wait(self, timeout: float | None = None) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self.busy, timeout)

    def _add_running(self, change: int) -> None:
        with self._changed:
            self._running += change
            self._changed.notify_all()


_PIN_SECONDS = 0.5
_MOST_MAIN_CONTROLS = 4


@dataclass(frozen=True)
class Tab:
    """Views side by side, and the tab's buttons. It shows only the controls that its views read."""

    name: str
    views: Sequence[View]
    actions: Mapping[str, Callable[[], None]] = field(default_factory=dict)
    needs_kernel: bool = False
    """It is of no use without its buttons, so the book leaves it out."""
    hint: str = ""
    """One sentence on what to try, which stands beside the controls."""
    main: Sequence[str] = ()
    """The controls that it opens with, in order. The others are behind More. By default the first four."""
    primary_action: str = ""
    rare_actions: Sequence[str] = ()
    """These buttons are behind More too."""


class Board:
    """Any thread may use it. `sound` gets the values, and the second to start from."""

    def __init__(
        self,
        controls: Mapping[str, Control],
        tabs: Sequence[Tab],
        *,
        fixed: Values | None = None,
        sound: Callable[[Values, float], Sounds] | None = None,
        sound_names: tuple[str, str] = ("Clean", "Noisy"),
    ) -> None:
        self.tabs = {tab.name: tab for tab in tabs}
        self._fixed = fixed or {}
        self.sound = sound
        self.sound_names = sound_names
        self.controls = {"tab": Choice("Tab", list(self.tabs))} | dict(controls)
        self.views = list(dict.fromkeys(view for tab in tabs for view in tab.views))
        self.lock = threading.RLock()
        self.tasks = BackgroundTasks()
        self.outbox: deque[tuple[Json, bytes]] = deque(maxlen=8)
        """Sounds and files for the browser."""
        self.run = Run()
        self.serial = 0
        """Of the browser's latest message."""
        self.pins = 0
        """Counts each pin and unpin, after which the browser's cached pictures are out of date."""
        self.remark: str | None = None
        """What the last button has done, until the user's next move."""
        self._dismissed_remark: str | None = None
        self._pinned: dict[str, str] | None = None
        self._reactions: list[tuple[Callable[[], None], Sequence[str]]] = []
        self._depth = 0
        self.following = True
        """If not, the controls move and no view is computed."""

    @property
    def tab(self) -> Tab:
        return self.tabs[self.controls["tab"].value]

    @property
    def tokens(self) -> Values:
        return {name: control.token for name, control in self.controls.items()}

    @property
    def values(self) -> Values:
        with self.lock:
            values = {
                name: control.value
                for name, control in self.controls.items()
                if name != "tab" and not isinstance(control, Recorder)
            }
            return values | self._fixed

    @property
    def has_listened(self) -> bool:
        return any(
            isinstance(control, Microphone) and control.has_listened for control in self.controls.values()
        )

    @property
    def warnings(self) -> list[str]:
        """Those of the controls in the open tab."""
        read = {name for view in self.tab.views for name in self.read_by(view)}
        found = (control.warning for name, control in self.controls.items() if name in read)
        return list(dict.fromkeys(filter(None, found)))

    def dismiss_messages(self, *, were_read: bool) -> None:
        """The user has made a move. Between the two clicks of a double click, nothing was read."""
        self._dismissed_remark = self.remark if were_read else None
        self.tasks.error = self.remark = None

    def confirms(self, question: str) -> bool:
        """Whether the button was pressed while `question` was in view. If not, it is now shown."""
        is_confirmed = self._dismissed_remark == question
        self.remark = None if is_confirmed else question
        return is_confirmed

    def read_by(self, view: View) -> list[str]:
        return [name for name in self.controls if view.reads(name)]

    def main_controls(self, tab: Tab) -> list[str]:
        read = [name for name in self.controls if any(view.reads(name) for view in tab.views)]
        drawn = [name for name in read if self.controls[name].describe()["kind"] != "hidden"]
        return list(tab.main or drawn[:_MOST_MAIN_CONTROLS])

    @property
    def disabled(self) -> list[str]:
        tokens = self.tokens
        return [name for name, control in self.controls.items() if not control.applies(tokens)]

    def request(self, view: View, **instead: Any) -> Request:
        """For the present values, or with some sliders elsewhere."""
        tokens = [(self.tokens | instead)[name] for name in self.read_by(view)]
        return Request(view.call_for(self.values | instead), tokens, self.run, self.serial)

    def move(self, **values: Any) -> None:
        with self.together():
            for name, value in values.items():
                if name not in self.controls:
                    raise unknown("control", name, self.controls)
                with self.together():  # Its reactions may offer what the next one chooses.
                    self.controls[name].set(value)

    def on_change(self, reaction: Callable[[], None], *names: str) -> None:
        """Run `reaction` whenever one of these controls changes. It may move other controls."""
        for name in names:
            if name not in self.controls:
                raise unknown("control", name, self.controls)
        self._reactions.append((reaction, names))

    @contextmanager
    def together(self, *, resuming: bool = True) -> Iterator[None]:
        """Controls change within it. Then their reactions run, and the views hear of it all once.

        Unless it is `resuming`, a view that has failed or was stopped stays so, if its controls are the same.
        """
        with self.lock:
            if not self._depth:
                self._reacted_to = self.tokens
            self._depth += 1
            try:
                yield
                self._react()
            finally:
                self._depth -= 1
                if not self._depth:
                    self.follow(resuming=resuming)

    def _react(self) -> None:
        """Until no reaction has moved another control."""
        while (now := self.tokens) != self._reacted_to:
            before = self._reacted_to
            self._reacted_to = now
            for reaction, names in self._reactions:
                if any(before[name] != now[name] for name in names):
                    reaction()

    def follow(self, every_tab: bool = False, *, resuming: bool = True) -> None:
        with self.lock:
            for view in self.views:
                if self.following and (every_tab or view in self.tab.views):
                    view.follow(self.request(view), resuming=resuming)
                else:
                    view.stop()

    def later(self, work: Callable[[], object]) -> None:
        self.tasks.start(work, self.run)

    def stop(self) -> None:
        self.tasks.stop()
        for view in self.views:
            view.stop()

    def reset(self) -> None:
        """The tab stays. So does the user's own recording, unless the pictures cannot be drawn with it."""
        with self.together():
            self.run = Run()
            errors = [view.picture.error for view in self.tab.views if view.picture]
            is_unusable = any(isinstance(error, AudioError) for error in errors)
            for name, control in self.controls.items():
                stays = isinstance(control, RecordingChoice) and control.is_upload and not is_unusable
                if name != "tab" and not stays:
                    with self.together():
                        control.reset()
            self.unpin()

    def pin(self) -> None:
        views = self.tab.views
        for view in views:
            view.wait(_PIN_SECONDS)
        with self.lock:
            self._repin(
                views, {name: self.controls[name].text for view in views for name in self.read_by(view)}
            )

    @property
    def pinned_at(self) -> str | None:
        """Where the controls were that have moved since."""
        if self._pinned is None:
            return None
        moved = {
            self.controls[name].label: pinned_text
            for name, pinned_text in self._pinned.items()
            if pinned_text != self.controls[name].text
        }
        return ", ".join(f"{label} {text}" for label, text in moved.items())

    def unpin(self) -> None:
        with self.lock:
            self._repin((), None)

    def _repin(self, views: Sequence[View], setting: dict[str, str] | None) -> None:
        self.pins += 1
        self._pinned = setting
        for view in self.views:
            view.pin(view in views)

    def play(self, which: str, start: float) -> None:
        assert self.sound
        self.outbox.append(({"plays": which, "from": start}, self.sound(self.values, start).wav(which)))

    def export(self) -> None:
        """A picture that was stopped is finished first: what it shows so far may be of older settings."""
        views = self.tab.views
        self.follow()
        for view in views:
            view.wait()
        if not all(view.is_current and view.picture and view.picture.final for view in views):
            raise ParameterError(
                "Nothing was exported, because the picture was stopped before it was finished."
            )
        pictures = [(view, view.picture) for view in views if view.picture and view.picture.chart]
        if not pictures:
            raise ParameterError("There is no picture to export.")
        self.outbox.append(({"saves": f"{views[0].figure.__name__}.zip"}, archive(pictures)))
