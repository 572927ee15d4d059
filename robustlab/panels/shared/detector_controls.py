"""The peak debugger's controls for a detector, and for the truth that it is judged against."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from robustlab.features.peak_detectors import READY, DetectorLike, checked_detector
from robustlab.features.peaks import detector_name
from robustlab.panels.shared.function_choice import FunctionChoice
from robustlab.panels.shared.keyword_controls import (
    defaults_of,
    is_real,
    keyword_control,
    stretching_slider,
    usual_span,
)
from robustlab.panels.shared.standard_controls import Controls
from robustlab.plots.normalisation.truths import TOLERANCE, TRUTHS, Truth
from robustlab.widgets.controls import ObjectChoice, Slider
from robustlab.widgets.view import Values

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
