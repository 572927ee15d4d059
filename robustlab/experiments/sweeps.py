"""Evaluate a grid. Finished cells are stored, so an interrupted sweep resumes."""

import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

from robustlab.audio.channels import ChannelLike, load_channel
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.caching.keys import one_run
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.progress import Progress
from robustlab.corpora.loading import CorpusLike
from robustlab.experiments.evaluation import Cell, Dataset, recall, remember
from robustlab.experiments.results import Result
from robustlab.experiments.tables import to_table
from robustlab.experiments.workers import Work, run_cells
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method

if TYPE_CHECKING:
    import pandas as pd


def _several(name: str, values: Any) -> list[Any]:
    if isinstance(values, (str, os.PathLike)) or not isinstance(values, Iterable):
        return [values]
    if not (listed := list(values)):
        raise ParameterError(f"{name} has no values. Give at least one.")
    return listed


def variants(methods: Any, params: Mapping[str, Any]) -> list[Method]:
    """Each method with every combination of those `params` that it has."""
    bases = [get_method(method) for method in _several("methods", methods)]
    known = {name: None for base in bases for name in (*base.parameters, "preset", "model")}
    for name in params.keys() - known.keys():
        raise unknown("parameter", name, known)
    found = []
    for base in bases:
        own = {
            name: _several(name, values)
            for name, values in params.items()
            if name in (*base.parameters, "preset", "model")
        }
        found += [base.set(**dict(zip(own, values, strict=True))) for values in product(*own.values())]
    return found


def grid(
    methods: Any,
    params: Mapping[str, Any],
    *,
    noise: Any,
    snr: Any,
    channel: Any,
    seed: Any,
    line: Any = "none",
    level_spread: Any = 0,
) -> list[Cell]:
    given = {
        "line": line,
        "level_spread": level_spread,
        "channel": channel,
        "noise": noise,
        "snr": snr,
        "seed": seed,
    }
    axes = {name: _several(name, values) for name, values in given.items()}
    axes["noise"] = [load_noise(name) for name in axes["noise"]]
    axes["channel"] = [load_channel(name) for name in axes["channel"]]
    conditions = [Condition(**dict(zip(axes, values, strict=True))) for values in product(*axes.values())]
    return [Cell(method, condition) for method in variants(methods, params) for condition in conditions]


@one_run()
def evaluate_cells(
    work: Sequence[Work], *, jobs: int | None = None, scheduler: str | None = None, progress: bool = True
) -> list[Result]:
    keys = [cell.key(dataset) for dataset, cell in work]
    heard = {key: words for key in keys if (words := recall(key)) is not None}
    waiting = {key: own for key, own in zip(keys, work, strict=True) if key not in heard}
    order = list(waiting)
    with Progress(
        len(heard) + len(waiting), "cell", done=len(heard), after=0 if progress and waiting else None
    ) as bar:
        for index, words in run_cells(list(waiting.values()), jobs=jobs, scheduler=scheduler):
            heard[order[index]] = words
            remember(order[index], words)
            bar.advance()
    return [cell.result(dataset, heard[key]) for key, (dataset, cell) in zip(keys, work, strict=True)]


def sweep(
    methods: str | Method | Iterable[str | Method],
    *,
    corpus: CorpusLike = None,
    test_corpus: CorpusLike = None,
    pattern: str | None = None,
    split: str = "official",
    task: str = "isolated",
    noise: Any = "white",
    snr: Any = None,
    channel: ChannelLike | Iterable[ChannelLike] = "none",
    line: str | Iterable[str] = "none",
    level_spread: float | Iterable[float] = 0,
    seed: int | Iterable[int] = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **params: Any,
) -> "pd.DataFrame":
    """`evaluate` for every combination: `methods`, the condition and `params` each take one value or many.

    Returns a row for each cell, with a column for each of `params`. `jobs` is a number of local
    processes; `scheduler` is the address of a Dask cluster, whose workers need not see your files.
    """
    cells = grid(
        methods,
        params,
        noise=noise,
        snr=snr,
        channel=channel,
        seed=seed,
        line=line,
        level_spread=level_spread,
    )
    dataset = Dataset.load(corpus, test_corpus, split, task, pattern)
    work = [(dataset, cell) for cell in cells]
    return to_table(evaluate_cells(work, jobs=jobs, scheduler=scheduler, progress=progress), params)
