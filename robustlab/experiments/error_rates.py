"""Align a hypothesis with its reference for the word error rate (WER), and give confidence intervals."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from robustlab.core.docstrings import documented
from robustlab.core.units import Array

Pair: TypeAlias = tuple[str | None, str | None]
"""A reference word and its hypothesis. None on the left is an insertion, on the right a deletion."""

_Z = 1.959964  # 95% of a normal distribution lies within this many standard deviations.
_SUBSTITUTION_COST = 1.001  # The excess only breaks ties.


def align_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    """The Levenshtein alignment: the fewest deletions, substitutions and insertions, then the most hits.

    >>> align_words("123", "134")
    [('1', '1'), ('2', None), ('3', '3'), (None, '4')]
    """
    # row[j] is the cost and the alignment of the reference so far with the first j words of the hypothesis.
    row: list[tuple[float, list[Pair]]] = [
        (j, [(None, word) for word in hypothesis[:j]]) for j in range(len(hypothesis) + 1)
    ]
    for reference_word in reference:
        above = row
        row = [(above[0][0] + 1, [*above[0][1], (reference_word, None)])]
        for j, word in enumerate(hypothesis):
            substitution = 0 if word == reference_word else _SUBSTITUTION_COST
            moves: list[tuple[float, list[Pair], Pair]] = [
                (above[j][0] + substitution, above[j][1], (reference_word, word)),
                (above[j + 1][0] + 1, above[j + 1][1], (reference_word, None)),
                (row[j][0] + 1, row[j][1], (None, word)),
            ]
            cost, path, pair = min(moves, key=lambda move: move[0])
            row.append((cost, [*path, pair]))
    return row[-1][1]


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
    draws = np.random.default_rng(0).integers(len(words), size=(2000, len(words)))
    low, high = np.percentile(100 * (1 - errors[draws].sum(axis=1) / words[draws].sum(axis=1)), [2.5, 97.5])
    if errors.sum() <= words.sum():
        bounds = wilson_interval(words.sum() - errors.sum(), words.sum())
        low, high = min(low, bounds[0]), max(high, bounds[1])
    return float(low), float(high)
