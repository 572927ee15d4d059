"""Any function that draws, under ipywidgets' controls.

It draws on the thread that reported the move, so no message starts on a background thread. Until that call
returns, ipywidgets' front end holds back a control's later positions, and then sends only the last.
"""

import html
import inspect
import io
import math
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import ipywidgets as widgets
import matplotlib.pyplot as plt
import numpy as np
from IPython.display import clear_output, display
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from traitlets import TraitError

from robustlab.core.errors import ParameterError
from robustlab.core.parameters import Parameter, unknown
from robustlab.widgets.link import failure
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
        from robustlab.widgets.explorer import capture  # Pyplot is slow to import.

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


# Call a function that draws with matplotlib, and take its figures out of pyplot.

_pyplot_lock = threading.RLock()
"""Pyplot has one current figure for all threads."""


def capture(draw: Callable[[], Any]) -> tuple[list[bytes], Any]:
    """A PNG of each figure that `draw` opens or returns, and what it returns if that is no part of one."""
    figures: list[Figure] = []
    with _pyplot_lock:
        already_open = set(plt.get_fignums())

        def collect() -> None:
            for number in plt.get_fignums():
                if number not in already_open:
                    figures.append(plt.figure(number))
                    plt.close(number)

        def start_afresh(*args: Any, **kwargs: Any) -> None:
            collect()
            if already_open:
                plt.figure()  # Or a bare plt.plot would draw on a figure of the cell's.

        start_afresh()
        show, plt.show = plt.show, start_afresh
        try:
            result = draw()
        finally:
            plt.show = show
            collect()
        returned = _figures_in(result)
        for figure in returned:
            plt.close(figure)
        pngs = [_png(figure) for figure in dict.fromkeys(figures + returned) if not _is_blank(figure)]
    return pngs, None if returned else result


def _figures_in(result: Any) -> list[Figure]:
    """Of a figure, of axes, of the lines that plt.plot returns, or of a collection of those."""
    if isinstance(result, Artist):
        return [result.figure.figure] if result.figure else []  # The second step leaves a subfigure.
    if isinstance(result, np.ndarray) and result.dtype == object:
        return _figures_in(list(result.flat))
    if isinstance(result, dict):
        return _figures_in(list(result.values()))
    if isinstance(result, (list, tuple)):
        return [figure for item in result for figure in _figures_in(item)]
    return []


def _is_blank(figure: Figure) -> bool:
    return figure.get_children() == [figure.patch]


def _png(figure: Figure) -> bytes:
    # A notebook crops to the ink, which would make the picture jump with each tick label. This only grows.
    box = None
    if figure.get_layout_engine() is None:
        box = Bbox.union([figure.bbox_inches, figure.get_tightbbox().padded(0.05)])
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi="figure", bbox_inches=box)
    return buffer.getvalue()


# The ipywidgets control for each argument of a function: from an abbreviation, or from a declaration.

_NO_DEFAULT = inspect.Parameter.empty
_ADVICE = (
    "Give a range (low, high) or (low, high, step), a list of choices, a widget, or ipywidgets.fixed(value)."
)


class _LogSlider(widgets.FloatLogSlider):
    def get_interact_value(self) -> float:
        """Rounded, since 10 ** log10(limit) may lie just outside the declared range."""
        return float(f"{self.value:.6g}")


def controls_for(
    function: Callable[..., Any], abbreviations: Mapping[str, Any], declarations: Mapping[str, Parameter]
) -> dict[str, widgets.ValueWidget]:
    """In the order of the signature. An argument that gets no control keeps its default."""
    controls = {}
    for name, default in _defaults(function, abbreviations).items():
        declared = declarations.get(name)
        if name in abbreviations:
            control = _abbreviated_control(name, abbreviations[name], default, declared)
        elif declared and default is _NO_DEFAULT:
            control = _declared_control(declared, declared.default)
        elif declared and _allows(declared, default):
            control = _declared_control(declared, default)
        elif default is _NO_DEFAULT:
            raise ParameterError(f"The argument {name} has no default and no control. {_ADVICE}")
        else:
            continue
        if isinstance(control, widgets.DOMWidget):
            _label(control, name, declared)
        controls[name] = control
    return controls


