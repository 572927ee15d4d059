"""Hyperparameter tuning by a grid search: choose on development speech, and then test once."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from robustlab.caching.keys import one_run
from robustlab.core.docstrings import EXPERIMENT, documented
from robustlab.core.errors import ParameterError, RobustlabWarning
from robustlab.core.parameters import Parameter
from robustlab.core.settings import take_users_parameters
from robustlab.core.terminal import printable
from robustlab.corpora.loading import CorpusLike
from robustlab.experiments.cells import Attempt, Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.evaluation import as_list, attempt_cells, conditions_of, evaluate_cells
from robustlab.experiments.results import Result
from robustlab.experiments.screening import is_number
from robustlab.experiments.tables import to_table
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method

if TYPE_CHECKING:
    import pandas as pd

Setting: TypeAlias = tuple[Any, ...]
"""A value for each parameter of a grid."""


def best_setting(accuracies: Mapping[Setting, float], declared: Sequence[Parameter]) -> Setting:
    """Of those that tie, the one with most values as they are now, and then with fewest at an edge."""

    def merit(setting: Setting) -> tuple[float, int, int]:
        unchanged = sum(value == each.default for value, each in zip(setting, declared, strict=True))
        return round(accuracies[setting], 9), unchanged, -len(edges_of(setting, accuracies, declared))

    return max(accuracies, key=merit)


def edges_of(setting: Setting, tried: Iterable[Setting], declared: Sequence[Parameter]) -> dict[int, str]:
    """Each number of `setting` that is the "lowest" or the "highest" of those tried, by its index."""
    edges = {}
    for index, values in enumerate(map(set, zip(*tried, strict=True))):
        if is_number(declared[index]) and len(values) > 1:
            if setting[index] == min(values):
                edges[index] = "lowest"
            elif setting[index] == max(values):
                edges[index] = "highest"
    return edges


def edge_warning(name: str, value: float, edge: str, declared: Parameter) -> str:
    if value == (declared.low if edge == "lowest" else declared.high):
        return f"The best {name}, {value:g}, is at the grid's edge, and is the {edge} that it can be."
    return f"The best {name}, {value:g}, is at the grid's edge. Try {edge.replace('est', 'er')} values."


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """What `tune` chose, the evidence, and the one test.

    Attributes
    ----------
    params : dict
        The chosen value of each parameter that was given, ready for ``evaluate(method, **params)``.
    table : pandas.DataFrame
        Every setting on development speech, with the columns of `sweep`.
    at_edge : list of str
        The parameters whose best value is the lowest or the highest that was tried. A better one may lie
        beyond it.
    test : Result or list of Result
        The chosen setting on the test set. If several conditions were given, a result for each.
    """

    params: dict[str, Any]
    table: "pd.DataFrame"
    at_edge: list[str]
    test: Result | list[Result]

    def __repr__(self) -> str:
        chosen = ", ".join(f"{name}={value!r}" for name, value in self.params.items())
        lines = [f"Best on development speech: {chosen}"]
        if self.at_edge:
            lines.append(f"At the grid's edge: {', '.join(self.at_edge)}")
        tests = self.test if isinstance(self.test, list) else [self.test]
        return printable("\n".join([*lines, *(f"Test: {result.headline}" for result in tests)]))


@documented(EXPERIMENT)
@one_run()
def tune(
    method: str | Method,
    *,
    corpus: CorpusLike = None,
    test_corpus: CorpusLike = None,
    pattern: str | None = None,
    kind: str | None = None,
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
) -> Tuning:
    """Choose a method's parameters by a grid search on development speech, and test the choice once.

    The development speech is a fifth of the training set, so the test set plays no part in the choice. A
    condition such as `snr` may be a list, and the best mean accuracy then wins. Settings that contradict each
    other are passed over.

    Parameters
    ----------
    progress : bool, optional
        Show a progress bar, unless every result is cached.
    **params
        A list of values for each parameter to tune, and one value for any that is to be held.

    Returns
    -------
    Tuning
        It has the best ``params``, the ``table`` of all that were tried, the names of those ``at_edge``, and
        the ``test`` result.

    Raises
    ------
    RobustlabError
        If no parameter has values to choose from, or a name or a value is not legal.

    Warns
    -----
    RobustlabWarning
        If a best value is at the edge of its grid.

    Examples
    --------
    >>> import robustlab as rl
    >>> best = rl.tune("mfcc", corpus="builtin", snr=10, c0=[True, False], progress=False)
    >>> best.params, best.at_edge, len(best.table), best.test.n
    ({'c0': False}, [], 2, 200)
    """
    if "split" in params and "split" not in get_method(method).parameters:
        raise ParameterError(
            "tune takes no split: it chooses on development speech, and tests on the test set."
        )
    options: dict[str, Any] = {"kind": kind}
    params |= take_users_parameters(options, [get_method(method)])
    held = {name: params.pop(name) for name in ("preset", "model") if name in params}
    base = get_method(method, **held)
    grids = {
        name: list(dict.fromkeys(base.set(**{name: value}).values[name] for value in as_list(name, values)))
        for name, values in params.items()
    }
    if all(len(values) < 2 for values in grids.values()):
        raise ParameterError("Give a list of values for a parameter to tune, such as states=[4, 6, 8].")
    conditions = conditions_of(
        noise=noise, snr=snr, channel=channel, seed=seed, line=line, level_spread=level_spread
    )
    final = Dataset.load(corpus, test_corpus, "official", task, pattern, kind=options["kind"])
    development = Dataset(final.corpus, split="development", task=task)
    options = {"jobs": jobs, "scheduler": scheduler, "progress": progress}

    candidates = {
        setting: base.set(**dict(zip(grids, setting, strict=True))) for setting in product(*grids.values())
    }
    work = [
        (development, Attempt(each, condition)) for each in candidates.values() for condition in conditions
    ]
    outcomes = attempt_cells(work, **options)
    accuracies = {}
    for index, setting in enumerate(candidates):
        results = outcomes[index * len(conditions) : (index + 1) * len(conditions)]
        if all(results):
            accuracies[setting] = float(np.mean([result.accuracy for result in results if result]))
    if not accuracies:  # None is possible. As plain cells, they raise the cause.
        evaluate_cells([(development, Cell(cell.method, cell.condition)) for _, cell in work], **options)

    names = list(grids)
    declared = [base._settable()[name] for name in names]
    best = best_setting(accuracies, declared)
    edges = edges_of(best, accuracies, declared)
    for index, edge in edges.items():
        message = edge_warning(names[index], best[index], edge, declared[index])
        warnings.warn(message, RobustlabWarning, stacklevel=3)
    tests = evaluate_cells(
        [(final, Cell(candidates[best], condition)) for condition in conditions], **options
    )
    return Tuning(
        params=held | dict(zip(names, best, strict=True)),
        table=to_table([result for result in outcomes if result], names),
        at_edge=[names[index] for index in edges],
        test=tests[0] if len(tests) == 1 else tests,
    )
