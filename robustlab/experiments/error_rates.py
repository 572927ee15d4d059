"""Count errors, and say how far a count can be trusted."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from robustlab.core.units import Array

Pair: TypeAlias = tuple[str | None, str | None]
"""A spoken word and the word heard for it. None on the left is an insertion, on the right a deletion."""

_Z = 1.959964
_SUBSTITUTION = 1.001  # The excess only breaks ties.


def align_words(spoken: Sequence[str], heard: Sequence[str]) -> list[Pair]:
    """An alignment with the fewest deletions, substitutions and insertions; of those, with the most hits.

    >>> align_words("123", "134")
    [('1', '1'), ('2', None), ('3', '3'), (None, '4')]
    """
    row: list[tuple[float, list[Pair]]] = [
        (j, [(None, word) for word in heard[:j]]) for j in range(len(heard) + 1)
    ]
    for said in spoken:
        above, row = row, [(row[0][0] + 1, [*row[0][1], (said, None)])]
        for j, word in enumerate(heard):
            moves: list[tuple[float, list[Pair], Pair]] = [
                (above[j][0] + _SUBSTITUTION * (said != word), above[j][1], (said, word)),
                (above[j + 1][0] + 1, above[j + 1][1], (said, None)),
                (row[j][0] + 1, row[j][1], (None, word)),
            ]
            cost, path, pair = min(moves, key=lambda move: move[0])
            row.append((cost, [*path, pair]))
    return row[-1][1]


def wilson_interval(correct: float, total: float) -> tuple[float, float]:
    """The 95% interval of a proportion, in %. Unlike ±2σ it is sound near 0 and 100.

    >>> [round(bound, 1) for bound in wilson_interval(300, 300)]
    [98.7, 100.0]
    """
    centre = (correct + _Z**2 / 2) / (total + _Z**2)
    half = _Z * (correct * (total - correct) / total + _Z**2 / 4) ** 0.5 / (total + _Z**2)
    return max(100 * (centre - half), 0.0), min(100 * (centre + half), 100.0)


def string_interval(errors: Array, words: Array) -> tuple[float, float]:
    """The 95% interval of word accuracy. Errors cluster within a string, so whole strings are resampled.

    Resampling shows no spread when nothing is wrong, so the interval is at least Wilson's.
    """
    draws = np.random.default_rng(0).integers(len(words), size=(2000, len(words)))
    low, high = np.percentile(100 * (1 - errors[draws].sum(axis=1) / words[draws].sum(axis=1)), [2.5, 97.5])
    if errors.sum() <= words.sum():
        bounds = wilson_interval(words.sum() - errors.sum(), words.sum())
        low, high = min(low, bounds[0]), max(high, bounds[1])
    return float(low), float(high)