def _defaults(function: Callable[..., Any], abbreviations: Mapping[str, Any]) -> dict[str, Any]:
    """The default of each argument that can be passed by name."""
    try:
        arguments = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        raise ParameterError(
            f"explore takes a function that draws, not {function!r}. "
            "Give its name without calling it, as in explore(draw, snr=(-10, 30))."
        ) from None
    defaults = {}
    takes_any_name = False
    for argument in arguments:
        if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            defaults[argument.name] = argument.default
        elif argument.kind is argument.VAR_KEYWORD:
            takes_any_name = True
        elif argument.kind is argument.POSITIONAL_ONLY and argument.default is _NO_DEFAULT:
            raise ParameterError(f"The argument {argument.name} cannot be passed by name, as a control is.")
    for name in abbreviations:
        if name not in defaults and not takes_any_name:
            raise unknown("argument", name, defaults)
    return defaults | {name: _NO_DEFAULT for name in abbreviations if name not in defaults}


def _allows(declared: Parameter, value: Any) -> bool:
    """If not, the argument is taken to have the parameter's name by chance, as ``points=500`` has."""
    if isinstance(declared.default, bool) or isinstance(value, bool):
        return isinstance(declared.default, bool) and isinstance(value, bool)
    if not isinstance(value, str if isinstance(declared.default, str) else Real):
        return False
    try:
        declared.parse("value", value)
    except ParameterError:
        return False
    return True


def _abbreviated_control(
    name: str, abbreviation: Any, default: Any, declared: Parameter | None
) -> widgets.ValueWidget:
    if declared and _allows(declared, abbreviation):  # One value, and no range: it is where to open.
        return _declared_control(declared, abbreviation)
    control = None
    if not isinstance(abbreviation, tuple) or _is_range(abbreviation):
        with suppress(TypeError, ValueError, OverflowError, TraitError):
            control = widgets.interactive.widget_from_abbrev(abbreviation, default)
    if control is None or (isinstance(control, widgets.Dropdown) and not control.options):
        raise ParameterError(f"{name}={abbreviation!r} does not describe a control. {_ADVICE}")
    return control


def _is_range(ends: tuple[Any, ...]) -> bool:
    if len(ends) not in (2, 3) or not all(isinstance(end, Real) and math.isfinite(end) for end in ends):
        return False
    return bool(ends[0] < ends[1])


def _declared_control(declared: Parameter, value: Any) -> widgets.ValueWidget:
    if isinstance(declared.default, bool):
        return widgets.Checkbox(value=value)
    if declared.choices:
        return widgets.Dropdown(options=declared.choices, value=value)
    if isinstance(declared.default, str):
        return widgets.Text(value=value, continuous_update=False)
    is_integer = isinstance(declared.default, int)
    low, high = declared.low, declared.high
    if low is None or high is None:
        return widgets.IntText(value=value) if is_integer else widgets.FloatText(value=value)
    if is_integer:
        return widgets.IntSlider(value=value, min=low, max=high, step=declared.step or 1)
    if declared.log:
        return _LogSlider(value=value, min=math.log10(low), max=math.log10(high), step=0.1)
    step = declared.step or (high - low) / 100
    decimals = len(np.format_float_positional(step, precision=6).partition(".")[2])
    return widgets.FloatSlider(value=value, min=low, max=high, step=step, readout_format=f".{decimals}f")


def _label(control: widgets.DOMWidget, name: str, declared: Parameter | None) -> None:
    """A widget of the user's keeps the label and the tooltip that it has."""
    if control.has_trait("description") and not control.description:
        control.description = name
        if control.has_trait("style") and control.style.has_trait("description_width"):
            control.style.description_width = f"{max(len(name), 11)}ch"  # The default cuts long names short.
    if declared and not control.tooltip:
        control.tooltip = f"{declared.help} ({declared.unit})" if declared.unit else declared.help
