"""The weighted cepstral projection measure (Mansour and Juang; Carlson and Clements)."""

from dataclasses import replace

import numpy as np

from robustlab.compensation.scene import Scene
from robustlab.compensation.step import Learnt, Step
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm.emissions import coefficients, expand, mix
from robustlab.hmm.models import Gaussians


def projection_gain(features: Array, gaussians: Gaussians) -> Array:
    """log N(x; λμ) − log N(x; μ) at the best λ ≥ 0, shape (mixtures, frames, states).

    White noise shortens a cepstral vector but hardly turns it, so each mean may shrink to fit the frame.
    """
    weighted = gaussians.means / gaussians.variances
    along = features @ weighted.transpose(1, 2, 0)  # xᵀΣ⁻¹μ
    length = (weighted * gaussians.means).sum(axis=-1).T[:, None] + 1e-12  # μᵀΣ⁻¹μ
    scale = np.maximum(along / length, 0)
    return (scale - 1) * along - (scale**2 - 1) * length / 2


class Projection(Step):
    use_c0: bool = parameter(
        False, "Score c0 too, by plain distance", label="plain distance in c0", paper=False
    )

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        model, shape = scene.model, np.s_[1 : scene.width]
        unscored = model.unscored if self.use_c0 else (*model.unscored, 0)
        size = (len(scene.features), *model.gaussians.means.shape[-3:])
        means, variances = (
            np.broadcast_to(part, size) for part in (model.gaussians.means, model.gaussians.variances)
        )
        scores = []
        for frames, mean, variance in zip(scene.features, means, variances, strict=True):
            plain = coefficients(Gaussians(mean, variance), model.weights, unscored)
            gain = projection_gain(frames[:, shape], Gaussians(mean[..., shape], variance[..., shape]))
            scores.append(mix(expand(frames) @ plain + gain))
        return replace(scene, own_scores=Frames.stack(scores))
