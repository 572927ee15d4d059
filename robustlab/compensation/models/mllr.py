"""Maximum likelihood linear regression (MLLR) of the means (Leggetter and Woodland, 1995).

Every mean moves by one affine transform, μ′ = A μ + b, which maximises Σ γ log N(x; μ′, σ²) over a
speaker's frames x. With diagonal variances, each row wᵢ of (A b) is a weighted least-squares fit:

    wᵢ = Gᵢ⁻¹ kᵢ,   Gᵢ = Σ γ/σᵢ² ξ ξᵀ,   kᵢ = Σ γ/σᵢ² xᵢ ξ,   ξ = (μ, 1).
"""

import numpy as np

from robustlab.compensation.adaptation import Pairs, SpeakerAdaptation, identity, transformed
from robustlab.compensation.scene import Scene
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.hmm.models import Gaussians


def mllr(pairs: Pairs, prior_frames: float) -> Array:
    """The transform (A b). The prior adds so many imagined frames that lie exactly on their means."""
    gram, correlation = pairs.normal_equations(pairs.means, pairs.frames)
    prior = prior_frames * pairs.prior_gram()
    correlation += np.einsum("ijk,ik->ij", prior, identity(len(prior)))
    return np.linalg.solve(gram + prior, correlation[..., None])[..., 0]


class Mllr(SpeakerAdaptation):
    mllr_rounds: int = parameter(
        1, "Times that MLLR decodes and estimates", label="MLLR rounds", low=0, high=5
    )
    mllr_prior: float = parameter(
        300.0, "Weight of MLLR's prior of no change, in frames", label="MLLR prior", low=1, high=1e5, log=True
    )

    def round_count(self, scene: Scene) -> int:
        return self.mllr_rounds

    def estimate(self, pairs: Pairs) -> Array:
        return mllr(pairs, self.mllr_prior)

    def adapted(self, scene: Scene, transforms: list[Array]) -> Scene:
        clean = scene.model.gaussians
        speakers = scene.speaker_numbers if len(transforms) > 1 else [0]
        shape = np.broadcast_shapes((len(speakers), 1, 1, 1), clean.means.shape)
        before, speakers = np.broadcast_to(clean.means, shape), np.broadcast_to(speakers, shape[0])
        means = np.stack(
            [transformed(one, transforms[who]) for one, who in zip(before, speakers, strict=True)]
        )
        return scene.with_gaussians(Gaussians(means, clean.variances))
