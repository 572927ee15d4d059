"""The kernel's end of the conversation with static/session.js.

The browser asks and the kernel answers, from the thread that was asked. No message starts on a background
thread, because Colab drops those. So while work goes on, the browser keeps asking.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

from robustlab.charts.wire import Json, pack
from robustlab.widgets.board import Board
from robustlab.widgets.controls import Recorder
from robustlab.widgets.failures import failure
from robustlab.widgets.view import Picture, View

Message = tuple[Json, list[bytes]]

_QUICK_SECONDS = 0.15
"""What is done within this goes out with the answer, and needs no second question."""
_MOST_AHEAD = 32


class Link:
    def __init__(self, board: Board, keep_still: Callable[[bytes, str], None]) -> None:
        self._board, self._keep_still = board, keep_still
        self._controls: Json = {}
        self._edition = 0
        self._told: object = None

    def layout(self) -> Json:
        """What never changes."""
        board = self._board
        tabs = [
            {"name": tab.name, "views": list(map(board.views.index, tab.views)), "actions": list(tab.actions)}
            for tab in board.tabs.values()
        ]
        views = [
            {"reads": board.read_by(v), "share": v.share, "clicks": bool(v.on_click)} for v in board.views
        ]
        return {"tabs": tabs, "views": views, "sounds": board.sound and board.sound_names}

    def answer(self, question: Json, buffers: Sequence[Any] = ()) -> Message:
        board, changes, action = self._board, question.get("changes"), question.get("action")
        try:
            with board.lock:
                board.serial = question["serial"]
                if changes or (action and action["do"] != "still"):
                    board.tasks.error = None
                if changes:
                    board.move(**changes)
                if action:
                    self._act(action, bytes(buffers[0]) if buffers else b"")
        except Exception as error:
            board.tasks.error = error
        if changes or action:
            self.wait_briefly(tasks=bool(action))
        return self._state(question)

    def wait_briefly(self, *, tasks: bool = False) -> None:
        deadline = time.monotonic() + _QUICK_SECONDS
        if tasks:
            self._board.tasks.wait(_QUICK_SECONDS)
        for view in self._board.tab.views:
            if not view.slow:
                view.wait(max(deadline - time.monotonic(), 0))

    def news(self, *, always: bool = False) -> Message | None:
        """For a cell to send unasked, since no question is heard while cells run."""
        return self._state({}) if always or self._told != self._summary() else None

    def _summary(self) -> object:
        return self._board.tokens, [
            (view.picture and view.picture.stamp, view.busy) for view in self._board.views
        ]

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
            case {"do": "upload", "control": control, "name": name, "start": start, "size": size}:
                recorder = board.controls[control]
                assert isinstance(recorder, Recorder)
                if (file := recorder.receive(name, start, size, content)) is not None:
                    board.move(**{control: file})
            case {"do": "still", "text": text}:
                self._keep_still(content, text)

    def _state(self, question: Json) -> Message:
        board, buffers, asked = self._board, list[bytes](), bool(question)

        def attach(content: bytes) -> int:
            buffers.append(content)
            return len(buffers) - 1

        with board.lock:
            # Taken first: work that ends while this is written is then asked for once more.
            self._told, working = self._summary(), board.tasks.busy
            status = [
                {"busy": view.busy, "stopped": view.stopped, "slow": view.slow, "ahead": view.looks_ahead}
                for view in board.views
            ]
            pictures, ahead = [], []
            for view in board.tab.views:
                index = board.views.index(view)
                if (picture := view.picture) and self._is_news(view, picture, question, index):
                    pictures.append(self._packed(index, picture, attach))
                if asked:
                    wanted = [own[1:] for own in question["ahead"][:_MOST_AHEAD] if own[0] == index]
                    requests = (
                        board.request(view, **{name: value}) for name, value in wanted if view.looks_ahead
                    )
                    ahead += [self._packed(index, own, attach) for own in view.foresee(requests)]
            controls = {name: control.describe() for name, control in board.controls.items()}
            self._edition, self._controls = self._edition + (controls != self._controls), controls
            sent = [board.outbox.popleft() for _ in range(len(board.outbox) * asked)]
            return {
                "to": question.get("client"),
                "serial": question.get("serial"),
                "edition": self._edition,
                "controls": None if question.get("edition") == self._edition else controls,
                "values": board.tokens,
                "status": status,
                "working": working,
                "pictures": pictures,
                "ahead": ahead,
                "pins": board.pins,
                "pinnedAt": board.pinned_at,
                "error": board.tasks.error and failure(board.tasks.error),
                "outbox": [own | {"buffer": attach(content)} for own, content in sent],
            }, buffers

    @staticmethod
    def _is_news(view: View, picture: Picture, question: Json, index: int) -> bool:
        if not question or picture.stamp != question["seen"][index]:
            return True
        return index in question["lacks"] and picture.request is view.request

    def _packed(self, index: int, picture: Picture, attach: Callable[[bytes], int]) -> Json:
        view, request = self._board.views[index], picture.request
        chart = view.shown(picture)
        shape, numbers = pack(chart) if chart else (None, b"")
        return {
            "view": index,
            "tokens": request.tokens,
            "serial": request.serial,
            "stamp": picture.stamp,
            "final": picture.final,
            # A user's code may have changed by the next time, and an error's cause may have passed.
            "lasting": picture.final and not picture.error and not view.runs_user_code(request.call),
            "chart": shape,
            "buffer": attach(numbers),
            "error": picture.error and failure(picture.error),
            "call": view.call_text(request.call),
        }
