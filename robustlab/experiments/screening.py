"""Which parameters matter? One-at-a-time sensitivity analysis, with paired confidence intervals."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.core.docstrings import EXPERIMENT, documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import Parameter
from robustlab.core.settings import take_users_parameters
from robustlab.core.units import HIGHEST_RATE
from robustlab.corpora.loading import CorpusLike
from robustlab.experiments.cells import Attempt, Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.evaluation import attempt_cells, conditions_of
from robustlab.experiments.results import Result
from robustlab.experiments.verdicts import Verdict, compare, unseen_speaker_indices
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.language import Language
from robustlab.recognition.method import Method

# Which values of a parameter are worth trying: its neighbours, a grid over its range, or a user's list.

_GEOMETRIC_SPAN = 8
"""A parameter whose range spans this factor is multiplied, and any other is added to."""
_RATIOS = (1.01, 1.02, 1.05, 1.1, 1.2, 1.5, 2, 10**0.5, 10, 100, 1000)


def parameter_label(name: str, declared: Parameter) -> str:
    return declared.label or name.replace("_", " ")


def is_number(declared: Parameter) -> bool:
    return not isinstance(declared.default, (bool, str))


def is_specific(name: str) -> bool:
    """Whether it is a method's own parameter, and not one that the plain recogniser has too."""
    return name not in get_method("mfcc").parameters


def sweepable(method: Method) -> dict[str, Parameter]:
    """Every parameter that is not free text. The method's own come first, and of those the paper's."""
    common = get_method("mfcc").parameters
    declared = {
        name: parameter
        for name, parameter in method.parameters.items()
        if parameter.choices or not isinstance(parameter.default, str)
    }
    if not method.is_suited:  # On isolated words these change nothing, or need a file.
        declared = {name: parameter for name, parameter in declared.items() if name not in Language().values}
    elif method.language.language_model == "none":
        declared.pop("lm_weight", None)
    if "high_hz" in declared and declared["high_hz"].high == HIGHEST_RATE / 2:
        declared["high_hz"] = replace(declared["high_hz"], high=method.preparation.rate / 2)
    order = sorted(declared, key=lambda name: (name in common, declared[name].paper is None))
    return {name: declared[name] for name in order}


def _choices(declared: Parameter) -> list[Any]:
    return list(declared.choices or (False, True))


def _bounds(declared: Parameter) -> tuple[float, float]:
    """A user's parameter may have none. Then they are a factor of 4 from its value."""
    value = declared.default
    low, high = sorted((value / 4, value * 4)) if value else (-2, 2)
    return (low if declared.low is None else declared.low), (high if declared.high is None else declared.high)


def _is_geometric(declared: Parameter) -> bool:
    low, high = _bounds(declared)
    return low > 0 and (declared.log or high >= _GEOMETRIC_SPAN * low)


def _rounded(declared: Parameter, value: float, digits: int) -> float:
    low, high = _bounds(declared)
    if isinstance(declared.default, int):
        return min(max(round(value), math.ceil(low)), math.floor(high))
    return float(min(max(float(f"{round(value, 15):.{digits}g}"), low), high))


def _round_step(step: float, digits: Iterable[float] = (1, 2, 5, 10)) -> float:
    """The nearest of `digits` times a power of ten."""
    decade = 10 ** math.floor(math.log10(step))
    return min((digit * decade for digit in digits), key=lambda near: abs(math.log(near / step)))


def neighbours(declared: Parameter) -> list[Any]:
    """A value below the present one and a value above, where its range has room.

    They are a factor of 2 away, or of 10 on a scale of many decades, or else about a fifth of the range.

    >>> neighbours(Parameter(16, "", 2, 64)), neighbours(Parameter(0.85, "", 0.3, 1))
    ([8, 32], [0.75, 0.95])
    """
    value = declared.default
    if not is_number(declared):
        choices = _choices(declared)
        place = choices.index(value)
        near = [choices[place - 1], choices[(place + 1) % len(choices)]]
    else:
        low, high = _bounds(declared)
        if _is_geometric(declared):
            factor = 10 if high >= 1000 * low else 2
            near = [value / factor, value * factor]
        else:
            step = _round_step((high - low) / 5) if high > low else 0
            if isinstance(value, int):
                step = max(step, 1)
            near = [value - step, value + step]
        near = [_rounded(declared, other, digits=3) for other in near]
    return [other for other in dict.fromkeys(near) if other != value]


