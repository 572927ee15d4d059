"""One Gaussian mixture model (GMM) for a set of frames, with no states. Nothing in its training is random."""

from dataclasses import dataclass

import numpy as np

from robustlab.core.threads import raise_if_stale
from robustlab.core.units import Array
from robustlab.hmm.emissions import coefficients, expand, mix
from robustlab.hmm.models import Gaussians

_ITERATIONS = 4
_SPLIT_DEVIATIONS = 0.2
_VARIANCE_FLOOR = 0.01


@dataclass(frozen=True, eq=False)
class Mixture:
    means: Array
    """Shape (components, features)."""
    variances: Array
    weights: Array

    def posteriors(self, frames: Array) -> Array:
        """P(component | frame), shape (frames, components)."""
        factors = coefficients(
            Gaussians(self.means[:, None], self.variances[:, None]), self.weights[:, None]
        )[0]
        terms = factors.T @ expand(frames).T
        mix(terms)
        terms[terms < 1e-10] = 0  # Subnormal numbers would slow the products that follow.
        return (terms / terms.sum(axis=0)).T

    def split(self, count: int) -> "Mixture":
        """With the `count` heaviest components each replaced by two, nudged apart."""
        heaviest = np.argsort(-self.weights, kind="stable")[:count]
        nudge = _SPLIT_DEVIATIONS * np.sqrt(self.variances[heaviest])
        means, weights = self.means.copy(), self.weights.copy()
        means[heaviest] -= nudge
        weights[heaviest] /= 2
        return Mixture(
            np.vstack([means, means[heaviest] + 2 * nudge]),
            np.vstack([self.variances, self.variances[heaviest]]),
            np.r_[weights, weights[heaviest]],
        )


def fit_mixture(frames: Array, components: int) -> Mixture:
    """By EM, doubling the number of components from one."""
    expanded = expand(frames)
    floor = _VARIANCE_FLOOR * frames.var(axis=0) + 1e-8
    mixture = Mixture(frames.mean(axis=0)[None], frames.var(axis=0)[None] + floor, np.ones(1, frames.dtype))
    while (size := len(mixture.weights)) < components:
        mixture = mixture.split(min(size, components - size))
        for _ in range(_ITERATIONS):
            raise_if_stale()
            squares, sums, counts = np.split(
                mixture.posteriors(frames).T @ expanded, [len(floor), -1], axis=1
            )
            counts = counts + 1e-6
            means = sums / counts
            mixture = Mixture(
                means, np.maximum(squares / counts - means**2, floor), counts[:, 0] / len(frames)
            )
    return mixture
