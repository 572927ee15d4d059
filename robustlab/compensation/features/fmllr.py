"""Feature-space, or constrained, MLLR (fMLLR), and speaker-adaptive training (SAT) (Gales, 1998).

A speaker's frames move by one affine transform, x′ = A x + b, which maximises

    Σ γ [log N(x′; μ, σ²) + log |A|]  =  β log |A| + Σᵢ (wᵢᵀ kᵢ − ½ wᵢᵀ Gᵢ wᵢ) + a constant,

where wᵢ is a row of (A b), β = Σ γ, Gᵢ = Σ γ/σᵢ² ξ ξᵀ, kᵢ = Σ γ/σᵢ² μᵢ ξ and ξ = (x, 1). Without the Jacobian
|A|, the best transform would squeeze all the frames together.
"""

from dataclasses import replace

import numpy as np

from robustlab.compensation.adaptation import Pairs, SpeakerAdaptation, identity, transformed
from robustlab.compensation.scene import Scene
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.hmm.decoding import KnownWords

_SWEEPS = 10


def best_rows(transform: Array, gram: Array, correlation: Array, count: float, sweeps: int) -> Array:
    """Raise β log |A| + Σᵢ (wᵢᵀ kᵢ − ½ wᵢᵀ Gᵢ wᵢ) one row at a time, from a first `transform`.

    |A| is linear in a row, by that row's cofactors p. So the best row is wᵢ = Gᵢ⁻¹ (α p + kᵢ), where α is the
    positive root of α² pᵀGᵢ⁻¹p + α pᵀGᵢ⁻¹kᵢ = β. Any multiple of p will do, such as a column of A⁻¹.
    """
    transform, size = transform.copy(), len(transform)
    inverse_gram = np.linalg.inv(gram)
    least_squares = np.einsum("ijk,ik->ij", inverse_gram, correlation)
    for _ in range(sweeps):
        inverse = np.linalg.inv(transform[:, :size])
        for row in range(size):
            cofactors = inverse[:, row].copy()
            direction = inverse_gram[row, :, :size] @ cofactors
            a, b = cofactors @ direction[:size], cofactors @ least_squares[row, :size]
            alpha = (np.sqrt(b * b + 4 * a * count) - b) / (2 * a)
            new_row = alpha * direction + least_squares[row]
            # The Sherman-Morrison formula keeps A⁻¹ up to date.
            change = (new_row - transform[row])[:size] @ inverse
            inverse -= cofactors[:, None] * (change / (1 + change[row]))
            transform[row] = new_row
    return transform


def fmllr(pairs: Pairs, prior_frames: float, sweeps: int = _SWEEPS) -> Array:
    """The transform (A b). The prior adds so many imagined frames that were drawn from their own Gaussian."""
    gram, correlation = pairs.normal_equations(pairs.frames, pairs.means)
    prior, unchanged = prior_frames * pairs.prior_gram(), identity(len(gram))
    correlation += np.einsum("ijk,ik->ij", prior, unchanged) - prior_frames * unchanged
    return best_rows(unchanged, gram + prior, correlation, pairs.posteriors.sum() + prior_frames, sweeps)


class Fmllr(SpeakerAdaptation):
    fmllr_rounds: int = parameter(
        2, "Times that fMLLR decodes and estimates", label="fMLLR rounds", low=0, high=5
    )
    fmllr_prior: float = parameter(
        100.0,
        "Weight of fMLLR's prior of no change, in frames",
        label="fMLLR prior",
        low=1,
        high=1e5,
        log=True,
    )

    def round_count(self, scene: Scene) -> int:
        return self.fmllr_rounds

    def estimate(self, pairs: Pairs) -> Array:
        return fmllr(pairs, self.fmllr_prior)

    def adapted(self, scene: Scene, transforms: list[Array]) -> Scene:
        utterances = zip(scene.features, scene.speaker_numbers, strict=True)
        moved = np.concatenate([transformed(frames, transforms[speaker]) for frames, speaker in utterances])
        return replace(scene, features=scene.features.like(moved))


class SpeakerAdaptiveTraining(Fmllr):
    """Each training speaker is moved too, and the models are trained again on the result.

    They then need not describe how voices differ, and become sharper. A test speaker's first transform is
    estimated with the models from before. Put an `Fmllr` after this step, to refine it with the new ones.
    """

    retrains = True

    first_rounds: int = parameter(
        2,
        "Rounds of fMLLR for a test speaker with the models from before SAT",
        label="rounds before SAT",
        low=0,
        high=5,
    )

    def round_count(self, scene: Scene) -> int:
        is_training = isinstance(scene.decoder, KnownWords)
        return self.fmllr_rounds if is_training else self.first_rounds
