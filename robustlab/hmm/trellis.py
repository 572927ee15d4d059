"""Forward-backward and Viterbi: the recursions over time, which NumPy cannot batch, so Numba compiles them.

A chain is one word's states in order. Every path starts in its first state and ends in its last.
"""

import numpy as np

from robustlab.core.units import Array
from robustlab.simd.fallback import compiled_if_possible

IMPOSSIBLE = -1e30


@compiled_if_possible
def forward_backward(
    emissions: Array, offsets: Array, log_loop: Array, log_next: Array
) -> tuple[Array, Array]:
    """For one chain: P(state | utterance) at each frame, and each utterance's log-likelihood.

    The forward pass notes how likely each state was reached by staying. The backward pass then only
    hands each frame's posterior back in those proportions, and needs no logs.
    """

    def merge(staying: float, entering: float) -> tuple[float, float]:
        """The log of the sum of two probabilities given as logs, and the first one's fraction of it."""
        gap = abs(staying - entering)
        if gap > 16 or max(staying, entering) <= IMPOSSIBLE:
            return max(staying, entering), 1.0 if staying > entering else 0.0
        total = 1 + np.exp(-gap)
        return max(staying, entering) + np.log(total), 1 / total if staying > entering else 1 - 1 / total

    states = emissions.shape[1]
    posteriors = np.zeros(emissions.shape, emissions.dtype)
    likelihoods = np.empty(len(offsets) - 1)
    for utterance in range(len(likelihoods)):
        start, stop = offsets[utterance], offsets[utterance + 1]
        stayed = np.ones((stop - start, states))
        alpha = np.full(states, IMPOSSIBLE)
        alpha[0] = emissions[start, 0]
        for t in range(1, stop - start):
            for j in range(states - 1, 0, -1):
                arriving, looped = merge(alpha[j] + log_loop[j], alpha[j - 1] + log_next[j - 1])
                stayed[t, j] = looped
                alpha[j] = arriving + emissions[start + t, j]
            alpha[0] += log_loop[0] + emissions[start + t, 0]
        likelihoods[utterance] = alpha[-1]
        posteriors[stop - 1, -1] = 1
        for t in range(stop - start - 1, 0, -1):
            for j in range(states):
                here = posteriors[start + t, j]
                if here > 1e-10:
                    posteriors[start + t - 1, j] += here * stayed[t, j]
                    posteriors[start + t - 1, j - 1] += here * (1 - stayed[t, j])
    return posteriors, likelihoods


@compiled_if_possible
def viterbi_scores(
    emissions: Array, offsets: Array, chains: Array, log_loop: Array, log_next: Array
) -> Array:
    """Viterbi: the log-probability of the best path, shape (utterances, chains)."""
    result = np.empty((len(offsets) - 1, len(chains)))
    best = np.empty(chains.shape[1])
    for utterance in range(len(result)):
        for word in range(len(chains)):
            best[:] = IMPOSSIBLE
            best[0] = emissions[offsets[utterance], chains[word, 0]]
            for t in range(offsets[utterance] + 1, offsets[utterance + 1]):
                for j in range(len(best) - 1, 0, -1):
                    arriving = max(best[j] + log_loop[word, j], best[j - 1] + log_next[word, j - 1])
                    best[j] = arriving + emissions[t, chains[word, j]]
                best[0] += log_loop[word, 0] + emissions[t, chains[word, 0]]
            result[utterance, word] = best[-1]
    return result


@compiled_if_possible
def viterbi_paths(emissions: Array, offsets: Array, chains: Array, log_loop: Array, log_next: Array) -> Array:
    """Viterbi with backtracking. Utterance u follows `chains[u]`; returns each frame's place in it."""
    places = np.empty(len(emissions), np.int64)
    states = chains.shape[1]
    for u in range(len(offsets) - 1):
        start, stop = offsets[u], offsets[u + 1]
        moved = np.zeros((stop - start, states), np.bool_)
        best = np.full(states, IMPOSSIBLE)
        best[0] = emissions[start, chains[u, 0]]
        for t in range(1, stop - start):
            for j in range(states - 1, -1, -1):
                staying = best[j] + log_loop[u, j]
                entering = best[j - 1] + log_next[u, j - 1] if j else IMPOSSIBLE
                moved[t, j] = j > 0 and entering > staying
                best[j] = max(staying, entering) + emissions[start + t, chains[u, j]]
        place = states - 1
        for t in range(stop - start - 1, -1, -1):
            places[start + t] = place
            place -= moved[t, place]
    return places


@compiled_if_possible
def viterbi_word_loop(
    emissions: Array, log_loop: Array, log_next: Array, per_word: int, penalty: float
) -> tuple[Array, Array]:
    """Viterbi through any sequence of words and silences, for one utterance.

    The last state is silence. Returns each frame's state, and whether a word begins there.
    """
    frames, states = emissions.shape
    silence = states - 1
    came_from = np.empty((frames, states), np.int32)
    begins = np.zeros((frames, states), np.bool_)
    best = np.full(states, IMPOSSIBLE)
    best[silence] = emissions[0, silence]
    for t in range(1, frames):
        previous = best.copy()
        leaver = silence
        for j in range(per_word - 1, silence, per_word):
            if previous[j] + log_next[j] > previous[leaver] + log_next[leaver]:
                leaver = j
        for j in range(states):
            first = j % per_word == 0 and j != silence
            source = leaver if first or j == silence else j - 1
            staying = previous[j] + log_loop[j]
            entering = previous[source] + log_next[source] - (penalty if first else 0.0)
            came_from[t, j] = source if entering > staying else j
            begins[t, j] = first and entering > staying
            best[j] = max(staying, entering) + emissions[t, j]
    path, starts = np.full(frames, silence), np.zeros(frames, np.bool_)
    for t in range(frames - 1, 0, -1):
        path[t - 1], starts[t] = came_from[t, path[t]], begins[t, path[t]]
    return path, starts