def grid_of(declared: Parameter, count: int, within: tuple[float, float] | None = None) -> list[Any]:
    """About `count` round values over its range, or `within` a part. They hold its value and the paper's.

    >>> grid_of(Parameter(16, "", 2, 64), 5), grid_of(Parameter(0.85, "", 0.3, 1), 5)
    ([2, 4, 8, 16, 32, 64], [0.3, 0.45, 0.65, 0.85, 1.0])
    """
    if not is_number(declared):
        return _choices(declared)
    low, high = within or _bounds(declared)
    if low == high:
        return [_rounded(declared, low, digits=4)]
    geometric = _is_geometric(declared) and high >= _GEOMETRIC_SPAN * low
    scale = np.log if geometric else np.asarray
    start, stop, anchor = scale([low, high, declared.default]).tolist()
    step = (stop - start) / max(count - 1, 1)
    if geometric:
        step = min(map(math.log, _RATIOS), key=lambda near: abs(math.log(near / step)))
    else:
        step = _round_step(
            step, (1, 2, 3, 5, 10) if isinstance(declared.default, int) else (1, 1.5, 2, 3, 5, 10)
        )
    # Whole steps from the present value, but none that would crowd an end.
    first, last = math.ceil((start - anchor) / step + 0.25), math.floor((stop - anchor) / step - 0.25)
    places = anchor + step * np.arange(first, last + 1)
    inner = [
        _rounded(declared, place, 2 if geometric else 4)
        for place in (np.exp(places) if geometric else places)
    ]
    known = [
        value for value in (declared.default, declared.paper) if value is not None and low <= value <= high
    ]
    if geometric and step > math.log(10) and within is None:  # Such strides would pass over a nearby optimum.
        known += neighbours(declared)
    if declared.default in known and first <= 0 <= last:
        inner[-first] = declared.default  # Not rounded.
    return sorted({_rounded(declared, low, 4), _rounded(declared, high, 4), *inner, *known})


def between(declared: Parameter, values: list[float], place: float) -> float:
    """The round value that lies at `place` along `values`, which stand at 0, 1, 2…"""
    indices = range(len(values))
    if _is_geometric(declared) and min(values) > 0:
        return _rounded(declared, math.exp(np.interp(place, indices, np.log(values))), digits=2)
    step = _round_step(np.diff(values).min() / 10)
    return _rounded(declared, round(np.interp(place, indices, values) / step) * step, digits=4)


def typed_values(name: str, declared: Parameter, given: str | Iterable[Any], count: int) -> list[Any]:
    """A user's values, in order: a list, or text that lists them or gives a range to fill.

    >>> size = Parameter(16, "", 2, 64)
    >>> typed_values("size", size, "8, 4 6", 5), typed_values("size", size, "2 to 6", 5)
    ([4, 6, 8], [2, 3, 4, 5, 6])
    """
    if isinstance(given, str):
        given = re.sub(r"[,;]", " ", given.replace("−", "-")).split()
    items = list(given)
    if not items:
        raise ParameterError(f"{name} has no values. Give at least one.")
    if is_number(declared) and len(items) == 3 and items[1] == "to":
        low, high = sorted(declared.parse(name, end) for end in items[::2])
        return grid_of(declared, count, (low, high))
    values = list(dict.fromkeys(declared.parse(name, item) for item in items))
    return sorted(values) if is_number(declared) else values


if TYPE_CHECKING:
    import pandas as pd


# Which parameters matter? One-at-a-time sensitivity analysis, with paired confidence intervals.

Move: TypeAlias = tuple[str, Any]
"""A parameter's name, and another value for it."""
Key: TypeAlias = tuple[Move | None, int]
"""A move, or None for the method as it is; and the index of a condition."""


