"""The emission likelihoods of sixteen states at once. Read `emissions.log_emissions` first."""

import numpy as np

from robustlab.core.units import Array
from robustlab.simd.compiling import compiled, inlined
from robustlab.simd.vector_functions import exp, log
from robustlab.simd.vectors import Vector, four_from, maximum, scratch, sqrt, vectors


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
