"""Emission likelihoods and the E step, sixteen lanes at once. Read `emissions` and `statistics` first.

Scoring and counting have a frame in each lane, and forward-backward has an utterance of any word in each. So
no lane is wasted when a word has few utterances.
"""

import numpy as np

from robustlab.core.units import Array
from robustlab.hmm.graphs import IMPOSSIBLE
from robustlab.simd.compiling import compiled, inlined
from robustlab.simd.fallback import LANES
from robustlab.simd.vectors import (
    Vector,
    absolute,
    exp,
    four_from,
    lane_sum,
    log,
    maximum,
    scratch,
    sqrt,
    vectors,
    where,
)

# The emission likelihoods of sixteen states at once. Read `emissions.log_emissions` first.


@compiled
def score_states(
    x: Array, offsets: Array, model: tuple[Array, Array, Array], scored: Array, degrees: float, scores: Array
) -> None:
    """Fill `scores`, shape (frames, blocks, lanes). `scored` is 1 for each feature that counts, else 0.

    `model` is the means, variances and log weights, `by_state`. `degrees` is 0 for Gaussians.
    """
    means, variances, log_weights, out = (
        vectors(model[0]),
        vectors(model[1]),
        vectors(model[2]),
        vectors(scores),
    )
    models, mixtures, width, blocks = means.shape
    scales, shifts = scratch((mixtures, width)), scratch((mixtures, width))
    peaks, terms, counted = scratch((mixtures,)), scratch((4, mixtures)), 0.0
    for d in range(width):
        counted += scored[d]
    for u in range(models):
        start, stop = offsets[u], offsets[u + 1 if models > 1 else -1]
        for block in range(blocks):
            for m in range(mixtures):  # log w N(x) = peak − Σ (scale · x + shift)²
                peaks[m] = log_weights[min(u, len(log_weights) - 1), m, block]
                for d in range(width):
                    scales[m, d] = scored[d] / sqrt(2 * variances[u, m, d, block])
                    shifts[m, d] = 0 - scales[m, d] * means[u, m, d, block]
                    peaks[m] -= scored[d] / 2 * log(2 * np.pi * variances[u, m, d, block])
            for t in range(start, stop, 4):
                distances(x, t, stop - 1, scales, shifts, terms)
                for ahead in range(min(4, stop - t)):
                    for m in range(mixtures):
                        fall = terms[ahead, m]
                        if degrees:
                            fall = (degrees + counted) / 2 * log(1 + fall * (2 / degrees))
                        terms[ahead, m] = peaks[m] - fall
                    out[t + ahead, block] = mix_row(terms, ahead)


@inlined
def distances(x: Array, t: int, last: int, scales: Array, shifts: Array, halves: Array) -> None:
    """d²/2 for four frames at a time, which share each fetch of the model."""
    t0, t1, t2, t3 = four_from(t, last)
    for m in range(len(scales)):
        h0 = h1 = h2 = h3 = 0.0
        for d in range(x.shape[1]):
            a, b = scales[m, d], shifts[m, d]
            z0, z1, z2, z3 = a * x[t0, d] + b, a * x[t1, d] + b, a * x[t2, d] + b, a * x[t3, d] + b
            h0, h1, h2, h3 = h0 + z0 * z0, h1 + z1 * z1, h2 + z2 * z2, h3 + z3 * z3
        halves[0, m], halves[1, m], halves[2, m], halves[3, m] = h0, h1, h2, h3


@inlined
def mix_row(terms: Array, row: int) -> Vector:
    largest, total = terms[row, 0], 0.0
    for m in range(terms.shape[1]):
        largest = maximum(largest, terms[row, m])
    for m in range(terms.shape[1]):
        total += exp(terms[row, m] - largest)
    return largest + log(total)


# The E step for graphs that are one chain of states. `statistics.accumulate` is the one to read.

_NEGLIGIBLE = 1e-8
"""A frame's share in a state or a Gaussian that float32 would lose beside a whole frame."""


