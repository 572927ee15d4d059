"""The kernel's end of the conversation with static/session.js.

The browser asks and the kernel answers, from the thread that was asked. No message starts on a background
thread, because Colab drops those. So while work goes on, the browser keeps asking.
"""

import time
import traceback
from collections.abc import Callable, Sequence
from typing import Any

from IPython import get_ipython

from robustlab.caching.packing import is_users
from robustlab.charts.wire import Json, pack
from robustlab.core.errors import RobustlabError, describe
from robustlab.widgets.board import Board
from robustlab.widgets.controls import Microphone, Recorder
from robustlab.widgets.view import Picture, View

# An exception as a panel shows it. From a thread it would only reach a log that nobody reads.


def failure(error: Exception) -> Json:
    """Its message and, if it came through the user's own code, the traceback from there."""
    frames = traceback.extract_tb(error.__traceback__)
    first = next((index for index, frame in enumerate(frames) if _is_user_file(frame.filename)), None)
    message = " ".join([describe(error), *getattr(error, "__notes__", ())])
    if first is None and isinstance(error, RobustlabError):
        return {"message": message, "trace": ""}
    lines = [
        f"{_place(frame.filename)}, line {frame.lineno}, in {frame.name}\n    {frame.line}"
        for frame in frames
    ]
    return {"message": message, "trace": "\n".join(lines[first or 0 :])}


def _is_user_file(file: str) -> bool:
    return is_users(file) and not file.startswith("<frozen")


def _place(file: str) -> str:
    """A notebook's cell by its number, not by the temporary file that stands for it."""
    shell = get_ipython()
    cell_name = shell.compile.format_code_name(file) if shell else None
    return " ".join(cell_name) if cell_name else file


# The kernel's end of the conversation with static/session.js.

Message = tuple[Json, list[bytes]]

_BRIEF_WAIT_SECONDS = 0.15
"""What is done within this goes out with the answer, and needs no second question."""
_MOST_AHEAD = 32
_UNASKED_ACTIONS = ("still", "hear")
"""The browser sends these by itself, so they clear no message."""


