"""Blind cepstral normalisation: codeword-dependent (CDCN) and interpolated (ISDCN). See lesson 8."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from robustlab.compensation.mismatch import mismatch, sandwich, times
from robustlab.compensation.scene import Scene
from robustlab.compensation.step import EstimatingStep, Learnt, TrainingData
from robustlab.core.docstrings import MATHS, documented
from robustlab.core.importing import special
from robustlab.core.parameters import parameter
from robustlab.core.threads import raise_if_stale
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm.emissions import coefficients, expand
from robustlab.hmm.models import SILENCE, Gaussians

# What clean speech looks like, for the blind methods: a Gaussian codebook.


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
        "Weight of the prior of a flat channel, in frames",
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


# Codeword-dependent cepstral normalisation (CDCN) (Acero and Stern, 1990). See lesson 8.


@documented(MATHS)
def cdcn_correction(x: Array, n: Array, q: Array, dct: Array) -> tuple[Array, Array]:
    """Compute CDCN's correction r = C log(1 + exp(Cᵀ(n − q − x))), such that noisy cepstra are x + q + r.

    Parameters
    ----------
    x : ndarray, shape (..., cepstra)
        Cepstra of clean speech, such as a codebook's.
    n : ndarray, shape (..., cepstra)
        Those of the additive noise.
    q : ndarray, shape (..., cepstra)
        Those of the channel.

    Returns
    -------
    r : ndarray, shape (..., cepstra)
        What the noise adds.
    speech_fraction : ndarray, shape (..., bands)
        How much of each band's power is speech.

    References
    ----------
    Acero and Stern (1990).

    Examples
    --------
    >>> from robustlab import maths
    >>> r, speech_fraction = maths.cdcn_correction(x=[0, 9], n=[0, 0], q=[0, 0], dct=[[1, 0], [0, 1]])
    >>> r.round(2), speech_fraction.round(2)
    (array([0.69, 0.  ]), array([0.5, 1. ]))
    """
    speech = times(x + q, dct)
    noisy, speech_fraction = mismatch(speech, times(n, dct))
    return times(noisy - speech, dct.T), speech_fraction


def cdcn(
    noisy: Frames, n: Array, codebook: Codebook, dct: Array, *, prior_frames: float = 0.0
) -> Iterator[Environment]:
    """EM estimates, one iteration after another, from a flat channel and a first guess `n` at the noise.

    `n` has a row for each utterance, or one row to pool them. A single word is little to go on: q then
    takes up some of the word's colour, which `prior_frames` holds back.
    """
    pooled = len(n) == 1
    q = np.zeros_like(n)
    speech, silence = ~codebook.is_noise, codebook.is_noise
    while True:
        raise_if_stale()
        r, speech_fraction = cdcn_correction(codebook.means, n[:, None], q[:, None], dct)
        shift = q[:, None] + r
        posteriors = codebook.posteriors(noisy, codebook.means + shift)
        shifts = np.broadcast_to(shift, (len(noisy), *shift.shape[1:]))
        expected_shift = np.concatenate(list(map(np.matmul, posteriors, shifts)))
        yield Environment(q, n, noisy.values - expected_shift)

        counts = posteriors.sum(pooled=pooled)[..., None]
        sums = np.stack([gamma.T @ z for gamma, z in zip(posteriors, noisy, strict=True)])
        if pooled:
            sums = sums.sum(axis=0, keepdims=True)
        errors = sums - counts * (codebook.means + shift)
        # Each band counts toward q by its fraction of speech, and toward n by its fraction of noise.
        for_q = errors[:, speech], counts[:, speech], speech_fraction[:, speech]
        for_n = errors[:, silence], counts[:, silence], 1 - speech_fraction[:, silence]
        q = q + _step(*for_q, dct, damping=prior_frames + 0.1, pull=prior_frames * q)
        n = n + _step(*for_n, dct, damping=1, pull=np.zeros_like(n))


def _step(errors: Array, counts: Array, derivatives: Array, dct: Array, damping: float, pull: Array) -> Array:
    """The Gauss-Newton step for a cepstral vector on which the codewords' bands depend by `derivatives`."""
    gradient = times((derivatives * times(errors, dct)).sum(axis=1), dct.T) - pull
    curvature = sandwich(dct, (counts * derivatives**2).sum(axis=1)) + damping * np.eye(
        len(dct), dtype=dct.dtype
    )
    step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
    return step / np.maximum(np.abs(times(step, dct)).max(axis=1, keepdims=True) / 2, 1)


class Cdcn(CodebookStep):
    def estimates(self, scene: Scene, learnt: Learnt) -> Iterator[Environment]:
        first_guess = self.noise_mean(scene, scene.statics)
        return cdcn(
            scene.statics, first_guess, Codebook(**learnt), scene.mfcc.dct, prior_frames=self.prior_frames
        )

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        return scene.with_statics(next(islice(self.estimates(scene, learnt), self.rounds, None)).restored)


# Interpolated SDCN (ISDCN) (Acero and Stern, 1990). See lesson 8.


def isdcn(
    noisy: Frames,
    n: Array,
    codebook: Codebook,
    dct: Array,
    *,
    alpha: Array,
    beta: Array,
    prior_frames: float = 0.0,
) -> Iterator[Environment]:
    """Estimates for w = n′ + (q − n′) f(SNR), with f(x) = 1 / (1 + exp(−αx + β)), iteration by iteration.

    n′ is the noise less the codebook's silence, so that noise is restored to silence. The SNR is a
    natural log. With the codewords chosen, w is linear in q and n′, and least squares gives both.
    """
    pooled, q = len(n) == 1, np.zeros_like(n)
    snr = dct[0, 0] * (noisy.values - noisy.spread(n))[:, :1]
    f = special.expit(alpha * snr - beta).astype(n.dtype)

    def total(values: Array) -> Array:
        return noisy.like(values).sum(pooled=pooled)

    qq, qn, nn = total(f * f) + prior_frames + 1e-2, total(f * (1 - f)), total((1 - f) ** 2) + 1e-2
    while True:
        restored = noisy.values - f * noisy.spread(q) - (1 - f) * noisy.spread(n - codebook.silence)
        yield Environment(q, n, restored)
        nearest = codebook.posteriors(noisy.like(restored), codebook.means[None]).values @ codebook.means
        for_q, for_n = total(f * (noisy.values - nearest)), total((1 - f) * (noisy.values - nearest))
        determinant = qq * nn - qn**2
        q = (nn * for_q - qn * for_n) / determinant
        n = (qq * for_n - qn * for_q) / determinant + codebook.silence


class Isdcn(CodebookStep):
    steepness: float = parameter(
        3.0,
        "α of the sigmoid; doubled for c0",
        label="sigmoid steepness",
        low=0.5,
        high=10,
        step=0.1,
        paper=3.0,
    )
    midpoint: float = parameter(
        1.0,
        "β/α, where the sigmoid is ½",
        label="sigmoid midpoint",
        low=0,
        high=4,
        step=0.1,
        unit="Np",
        paper=1.0,
    )

    def estimates(self, scene: Scene, learnt: Learnt) -> Iterator[Environment]:
        alpha = self.steepness * np.r_[2, np.ones(scene.width - 1)]
        return isdcn(
            scene.statics,
            self.noise_mean(scene, scene.statics),
            Codebook(**learnt),
            scene.mfcc.dct,
            alpha=alpha,
            beta=alpha * self.midpoint,
            prior_frames=self.prior_frames,
        )

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        return scene.with_statics(next(islice(self.estimates(scene, learnt), self.rounds, None)).restored)
