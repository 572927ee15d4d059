"""Align a hypothesis with its reference for the word error rate (WER), and give confidence intervals."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from rapidfuzz.distance import Levenshtein

from robustlab.core.docstrings import documented
from robustlab.core.units import Array

Pair: TypeAlias = tuple[str | None, str | None]
"""A reference word and its hypothesis. None on the left is an insertion, on the right a deletion."""

_Z = 1.959964  # 95% of a normal distribution lies within this many standard deviations.
_ERROR, _HIT = 2**32, -1  # The costs in an alignment. A hit only breaks ties.


def edit_distance(reference: Sequence[str], hypothesis: Sequence[str]) -> int:
    """The number of errors in `align_words`, found much faster."""
    return Levenshtein.distance(reference, hypothesis)


def align_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    """The Levenshtein alignment: the fewest deletions, substitutions and insertions, then the most hits.

    >>> align_words("123", "134")
    [('1', '1'), ('2', None), ('3', '3'), (None, '4')]
    """
    return align_alternatives([[reference]], hypothesis)


def align_alternatives(parts: Sequence[Sequence[Sequence[str]]], hypothesis: Sequence[str]) -> list[Pair]:
    """`align_words` for a reference in `parts`, each a choice of wordings. Of equal ones it takes the first.

    The work grows as the words of all the wordings times those of the hypothesis.

    >>> align_alternatives([[["at"]], [["ten", "o'clock"], ["ten"]]], ["a", "ten"])
    [('at', 'a'), ('ten', 'ten')]
    """
    heard = np.array(list(hypothesis), object)
    # Each part starts from the best costs of the part before, whichever wording gave them.
    starts = [_ERROR * np.arange(len(heard) + 1)]
    for wordings in parts[:-1]:
        starts.append(np.min([_costs(starts[-1], words, heard)[-1] for words in wordings], axis=0))
    pairs: list[Pair] = []
    j = len(heard)
    for wordings, start in zip(parts[::-1], starts[::-1], strict=False):
        tables = [_costs(start, words, heard) for words in wordings]
        best = int(np.argmin([table[-1, j] for table in tables]))
        words, costs, i = wordings[best], tables[best], len(wordings[best])
        while i:
            if j and costs[i, j] == costs[i - 1, j - 1] + (_HIT if words[i - 1] == heard[j - 1] else _ERROR):
                i, j = i - 1, j - 1
                pairs.append((words[i], heard[j]))
            elif costs[i, j] == costs[i - 1, j] + _ERROR:
                i -= 1
                pairs.append((words[i], None))
            else:
                j -= 1
                pairs.append((None, heard[j]))
    return [*((None, word) for word in heard[:j]), *reversed(pairs)]


def _costs(start: Array, words: Sequence[str], heard: Array) -> Array:
    """costs[i, j] is the least cost of i more reference `words` against the first j that were `heard`."""
    insertions = _ERROR * np.arange(len(start))
    costs = np.tile(start, (len(words) + 1, 1))
    for above, row, word in zip(costs, costs[1:], words, strict=False):
        row[:] = above + _ERROR
        row[1:] = np.minimum(row[1:], above[:-1] + np.where(heard == word, _HIT, _ERROR))
        row[:] = np.minimum.accumulate(row - insertions) + insertions
    return costs


@documented()
def wilson_interval(correct: float, total: float) -> tuple[float, float]:
    """Compute Wilson's 95% confidence interval of an accuracy.

    Unlike the normal approximation, ±2σ, it is sound near 0% and 100%.

    Parameters
    ----------
    correct : int
        The number of right answers.
    total : int
        The number of independent trials.

    Returns
    -------
    low, high : float
        The bounds, in per cent.

    References
    ----------
    Wilson (1927), Probable inference, the law of succession, and statistical inference.

    Examples
    --------
    >>> [round(bound, 1) for bound in wilson_interval(300, 300)]
    [98.7, 100.0]
    """
    centre = (correct + _Z**2 / 2) / (total + _Z**2)
    half_width = _Z * (correct * (total - correct) / total + _Z**2 / 4) ** 0.5 / (total + _Z**2)
    return max(100 * (centre - half_width), 0.0), min(100 * (centre + half_width), 100.0)


def string_interval(errors: Array, words: Array) -> tuple[float, float]:
    """The 95% confidence interval of word accuracy, by a bootstrap over strings, within which errors cluster.

    Resampling shows no spread when nothing is wrong, so the interval is at least Wilson's.
    """
    if not words.any():
        return np.nan, np.nan
    draws = np.random.default_rng(0).integers(len(words), size=(2000, len(words)))
    draws = draws[words[draws].any(axis=1)]  # A draw of empty references alone has no accuracy.
    low, high = np.percentile(100 * (1 - errors[draws].sum(axis=1) / words[draws].sum(axis=1)), [2.5, 97.5])
    if errors.sum() <= words.sum():
        bounds = wilson_interval(words.sum() - errors.sum(), words.sum())
        low, high = min(low, bounds[0]), max(high, bounds[1])
    return float(low), float(high)
