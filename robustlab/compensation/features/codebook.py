"""What clean speech looks like, for the blind methods: a Gaussian codebook."""

from dataclasses import dataclass

import numpy as np

from robustlab.compensation.step import EstimatingStep, Learnt, TrainingData
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm.emissions import coefficients, expand
from robustlab.hmm.models import SILENCE, Gaussians


@dataclass(frozen=True, eq=False)
class Codebook:
    means: Array
    """Static cepstra, shape (codewords, cepstra)."""
    variances: Array
    priors: Array
    is_noise: Array
    """True for the codewords of silence."""

    @property
    def silence(self) -> Array:
        mean = np.average(self.means[self.is_noise], axis=0, weights=self.priors[self.is_noise])
        return mean.astype(self.means.dtype)

    def posteriors(self, frames: Frames, means: Array) -> Frames:
        """P(codeword | frame) with the codewords at `means`: one set, or one an utterance."""
        codewords = Gaussians(means[..., None, :], self.variances[:, None])
        factors = coefficients(codewords, self.priors[:, None])[:, 0]
        factors = np.broadcast_to(factors, (len(frames), *factors.shape[1:]))
        scores = np.concatenate([expand(rows) @ factor for rows, factor in zip(frames, factors, strict=True)])
        scores -= scores.max(axis=1, keepdims=True)
        likelihoods = np.exp(np.maximum(scores, -40, out=scores), out=scores)
        likelihoods /= likelihoods.sum(axis=1, keepdims=True)
        return frames.like(likelihoods)


@dataclass(frozen=True, eq=False)
class Environment:
    """Cepstra of the channel and the noise, shape (utterances or 1, cepstra), and the speech they imply."""

    q: Array
    n: Array
    restored: Array


class CodebookStep(EstimatingStep):
    """The codewords are the static Gaussians of the clean word models, so nothing more is trained."""

    corrects_features = True

    rounds: int = parameter(
        6, "EM iterations on the channel and the noise", label="EM iterations", low=0, high=30
    )
    prior_frames: float = parameter(
        10.0,
        "Frames' worth of belief that the channel is flat",
        label="channel prior",
        low=0,
        high=200,
        step=1,
        paper=0.0,
    )

    def learn(self, data: TrainingData) -> Learnt:
        # The thousands of Gaussians that sentences need would make every frame slow.
        model = data.model.merged() if data.model.inventory else data.model
        statics = model.gaussians.streams(model.gaussians.means.shape[-1] // (data.front_end.deltas + 1))[0]
        is_noise = np.zeros(model.weights.shape, bool)
        is_noise[SILENCE] = True
        return {
            "means": statics.means.reshape(is_noise.size, -1),
            "variances": statics.variances.reshape(is_noise.size, -1),
            "priors": model.occupancy.ravel(),
            "is_noise": is_noise.ravel(),
        }
