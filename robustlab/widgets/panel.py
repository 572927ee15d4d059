"""A panel as a notebook meets it."""

import uuid
from collections.abc import Callable
from typing import Any

from IPython import get_ipython
from IPython.display import display

from robustlab.caching.keys import Run
from robustlab.charts.wire import Json
from robustlab.widgets.board import Board
from robustlab.widgets.link import Link
from robustlab.widgets.stills import Still, montage, runs_unattended
from robustlab.widgets.view import Values
from robustlab.widgets.widget import PanelWidget

_FIRST_PICTURE_SECONDS = 10


class Panel:
    """Show it by making it a cell's last line. `set` moves its controls from Python."""

    def __init__(self, board: Board) -> None:
        self._board, self._still = board, Still("This panel is not running. Run its cell to use it.")
        self._link = Link(board, self._still.keep)
        self._widget: PanelWidget | None = None
        board.follow()

    @property
    def values(self) -> Values:
        """What the pictures are drawn from."""
        return self._board.values

    def set(self, **values: Any) -> "Panel":
        """Move controls by name, as in `panel.set(snr=5)`, or choose a `tab`."""
        self._board.run = Run()
        self._board.move(**values)
        if self._widget:
            self._link.wait_briefly()
            self._tell()
        return self

    def on_change(self, reaction: Callable[[], None], *names: str) -> None:
        """Run `reaction` now, and whenever one of these controls changes. It may move other controls."""
        self._board.on_change(reaction, *names)
        with self._board.together():
            reaction()

    def wait(self) -> "Panel":
        """Block until the tab's pictures are finished, and raise any error that the panel shows."""
        self._finish(every_tab=False)
        return self

    def _finish(self, *, every_tab: bool) -> None:
        board = self._board
        board.tasks.wait()
        if every_tab:
            board.follow(every_tab)
        views = board.views if every_tab else board.tab.views
        for view in views:
            view.wait()
        self._tell()
        for error in (board.tasks.error, *(view.picture and view.picture.error for view in views)):
            if error:
                raise error

    def _ipython_display_(self) -> None:
        board = self._board
        calls = "\n".join(view.call_text(board.request(view).call) for view in board.tab.views)
        if runs_unattended():
            self._finish(every_tab=True)
            still = montage([[c for view in tab.views if (c := view.chart)] for tab in board.tabs.values()])
            display({"text/plain": calls, "image/png": still}, raw=True)
            return
        board.tab.views[0].wait(_FIRST_PICTURE_SECONDS, for_any=True)
        state, buffers = self._link.news(always=True) or ({}, [])
        opening = {"state": state, "buffers": buffers}
        if self._widget is None:
            model_id = uuid.uuid4().hex
            plan = self._link.layout() | {"hiding": self._still.hiding, "modelId": model_id}
            self._widget = PanelWidget(model_id=model_id, plan=plan, opening=opening)
            self._widget.on_msg(self._answer)
            get_ipython().events.register("post_run_cell", self._after_a_cell)
        else:
            self._widget.opening = opening
        self._still.show_before(self._widget, calls)

    def _answer(self, widget: PanelWidget, question: Json, buffers: list[Any]) -> None:
        widget.send(*self._link.answer(question, buffers))

    def _after_a_cell(self, result: object) -> None:
        """The cell may have changed the user's code."""
        self._board.run = Run()
        self._tell()

    def _tell(self) -> None:
        if self._widget and (news := self._link.news()):
            self._widget.send(*news)
