"""Emission log-likelihoods: how well each Gaussian and each state explains each frame.

log N(x) is linear in (x², x, 1), so scoring every Gaussian against every frame is one matrix product.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from robustlab.core.errors import ParameterError
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm.models import Gaussians, WordModels
from robustlab.simd.fallback import KernelModule, NoKernel, into_lanes, lane_zeros, out_of_lanes

kernel = KernelModule("robustlab.hmm.kernels")


def expand(features: Array) -> Array:
    """(x², x, 1) for each frame."""
    return np.hstack([features**2, features, np.ones((len(features), 1), features.dtype)])


def coefficients(gaussians: Gaussians, weights: Array, unscored: Sequence[int] = ()) -> Array:
    """The factors of (x², x, 1) in log w N(x), shape (..., mixtures, 2 · features + 1, states)."""
    precision, log_widths = 1 / gaussians.variances, np.log(2 * np.pi * gaussians.variances)
    for feature in unscored:
        precision[..., feature] = log_widths[..., feature] = 0
    linear = gaussians.means * precision
    constant = np.log(weights, dtype=linear.dtype) - 0.5 * np.einsum(
        "...d->...", gaussians.means * linear + log_widths
    )
    stacked = np.concatenate(
        [np.broadcast_to(-0.5 * precision, linear.shape), linear, constant[..., None]], -1
    )
    return np.moveaxis(stacked, -3, -1)


def standardised(gaussians: Gaussians, weights: Array, unscored: Sequence[int] = ()) -> tuple[Array, ...]:
    """For training's kernel: a, b and c such that log w N(x) = c − Σ (a x + b)², in float32."""
    scales, log_widths = np.sqrt(0.5 / gaussians.variances), np.log(2 * np.pi * gaussians.variances)
    for feature in unscored:
        scales[..., feature] = log_widths[..., feature] = 0
    parts = scales, -scales * gaussians.means, np.log(weights) - 0.5 * log_widths.sum(axis=-1)
    return tuple(part.astype(np.float32, copy=False) for part in parts)


def mix(log_terms: Array) -> Array:
    """log Σ exp over the first axis. `log_terms` is overwritten with exp(term − largest term)."""
    largest = log_terms.max(axis=0)
    log_terms -= largest
    np.maximum(log_terms, -60, out=log_terms)  # Any lower gives subnormal numbers, which are very slow.
    return largest + np.log(np.exp(log_terms, out=log_terms).sum(axis=0))


def log_gaussian_densities(model: WordModels, features: Frames) -> Array:
    """log w N(x), shape (mixtures, frames, states). Each utterance meets its own model, if it has one."""
    factors = coefficients(model.gaussians, model.weights, model.unscored)
    expanded = features.like(expand(features.values))
    if factors.ndim == 3 or len(factors) == 1:
        scores = expanded.values @ np.ascontiguousarray(factors.reshape(factors.shape[-3:]))
    else:
        scores = np.concatenate(list(map(np.matmul, expanded, factors)), axis=1)
    if model.degrees_of_freedom is None:
        return scores
    return _student(scores, model, features, model.degrees_of_freedom)


def _student(scores: Array, model: WordModels, features: Frames, degrees: float) -> Array:
    """Replace −d²/2 by −(ν + D)/2 · log(1 + d²/ν). The constant that all Gaussians share is left out."""
    variances = model.scored(model.gaussians.variances)
    peaks = np.log(model.weights, dtype=scores.dtype) - 0.5 * np.log(2 * np.pi * variances).sum(axis=-1)
    peaks = features.spread(peaks.reshape(-1, *model.weights.shape[-2:]).swapaxes(1, 2)).swapaxes(0, 1)
    # In place, because each copy would take 100 MB for a sentence of a minute.
    terms = np.maximum(np.subtract(peaks, scores, out=scores), 0, out=scores)  # d²/2
    terms *= 2 / degrees
    terms += 1
    np.log(terms, out=terms)
    terms *= (degrees + variances.shape[-1]) / 2
    return np.subtract(peaks, terms, out=terms)


def mixture_posteriors(model: WordModels, gaussians: Gaussians, weights: Array, frames: Array) -> Array:
    """P(Gaussian | state, frame), where each frame has the `gaussians` and the `weights` of its own state."""
    variances = model.scored(gaussians.variances)
    distances = (model.scored(frames[:, None] - gaussians.means) ** 2 / variances).sum(axis=-1)
    if degrees := model.degrees_of_freedom:
        distances = (degrees + variances.shape[-1]) * np.log1p(distances / degrees)
    terms = np.log(weights, dtype=distances.dtype) - (distances + np.log(variances).sum(axis=-1)) / 2
    mix(terms.T)
    return terms / terms.sum(axis=1, keepdims=True)


def log_emissions(model: WordModels, features: Frames) -> Frames:
    """log p(x | state), shape (frames, states)."""
    if (width := model.gaussians.means.shape[-1]) != features.values.shape[-1]:
        raise ParameterError(f"The model has {width} features, and the frames {features.values.shape[-1]}.")
    if _suits_kernel(model, features):
        with suppress(NoKernel):
            return _log_emissions_by_kernel(model, features)
    return features.like(mix(log_gaussian_densities(model, features)))


def _log_emissions_by_kernel(model: WordModels, features: Frames) -> Frames:
    x = np.ascontiguousarray(features.values)
    weights = model.weights.reshape(-1, *model.weights.shape[-2:])
    log_weights = into_lanes(np.log(weights).swapaxes(1, 2))
    is_scored = np.ones(x.shape[1], np.float32)
    is_scored[list(model.unscored)] = 0
    parts = (*model.gaussians.by_state(), log_weights)
    scores = lane_zeros(len(x), log_weights.shape[2])
    kernel.score_states(x, features.offsets, parts, is_scored, float(model.degrees_of_freedom or 0), scores)
    return features.like(np.ascontiguousarray(out_of_lanes(scores, weights.shape[1])))


def _suits_kernel(model: WordModels, features: Frames) -> bool:
    """It works in float32, and checks no index."""
    shape = model.gaussians.means.shape
    return (
        model.gaussians.suits_kernels
        and features.values.dtype == np.float32
        and features.is_consistent
        and shape[-3:] == (*model.weights.shape[-2:], *features.values.shape[1:])
        and model.weights.shape[:-2] in ((), shape[:-3])
        and shape[:-3] in ((), (1,), (len(features),))
    )
