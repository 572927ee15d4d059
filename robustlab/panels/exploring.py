"""Sliders and menus for a figure of the user's, with the ranges that the laboratory declares."""

from collections.abc import Callable
from typing import Any

from robustlab.audio.channels import CHANNELS
from robustlab.audio.noises import NOISES
from robustlab.audio.rooms import Room
from robustlab.core.docstrings import documented
from robustlab.core.parameters import Parameter
from robustlab.recognition.catalogue import BUILT_IN, methods
from robustlab.widgets.explorer import Explorer, controls_for


@documented()
def explore(function: Callable[..., Any], /, **controls: Any) -> Explorer:
    """Put a function that draws under sliders and menus, as ``ipywidgets.interact`` does.

    An argument that is given no range, but is named ``snr``, ``noise``, ``channel`` or ``method``, or like a
    parameter of a method or of `Room`, gets its control and its tooltip from that declaration. Any other
    keeps its default, as does one whose default the declaration does not allow.

    An exception is shown in place of the picture. During a drag, the positions that pass while the function
    is drawing are skipped. Lesson 4 uses it. Try ``panels.explore(plots.model_means, snr=(-10, 30))``.

    Parameters
    ----------
    function : callable
        Draws with pyplot, or returns a matplotlib Figure or Axes. Its defaults are the opening values.
        What else it prints, displays or returns is shown under the picture.
    **controls
        For an argument of `function`: a range ``(low, high)`` or ``(low, high, step)``, a list of choices,
        a bool, a widget, ``ipywidgets.fixed(value)``, or the value to open at.

    Returns
    -------
    ipywidgets.VBox
        It shows when it is a cell's last line. Its ``controls`` holds each argument's widget, by name.
        Where nobody can move them, as under nbconvert, it shows a picture of the opening position.

    Raises
    ------
    ParameterError
        If a control is malformed or names no argument, or an argument has neither a default nor a control.
        Where nobody can move the controls, whatever `function` raises is raised too.
    """
    return Explorer(function, controls_for(function, controls, _declarations()))


def _declarations() -> dict[str, Parameter]:
    """Of two with one name, a user's counts, and otherwise the first in the catalogue."""
    known = methods()
    declarations = {
        "snr": Parameter(10.0, "Signal-to-noise ratio, SNR", -10, 45, 1, unit="dB"),
        "noise": Parameter("white", "The noise that is added to the speech", choices=tuple(NOISES)),
        "channel": Parameter("none", "What the speech passes through first", choices=tuple(CHANNELS)),
        "method": Parameter("mfcc", "The recogniser", choices=tuple(known)),
    }
    declarations |= Room().parameters
    for method in BUILT_IN.values():
        declarations = method.parameters | declarations
    for name, method in known.items():
        if name not in BUILT_IN:
            declarations |= method.parameters
    return declarations
