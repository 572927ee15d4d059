"""Any function that draws, under ipywidgets' controls.

It draws on the thread that reported the move, so no message starts on a background thread. Until that call
returns, ipywidgets' front end holds back a control's later positions, and then sends only the last.
"""

import html
import threading
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as widgets
from IPython.display import clear_output, display

from robustlab.widgets.failures import failure
from robustlab.widgets.stills import Still, runs_unattended, tiled

_FAILURE_HTML = (
    '<div class="rl-failure" role="alert" style="line-height: 1.4">'
    '<b style="color: var(--jp-error-color1, #b00020)">{message}</b>'
    '<pre style="line-height: 1.4; white-space: pre-wrap">{trace}</pre></div>'
)


class Explorer(widgets.VBox):
    """The controls, and under them the picture or the error, and whatever else the function shows."""

    def __init__(self, function: Callable[..., Any], controls: Mapping[str, widgets.ValueWidget]) -> None:
        self.controls = dict(controls)
        self._function = function
        self._stale = False
        self._drawing = threading.Lock()
        self._still = Still("These controls are not running.")
        # An image keeps its old pixels until the new ones are ready, where an Output would blink.
        self._image = widgets.Image(format="png", layout={"max_width": "100%", "display": "none"})
        self._failure = widgets.HTML()
        self._output = widgets.Output()
        visible = [control for control in controls.values() if isinstance(control, widgets.DOMWidget)]
        super().__init__(
            [
                widgets.Box(visible, layout={"flex_flow": "row wrap"}),
                widgets.Box([self._image], layout={"align_items": "flex-start"}),
                self._failure,
                self._output,
                widgets.HTML(f"<style>{self._still.hiding}</style>"),
            ]
        )
        self.add_class("rl-live")
        self.add_class("rl-explorer")
        if runs_unattended():
            self._show(self._draw())
        else:
            self._redraw()
        for control in controls.values():
            control.observe(self._redraw, "value")

    def _arguments(self) -> dict[str, Any]:
        return {name: control.get_interact_value() for name, control in self.controls.items()}

    def _call_text(self) -> str:
        visible = [name for name, control in self.controls.items() if isinstance(control, widgets.DOMWidget)]
        arguments = self._arguments()
        listed = ", ".join(f"{name}={arguments[name]!r}" for name in visible)
        return f"{getattr(self._function, '__name__', 'function')}({listed})"

    def _draw(self) -> bytes:
        """One PNG of the function's figures, which is empty if it has none."""
        from robustlab.widgets.pyplot_capture import capture  # Pyplot is slow to import.

        pngs, result = capture(lambda: self._function(**self._arguments()))
        if result is not None:
            display(result)
        if len(pngs) > 1:
            return tiled([[png] for png in pngs])
        return pngs[0] if pngs else b""

    def _redraw(self, change: object = None) -> None:
        """Moves that other threads make during a drawing lead to just one more."""
        self._stale = True
        while self._stale and self._drawing.acquire(blocking=False):
            try:
                self._stale = False
                self._draw_in_place()
            finally:
                self._drawing.release()

    def _draw_in_place(self) -> None:
        png = b""
        report = ""
        with self._output:
            clear_output(wait=True)
            try:
                png = self._draw()
            except (Exception, SystemExit) as error:
                shown = failure(error if isinstance(error, Exception) else RuntimeError(error))
                report = _FAILURE_HTML.format(**{key: html.escape(text) for key, text in shown.items()})
            display({"text/plain": ""}, raw=True)  # The clearing waits for an output, and there may be none.
        self._failure.value = report
        self._show(png)

    def _show(self, png: bytes) -> None:
        if png:
            self._image.value = png
            self._still.keep(png, self._call_text())
        self._image.layout.display = None if png else "none"

    def _ipython_display_(self) -> None:
        if not runs_unattended():
            self._still.show_before(self, self._call_text())
        elif self._image.value:
            display({"text/plain": self._call_text(), "image/png": bytes(self._image.value)}, raw=True)
