"""Model compensation for sixteen states at once. Read `vts`, `dpmc`, `mc_snsc` and `bounded_marginal` first.

Gaussians come as their means and variances, `by_state`: one model, or one for each row of the noise.
"""

from typing import TypeAlias

import numpy as np

from robustlab.compensation.mismatch import Products
from robustlab.core.units import Array
from robustlab.hmm.kernels import mix_row
from robustlab.simd.compiling import compiled, inlined
from robustlab.simd.vectors import (
    Vector,
    absolute,
    erfcx,
    exp,
    four_from,
    log,
    maximum,
    minimum,
    scratch,
    sqrt,
    vectors,
    where,
)

Pair: TypeAlias = tuple[Array, Array]


@inlined
def _times(matrix: Array, vector: Array, product: Array) -> None:
    """`product[:] = matrix @ vector`. Four rows at a time, so that no sum waits for its model last term."""
    last = len(matrix) - 1
    for i in range(0, len(matrix), 4):
        i0, i1, i2, i3 = four_from(i, last)
        p0 = p1 = p2 = p3 = 0.0
        for k in range(matrix.shape[1]):
            v = vector[k]
            p0, p1 = p0 + matrix[i0, k] * v, p1 + matrix[i1, k] * v
            p2, p3 = p2 + matrix[i2, k] * v, p3 + matrix[i3, k] * v
        product[i0], product[i1], product[i2], product[i3] = p0, p1, p2, p3


@compiled
def dpmc(
    clean: Pair,
    noise: Pair,
    log_noise: Array,
    dct: Products,
    phase: float,
    points: Pair,
    noisy: tuple[Array, Array, Array],
) -> None:
    """Fill `noisy`: the means, the variances and, unless there is no room for it, the Jacobian's triangle.

    `points` are the nodes and their weights. With one node, this is VTS.
    """
    clean_means, clean_variances, (noise_means, noise_variances) = vectors(clean[0]), vectors(clean[1]), noise
    means, variances, (nodes, weights) = vectors(noisy[0]), vectors(noisy[1]), points
    (utterances, mixtures, width, blocks), (cepstra, bands) = means.shape, dct.forward.shape
    x, spreads, static, extra = (
        scratch((cepstra,)),
        scratch((cepstra,)),
        scratch((cepstra,)),
        scratch((cepstra,)),
    )
    band_mean, band_spread, y = scratch((bands,)), scratch((bands,)), scratch((bands,))
    slope, slope_variance, jacobian = scratch((bands,)), scratch((bands,)), scratch((len(dct.pairs),))
    sampled, jacobians = len(nodes) > 1, vectors(noisy[2])
    for u, m, block in np.ndindex(utterances, mixtures, blocks):
        model = min(u, len(clean_means) - 1)
        for first in range(0, width, cepstra):
            for j in range(cepstra):
                x[j] = clean_means[model, m, first + j, block]
                spreads[j] = clean_variances[model, m, first + j, block] + noise_variances[u, first + j]
            if sampled or not first:
                _times(dct.back, x, band_mean)
            if sampled:
                _times(dct.back_squared, spreads, band_spread)
            if not first:
                for k in range(bands):
                    deviation = sqrt(band_spread[k]) if sampled else 0.0
                    y[k], slope[k], slope_variance[k] = _averaged(
                        band_mean[k], deviation, log_noise[u, k], phase, nodes, weights
                    )
                _times(dct.forward, y, static)
                _times(dct.pairs, slope, jacobian)
                for pair in range(jacobians.shape[2]):
                    jacobians[u, m, pair, block] = jacobian[pair]
            if sampled:
                for k in range(bands):
                    missed = band_spread[k] + band_mean[k] * band_mean[k] if first else band_spread[k] * 0.5
                    y[k] = slope_variance[k] * missed
                _times(dct.forward_squared, y, extra)
            for j in range(cepstra):
                x[j] -= noise_means[u, first + j]
            for i in range(cepstra):
                x_variance, n_variance = (
                    clean_variances[model, m, first + i, block],
                    noise_variances[u, first + i],
                )
                mean, variance = noise_means[u, first + i], (1 - 2 * jacobian[dct.places[i, i]]) * n_variance
                for j in range(cepstra):
                    g = jacobian[dct.places[i, j]]
                    mean += g * x[j]
                    variance += g * g * spreads[j]
                variance = maximum(variance, 1e-3 * minimum(x_variance, n_variance))
                means[u, m, first + i, block] = mean if first else static[i]
                variances[u, m, first + i, block] = variance + extra[i] if sampled else variance


@inlined
def _averaged(
    speech: Vector, deviation: Vector, noise: float, phase: float, nodes: Array, weights: Array
) -> tuple[Vector, Vector, Vector]:
    """The mean of the mismatch function, and the mean and the variance of its derivative."""
    y = slope = square = 0.0
    for point in range(len(nodes)):
        value, derivative = _mismatch(speech + nodes[point] * deviation, noise, phase)
        y, slope, square = (
            y + weights[point] * value,
            slope + weights[point] * derivative,
            square + weights[point] * derivative * derivative,
        )
    return y, slope, maximum(square - slope * slope, 0)


