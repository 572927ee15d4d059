"""Interpolated SDCN (ISDCN) (Acero and Stern, 1990). See lesson 8."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from robustlab.compensation.features.codebook import Codebook, CodebookStep, Environment
from robustlab.compensation.step import Learnt, Scene
from robustlab.core.lazy import special
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.frames import Frames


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
