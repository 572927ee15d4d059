"""From emission log-likelihoods to words: Viterbi decoding, and forced alignment."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustlab.core.errors import ParameterError
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm import trellis
from robustlab.hmm.graphs import IMPOSSIBLE, PAUSE, Graph, isolated_graph, loop_graph, transcript_graph
from robustlab.hmm.models import SILENCE, WordModels

# Which frames a path must explain: those between the margins, and never fewer than it has states.


def scored_rows(frames: Frames, margins: tuple[int, int], states: int | Array) -> Frames | None:
    """The rows of `frames` that each utterance's path runs through, or None if that is every row once.

    A word too short for its chain is slowed down, by repeating frames evenly.

    >>> scored_rows(Frames.stack([np.zeros(6), np.zeros(9)]), (2, 2), 4).values.tolist()
    [2, 2, 3, 3, 8, 9, 10, 11, 12]
    """
    if not any(margins) and (frames.lengths >= states).all():
        return None
    starts = frames.offsets[:-1] + np.minimum(margins[0], frames.lengths - 1)
    counts = np.maximum(frames.lengths - sum(margins), 1)
    steps = np.maximum(counts, states)
    rows = Frames(np.arange(steps.sum()), np.append(0, steps.cumsum()))
    owner = rows.owners
    return rows.like(starts[owner] + (rows.values - rows.offsets[owner]) * counts[owner] // steps[owner])


def taken(frames: Frames, rows: Frames | None) -> Frames:
    return frames if rows is None else rows.like(frames.values[rows.values])


# From emission log-likelihoods to words: Viterbi decoding, and forced alignment.

Transcripts = Sequence[Sequence[int]] | Array
"""For each utterance, the numbers of its words."""


@dataclass(frozen=True)
class Segment:
    """A word, or one of its phones."""

    word: str
    start: int
    stop: int
    """In frames."""


@dataclass(frozen=True, eq=False)
class Path:
    """One utterance's way through a graph."""

    graph: Graph
    nodes: Array
    """Of each frame."""
    begins: Array
    """Whether a chain begins at each frame. Nodes alone would not show a word said twice."""

    @property
    def states(self) -> Array:
        return self.graph.states[self.nodes]

    def _chains(self) -> list[tuple[int, int, int]]:
        """Each word's chain, with its first frame and the one after its last."""
        starts = np.flatnonzero(self.begins)
        chains = np.searchsorted(self.graph.offsets, self.nodes[starts], side="right") - 1
        runs = zip(chains.tolist(), starts.tolist(), [*starts[1:].tolist(), len(self.nodes)], strict=False)
        return [run for run in runs if self.graph.labels[run[0]] != PAUSE]

    def word_numbers(self, model: WordModels) -> list[int]:
        return [model.units.pronunciations[self.graph.labels[chain]].word for chain, _, _ in self._chains()]

    def words(self, model: WordModels) -> list[Segment]:
        runs = zip(self.word_numbers(model), self._chains(), strict=True)
        return [Segment(model.words[number], start, stop) for number, (_, start, stop) in runs]

    def phones(self, model: WordModels) -> list[list[Segment]]:
        """For each word, its units. A whole-word model has one."""
        inventory, by_word = model.units, []
        for chain, start, stop in self._chains():
            units = [
                inventory.units[unit] for unit in inventory.pronunciations[self.graph.labels[chain]].units
            ]
            first_nodes = self.graph.offsets[chain] + np.cumsum([0, *(unit.states for unit in units)])
            edges = (start + np.searchsorted(self.nodes[start:stop], first_nodes)).tolist()
            by_word.append(
                [Segment(unit.name, *edges[place : place + 2]) for place, unit in enumerate(units)]
            )
        return by_word


def _check(model: WordModels, emissions: Frames) -> None:
    """The trellis checks no index."""
    if emissions.values.shape[1:] != model.stay.shape or not emissions.is_consistent:
        raise ParameterError(
            f"The scores are shaped {emissions.values.shape}. They need a row for each frame, and a column "
            f"for each of {len(model.stay)} states."
        )


def _viterbi(model: WordModels, graph: Graph, emissions: Frames) -> tuple[Array, Array, Array]:
    transitions = graph.log_transitions(model.stay)
    return trellis.viterbi(emissions.values, emissions.offsets, graph, *transitions, trellis.MOST_CELLS)


def _best_path(model: WordModels, graph: Graph, emissions: Array) -> Path:
    offsets = np.array([0, len(emissions)])
    nodes, begins, _ = _viterbi(model, graph, Frames(emissions, offsets))
    return Path(graph, nodes, begins)


def word_scores(model: WordModels, emissions: Frames) -> Array:
    """For isolated words: the log-probability of each word's best path, shape (utterances, words)."""
    _check(model, emissions)
    graph = isolated_graph(model.units)
    scored = taken(emissions, scored_rows(emissions, model.margins, np.diff(graph.offsets).max()))
    _, _, totals = _viterbi(model, graph, scored)
    first_pronunciations = [numbers[0] for numbers in model.units.of_word]
    return np.maximum.reduceat(totals, first_pronunciations, axis=1) + model.log_priors