@compiled
def add_moments(
    features: Array,
    batches: tuple[Array, Array],
    groups: tuple[Array, Array],
    gaussians: tuple[Array, Array, Array],
    transitions: tuple[Array, Array],
    moments: Array,
) -> float:
    """Add Σₜ γₜ (x², x, 1) to `moments`, shape (states, mixtures, 2 · features + 1). Return log p(x).

    `batches` is a `Bundle`'s first blocks and chains, and `groups` its first frames and lengths. `gaussians`
    are `standardised`, and `transitions` have the shape (groups, nodes, lanes).
    """
    x, (first_blocks, chains) = vectors(features), batches
    nodes = chains.shape[1]
    in_mixture = scratch((nodes, moments.shape[1], len(x)))
    scores = np.empty((nodes, len(x), LANES), np.float32)
    for batch in range(len(chains)):
        _score(x, first_blocks[batch], first_blocks[batch + 1], chains[batch], gaussians, in_mixture)
    _mix(len(x), in_mixture, vectors(scores))
    posteriors = np.zeros_like(scores)
    likelihood = _align(scores.reshape(nodes, -1), groups, transitions, posteriors.reshape(nodes, -1))
    for batch in range(len(chains)):
        for j in range(nodes):
            blocks = range(first_blocks[batch], first_blocks[batch + 1])
            _count(x, blocks, vectors(posteriors)[j], in_mixture[j], moments[chains[batch, j]])
    return likelihood


@inlined
def _score(
    x: Array, start: int, stop: int, chain: Array, gaussians: tuple[Array, Array, Array], scores: Array
) -> None:
    """log w N(x), for one batch's blocks."""
    scales, shifts, peaks = gaussians
    halves = scratch((4, peaks.shape[1]))
    for first in range(start, stop, 4):
        for j in range(len(chain)):
            state = chain[j]
            is_repeated = j > 0 and state == chain[0]  # The closing silence is the opening one.
            if not is_repeated:
                distances(x, first, stop - 1, scales[state], shifts[state], halves)
            for m in range(peaks.shape[1]):
                for ahead, block in enumerate(four_from(first, stop - 1)):
                    scores[j, m, block] = (
                        scores[0, m, block] if is_repeated else peaks[state, m] - halves[ahead, m]
                    )


@inlined
def _mix(frames: int, in_mixture: Array, scores: Array) -> None:
    """Each state's emission log-likelihood. The Gaussians' log densities become their responsibilities."""
    states, mixtures, _ = in_mixture.shape
    for j in range(states):
        for t in range(frames):
            largest, total = in_mixture[j, 0, t], 0.0
            if mixtures == 1:
                scores[j, t], in_mixture[j, 0, t] = largest, 1
                continue
            for m in range(mixtures):
                largest = maximum(largest, in_mixture[j, m, t])
            for m in range(mixtures):
                in_mixture[j, m, t] = exp(maximum(in_mixture[j, m, t] - largest, -60))
                total += in_mixture[j, m, t]
            scores[j, t], each = largest + log(total), 1 / total
            for m in range(mixtures):
                in_mixture[j, m, t] *= each


@inlined
def _align(
    scores: Array, groups: tuple[Array, Array], transitions: tuple[Array, Array], posteriors: Array
) -> float:
    """Forward-backward, group by group. `scores` and `posteriors` have the shape (nodes, frames)."""
    (first_frames, lengths), nodes, likelihood = groups, len(scores), 0.0
    longest = int(lengths[0, 0])
    trellis = np.zeros((nodes, longest, LANES), np.float32)
    stayed, alpha = scratch((longest, nodes)), scratch((nodes,))
    for group in range(len(lengths)):
        frames, ends = int(lengths[group, 0]), vectors(lengths)[group]
        for j in range(nodes):
            for lane in range(LANES):
                for t in range(np.uintp(lengths[group, lane])):
                    trellis[j, t, lane] = scores[j, np.uintp(first_frames[group, lane] + t)]
        moves = vectors(transitions[0])[group], vectors(transitions[1])[group]
        likelihood += lane_sum(_forward(frames, ends, vectors(trellis), moves, alpha, stayed))
        _backward(frames, ends, stayed, vectors(trellis))
        for j in range(nodes):
            for lane in range(LANES):
                for t in range(np.uintp(lengths[group, lane])):
                    posteriors[j, np.uintp(first_frames[group, lane] + t)] = trellis[j, t, lane]
    return likelihood


