"""Codeword-dependent cepstral normalisation (CDCN) (Acero and Stern, 1990). See lesson 8."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from robustlab.compensation.domains import sandwich, times
from robustlab.compensation.features.codebook import Codebook, CodebookStep, Environment
from robustlab.compensation.mismatch import mismatch
from robustlab.compensation.step import Learnt, Scene
from robustlab.core.docstrings import documented
from robustlab.core.shared_parameters import MATHS
from robustlab.core.threads import raise_if_stale
from robustlab.core.units import Array
from robustlab.features.frames import Frames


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
        # Each band votes on q as far as speech shows in it, and on n as far as noise does.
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
