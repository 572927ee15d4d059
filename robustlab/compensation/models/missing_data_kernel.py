"""Bounded marginalisation for sixteen states at once. `bounded_marginal` is the one to read first."""

import numpy as np

from robustlab.core.units import Array
from robustlab.hmm.emissions_kernel import mix_row
from robustlab.simd.compiling import compiled, inlined
from robustlab.simd.vector_functions import erfcx, exp, log
from robustlab.simd.vectors import Vector, absolute, minimum, scratch, sqrt, vectors, where


@compiled
def score_states(
    x: Array, reliable: Array, bounded: int, model: tuple[Array, Array, Array], scores: Array
) -> None:
    """Fill `scores`, shape (frames, blocks, lanes). `model` is as `hmm.emissions_kernel` takes it."""
    means, variances, log_weights, out = (
        vectors(model[0]),
        vectors(model[1]),
        vectors(model[2]),
        vectors(scores),
    )
    mixtures, width, blocks = means.shape
    scales, peaks, terms = scratch((mixtures, width)), scratch((mixtures, width)), scratch((1, mixtures))
    for block in range(blocks):
        for m, d in np.ndindex(mixtures, width):
            scales[m, d] = 1 / sqrt(2 * variances[m, d, block])
            peaks[m, d] = -0.5 * log(2 * np.pi * variances[m, d, block])
        for t in range(len(x)):
            for m in range(mixtures):
                total = log_weights[m, block]
                for d in range(width):
                    z = (x[t, d] - means[m, d, block]) * scales[m, d]
                    if reliable[t, d]:
                        total += peaks[m, d] - z * z
                    elif d < bounded:
                        total += _log_below(z)
                terms[0, m] = total
            out[t, block] = mix_row(terms, 0)


@inlined
def _log_below(z: Vector) -> Vector:
    """log Φ(√2 z). The tail is e^(−z²) erfcx(|z|)/2, whose log needs no exponential to underflow."""
    tail = erfcx(absolute(z)) * 0.5
    return where(z > 0, 0, 0 - z * z) + log(where(z > 0, 1 - exp(0 - minimum(z * z, 40)) * tail, tail))
