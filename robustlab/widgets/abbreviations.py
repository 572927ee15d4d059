"""The ipywidgets control for each argument of a function: from an abbreviation, or from a declaration."""

import inspect
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import ipywidgets as widgets
import numpy as np
from traitlets import TraitError

from robustlab.core.errors import ParameterError
from robustlab.core.parameters import Parameter, unknown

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
