"""A bigram language model with back-off: how likely each word is, given the one before."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from robustlab.core.units import Array


@dataclass(frozen=True, eq=False)
class Bigram:
    """In natural logs. Words are numbers, and the number after the last word is the edge of a sentence."""

    unigrams: Array
    """log P(word), shape (words + 1,). The last is that of the sentence's end."""
    backoffs: Array
    """For each word before, and last the sentence's start: what an unlisted pair adds to the unigram."""
    pairs: Array
    """The word before and the word, shape (pairs, 2)."""
    log_probabilities: Array
    """log P(word | the word before), for each pair."""

    def weighted(self, weight: float) -> "Bigram":
        """Scaled, and measured from a uniform model, so that one word penalty serves with or without it."""
        uniform = -np.log(len(self.unigrams))
        return Bigram(
            weight * (self.unigrams - uniform),
            weight * self.backoffs,
            self.pairs,
            weight * (self.log_probabilities - uniform),
        )

    def as_arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Bigram":
        return cls(*(arrays[field.name] for field in fields(cls)))

    def fits(self, words: int) -> bool:
        """Whether it is a model of that many words. The trellis checks no index."""
        return (
            self.unigrams.shape == self.backoffs.shape == (words + 1,)
            and self.pairs.shape == (len(self.log_probabilities), 2)
            and bool(((self.pairs >= 0) & (self.pairs <= words)).all())
        )


def estimate_bigram(transcripts: Sequence[Sequence[int]], words: int) -> Bigram:
    """By Witten-Bell interpolation: the more different words have followed a word, the likelier a new one.

    P(w | v) = (count(v, w) + T(v) P(w)) / (count(v) + T(v)), where T(v) words have followed v.
    P(w) counts every word once more than it was seen.
    """
    counts = Counter(pair for transcript in transcripts for pair in pairwise([words, *transcript, words]))
    pairs, seen = np.array(list(counts)), np.array(list(counts.values()))
    before, after = pairs.T
    smoothed = 1 + np.bincount(after, seen, words + 1)
    unigrams = smoothed / smoothed.sum()
    followers = np.maximum(np.bincount(before, minlength=words + 1), 1)
    totals = np.bincount(before, seen, words + 1) + followers
    probabilities = (seen + followers[before] * unigrams[after]) / totals[before]
    return Bigram(np.log(unigrams), np.log(followers / totals), pairs, np.log(probabilities))
