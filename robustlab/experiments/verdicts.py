"""Does one method beat another, or reach it? A paired significance test, by a confidence interval.

To reach is a test of non-inferiority.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustlab.core.importing import special
from robustlab.core.units import Array
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Result

MARGIN = 3.0
"""A method reaches another if it is surely no more than this many points behind.

That is about twice the 1.6 points by which CDCN falls short where Acero and Stern say that it reaches.
"""

HOLDS, FAILS, UNDECIDED = "holds", "fails", "too close to call"


@dataclass(frozen=True)
class Verdict:
    lead: float
    """The paired difference in accuracy, in percentage points. NaN if every reference is empty."""
    half_width: float
    """Of its 95% confidence interval."""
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
        low, high = self.ci
        if low > self.bar:
            return HOLDS
        if high < self.bar:
            return FAILS
        return UNDECIDED


def half_width(differences: Array, words: Array, groups: Array) -> float:
    """Half the 95% confidence interval of Σ differences / Σ words, in points, over independent `groups`.

    The spread is that of a bootstrap over the groups, in closed form; Student's t allows for having few.
    Two more disagreements, one each way, keep the interval open when there are next to none.
    """
    residuals = np.bincount(groups, differences - words * differences.sum() / words.sum())
    degrees_of_freedom = max(len(residuals) - 1, 1)
    spread = np.sqrt(np.square(residuals).sum() * len(residuals) / degrees_of_freedom + 2)
    return float(100 * special.stdtrit(degrees_of_freedom, 0.975) * spread / words.sum())


def unseen_speaker_indices(dataset: Dataset) -> Array | None:
    """Each trial's speaker as a number, if the test speakers are several, named, and unseen in training."""
    if not dataset.unseen_speakers:
        return None
    speakers = [phrase.speaker for phrase in dataset.phrases]
    return np.unique(speakers, return_inverse=True)[1]


def compare(
    results: Sequence[Result],
    rivals: Sequence[Result],
    *,
    speakers: Array | None = None,
    reaches: bool = False,
) -> Verdict:
    """The lead of `results` over `rivals`, pair by pair on the same utterances.

    An utterance tested at several SNRs is still one utterance, so its errors are added up first.
    A claim about unseen `speakers` has only as many independent tests as there are of them.
    """
    if not all(result.n for result in (*results, *rivals)):
        return Verdict(np.nan, np.nan)
    words = results[0].lengths

    def errors(each: Sequence[Result]) -> Array:
        """Normalising an outside recogniser's references can change their number of words."""
        return np.sum([result.errors * (words.sum() / result.n) for result in each], axis=0)

    differences = errors(rivals) - errors(results)
    words = len(results) * words
    width = half_width(differences, words, groups=np.arange(len(words)))
    if speakers is not None:
        width = max(width, half_width(differences, words, groups=speakers))
    return Verdict(float(100 * differences.sum() / words.sum()), width, -MARGIN if reaches else 0.0)
