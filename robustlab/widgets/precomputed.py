"""A panel at some positions of its controls, computed ahead, for static/book.js to show without a kernel."""

import base64
import gzip
import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from robustlab.caching.keys import one_run
from robustlab.charts.chart import last
from robustlab.charts.wire import Json, pack
from robustlab.core.threads import one_blas_thread
from robustlab.widgets.board import Board
from robustlab.widgets.controls import Slider
from robustlab.widgets.panel import Panel
from robustlab.widgets.view import Values, View

Grid: TypeAlias = Mapping[str, Sequence[Any]]
"""Values for some controls, of which every combination is recorded: in every tab, unless it names some."""

_KEPT_BITS = np.uint32(0xFFFFFF00)  # Five digits draw as well as seven, and compress better.


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


class _Precomputation:
    def __init__(self, board: Board, grids: Sequence[Grid]) -> None:
        self._board = board
        self._grids = grids
        self._tabs = [tab.name for tab in board.tabs.values() if not tab.needs_kernel]
        self._moving = [
            name for name in board.controls if name != "tab" and any(name in grid for grid in grids)
        ]
        self._pictures: dict[str, Json] = {}
        self._sounds: dict[str, int] = {}
        self._settings: dict[str, Json] = {}

    def _moves(self) -> Iterator[Values]:
        """The opening position comes first."""
        for grid in ({}, *self._grids):
            given = {"tab": self._tabs, **grid}
            # In the panel's order, since one menu may fill the next. Jupyter sorts the keys that it saves.
            ordered = {name: given.pop(name) for name in self._board.controls if name in given} | given
            for values in product(*ordered.values()):
                yield dict(zip(ordered, values, strict=True))

    def _token(self, name: str) -> Any:
        """A menu goes by its label, since another control may have refilled it."""
        control = self._board.controls[name]
        return control.token if isinstance(control, Slider) else control.text

    def _picture(self, view: View) -> str:
        request = self._board.request(view)
        key = json.dumps([self._board.views.index(view), request.tokens])
        if key not in self._pictures:
            chart, numbers = pack(last(view.figure.charts(**request.call)))
            rounded = (np.frombuffer(numbers, "<u4") & _KEPT_BITS).astype("<u4").tobytes()
            self._pictures[key] = {
                "chart": chart,
                "numbers": _base64(rounded),
                "call": view.call_text(request.call),
            }
        return key

    def _record(self) -> None:
        board = self._board
        read = [name for name in self._moving if any(view.reads(name) for view in board.tab.views)]
        values = {name: self._token(name) for name in ("tab", *read)}
        key = json.dumps(values)
        if key in self._settings:
            return
        sounds = board.sound(board.values, 0) if board.sound else None
        waves = [_base64(sounds.wav(which)) for which in ("clean", "noisy")] if sounds else []
        self._settings[key] = {
            "values": values,
            "pictures": list(map(self._picture, board.tab.views)),
            "sounds": [self._sounds.setdefault(wave, len(self._sounds)) for wave in waves],
        }

    def _recorded_values(self, name: str, tabs: Sequence[str]) -> list[Any]:
        every = (setting["values"] for setting in self._settings.values())
        return list(
            dict.fromkeys(values[name] for values in every if name in values and values["tab"] in tabs)
        )

    def _control(self, name: str) -> Json:
        control = self._board.controls[name]
        seen = self._recorded_values(name, self._tabs)
        if isinstance(control, Slider):
            positions = sorted(seen, key=lambda position: np.inf if position is None else position)
            # Another control may change the conversion, and the book has one description for all.
            return control.describe() | {"positions": positions, "converted": None}
        return control.describe() | {"options": [{"value": label, "label": label} for label in seen]}

    def compute(self, plan: Json) -> Json:
        board = self._board
        for move in self._moves():
            board.reset()
            board.move(**move)
            self._record()
        for view, described in zip(board.views, plan["views"], strict=True):
            tabs = [tab.name for tab in board.tabs.values() if view in tab.views]
            moving = [
                name
                for name in self._moving
                if view.reads(name) and len(self._recorded_values(name, tabs)) > 1
            ]
            described |= {"reads": moving, "clicks": False, "selects": False}
        # A hint may speak of a control or a click that the book lacks.
        without_buttons = [
            tab | {"actions": [], "hint": ""} for tab in plan["tabs"] if tab["name"] in self._tabs
        ]
        return {
            "plan": plan | {"tabs": without_buttons, "recorded": True, "hiding": ""},
            "controls": {name: self._control(name) for name in self._moving},
            "settings": list(self._settings.values()),
            "pictures": self._pictures,
            "sounds": list(self._sounds),
        }


def recorded(panel: Panel, grids: Sequence[Grid]) -> str:
    """JSON, compressed and in base 64. The panel is of no use afterwards."""
    board = panel.wait()._board
    board.following = False
    with one_blas_thread, one_run(board.run):
        computed = _Precomputation(board, grids).compute(panel._link.layout())
    return _base64(gzip.compress(json.dumps(computed, separators=(",", ":")).encode(), mtime=0))
