"""Linear discriminant analysis (LDA), and the maximum likelihood linear transform (MLLT) (Gopinath, 1998).

LDA replaces the deltas by a learnt projection of several frames side by side. Its classes are the HMM states.
It takes the directions v in which the states' means vary most, relative to the frames within a state:

    B v = λ W v,   with B the covariance between the states, and W that within them.

Any invertible matrix A may follow without changing what is kept. MLLT, which is also called a semi-tied
covariance, takes the one that suits diagonal Gaussians best. For states with nⱼ frames of covariance Wⱼ, it
maximises Σⱼ nⱼ [log |A| − ½ log |diag(A Wⱼ Aᵀ)|].
"""

import numpy as np

from robustlab.compensation.features.fmllr import best_rows
from robustlab.compensation.scene import Scene
from robustlab.compensation.step import Example, Learnt, Step, TrainingData
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.frames import Frames

_SMOOTHING_FRAMES = 10  # A rare state's own covariance would be singular.


def spliced(frames: Frames, context: int) -> Array:
    """Each frame with `context` neighbours on each side, in one row."""
    return np.hstack([frames.shifted(lag) for lag in range(-context, context + 1)])


def lda(counts: Array, sums: Array, scatter: Array, dimensions: int) -> Array:
    """The projection, shape (dimensions, features), from each class's count and sum, and Σ x xᵀ over all.

    It makes the covariance within the classes the identity.
    """
    mean = sums.sum(axis=0) / counts.sum()
    of_means = (sums.T / np.maximum(counts, 1)) @ sums / counts.sum()
    within, between = scatter / counts.sum() - of_means, of_means - np.outer(mean, mean)
    ridge = 1e-6 * np.diag(np.diag(scatter) / counts.sum() + 1e-10)
    whitening = np.linalg.inv(np.linalg.cholesky(within + ridge))
    _, directions = np.linalg.eigh(whitening @ between @ whitening.T)
    return directions[:, ::-1][:, :dimensions].T @ whitening


def mllt(counts: Array, covariances: Array, rounds: int) -> Array:
    """The square matrix A, from each class's count and covariance.

    With the variances σⱼᵢ² held still, this is fMLLR's problem, with Gᵢ = Σⱼ nⱼ/σⱼᵢ² Wⱼ and kᵢ = 0.
    """
    transform = np.eye(covariances.shape[-1])
    for _ in range(rounds):
        variances = ((transform @ covariances) * transform).sum(axis=-1)
        gram = np.tensordot(counts[:, None] / variances, covariances, axes=(0, 0))
        transform = best_rows(transform, gram, np.zeros_like(transform), counts.sum(), sweeps=1)
    return transform


class LdaMllt(Step):
    retrains = True

    context: int = parameter(4, "Frames on each side that LDA sees", label="LDA context", low=0, high=8)
    dimensions: int = parameter(40, "Features that LDA keeps", label="LDA dimensions", low=2, high=80)
    mllt_rounds: int = parameter(
        20, "Iterations of MLLT; 0 is LDA alone", label="MLLT rounds", low=0, high=100
    )

    def inputs(self, scene: Scene) -> Array:
        scored = np.setdiff1d(np.arange(scene.width), scene.model.unscored)
        return spliced(scene.features.like(scene.features.values[:, scored]), self.context)

    def learn(self, data: TrainingData) -> Learnt:
        """Silence counts in neither: it has half of the frames, and does not distinguish words."""
        states = len(data.model.stay)

        def by_state(example: Example) -> tuple[Array, Array]:
            alignment = example.scene.first_pass
            return self.inputs(example.scene)[alignment.is_speech].astype(float), alignment.states[
                alignment.is_speech
            ]

        def first_moments(example: Example) -> Learnt:
            frames, labels = by_state(example)
            sums = np.zeros((states, frames.shape[1]))
            np.add.at(sums, labels, frames)
            return {
                "counts": np.bincount(labels, minlength=states),
                "sums": sums,
                "scatter": frames.T @ frames,
            }

        totals = data.total(first_moments)
        counts, projection = totals["counts"], lda(**totals, dimensions=self.dimensions)
        means, size = totals["sums"] / np.maximum(counts, 1)[:, None], len(projection)

        def second_moments(example: Example) -> Learnt:
            frames, labels = by_state(example)
            deviations, scatters = (frames - means[labels]) @ projection.T, np.zeros((states, size, size))
            for state in np.unique(labels):
                scatters[state] = deviations[labels == state].T @ deviations[labels == state]
            return {"scatters": scatters}

        scatters = data.total(second_moments)["scatters"] + _SMOOTHING_FRAMES * np.eye(size)
        covariances = scatters / (counts + _SMOOTHING_FRAMES)[:, None, None]
        return {"projection": (mllt(counts, covariances, self.mllt_rounds) @ projection).astype(np.float32)}

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        return scene.with_features(self.inputs(scene) @ learnt["projection"].T)
