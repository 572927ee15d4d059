"""SPLICE: stereo-based piecewise linear compensation for environments (Deng, Acero, Plumpe and Huang, 2000).

See lesson 8.
"""

import math

import numpy as np

from robustlab.compensation.step import Example, Learnt, Scene, Step, TrainingData
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.hmm.mixtures import Mixture, fit_mixture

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
