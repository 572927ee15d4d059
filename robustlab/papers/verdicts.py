"""Does one method beat another, or reach it? Judged on the same utterances, with an interval."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustlab.core.lazy import special
from robustlab.core.units import Array
from robustlab.experiments.evaluation import Dataset
from robustlab.experiments.results import Result

MARGIN = 3.0
"""A method reaches another if it is surely no more than this many points behind.

That is about twice the 1.6 points by which CDCN falls short where Acero and Stern say that it reaches.
"""

HOLDS, FAILS, UNDECIDED = "holds", "fails", "too close to call"


@dataclass(frozen=True)
class Verdict:
    lead: float
    """In points of accuracy."""
    half_width: float
    """Of its 95% interval."""
    bar: float = 0.0
    """What the lead must surely exceed."""

    @property
    def ci(self) -> tuple[float, float]:
        return self.lead - self.half_width, self.lead + self.half_width

    def __str__(self) -> str:
        """
        >>> [str(Verdict(-1, 1.5, bar)) for bar in (0, -MARGIN)]
        ['too close to call', 'holds']
        """
        return HOLDS if self.ci[0] > self.bar else FAILS if self.ci[1] < self.bar else UNDECIDED


def half_width(differences: Array, words: Array, groups: Array) -> float:
    """Half the 95% interval of Σ differences / Σ words, in points, if whole `groups` were drawn again.

    The spread is what resampling the groups gives, in closed form; Student's t allows for there being few.
    Two more disagreements, one each way, keep the interval open when there are next to none.
    """
    residuals = np.bincount(groups, differences - words * differences.sum() / words.sum())
    freedom = max(len(residuals) - 1, 1)
    spread = np.sqrt(np.square(residuals).sum() * len(residuals) / freedom + 2)
    return float(100 * special.stdtrit(freedom, 0.975) * spread / words.sum())


def strangers(dataset: Dataset) -> Array | None:
    """Each trial's speaker as a number, if the test is one of speakers whom training has not heard."""
    if any(set(fold.test.speakers) & {"", *fold.train.speakers} for fold, _ in dataset.folds):
        return None
    names, numbers = np.unique(
        [said.speaker for _, own in dataset.folds for said in own], return_inverse=True
    )
    return numbers if len(names) > 1 else None


def compare(
    own: Sequence[Result], rival: Sequence[Result], *, speakers: Array | None = None, reaches: bool = False
) -> Verdict:
    """The lead of `own`, over pairs of results on the same utterances.

    An utterance heard at several SNRs is still one utterance, so its errors are added up first.
    A claim about new `speakers` has only as many independent tests as there are of them.
    """
    differences = np.sum([b.errors - a.errors for a, b in zip(own, rival, strict=True)], axis=0)
    words = len(own) * np.array([len(trial.spoken) for trial in own[0].trials])
    groupings = [np.arange(len(words)), *([] if speakers is None else [speakers])]
    width = max(half_width(differences, words, groups) for groups in groupings)
    return Verdict(float(100 * differences.sum() / words.sum()), width, -MARGIN if reaches else 0.0)