def forced_alignment(model: WordModels, emissions: Frames, transcripts: Transcripts) -> list[Path]:
    """Each utterance's best path through its transcript. Node 0 is the opening silence."""
    _check(model, emissions)
    if len(transcripts) != len(emissions):
        raise ParameterError(f"{len(emissions)} utterances need a transcript each, not {len(transcripts)}.")
    graphs = [transcript_graph(model.units, tuple(map(int, words))) for words in transcripts]
    fewest = np.array([model.units.fewest_frames(words) for words in transcripts])
    rows = scored_rows(emissions, model.margins, fewest)
    paths = [_best_path(model, *pair) for pair in zip(graphs, taken(emissions, rows), strict=True)]
    if rows is None:
        return paths
    return [
        _over_all_frames(path, scored - first, length)
        for path, scored, first, length in zip(
            paths, rows, emissions.offsets, emissions.lengths, strict=False
        )
    ]


def _over_all_frames(path: Path, scored: Array, frames: int) -> Path:
    """From a path through the `scored` frames. The margins are the opening and the closing silence."""
    nodes = np.where(np.arange(frames) < scored[0], 0, len(path.graph.states) - 1)
    nodes[scored] = path.nodes
    chains = np.searchsorted(path.graph.offsets, nodes, side="right")
    return Path(path.graph, nodes, np.diff(chains, prepend=0) > 0)


def aligned_states(model: WordModels, emissions: Frames, transcripts: Transcripts) -> Array:
    """Each frame's state on the best path through its utterance's transcript."""
    return np.concatenate([path.states for path in forced_alignment(model, emissions, transcripts)])


def loop_path(model: WordModels, emissions: Array, insertion_penalty: float) -> Path:
    """One utterance's best path through any string of words, under the model's bigram if it has one."""
    _check(model, Frames(emissions, np.array([0, len(emissions)])))
    if any(model.margins):
        lead, tail = model.margins
        background = np.r_[: max(lead, 1), len(emissions) - max(tail, 1) : len(emissions)]
        emissions = emissions.copy()
        emissions[background] = IMPOSSIBLE
        emissions[background, SILENCE] = 0
    return _best_path(model, loop_graph(model.units, model.bigram, insertion_penalty), emissions)


@dataclass(frozen=True, eq=False)
class Decoding:
    """One hypothesis for each utterance of a batch."""

    model: WordModels
    emissions: Frames
    transcripts: Transcripts
    known_paths: Sequence[Path] | None = None
    """A search that compares only the words' scores leaves the paths until they are asked for."""

    @property
    def words(self) -> list[tuple[str, ...]]:
        return [tuple(self.model.words[number] for number in numbers) for numbers in self.transcripts]

    @cached_property
    def paths(self) -> Sequence[Path]:
        return self.known_paths or forced_alignment(self.model, self.emissions, self.transcripts)

    @cached_property
    def states(self) -> Array:
        """Each frame's state."""
        return np.concatenate([path.states for path in self.paths])

    @property
    def scores(self) -> Array:
        """For each utterance, the sum of the emission log-likelihoods along its path."""
        aligned = self.emissions.values[np.arange(len(self.states)), self.states]
        return self.emissions.like(aligned).sum()


class Decoder:
    """Finds the best path through a graph. Isolated words and sentences differ only in that graph.

    The language model is the acoustic model's `bigram`, where a step can change it too.
    """

    @property
    def connected(self) -> bool:
        """Whether an utterance may hold any number of words."""
        return True

    def decode(self, model: WordModels, emissions: Frames) -> Decoding:
        raise NotImplementedError

    def n_best(self, model: WordModels, emissions: Frames, count: int) -> list[Decoding]:
        """At most `count` hypotheses, the best first. Viterbi keeps only the best string of a loop."""
        return [self.decode(model, emissions)]

    def separate_words(self, model: WordModels) -> int:
        """How many hypotheses have states of their own, so that each can be adapted alone. At least 1."""
        return 1


class OneWord(Decoder):
    """Its graph is any one word, between silences."""

    @property
    def connected(self) -> bool:
        return False

    def decode(self, model: WordModels, emissions: Frames) -> Decoding:
        return self.n_best(model, emissions, 1)[0]

    def n_best(self, model: WordModels, emissions: Frames, count: int) -> list[Decoding]:
        ranked = np.argsort(-word_scores(model, emissions), axis=1, kind="stable")[:, :count]
        return [Decoding(model, emissions, words[:, None]) for words in ranked.T]

    def separate_words(self, model: WordModels) -> int:
        return 1 if model.inventory else len(model.words)


@dataclass(frozen=True)
class WordLoop(Decoder):
    """Its graph is any string of words and pauses. Each word costs `insertion_penalty` in log-probability."""

    insertion_penalty: float

    def decode(self, model: WordModels, emissions: Frames) -> Decoding:
        paths = [loop_path(model, rows, self.insertion_penalty) for rows in emissions]
        return Decoding(model, emissions, [path.word_numbers(model) for path in paths], paths)


@dataclass(frozen=True, eq=False)
class KnownWords(Decoder):
    """For training: its graph is each utterance's transcript, so it makes a forced alignment."""

    transcripts: Transcripts

    @property
    def connected(self) -> bool:
        return any(len(words) != 1 for words in self.transcripts)

    def decode(self, model: WordModels, emissions: Frames) -> Decoding:
        return Decoding(model, emissions, self.transcripts)


def decode_string(model: WordModels, emissions: Array, insertion_penalty: float) -> list[Segment]:
    """The best string of words for one utterance, with their times."""
    return loop_path(model, emissions, insertion_penalty).words(model)
