"""The sensitivity panel: which parameters matter, their curves and maps, and one test of the best setting."""

from functools import partial
from typing import Any

from robustlab import plots
from robustlab.core.docstrings import EXPERIMENT, documented
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.screening import (
    between,
    is_number,
    is_specific,
    neighbours,
    parameter_label,
    sweepable,
)
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    PANEL,
    SNR_LADDER,
    Controls,
    condition_controls,
    integer_slider,
    method_choice,
)
from robustlab.plots.comparison.sensitivity import ROWS, best_place, parameter_at, values_to_try
from robustlab.recognition.catalogue import BUILT_IN, get_method, register
from robustlab.recognition.method import Method
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Control, Text
from robustlab.widgets.panel import Panel
from robustlab.widgets.view import Selection, Values

_GRID_CONTROLS = ("across", "across_values", "up", "up_values", "steps", "confirm")
_VALUES_HELP = "The values to try, or a range to fill. Dragging across the plot fills it in."


@documented(PANEL, EXPERIMENT)
def sensitivity(
    method: str | Method = "mc-snsc",
    *,
    corpus: CorpusLike = None,
    noise: str = "white",
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Panel:
    """Which parameters of a method matter, and the accuracy over a grid of any one or two.

    Lesson 11. Click a bar for its parameter's curve, and drag across a curve or a map to refine its grid. All
    is on development speech, until **Confirm on the test set** tests the best setting.

    Parameters
    ----------
    method : str or Method, optional
        The method that the panel opens with: a name from `robustlab.methods`, or a `Method` of yours, which
        is then registered.
    jobs : int, optional
        The number of local processes, or -1 for one a core. By default it runs on the kernel's threads.

    Returns
    -------
    Panel
        Its controls are ``method``, ``snr`` (in dB) and ``noise``; ``across`` and ``up`` (the parameters'
        names, of which ``up`` may be None); ``across_values`` and ``up_values`` (a list, or a range such as
        ``"0.6 to 0.9"``) and ``steps`` (how many values fill a range); ``fix`` and ``fix_at`` (another
        parameter's name and value); ``confirm``; and ``first_rank`` (1, 11, 21…: the first of the ten effects
        that the screening shows).
        ``tab`` is ``"Screening"`` or ``"Sensitivity"``.
    """
    opening = get_method(method)
    changes = {}
    if opening.name in BUILT_IN:
        defaults = BUILT_IN[opening.name].values
        changes = {name: value for name, value in opening.values.items() if value != defaults.get(name)}
    else:
        register(opening)
    options = {"corpus": load_corpus(corpus), "jobs": jobs, "scheduler": scheduler}
    return Panel(_Sensitivity(opening.name, changes, noise, options).board)


def _is_light(call: Values) -> bool:
    """A map takes too long, as does a cluster's start. The test set is only tested on request."""
    return not any(call[name] for name in ("up", "jobs", "scheduler", "confirm"))


class _Sensitivity:
    def __init__(self, name: str, changes: Values, noise: str, options: Values) -> None:
        self._changes = {name: changes}
        self._method = method_choice("Method", name)
        self._ranks = Choice("Show", [])
        self._menus = {
            "across": Choice("Parameter", []),
            "up": Choice("Map against", []),
            "fix": Choice("Fix", []),
        }
        self._texts = {
            "across": Text("Values", _VALUES_HELP, "1, 2, 5  or  1 to 5"),
            "up": Text("Second values", _VALUES_HELP, "1, 2, 5  or  1 to 5"),
            "fix": Text("Fix at", "The value at which to hold that parameter", "its default"),
        }
        self._texts["up"].applies = lambda tokens: tokens["up"] not in (None, tokens["across"])
        self._texts["fix"].applies = lambda tokens: tokens["fix"] is not None
        confirm = Control("Confirm", False)
        controls: Controls = {"method": self._method, **condition_controls(0, noise=noise, ladder=SNR_LADDER)}
        controls |= {
            "across": self._menus["across"],
            "up": self._menus["up"],
            "fix": self._menus["fix"],
            "across_values": self._texts["across"],
            "up_values": self._texts["up"],
            "fix_at": self._texts["fix"],
            "steps": integer_slider("Steps", 5, low=3, high=9),
            "first_rank": self._ranks,
        }
        self._list_parameters()

        def with_fixed(method: str, fix: str | None, fix_at: str | None) -> Values:
            fixed = self._changes.get(method, {}) | ({fix: fix_at} if fix and fix_at else {})
            return {"fixed": fixed or None}

        self._screening = PlotView(
            plots.sensitivity,
            show="screening",
            ignoring=_GRID_CONTROLS,
            derived=with_fixed,
            on_click=self._open_curve,
            is_light=lambda call: False,
        )
        self._grid = PlotView(
            plots.sensitivity,
            ignoring=["first_rank"],
            derived=with_fixed,
            on_select=self._refine,
            is_light=_is_light,
        )
        tabs = [
            Tab(
                "Screening",
                [self._screening],
                hint="Click a bar for that parameter's curve, or choose another Method.",
                main=("method", "snr", "first_rank"),
            ),
            Tab(
                "Sensitivity",
                [self._grid],
                {"Confirm on the test set": lambda: self.board.move(confirm=True)},
                hint="Choose a Parameter, or drag across the plot to try finer values.",
                main=("across", "up", "snr", "method"),
            ),
        ]
        self.board = Board(controls | {"confirm": confirm}, tabs, fixed=options)
        self.board.on_change(self._list_parameters, "method")
        for key in self._menus:
            self.board.on_change(partial(self._follow_menu, key), key)
        self.board.on_change(confirm.reset, *controls)  # The test set is not for browsing.

    def _list_parameters(self) -> None:
        declared = sweepable(get_method(self._method.value))
        labels = {name: parameter_label(name, parameter) for name, parameter in declared.items()}
        groups = {
            name: {
                "group": "Of this method" if is_specific(name) else "Of all methods",
                "help": f"{name}: {parameter.help} ({parameter.legal_values})",
            }
            for name, parameter in declared.items()
        }
        firsts: dict[str, Any] = {
            "across": {},
            "up": {None: "no second parameter"},
            "fix": {None: "(nothing)"},
        }
        for key, menu in self._menus.items():
            menu.groups = groups
            menu.offer(firsts[key] | labels)
            self._texts[key].reset()
        moves = sum(len(neighbours(parameter)) for parameter in declared.values())
        later = {rank: f"effects from rank {rank}" for rank in range(1 + ROWS, moves + 1, ROWS)}
        self._ranks.offer({1: "the ten largest effects"} | later)

    def _follow_menu(self, key: str) -> None:
        """Values that were typed for one parameter mean nothing for the next."""
        self._texts[key].reset()
        menu = self._menus[key]
        if key != "fix" and menu.value != next(iter(menu.options)):
            self.board.move(tab="Sensitivity")

    def _open_curve(self, plot: int, x: float, y: float) -> None:
        picture = self._screening.picture
        if picture and picture.chart and (name := parameter_at(picture.chart, y)):
            self.board.move(across=name, up=None, tab="Sensitivity")

    def _refine(self, selection: Selection) -> None:
        """Fill the part of each axis that was selected, and keep the best value. With no selection, reset."""
        picture = self._grid.picture
        if not picture:
            return
        call, best = picture.request.call, best_place(picture.chart) if picture.chart else {}
        sides = {"across": "x", "up": "y"} if call["up"] not in (None, call["across"]) else {"across": "x"}
        if not selection:
            self.board.move(across_values=None, up_values=None)
            return
        method = get_method(call["method"], **call["fixed"] or {})
        ranges = {}
        for key, side in sides.items():
            declared = method.parameters[call[key]]
            values = values_to_try(method, call[key], call[f"{key}_values"], call["steps"])
            if side in selection and is_number(declared) and len(values) > 1:
                low, high = (between(declared, values, place) for place in selection[side])
                # Until this grid has a best value, that of the grid before it is kept.
                kept = values[best[side]] if best else (call[f"{key}_values"] or "").partition(" and ")[2]
                if low < high:
                    ranges[f"{key}_values"] = f"{low:g} to {high:g} and {kept}".removesuffix(" and ")
        self.board.move(**ranges)
