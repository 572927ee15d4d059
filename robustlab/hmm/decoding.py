"""From emission log-likelihoods to words: Viterbi decoding, and forced alignment."""

from collections.abc import Sequence
from dataclasses import dataclass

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

    def words(self, model: WordModels) -> list[Segment]:
        pronunciations = model.units.pronunciations
        return [
            Segment(model.words[pronunciations[self.graph.labels[chain]].word], start, stop)
            for chain, start, stop in self._chains()
        ]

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


def _best_path(model: WordModels, graph: Graph, emissions: Array) -> Path:
    offsets = np.array([0, len(emissions)])
    nodes, begins, _ = trellis.viterbi(emissions, offsets, graph, *graph.log_transitions(model.stay))
    return Path(graph, nodes, begins)


def word_scores(model: WordModels, emissions: Frames) -> Array:
    """For isolated words: the log-probability of each word's best path, shape (utterances, words)."""
    _check(model, emissions)
    graph = isolated_graph(model.units)
    scored = taken(emissions, scored_rows(emissions, model.margins, np.diff(graph.offsets).max()))
    _, _, totals = trellis.viterbi(scored.values, scored.offsets, graph, *graph.log_transitions(model.stay))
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


def decode_string(model: WordModels, emissions: Array, insertion_penalty: float) -> list[Segment]:
    """The best string of words for one utterance. Each word costs `insertion_penalty` in log-probability."""
    return loop_path(model, emissions, insertion_penalty).words(model)
