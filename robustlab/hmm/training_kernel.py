"""The E step for sixteen utterances of one chain at once. `statistics.accumulate` is the one to read."""

import numpy as np

from robustlab.core.units import Array
from robustlab.hmm.graphs import IMPOSSIBLE
from robustlab.simd.compiling import compiled, inlined
from robustlab.simd.vector_functions import exp, log
from robustlab.simd.vectors import Vector, absolute, any_lane, maximum, scratch, vectors, where


@compiled
def add_moments(
    features: Array,
    offsets: Array,
    lengths: Array,
    gaussians: tuple[Array, Array, Array],
    transitions: tuple[Array, Array],
    moments: Array,
    likelihoods: Array,
) -> None:
    """Add Σₜ γₜ (x², x, 1) to `moments`, shape (chain, mixtures, 2 · features + 1, lanes).

    `likelihoods`, shape (groups, lanes), gets each utterance's log-likelihood.

    Group g has the rows of `features` from `offsets[g]` to `offsets[g + 1]`, an even number. The utterances
    in its lanes have `lengths[g]`. `gaussians` are `standardised`.
    """
    states, mixtures = gaussians[2].shape
    longest = 0
    for group in range(len(lengths)):
        longest = max(longest, offsets[group + 1] - offsets[group])
    in_mixture, in_state = scratch((states, mixtures, longest)), scratch((states, longest))
    stayed, alpha = scratch((longest, states)), scratch((states,))
    for group in range(len(lengths)):
        x = vectors(features[offsets[group] : offsets[group + 1]])
        _score(x, gaussians, in_mixture)
        _mix(len(x), in_mixture, in_state)
        ends = vectors(lengths)[group]
        vectors(likelihoods)[group] = _forward(len(x), ends, in_state, transitions, alpha, stayed)
        _backward(len(x), ends, stayed, in_state)
        _count(x, in_state, in_mixture, vectors(moments))


@inlined
def _score(x: Array, gaussians: tuple[Array, Array, Array], scores: Array) -> None:
    """log w N(x). Two frames at a time, so that neither sum waits for its own last term."""
    scales, shifts, peaks = gaussians
    for t in range(len(x) // 2):
        for j in range(peaks.shape[0]):
            for m in range(peaks.shape[1]):
                first = second = peaks[j, m]
                for d in range(x.shape[1]):
                    z = x[2 * t, d] * scales[j, m, d] + shifts[j, m, d]
                    first -= z * z
                    z = x[2 * t + 1, d] * scales[j, m, d] + shifts[j, m, d]
                    second -= z * z
                scores[j, m, 2 * t], scores[j, m, 2 * t + 1] = first, second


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
            posteriors[j, t] = where(here > 1e-10, here, 0)


@inlined
def _count(x: Array, in_state: Array, in_mixture: Array, moments: Array) -> None:
    width = x.shape[1]
    for j in range(len(in_mixture)):
        start, stop = 0, len(x)  # A state has a part in only a short stretch of the word.
        while start < stop and not any_lane(in_state[j, start]):
            start += 1
        while start < stop and not any_lane(in_state[j, stop - 1]):
            stop -= 1
        stretch = range(np.uintp(start), np.uintp(stop))  # Unsigned indices need no test for wrapping round.
        for m in range(in_mixture.shape[1]):
            count = 0.0
            for t in stretch:
                gamma = in_mixture[j, m, t] * in_state[j, t]
                in_mixture[j, m, t] = where(gamma > 1e-20, gamma, 0)  # Subnormal numbers are very slow.
                count += in_mixture[j, m, t]
            moments[j, m, 2 * width] += count
            for d in range(width):
                squares = sums = 0.0
                for t in stretch:
                    weighted = in_mixture[j, m, t] * x[t, d]
                    sums += weighted
                    squares += weighted * x[t, d]
                moments[j, m, d] += squares
                moments[j, m, width + d] += sums
