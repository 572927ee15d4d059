"""Which states may follow which. Training, alignment and every kind of decoding differ only in their graph.

A graph is made of chains and junctions. A chain is a run of nodes, left to right, each of which emits by one
state of the pool: a word's pronunciation, or a silence. A junction takes no time, and joins the ends of some
chains to the starts of others.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from robustlab.core.units import Array
from robustlab.hmm.units import Inventory

# A bigram language model with back-off: how likely each word is, given the one before.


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


# Which states may follow which. Training, alignment and every kind of decoding differ only in their graph.

IMPOSSIBLE = -1e30
START = 0
"""The junction at which every path begins."""
PAUSE = -1
"""The label of a chain that is no word."""

_LOG_HALF = float(np.log(0.5))


class Arcs(NamedTuple):
    chains: Array
    junctions: Array
    log_weights: Array


class Graph(NamedTuple):
    states: Array
    """Of each node."""
    offsets: Array
    """Chain c has the nodes from `offsets[c]` to `offsets[c + 1]`."""
    labels: Array
    """The number of each chain's pronunciation, or `PAUSE`."""
    entering: Arcs
    leaving: Arcs
    finals: Array
    """The log weight of ending in each chain's last node."""
    endless: Array
    """The nodes that no path can leave. Staying in them costs nothing."""
    junctions: int

    @property
    def is_linear(self) -> bool:
        """Whether its chains follow one another, so that every path has every node."""
        return len(self.leaving.chains) + 1 == len(self.labels) == self.junctions

    @property
    def plain_path(self) -> Array:
        """For a transcript: the states of each word's first pronunciation, and no pause between words."""
        sources = dict(zip(self.entering.chains.tolist(), self.entering.junctions.tolist(), strict=True))
        chains = [0, len(self.labels) - 1]
        chains[1:1] = [
            chain
            for chain in np.flatnonzero(self.labels != PAUSE).tolist()
            if sources[chain] != sources[chain - 1]
        ]
        return np.concatenate(
            [self.states[self.offsets[chain] : self.offsets[chain + 1]] for chain in chains]
        )

    def log_transitions(self, stay: Array) -> tuple[Array, Array]:
        """For each node: of its self-loop, and of moving on."""
        log_loop, log_next = np.log(stay[self.states]), np.log1p(-stay[self.states])
        log_loop[self.endless] = 0
        return log_loop, log_next


Weights = dict[int, float]
"""Log weights, by junction."""


class _Builder:
    def __init__(self) -> None:
        self._states: list[int] = []
        self._offsets, self._junctions = [0], 1
        self._labels: list[int] = []
        self._finals: list[float] = []
        self._endless: list[int] = []
        self._entering: list[tuple[int, int, float]] = []
        self._leaving: list[tuple[int, int, float]] = []

    def junction(self) -> int:
        self._junctions += 1
        return self._junctions - 1

    def chain(
        self, states: Sequence[int], label: int, sources: Weights, targets: Weights, final: float = IMPOSSIBLE
    ) -> None:
        number = len(self._labels)
        self._states += states
        self._offsets.append(len(self._states))
        self._labels.append(label)
        self._finals.append(final)
        self._entering += [(number, *arc) for arc in sources.items()]
        self._leaving += [(number, *arc) for arc in targets.items()]
        if not targets:
            self._endless.append(len(self._states) - 1)

    def graph(self) -> Graph:
        def integers(values: Sequence[int]) -> Array:
            return np.array(values, np.int64)

        def arcs(listed: list[tuple[int, int, float]]) -> Arcs:
            chains, junctions, log_weights = zip(*listed, strict=True) if listed else ((), (), ())
            return Arcs(integers(chains), integers(junctions), np.array(log_weights, float))

        return Graph(
            integers(self._states),
            integers(self._offsets),
            integers(self._labels),
            arcs(self._entering),
            arcs(self._leaving),
            np.array(self._finals, float),
            integers(self._endless),
            self._junctions,
        )


def chain_graph(states: Sequence[int]) -> Graph:
    """One left-to-right HMM."""
    builder = _Builder()
    builder.chain(states, PAUSE, {START: 0}, {}, final=0)
    return builder.graph()


@lru_cache(maxsize=256)
def transcript_graph(inventory: Inventory, transcript: tuple[int, ...]) -> Graph:
    """Silence, each word in any of its pronunciations, and silence. Between words a pause is optional."""
    builder, silence = _Builder(), [inventory.silence]
    before = builder.junction()
    builder.chain(silence, PAUSE, {START: 0}, {before: 0})
    for position, word in enumerate(transcript, 1):
        after = builder.junction()
        targets = {after: 0.0}
        if position < len(transcript):
            pause = builder.junction()
            targets = {after: _LOG_HALF, pause: _LOG_HALF}
        numbers = inventory.of_word[word]
        for number in numbers:
            builder.chain(inventory.chains[number], number, {before: -np.log(len(numbers))}, targets)
        if position < len(transcript):
            builder.chain(silence, PAUSE, {pause: 0}, {after: 0})
        before = after
    builder.chain(silence, PAUSE, {before: 0}, {}, final=0)
    return builder.graph()


@lru_cache(maxsize=8)
def isolated_graph(inventory: Inventory) -> Graph:
    """Any one word. Each pronunciation has silences of its own, so that each ends with a score."""
    builder, silence = _Builder(), inventory.silence
    for number, states in enumerate(inventory.chains):
        builder.chain([silence, *states, silence], number, {START: 0}, {}, final=0)
    return builder.graph()


@lru_cache(maxsize=8)
def loop_graph(inventory: Inventory, bigram: Bigram | None, insertion_penalty: float) -> Graph:
    """Any string of words and pauses, with silence at both ends. Each word costs `insertion_penalty`."""
    if bigram is not None:
        return _bigram_graph(inventory, bigram, insertion_penalty)
    builder = _Builder()
    loop = builder.junction()
    builder.chain([inventory.silence], PAUSE, {START: 0, loop: 0}, {loop: 0}, final=0)
    for number, states in enumerate(inventory.chains):
        builder.chain(states, number, {loop: -insertion_penalty}, {loop: 0})
    return builder.graph()


def _bigram_graph(inventory: Inventory, bigram: Bigram, insertion_penalty: float) -> Graph:
    """A junction after each word leads to the words that it lists, and one shared junction to all.

    A path may back off though its pair is listed. An interpolated model never makes that the better way.
    """
    builder, edge = _Builder(), len(inventory.of_word)
    backed_off = builder.junction()
    after = [builder.junction() for _ in range(edge + 1)]
    sources = [{backed_off: unigram} for unigram in bigram.unigrams.tolist()]
    for (before, word), log_probability in zip(bigram.pairs.tolist(), bigram.log_probabilities, strict=True):
        sources[word][after[before]] = log_probability

    for word in range(edge + 1):
        targets = {after[word]: 0.0, backed_off: bigram.backoffs[word]}
        # Each word has its own pause, which remembers it.
        ending = sources[edge].get(after[word], bigram.backoffs[word] + bigram.unigrams[edge])
        builder.chain(
            [inventory.silence], PAUSE, {START if word == edge else after[word]: 0}, targets, ending
        )
        if word < edge:
            penalised = {junction: weight - insertion_penalty for junction, weight in sources[word].items()}
            for number in inventory.of_word[word]:
                builder.chain(inventory.chains[number], number, penalised, targets)
    return builder.graph()
