"""Lifters: weights on the cepstral coefficients.

A weight changes nothing for a Gaussian that learns its variances, because they absorb it. It only
counts in a Euclidean distance, where weighting by w is the same as fixing the variances at 1/w².
"""

import numpy as np

from robustlab.core.units import Array

LIFTERS = ("none", "variance", "exponential", "bandpass")


def lifter_weights(lifter: str, within_state: Array) -> Array:
    """The weights of c₁ … cₚ, given their variances within a state, shape (streams, p)."""
    index = np.arange(1, within_state.shape[-1] + 1)
    return {
        "none": np.ones(len(index)),
        "variance": 1 / np.sqrt(within_state),
        "exponential": index,
        "bandpass": 1 + len(index) / 2 * np.sin(np.pi * index / len(index)),
    }[lifter]


def liftered_variances(within_state: Array, lifter: str, streams: int, level_first: bool = True) -> Array:
    """The fixed variances that make a Gaussian measure the liftered Euclidean distance.

    Statics and deltas each get the scale that fits best. The level, c0 or energy, is left as it is.
    """
    variances = within_state.reshape(streams, -1).copy()
    liftered = variances[:, 1:] if level_first else variances
    squared = lifter_weights(lifter, liftered) ** 2
    liftered[:] = (liftered * squared).mean(axis=1, keepdims=True) / squared
    return variances.ravel()