@inlined
def _mismatch(speech: Vector, noise: Vector, phase: float) -> tuple[Vector, Vector]:
    weaker = exp(maximum(-0.5 * absolute(speech - noise), -20))  # Any lower ends in subnormal numbers.
    x, n = where(speech > noise, 1, weaker), where(speech > noise, weaker, 1)
    from_speech, from_noise = x * (x + phase * n), n * (n + phase * x)
    total = from_speech + from_noise
    return maximum(speech, noise) + log(total), from_speech / total


@compiled
def mc_snsc(
    noisy: Pair, log_noise: Array, dct: Products, compression: tuple[float, ...], compressed: Pair
) -> None:
    """Fill `compressed`, keeping the correlations between bands. `compression` is A₀, β, γ and the unit."""
    a0, beta, gamma, unit = compression
    noisy_means, noisy_variances = vectors(noisy[0]), vectors(noisy[1])
    means, variances = vectors(compressed[0]), vectors(compressed[1])
    (utterances, mixtures, width, blocks), (cepstra, bands) = means.shape, dct.forward.shape
    mean, variance, scaled = scratch((cepstra,)), scratch((cepstra,)), scratch((len(dct.pairs),))
    band_mean, band_variance, scale = scratch((bands,)), scratch((bands,)), scratch((bands,))
    slope, slope_squared = scratch((bands,)), scratch((bands,))
    for u, m, block in np.ndindex(utterances, mixtures, blocks):
        model = min(u, len(noisy_means) - 1)
        for first in range(0, width, cepstra):
            for i in range(cepstra):
                mean[i] = noisy_means[model, m, first + i, block]
                variance[i] = noisy_variances[model, m, first + i, block]
            _times(dct.back, mean, band_mean)
            _times(dct.back_squared, variance, band_variance)
            for k in range(bands):
                y, before = band_mean[k], band_variance[k]
                if first:
                    after, square = slope[k] * y, slope_squared[k] * (before + y * y)  # Eqs. 16 and 26
                else:
                    after, square, slope[k], slope_squared[k] = _compress_band(
                        y + unit, before, log_noise[u, k] - y + beta, a0, gamma
                    )
                band_mean[k], scale[k] = after, sqrt(maximum((square - after * after) / before, 1e-3))
            _times(dct.forward, band_mean, mean)
            _times(dct.pairs, scale, scaled)  # Eqs. 23 to 29
            for i in range(cepstra):
                total = 0.0
                for j in range(cepstra):
                    total += scaled[dct.places[i, j]] * scaled[dct.places[i, j]] * variance[j]
                means[u, m, first + i, block], variances[u, m, first + i, block] = mean[i], total


@inlined
def _compress_band(
    mean: Vector, variance: Vector, phi: Vector, a0: float, gamma: float
) -> tuple[Vector, ...]:
    """E{αY}, E{(αY)²}, and the same two of ∂(αY)/∂Y."""
    per_width, rise, rate = 1 / sqrt(2 * variance), 1 - a0, 1 / gamma
    bell = exp(0 - minimum(phi * per_width * phi * per_width, 50))
    h0, g0, f0 = _audible_moments(mean, variance, phi, per_width, bell, 0.0)
    h1, g1, f1 = _audible_moments(mean, variance, phi, per_width, bell, rate)
    h2, g2, f2 = _audible_moments(mean, variance, phi, per_width, bell, 2 * rate)
    return (
        a0 * mean + rise * (g0 - g1),  # Eq. 11
        a0**2 * (mean * mean + variance) + (1 - a0**2) * f0 - 2 * rise * f1 + rise**2 * f2,  # Eq. 21
        a0 + rise * (h0 - h1 + g1 * rate),
        a0**2
        + (1 - a0**2) * h0
        - 2 * rise * (h1 - g1 * rate)
        + rise**2 * (h2 - 2 * rate * g2 + rate**2 * f2),
    )


@inlined
def _audible_moments(
    mean: Vector, variance: Vector, phi: Vector, per_width: Vector, bell: Vector, rate: float
) -> tuple[Vector, Vector, Vector]:
    """h, g and f for 1/γ = `rate`."""
    z = (phi + variance * rate) * per_width
    tail = bell * erfcx(absolute(z)) * 0.5
    h = where(z > 0, tail, exp(minimum(maximum((phi + variance * (rate / 2)) * rate, -50), 0)) - tail)
    edge, omega = bell * variance * per_width * np.pi**-0.5, mean - variance * rate
    return h, edge + omega * h, edge * (phi + mean + omega) + (variance + omega * omega) * h


# Bounded marginalisation for sixteen states at once. `bounded_marginal` is the one to read first.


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
