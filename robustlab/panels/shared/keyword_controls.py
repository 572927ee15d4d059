"""Controls for the keyword parameters of a user's function."""

import inspect
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, TypeGuard

from robustlab.core.errors import ParameterError
from robustlab.core.parameters import Parameter
from robustlab.widgets.controls import Control, ObjectChoice, Slider

_NAMED = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY


def defaults_of(function: Callable[..., Any], *, skip: int) -> dict[str, Any]:
    """Of the parameters that can be named, after `skip` positional ones. None stands for no default."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # A compiled function may not tell.
        return {}
    return {
        parameter.name: None if parameter.default is parameter.empty else parameter.default
        for place, parameter in enumerate(parameters)
        if parameter.kind in _NAMED and (place >= skip or parameter.kind is parameter.KEYWORD_ONLY)
    }


def is_real(value: Any) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < float("inf")


def stretching_slider(label: str, name: str, default: Any, span: Any) -> Slider:
    """It is of whole numbers if the default and both ends are."""
    if not (isinstance(span, tuple) and len(span) == 2 and all(map(is_real, span)) and span[0] < span[1]):
        raise ParameterError(f"The range of {name} must be (low, high) or a list of choices, not {span!r}.")
    if not is_real(default):
        default = span[0]
    kind = int if all(isinstance(number, int) for number in (default, *span)) else float
    low, high = min(span[0], default), max(span[1], default)
    help = f"{name}. Type a number to go beyond this range."
    return Slider(label, Parameter(kind(default), help, kind(low), kind(high)), stretches=True)


def usual_span(default: float) -> tuple[float, float]:
    """From near 0 to four times the default. A count starts at 1, since 0 is seldom a legal one."""
    if default > 0:
        return (1 if isinstance(default, int) else 0), 4 * default
    return (4 * default, 0) if default else (0, 10 if isinstance(default, int) else 1)


def keyword_control(label: str, name: str, default: Any, ranges: Mapping[str, Any]) -> Control | None:
    """A slider for a number or a range, a menu for a switch or a list, and otherwise none."""
    span = ranges.get(name)
    if span is None and isinstance(default, bool):
        span = [True, False]
    if isinstance(span, list) and span:
        choices = span if default is None or default in span else [default, *span]
        objects = {str(choice): choice for choice in choices}
        opening = str(default) if str(default) in objects else next(iter(objects))
        return ObjectChoice(label, {text: text for text in objects}, opening, objects)
    if span is not None:
        return stretching_slider(label, name, default, span)
    return stretching_slider(label, name, default, usual_span(default)) if is_real(default) else None
