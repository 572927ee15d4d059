"""Viterbi and forward-backward over any graph. NumPy cannot batch a recursion, so Numba compiles them.

Each frame takes the same three steps: from the junctions into the chains, along the chains, and out of the
chains to the junctions. `emissions` has a column for each state, and holds utterances that `offsets` divides.
"""

import numpy as np

from robustlab.core.units import Array
from robustlab.hmm.graphs import IMPOSSIBLE, START, Graph
from robustlab.simd.fallback import compiled_if_possible

MOST_CELLS = 40_000_000
"""Of back-pointers in one search, since several threads search at once."""

_NEGLIGIBLE = 1e-10


@compiled_if_possible
def viterbi(
    emissions: Array, offsets: Array, graph: Graph, log_loop: Array, log_next: Array, most_cells: int
) -> tuple[Array, Array, Array]:
    """Each frame's node on the best path, and whether a chain begins there; and the scores at the end.

    The scores are those of the best path that ends with each chain, shape (utterances, chains).

    The back-pointers take a byte for each frame and node. If that is over `most_cells`, they are kept for one
    block of frames at a time, and the scores at the start of each block are kept as a checkpoint. On the way
    back each block is searched again from its checkpoint, which gives the same path in twice the time.
    """
    states, entering, leaving = graph.states.view(np.uint64), graph.entering, graph.leaving
    firsts, lasts = graph.offsets[:-1], graph.offsets[1:] - 1
    path, begins = np.empty(len(emissions), np.int64), np.zeros(len(emissions), np.bool_)
    totals = np.empty((len(offsets) - 1, len(firsts)))
    arriving = np.empty(len(states) + 1)
    for utterance in range(len(totals)):
        start, frames = offsets[utterance], offsets[utterance + 1] - offsets[utterance]
        # A checkpoint has 8 bytes a node, so no shorter block would save memory.
        length = min(max(most_cells // len(states), int(np.sqrt(8 * frames))), frames)
        blocks = -(-frames // length)
        moved = np.empty((length, len(states)), np.bool_)
        came_from = np.empty((length, len(firsts)), np.int32)
        best_before = np.full((blocks, len(states)), IMPOSSIBLE)
        junctions_before = np.full((blocks, graph.junctions), IMPOSSIBLE)
        chains_before = np.zeros((blocks, graph.junctions), np.int32)
        junctions_before[0, START] = 0
        chain = node = 0
        for visit in range(2 * blocks - 1):
            block = min(visit, 2 * blocks - 2 - visit)
            first_frame, count = start + block * length, min(length, frames - block * length)
            best, at_junction = best_before[block].copy(), junctions_before[block].copy()
            last_chain = chains_before[block].copy()
            came_from[:] = 0
            for t in range(count):
                for j in range(len(states)):
                    arriving[j + 1] = best[j] + log_next[j]
                for first in firsts:
                    arriving[first] = IMPOSSIBLE
                for arc in range(len(entering.chains)):
                    entered, junction = entering.chains[arc], entering.junctions[arc]
                    score = at_junction[junction] + entering.log_weights[arc]
                    if score > arriving[firsts[entered]]:
                        arriving[firsts[entered]], came_from[t, entered] = score, last_chain[junction]

                emitted, has_moved = emissions[first_frame + t], moved[t]
                for j in range(len(states)):
                    staying = best[j] + log_loop[j]
                    has_moved[j] = arriving[j] > staying
                    best[j] = max(staying, arriving[j]) + emitted[states[j]]

                at_junction[:] = IMPOSSIBLE
                for arc in range(len(leaving.chains)):
                    left, junction = leaving.chains[arc], leaving.junctions[arc]
                    score = best[lasts[left]] + log_next[lasts[left]] + leaving.log_weights[arc]
                    if score > at_junction[junction]:
                        at_junction[junction], last_chain[junction] = score, left

            if visit < blocks - 1:
                for j in range(len(states)):
                    best_before[block + 1, j] = best[j]
                for j in range(graph.junctions):
                    junctions_before[block + 1, j], chains_before[block + 1, j] = (
                        at_junction[j],
                        last_chain[j],
                    )
                continue
            if visit == blocks - 1:
                totals[utterance] = best[lasts] + graph.finals
                chain = totals[utterance].argmax()
                node = lasts[chain]
            for t in range(count - 1, -1, -1):
                path[first_frame + t] = node
                if moved[t, node] and node == firsts[chain]:
                    begins[first_frame + t] = True
                    chain = came_from[t, chain]
                    node = lasts[chain]
                elif moved[t, node]:
                    node -= 1
    return path, begins, totals


@compiled_if_possible
def forward_backward(
    emissions: Array, offsets: Array, graph: Graph, log_loop: Array, log_next: Array
) -> tuple[Array, Array, Array]:
    """P(state | utterance) at each frame, how often each state was entered, and each log-likelihood.

    The backward pass needs no β. It hands each frame's posterior back to the frame before, in the proportions
    in which the forward probability came from there.
    """

    def log_sum(first: float, second: float) -> float:
        gap, larger = abs(first - second), max(first, second)
        return larger if gap > 16 or larger <= IMPOSSIBLE else larger + np.log1p(np.exp(-gap))

    states, entering, leaving = graph.states, graph.entering, graph.leaving
    firsts, lasts = graph.offsets[:-1], graph.offsets[1:] - 1
    in_state, visits = np.zeros(emissions.shape, emissions.dtype), np.zeros(emissions.shape[1])
    likelihoods = np.empty(len(offsets) - 1)
    for utterance in range(len(likelihoods)):
        start, frames = offsets[utterance], offsets[utterance + 1] - offsets[utterance]
        # Row t holds what was reached before frame t.
        alpha = np.full((frames + 1, len(states)), IMPOSSIBLE)
        at_junction = np.full((frames + 1, graph.junctions), IMPOSSIBLE)
        at_entry = np.full((frames, len(firsts)), IMPOSSIBLE)
        at_junction[0, START] = 0
        for t in range(frames):
            for arc in range(len(entering.chains)):
                chain, junction = entering.chains[arc], entering.junctions[arc]
                score = at_junction[t, junction] + entering.log_weights[arc]
                at_entry[t, chain] = log_sum(at_entry[t, chain], score)
            for chain in range(len(firsts)):
                arriving = at_entry[t, chain]
                for j in range(firsts[chain], lasts[chain] + 1):
                    alpha[t + 1, j] = (
                        log_sum(alpha[t, j] + log_loop[j], arriving) + emissions[start + t, states[j]]
                    )
                    arriving = alpha[t, j] + log_next[j]
            for arc in range(len(leaving.chains)):
                last, junction = lasts[leaving.chains[arc]], leaving.junctions[arc]
                score = alpha[t + 1, last] + log_next[last] + leaving.log_weights[arc]
                at_junction[t + 1, junction] = log_sum(at_junction[t + 1, junction], score)

        endings = alpha[frames][lasts] + graph.finals
        likelihoods[utterance] = endings.max() + np.log(np.exp(endings - endings.max()).sum())
        posterior = np.zeros(len(states))
        posterior[lasts] = np.exp(endings - likelihoods[utterance])
        entered, through = np.zeros(len(firsts)), np.zeros(graph.junctions)
        for t in range(frames - 1, -1, -1):
            entered[:], through[:] = 0, 0
            for chain in range(len(firsts)):
                for j in range(firsts[chain], lasts[chain] + 1):
                    here, posterior[j] = posterior[j], 0
                    if here < _NEGLIGIBLE:
                        continue
                    in_state[start + t, states[j]] += here
                    reached = alpha[t + 1, j] - emissions[start + t, states[j]]
                    posterior[j] = here * min(np.exp(alpha[t, j] + log_loop[j] - reached), 1.0)
                    visits[states[j]] += here - posterior[j]
                    if j == firsts[chain]:
                        entered[chain] = here - posterior[j]
                    else:
                        posterior[j - 1] += here - posterior[j]
            for arc in range(len(entering.chains)):
                chain, junction = entering.chains[arc], entering.junctions[arc]
                if entered[chain] > _NEGLIGIBLE:
                    score = at_junction[t, junction] + entering.log_weights[arc]
                    through[junction] += entered[chain] * np.exp(score - at_entry[t, chain])
            for arc in range(len(leaving.chains)):
                last, junction = lasts[leaving.chains[arc]], leaving.junctions[arc]
                if through[junction] > _NEGLIGIBLE:
                    score = alpha[t, last] + log_next[last] + leaving.log_weights[arc]
                    posterior[last] += through[junction] * np.exp(score - at_junction[t, junction])
    return in_state, visits, likelihoods
