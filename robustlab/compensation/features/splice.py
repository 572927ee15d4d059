"""SPLICE: stereo-based piecewise linear compensation for environments (Deng, Acero, Plumpe and Huang, 2000).

See lesson 8.
"""

import math
from dataclasses import dataclass

import numpy as np

from robustlab.compensation.scene import Scene
from robustlab.compensation.step import Example, Learnt, Step, TrainingData
from robustlab.core.parameters import parameter
from robustlab.core.threads import raise_if_stale
from robustlab.core.units import Array
from robustlab.hmm.emissions import coefficients, expand, mix
from robustlab.hmm.models import Gaussians

# One Gaussian mixture model (GMM) for a set of frames, with no states. Nothing in its training is random.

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


# SPLICE: stereo-based piecewise linear compensation for environments (Deng, Acero, Plumpe and Huang, 2000).

_MOST_FRAMES = 60_000


def corrections(mixture: Mixture, noisy: Array, differences: Array) -> Array:
    """rₖ = Σₜ p(k | yₜ) (xₜ − yₜ) / Σₜ p(k | yₜ), given the `differences` x − y."""
    posteriors = mixture.posteriors(noisy)
    return posteriors.T @ differences / (posteriors.sum(axis=0)[:, None] + 1e-6)


class Splice(Step):
    """x̂ = y + Σₖ p(k | y) rₖ, with a GMM of the noisy features.

    SDCN has a correction for each SNR, and CDCN one for each codeword. This learns one for each region of the
    noisy features, and so needs no model of the noise.
    """

    stereo = True
    corrects_features = True

    components: int = parameter(
        256, "Gaussians that divide the noisy features", label="regions", low=1, high=1024, paper=256
    )

    def learn(self, data: TrainingData) -> Learnt:
        def stereo_frames(example: Example) -> tuple[Array, Array]:
            noisy = data.front_end(example.noisy).values
            return noisy, data.front_end(example.clean).values - noisy

        noisy, differences = map(np.concatenate, zip(*data.each(stereo_frames), strict=True))
        kept = np.s_[:: math.ceil(len(noisy) / _MOST_FRAMES)]
        mixture = fit_mixture(noisy[kept], min(self.components, max(len(noisy) // 30, 1)))
        return vars(mixture) | {"corrections": corrections(mixture, noisy[kept], differences[kept])}

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        noisy = scene.features.values
        posteriors = Mixture(learnt["means"], learnt["variances"], learnt["weights"]).posteriors(noisy)
        return scene.with_statics((noisy + posteriors @ learnt["corrections"])[:, : scene.width])
