"""A panel as a notebook meets it, and the widget that carries its messages and the browser's modules."""

import hashlib
import json
import re
import uuid
from collections.abc import Callable
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import anywidget
import traitlets
from IPython import get_ipython
from IPython.display import display

from robustlab.caching.keys import Run
from robustlab.charts.wire import Json
from robustlab.core.docstrings import documented
from robustlab.widgets.board import Board
from robustlab.widgets.link import Link
from robustlab.widgets.stills import Still, montage, runs_unattended
from robustlab.widgets.view import Values

# The browser's side as text, for a page that can fetch nothing.

_STATIC = Path(__file__).parent / "static"

STYLE = (_STATIC / "panel.css").read_text("utf-8")


def _function(file: str) -> str:
    """A module's one function, as an expression."""
    return f"({(_STATIC / file).read_text('utf-8').replace('export function', 'function')})"


def widget_script() -> str:
    """The module for anywidget."""
    return f"export default {_function('bootstrap.js')}(() => {linked('main.js')});"


def linked(entry: str) -> str:
    """A JavaScript expression: a promise of what the module `entry` exports by default."""
    sources = {file.name: file.read_text("utf-8") for file in sorted(_STATIC.glob("*.js"))}
    del sources["loader.js"], sources["bootstrap.js"]
    imports = {name: re.findall(r'from "\./(.+?)"', source) for name, source in sources.items()}
    modules = json.dumps([[name, sources[name]] for name in TopologicalSorter(imports).static_order()])
    digest = hashlib.sha256((entry + modules).encode()).hexdigest()[:12]
    return f'{_function("loader.js")}("{digest}", {modules}, "{entry}")'


# The widget that carries a panel's messages.


class PanelWidget(anywidget.AnyWidget):
    _esm = widget_script()
    _css = STYLE

    plan = traitlets.Dict().tag(sync=True)
    opening = traitlets.Dict(allow_none=True).tag(sync=True)
    """The first pictures. A message would be lost while the page's script is still loading."""


# A panel as a notebook meets it.

_FIRST_PICTURE_SECONDS = 10


@documented()
class Panel:
    """Controls, and tabs of pictures that follow them. Each function of `robustlab.panels` makes one.

    It shows when it is a cell's last line. `set` moves its controls from Python.

    Attributes
    ----------
    values : dict
        Each control's value, by the name that `set` takes, and what is fixed, such as the corpus.
    """

    def __init__(self, board: Board) -> None:
        self._board = board
        self._still = Still("This panel is not running.")
        self._link = Link(board, self._still.keep)
        self._widget: PanelWidget | None = None
        board.follow()

    @property
    def values(self) -> Values:
        """Each control's value by its name, and what is fixed, such as the corpus."""
        return self._board.values

    def set(self, **values: Any) -> "Panel":
        """Move controls by name, as in ``panel.set(snr=5)``, without waiting for the pictures.

        Parameters
        ----------
        **values
            For each control a number, or one of its menu's values. A number beyond a slider's range is taken
            to its end. ``tab`` opens a tab by its name. The function that made the panel lists the names.

        Returns
        -------
        Panel
            This panel, so that calls can be chained.

        Raises
        ------
        ParameterError
            If a name is unknown, or a value is not one that its control takes.
        """
        self._board.run = Run()
        self._board.move(**values)
        if self._widget:
            self._link.wait_briefly()
            self._send_news()
        return self

    def on_change(self, reaction: Callable[[], None], *names: str) -> None:
        """Call a function now, and whenever one of these controls changes.

        Parameters
        ----------
        reaction : callable
            Takes no arguments. It may read `values`, and move other controls.
        *names : str
            The controls to watch, as `set` names them.

        Raises
        ------
        ParameterError
            If a name is unknown.
        """
        self._board.on_change(reaction, *names)
        with self._board.together():
            reaction()

    def wait(self) -> "Panel":
        """Block until the open tab's pictures are finished, and raise any error that the panel shows.

        Returns
        -------
        Panel
            This panel, so that calls can be chained.
        """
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
        self._send_news()
        if board.tasks.error:
            raise board.tasks.error
        for view in views:
            if view.picture and view.picture.error:
                raise view.picture.error

    def _ipython_display_(self) -> None:
        board = self._board
        calls = "\n".join(view.call_text(board.request(view).call) for view in board.tab.views)
        if runs_unattended():
            self._finish(every_tab=True)
            rows = [[chart for view in tab.views if (chart := view.chart)] for tab in board.tabs.values()]
            display({"text/plain": calls, "image/png": montage(rows)}, raw=True)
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
        with self._board.lock:
            for control in self._board.controls.values():
                control.after_a_cell()
        self._send_news()

    def _send_news(self) -> None:
        if self._widget and (news := self._link.news()):
            self._widget.send(*news)