class Link:
    def __init__(self, board: Board, keep_still: Callable[[bytes, str], None]) -> None:
        self._board = board
        self._keep_still = keep_still
        self._controls: Json = {}
        self._edition = 0
        """Counts the changes to the controls' descriptions, which are sent only when they are new."""
        self._last_sent: object = None

    def layout(self) -> Json:
        """What never changes."""
        board = self._board
        tabs = [
            {
                "name": tab.name,
                "views": list(map(board.views.index, tab.views)),
                "hint": tab.hint,
                "main": board.main_controls(tab),
                "actions": list(tab.actions),
                "primaryAction": tab.primary_action,
                "rareActions": list(tab.rare_actions),
            }
            for tab in board.tabs.values()
        ]
        views = [
            {
                "reads": board.read_by(view),
                "relativeWidth": view.relative_width,
                "clicks": bool(view.on_click),
                "selects": bool(view.on_select),
            }
            for view in board.views
        ]
        return {"tabs": tabs, "views": views, "sounds": board.sound_names if board.sound else None}

    def answer(self, question: Json, buffers: Sequence[Any] = ()) -> Message:
        board = self._board
        changes = question.get("changes")
        action = question.get("action")
        try:
            with board.lock:
                board.serial = question["serial"]
                if changes or (action and action["do"] not in _UNASKED_ACTIONS):
                    board.dismiss_messages(were_read=not (action and action.get("doubleClick")))
                if changes:
                    board.move(**changes)
                if action:
                    self._act(action, bytes(buffers[0]) if buffers else b"")
        except Exception as error:
            board.tasks.error = error
        if action and action["do"] == "hear":  # The sound must not queue behind other work.
            for view in board.tab.views:
                if view.reads(action["control"]):
                    view.wait(_BRIEF_WAIT_SECONDS)
        elif changes or action:
            self.wait_briefly(tasks=bool(action))
        return self._state(question)

    def wait_briefly(self, *, tasks: bool = False) -> None:
        deadline = time.monotonic() + _BRIEF_WAIT_SECONDS
        if tasks:
            self._board.tasks.wait(_BRIEF_WAIT_SECONDS)
        views = self._board.tab.views
        quick = [view for view in views if not view.slow]
        has_moved = any(view.request and view.request.serial == self._board.serial for view in quick)
        # A slow view is waited for only until its first picture, and only if no quick one can answer.
        for view in quick if has_moved else views:
            view.wait(max(deadline - time.monotonic(), 0), for_any=view.slow)

    def news(self, *, always: bool = False) -> Message | None:
        """For a cell to send unasked, since no question is heard while cells run."""
        return self._state({}) if always or self._last_sent != self._summary() else None

    def _summary(self) -> object:
        views = [(view.picture.stamp if view.picture else None, view.busy) for view in self._board.views]
        return self._board.tokens, views, self._board.warnings

    def _act(self, action: Json, content: bytes) -> None:
        board = self._board
        match action:
            case {"do": "stop"}:
                board.stop()
            case {"do": "reset"}:
                board.reset()
            case {"do": "pin" | "unpin" | "export" as tool}:
                board.later(getattr(board, tool))
            case {"do": "play", "which": which, "from": start}:
                board.later(lambda: board.play(which, start))
            case {"do": "press", "label": label}:
                board.later(board.tab.actions[label])
            case {"do": "click", "view": index, "at": place} if on_click := board.views[index].on_click:
                board.later(lambda: on_click(*place))
            case {"do": "select", "view": index, "ranges": ranges} if select := board.views[index].on_select:
                board.later(lambda: select(ranges))
            case {"do": "upload", "control": control, "name": name, "start": start, "size": size}:
                recorder = board.controls[control]
                assert isinstance(recorder, Recorder)
                if (file := recorder.receive(name, start, size, content)) is not None:
                    board.move(**{control: file})
            case {"do": "hear", "control": control, "rate": rate}:
                microphone = board.controls[control]
                assert isinstance(microphone, Microphone)
                with board.together(resuming=False):
                    microphone.hear(content, rate)
            # A saved notebook must not hold a picture of what was said in the room.
            case {"do": "still", "text": text} if not board.has_listened:
                self._keep_still(content, text)

    def _state(self, question: Json) -> Message:
        board = self._board
        buffers: list[bytes] = []

        def attach(content: bytes) -> int:
            buffers.append(content)
            return len(buffers) - 1

        with board.lock:
            # Taken first: work that ends while this is written is then asked for once more.
            self._last_sent = self._summary()
            working = board.tasks.busy
            status = [
                {"busy": view.busy, "stopped": view.stopped, "slow": view.slow, "ahead": view.looks_ahead}
                for view in board.views
            ]
            pictures = []
            ahead = []
            for view in board.tab.views:
                index = board.views.index(view)
                picture = view.picture
                if picture and self._is_news(view, picture, question, index):
                    pictures.append(self._packed(index, picture, attach))
                if question and not question.get("changes"):  # A move's answer is kept small.
                    requests = (
                        board.request(view, **{name: value})
                        for view_index, name, value in question["ahead"][:_MOST_AHEAD]
                        if view_index == index and view.looks_ahead
                    )
                    ahead += [self._packed(index, ready, attach) for ready in view.prefetch(requests)]
            controls = {name: control.describe() for name, control in board.controls.items()}
            if controls != self._controls:
                self._edition += 1
            self._controls = controls
            outbox = []
            while question and board.outbox:  # Only the page that asked would play or save them.
                item, content = board.outbox.popleft()
                outbox.append(item | {"buffer": attach(content)})
            error = board.tasks.error
            return {
                "to": question.get("client"),
                "serial": question.get("serial"),
                "edition": self._edition,
                "controls": None if question.get("edition") == self._edition else controls,
                "values": board.tokens,
                "disabled": board.disabled,
                "status": status,
                "working": working,
                "pictures": pictures,
                "ahead": ahead,
                "pins": board.pins,
                "pinnedAt": board.pinned_at,
                "error": failure(error) if error else None,
                "warnings": board.warnings,
                "remark": board.remark,
                "outbox": outbox,
            }, buffers

    @staticmethod
    def _is_news(view: View, picture: Picture, question: Json, index: int) -> bool:
        if not question or picture.stamp != question["seen"][index]:
            return True
        return index in question["lacks"] and picture.request is view.request

    def _packed(self, index: int, picture: Picture, attach: Callable[[bytes], int]) -> Json:
        view = self._board.views[index]
        request = picture.request
        chart = view.shown(picture)
        shape, numbers = pack(chart) if chart else (None, b"")
        return {
            "view": index,
            "tokens": request.tokens,
            "serial": request.serial,
            "stamp": picture.stamp,
            "final": picture.final,
            # A user's code may have changed by the next time, and an error's cause may have passed.
            "cacheable": picture.final and not picture.error and not view.runs_user_code(request.call),
            "showsPin": view.pinned_arguments(picture) is not None,
            "chart": shape,
            "buffer": attach(numbers),
            "error": failure(picture.error) if picture.error else None,
            "call": view.call_text(request.call),
        }
