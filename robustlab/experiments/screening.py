"""Which parameters matter? One-at-a-time sensitivity analysis, with paired confidence intervals."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from robustlab.audio.conditions import Condition
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import take_users_parameters
from robustlab.core.shared_parameters import EXPERIMENT
from robustlab.corpora.loading import CorpusLike
from robustlab.experiments.cells import Attempt, Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.grids import is_specific, neighbours, parameter_label, sweepable
from robustlab.experiments.results import Result
from robustlab.experiments.sweeps import attempt_cells, conditions_of
from robustlab.experiments.verdicts import Verdict, compare, unseen_speaker_indices
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.defaults import suited_to
from robustlab.recognition.method import Method

if TYPE_CHECKING:
    import pandas as pd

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
    screening = Screening(
        suited_to(get_method(method, **params), dataset.corpus.recordings), dataset, conditions
    )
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
