"""Carry a Gaussian's variances and deltas through a linear approximation of the mismatch function."""

from dataclasses import dataclass

import numpy as np

from robustlab.compensation.domains import act
from robustlab.core.units import Array
from robustlab.hmm.models import Gaussians


@dataclass(frozen=True, eq=False)
class Compensated(Gaussians):
    jacobian: Array
    """G, the derivative of the noisy static cepstra with respect to the clean ones."""


def linearised(clean: Gaussians, noise: Gaussians, static_means: Array, jacobian: Array) -> Compensated:
    """Every stream of y ≈ G x + (I − G) n, given its static mean and G."""
    squared, diagonal = jacobian**2, np.einsum("...ii->...i", jacobian)
    width = static_means.shape[-1]
    streams: list[Gaussians] = []
    for x, n in zip(clean.streams(width), noise.streams(width), strict=True):
        means = act(jacobian, x.means - n.means) + n.means if streams else static_means
        # The diagonal of G Σₓ Gᵀ + (I − G) Σₙ (I − G)ᵀ, multiplied out so that G is squared only once.
        variances = act(squared, x.variances + n.variances) + (1 - 2 * diagonal) * n.variances
        streams.append(Gaussians(means, np.maximum(variances, 1e-3 * np.minimum(x.variances, n.variances))))
    joined = Gaussians.join(streams)
    return Compensated(joined.means, joined.variances, jacobian)