@dataclass(frozen=True)
class Screening:
    method: Method
    dataset: Dataset
    conditions: Sequence[Condition]

    def cells(self) -> dict[Key, Cell]:
        """The method as it is, then with each move. Its own parameters come first."""
        cells: dict[Key, Cell] = {
            (None, index): Cell(self.method, condition) for index, condition in enumerate(self.conditions)
        }
        for name, declared in sweepable(self.method).items():
            for value in neighbours(declared):
                with suppress(ParameterError):
                    moved = self.method.set(**{name: value})
                    for index, condition in enumerate(self.conditions):
                        cells[(name, value), index] = Attempt(moved, condition)
        return cells

    def leads(self, results: Mapping[Key, Result]) -> dict[Move, Verdict]:
        """Of each finished move over the method as it is. The largest effect comes first."""
        by_move: dict[Move | None, list[Result]] = {}
        for move, index in sorted(results, key=lambda key: key[1]):
            by_move.setdefault(move, []).append(results[move, index])
        finished = {move: rows for move, rows in by_move.items() if len(rows) == len(self.conditions)}
        if None not in finished:
            return {}
        speakers = unseen_speaker_indices(self.dataset)
        leads = {
            move: compare(rows, finished[None], speakers=speakers) for move, rows in finished.items() if move
        }
        return dict(sorted(leads.items(), key=lambda item: -abs(item[1].lead)))


@documented(EXPERIMENT)
def screen(
    method: str | Method,
    *,
    corpus: CorpusLike = None,
    pattern: str | None = None,
    kind: str | None = None,
    split: str = "development",
    task: str = "isolated",
    noise: Any = "white",
    snr: Any = None,
    channel: Any = "none",
    line: str | Iterable[str] = "none",
    level_spread: float | Iterable[float] = 0,
    seed: int | Iterable[int] = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **params: Any,
) -> "pd.DataFrame":
    """Find which of a method's parameters matter: move each down and up, and rank the changes in accuracy.

    A count or a scale is halved and doubled, one that spans many decades is moved by a factor of 10, and any
    other number by about a fifth of its range. A switch is flipped, and a choice takes its two neighbours.
    Only one moves at a time, so two that matter only together are missed: `sweep` finds those.

    It tests on development speech. A condition such as `snr` may be a list, over which the changes are
    averaged. Results are cached, as `sweep`'s are. Most moves train the models again, so for a method with a
    network give few ``passes``.

    Parameters
    ----------
    progress : bool, optional
        Show a progress bar, unless every result is cached.
    **params
        The values to start from, where they are not the method's defaults.

    Returns
    -------
    pandas.DataFrame
        A row for each move, with the largest effect first. A move that is impossible has none. The columns:

        - ``parameter`` and ``value``: what was set.
        - ``lead``: the paired change in word accuracy, in points.
        - ``ci_low`` and ``ci_high``: its 95% confidence interval. Of twenty moves that do nothing, about
          one will exclude 0 by chance.
        - ``present``: the value that it was moved from.
        - ``own``: whether the parameter is this method's own, and not one that ``"mfcc"`` has too.
        - ``label`` and ``help``: what it means.

    Raises
    ------
    RobustlabError
        If the corpus cannot be used, a name or a value is not legal, or the cluster fails.

    Examples
    --------
    >>> import robustlab as rl
    >>> table = rl.screen("mfcc", corpus="builtin", snr=10, gaussians=1, progress=False, jobs=1)
    >>> list(table.columns[:5])
    ['parameter', 'value', 'lead', 'ci_low', 'ci_high']
    >>> sorted(table[table.parameter == "states"].value)
    [3, 12]
    """
    import pandas as pd  # Slow to load, and a panel does without it.

    conditions = conditions_of(
        noise=noise, snr=snr, channel=channel, seed=seed, line=line, level_spread=level_spread
    )
    options = {"kind": kind}
    params |= take_users_parameters(options, [get_method(method)])
    dataset = Dataset.load(corpus, None, split, task, pattern, kind=options["kind"])
    screening = Screening(get_method(method, **params).resolved(dataset.corpus), dataset, conditions)
    cells = screening.cells()
    work = [(dataset, cell) for cell in cells.values()]
    outcomes = attempt_cells(work, jobs=jobs, scheduler=scheduler, progress=progress)
    leads = screening.leads({key: result for key, result in zip(cells, outcomes, strict=True) if result})

    declared = screening.method.parameters
    names = [name for name, _ in leads]
    return pd.DataFrame(
        {
            "parameter": names,
            "value": pd.Series([value for _, value in leads], dtype=object),
            "lead": [verdict.lead for verdict in leads.values()],
            "ci_low": [verdict.ci[0] for verdict in leads.values()],
            "ci_high": [verdict.ci[1] for verdict in leads.values()],
            "present": pd.Series([declared[name].default for name in names], dtype=object),
            "own": list(map(is_specific, names)),
            "label": [parameter_label(name, declared[name]) for name in names],
            "help": [declared[name].help for name in names],
        }
    )
