"""From a function that describes a picture to one that returns its figure.

Matplotlib takes half a second to import, and a panel does without it, so it is imported on first use.
"""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, ParamSpec

from robustlab.caching.keys import one_run
from robustlab.charts.chart import Chart, Charts, last

if TYPE_CHECKING:
    from matplotlib.figure import Figure

P = ParamSpec("P")


def with_pin_explained(chart: Chart, pinned: dict[str, Any]) -> Chart:
    """Its caption says what the faint curves are. `pinned` has the arguments in which they differ."""
    if not chart.has_faint_curves:
        return chart
    settings = ", ".join(_setting_text(name, value) for name, value in pinned.items()) or "the same settings"
    return replace(chart, caption=f"{chart.caption} Faint curves are for {settings}.".strip())


def _setting_text(name: str, value: Any) -> str:
    if isinstance(value, (tuple, list)):
        return f"{name} = {' and '.join(map(str, value))}"
    if isinstance(value, str):
        return f"{name} = {PurePath(value).name}"
    if isinstance(value, float):
        return f"{name} = {value:g}"
    return f"{name} = {value}" if isinstance(value, (int, dict, type(None))) else f"another {name}"


def figure_function(make_charts: Callable[P, Charts]) -> Callable[P, "Figure"]:
    """Panels reach `make_charts` through the `charts` attribute.

    The figure function also takes `pinned`: the arguments that differ for a faint picture behind this one.
    """
    untyped: Any = make_charts

    @wraps(make_charts)
    @one_run()
    def make_figure(*args: Any, pinned: dict[str, Any] | None = None, **kwargs: Any) -> "Figure":
        from robustlab.charts.drawing import draw

        chart = last(untyped(*args, **kwargs))
        if pinned is not None:
            chart = with_pin_explained(chart.over(last(untyped(*args, **kwargs | pinned))), pinned)
        return draw(chart)

    figure: Any = make_figure
    figure.charts = make_charts
    figure.__annotations__ = make_charts.__annotations__ | {"return": "matplotlib.figure.Figure"}
    signature = inspect.signature(make_charts)
    parameters = list(signature.parameters.values())
    has_keywords = bool(parameters) and parameters[-1].kind is inspect.Parameter.VAR_KEYWORD
    place = len(parameters) - 1 if has_keywords else len(parameters)
    parameters.insert(place, inspect.Parameter("pinned", inspect.Parameter.KEYWORD_ONLY, default=None))
    figure.__signature__ = inspect.Signature(parameters)
    return figure