@inlined
def _forward(
    frames: int, lengths: Array, scores: Array, transitions: tuple[Array, Array], alpha: Array, stayed: Array
) -> Vector:
    """The log-likelihood. `stayed` gets how likely each state was reached by staying.

    log α is kept near 0, where float32 is precise.
    """
    log_loop, log_next = transitions
    for j in range(len(alpha)):
        alpha[j] = IMPOSSIBLE if j else 0.0
    best, removed, likelihood = alpha[0], scores[0, 0], alpha[0]
    for t in range(1, frames):
        level, best = best, IMPOSSIBLE
        removed += level
        for j in range(len(alpha) - 1, -1, -1):
            staying = alpha[j] - level + log_loop[j]
            entering = alpha[j - 1] - level + log_next[j - 1] if j else IMPOSSIBLE
            gap = absolute(staying - entering)
            lesser = where(gap > 16, 0, exp(0 - gap))
            stayed[t, j] = where(staying > entering, 1, lesser) / (1 + lesser)
            alpha[j] = maximum(staying, entering) + log(1 + lesser) + scores[j, t]
            best = maximum(best, alpha[j])
        likelihood = where(lengths == t + 1, removed + alpha[len(alpha) - 1], likelihood)
    return likelihood


@inlined
def _backward(frames: int, lengths: Array, stayed: Array, posteriors: Array) -> None:
    """P(state | utterance). Each lane's is 0 after its last frame, and there it is 1 in the last state."""
    last = len(posteriors) - 1
    for t in range(frames - 1, -1, -1):
        for j in range(last + 1):
            here = lengths == t + 1 if j == last else 0.0
            if t + 1 < frames:
                here += posteriors[j, t + 1] * stayed[t + 1, j]
                if j < last:
                    here += posteriors[j + 1, t + 1] * (1 - stayed[t + 1, j + 1])
            posteriors[j, t] = where(here > _NEGLIGIBLE, here, 0)


@inlined
def _count(x: Array, blocks: range, in_state: Array, in_mixture: Array, moments: Array) -> None:
    """One node's moments. Each of its Gaussians has a part in only a few of the blocks."""
    width, used, gammas = x.shape[1], np.empty(len(blocks) + 3, np.uintp), scratch((len(blocks) + 3,))
    sums = scratch((2 * width,))
    for m in range(len(in_mixture)):
        found, count = 0, 0.0
        for block in blocks:
            gamma = in_mixture[m, block] * in_state[block]
            used[found], gammas[found] = block, where(gamma > _NEGLIGIBLE, gamma, 0)
            count += gammas[found]
            found += lane_sum(gammas[found]) > 0
        moments[m, 2 * width] += lane_sum(count)
        for spare in range(found, found + 3):
            used[spare], gammas[spare] = blocks.start, 0
        for d in range(2 * width):
            sums[d] = 0
        for first in range(0, found, 4):  # Four blocks share each fetch of the sums.
            b0, b1, b2, b3 = used[first], used[first + 1], used[first + 2], used[first + 3]
            g0, g1, g2, g3 = gammas[first], gammas[first + 1], gammas[first + 2], gammas[first + 3]
            for d in range(width):
                x0, x1, x2, x3 = x[b0, d], x[b1, d], x[b2, d], x[b3, d]
                y0, y1, y2, y3 = g0 * x0, g1 * x1, g2 * x2, g3 * x3
                sums[d] = sums[d] + y0 * x0 + y1 * x1 + y2 * x2 + y3 * x3
                sums[width + d] += (y0 + y1) + (y2 + y3)
        for d in range(2 * width):
            moments[m, d] += lane_sum(sums[d])
