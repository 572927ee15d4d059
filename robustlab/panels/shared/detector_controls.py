"""The peak debugger's controls for a detector, and for the truth that it is judged against."""

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from types import FunctionType
from typing import Any, TypeGuard

from robustlab.core.errors import ParameterError
from robustlab.core.parameters import Parameter
from robustlab.features.peaks import READY, DetectorLike, checked_detector, detector_name
from robustlab.panels.shared.standard_controls import Controls
from robustlab.plots.normalisation.peak_cases import TOLERANCE, TRUTHS, Truth
from robustlab.widgets.controls import Control, ObjectChoice, Slider
from robustlab.widgets.view import Values

# Controls for the keyword parameters of a user's function.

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


# A menu with a function of the user's, which notices when a cell defines that function again.

_OWN = "own"


def _binding_of(function: Any) -> tuple[dict[str, Any], str] | None:
    """The namespace and the variable that hold `function`: its own name if that does, or else any other."""
    notebook = vars(sys.modules["__main__"])
    own_name = getattr(function, "__name__", "")
    for namespace in (getattr(inspect.unwrap(function), "__globals__", {}), notebook):
        if namespace.get(own_name) is function:
            return namespace, own_name
    for name, value in list(notebook.items()):
        if value is function and not name.startswith("_"):  # IPython keeps each cell's result under _N.
            return notebook, name
    return None


def _is_unchanged(old: Any, new: Any) -> bool:
    """Running a cell again makes a new function, even if nothing in it was edited."""
    if isinstance(old, FunctionType) and isinstance(new, FunctionType) and not new.__closure__:
        return old.__code__ == new.__code__ and _has_same_parameters(old, new)
    return old is new


def _has_same_parameters(old: Any, new: Any) -> bool:
    """After the first, which is the data. They are compared as text, because a default may be an array."""
    return repr(defaults_of(old, skip=1)) == repr(defaults_of(new, skip=1))


class FunctionChoice(ObjectChoice):
    """It offers a new definition beside the old one, and warns for as long as the old one is chosen.

    It does not switch by itself, because a notebook may define one name twice, with a panel for each.
    """

    def __init__(
        self, label: str, function: Any, title: str, others: Mapping[str, str], objects: Mapping[str, Any]
    ) -> None:
        super().__init__(label, {_OWN: title, **others}, _OWN, {_OWN: function, **objects})
        self._title = title
        self._titles = {_OWN: title}
        """Of the definitions in the menu, by their tokens."""
        self._latest = function
        self._binding = _binding_of(function)
        if self._binding is None and isinstance(function, partial):
            self._latest = function.func
            self._binding = _binding_of(function.func)
        self._version = 1
        self._latest_token: str | None = _OWN
        """None if the latest definition cannot be offered, because it needs other controls."""

    @property
    def warning(self) -> str | None:
        if self._binding is None or self.token not in self._titles or self.token == self._latest_token:
            return None
        change = f'You have changed "{self._binding[1]}", and these pictures are of the old version.'
        if self._latest_token is None:
            return f"{change} Its parameters are different, so run this panel's cell again."
        return f'{change} Choose "{self._titles[self._latest_token]}" under {self.label} (see More).'

    def after_a_cell(self) -> None:
        if self._binding is None:
            return
        namespace, name = self._binding
        new = namespace.get(name)
        if not callable(new) or _is_unchanged(self._latest, new):
            return
        self._latest = new
        self._version += 1
        self._titles[_OWN] = f"{self._title}, version 1"
        self._latest_token = None
        if _has_same_parameters(self._objects[_OWN], new):
            self._latest_token = f"{_OWN} {self._version}"
            self._titles[self._latest_token] = f"{self._title}, version {self._version}"
            self._objects[self._latest_token] = new
            self.default = self._latest_token
        self.options = self._titles | self.options | self._titles


# The peak debugger's controls for a detector, and for the truth that it is judged against.

_THRESHOLD_RANGE = (1.0, 10.0)
_TAKEN = {
    "tab",
    "snr",
    "noise",
    "filterbank",
    "subband_size",
    "frame",
    "window",
    "recording",
    "own_recording",
}
_TAKEN |= {"corpus", "show", "truth", "tolerance", "highest_khz"}
_TAKEN |= {"detector", "peak_threshold", "rival", "rival_threshold"}


class DetectorControls:
    """The menu, the threshold and the keyword parameters of the "detector" or of the "rival"."""

    def __init__(self, role: str, given: DetectorLike, ranges: Mapping[str, Any], threshold: float) -> None:
        detector = checked_detector(given, role)
        options = {name: title for name, (title, _) in READY.items()}
        self.parameters: dict[str, Any] = {}
        keywords: dict[str, Any] = {}
        if callable(detector):
            self.parameters = defaults_of(detector, skip=1)
            keywords = defaults_of(detector, skip=2)
        # The second parameter is the threshold, whatever it is called.
        threshold_name = next((name for name in self.parameters if name not in keywords), "threshold")
        span = _THRESHOLD_RANGE
        if is_real(default := self.parameters.get(threshold_name)):
            threshold = float(default)
            span = span if span[0] <= threshold <= span[1] else usual_span(threshold)
        if callable(detector) or role == "detector":
            span = ranges.get(threshold_name, ranges.get("threshold", span))

        is_rival = role == "rival"
        slider = stretching_slider(
            "Rival threshold" if is_rival else "Peak threshold", "threshold", threshold, span
        )
        self.threshold_range = slider.low, slider.high
        if callable(detector):
            menu: ObjectChoice = FunctionChoice(
                role.capitalize(), detector, detector_name(detector), options, {"paper": None}
            )
        else:
            menu = ObjectChoice(role.capitalize(), options, detector, {"paper": None})
        self.controls: Controls = {role: menu, "rival_threshold" if is_rival else "peak_threshold": slider}
        self.keywords: dict[str, str] = {}
        """Each keyword parameter that has a control, by the control's name."""
        for name, default in keywords.items():
            if control := keyword_control(f"Rival's {name}" if is_rival else name, name, default, ranges):
                key = f"{role}_{name}" if is_rival or name in _TAKEN else name
                control.applies = lambda tokens: tokens[role] not in READY
                self.controls[key] = control
                self.keywords[key] = name

    def params(self, values: Values) -> Values | None:
        return {name: values[key] for key, name in self.keywords.items()} or None


def truth_controls(truth: Truth) -> Controls:
    if isinstance(truth.source, str):
        menu = ObjectChoice("True peaks", TRUTHS, truth.source, {})
    else:
        title = f"your {detector_name(truth.source)}"
        menu = FunctionChoice("True peaks", truth.source, title, TRUTHS, {})
    return {
        "truth": menu,
        "tolerance": Slider("Tolerance (bands)", replace(TOLERANCE, default=truth.tolerance)),
    }
