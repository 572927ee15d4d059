"""Model compensation for SNSC features (MC-SNSC) (Ning, Leung, Chu and Wei). See lesson 7.

The equation numbers are the paper's. docs/methods.md lists where its print is mended.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from robustlab.compensation.mismatch import act, sandwich, times, to_log_mel
from robustlab.compensation.models import compiled
from robustlab.compensation.models.pmc import pmc
from robustlab.compensation.models.vts import Vts
from robustlab.compensation.scene import Scene
from robustlab.compensation.step import EstimatingStep, Learnt
from robustlab.core.docstrings import MATHS, documented
from robustlab.core.importing import special
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.cepstra import log_power
from robustlab.features.snsc import Compression
from robustlab.hmm.models import Gaussians
from robustlab.simd.fallback import NoKernel


class AudibleMoments:
    """h, g, f = E{Yⁿ e^(−D/γ) u(D)} for n = 0, 1, 2, with D = Y − N − β and independent Gaussian Y and N."""

    def __init__(self, noisy: Gaussians, noise: Gaussians, beta: float) -> None:
        self.mean, self.variance = noisy.means, noisy.variances
        self.phi, self.psi = noise.means - noisy.means + beta, noise.variances + noisy.variances
        self.width = np.sqrt(2 * self.psi)
        self.bell = np.exp(-np.minimum((self.phi / self.width) ** 2, 50))
        self.edge = self.bell * self.variance / (np.pi**0.5 * self.width)

    def __call__(self, gamma: float) -> tuple[Array, Array, Array]:
        z = (self.phi + self.psi / gamma) / self.width
        # Eq. 17 is a huge exponential times a tiny erfc(z). With erfcx(z) = e^(z²) erfc(z) they cancel first.
        tail = self.bell * special.erfcx(np.abs(z)) / 2
        h = np.where(z > 0, tail, np.exp(np.clip((self.phi + self.psi / (2 * gamma)) / gamma, -50, 0)) - tail)
        omega = self.mean - self.variance / gamma
        g = self.edge + omega * h  # Eq. 12
        f = (
            self.edge * (self.variance * self.phi / self.psi + self.mean + omega)
            + (self.variance + omega**2) * h
        )
        return h, g, f  # Eq. 22


@dataclass(frozen=True)
class CompressedBands:
    """What compression does to each band."""

    statics: Gaussians
    slope: Array
    """E{∂(αY)/∂Y}."""
    slope_squared: Array
    noise_slope_squared: Array
    """E{(∂(αY)/∂N)²}."""

    def deltas(self, noisy: Gaussians, noise_variance: Array | float = 0.0) -> Gaussians:
        means = self.slope * noisy.means  # Eq. 16
        squares = (
            self.slope_squared * (noisy.variances + noisy.means**2)
            + self.noise_slope_squared * noise_variance
        )
        return Gaussians(means, squares - means**2)  # Eq. 26


def compress_bands(
    noisy: Gaussians, noise: Gaussians, a0: float, beta: float, gamma: float
) -> CompressedBands:
    """The exact moments of αY in the log-mel domain."""
    moments, rise = AudibleMoments(noisy, noise, beta), 1 - a0
    (h0, g0, f0), (h1, g1, f1), (h2, g2, f2) = moments(np.inf), moments(gamma), moments(gamma / 2)
    mean = a0 * noisy.means + rise * (g0 - g1)  # Eq. 11
    square = (
        a0**2 * (noisy.means**2 + noisy.variances) + (1 - a0**2) * f0 - 2 * rise * f1 + rise**2 * f2
    )  # Eq. 21
    slope = a0 + rise * (h0 - h1 + g1 / gamma)
    noise_slope_squared = (rise / gamma) ** 2 * f2
    slope_squared = a0**2 + (1 - a0**2) * h0 - 2 * rise * (h1 - g1 / gamma) + rise**2 * (h2 - 2 * g2 / gamma)
    return CompressedBands(
        Gaussians(mean, square - mean**2), slope, slope_squared + noise_slope_squared, noise_slope_squared
    )


@documented(MATHS)
def mc_snsc(
    noisy: Gaussians, noise_means: Array, dct: Array, compression: Compression, *, off_diagonals: bool = True
) -> Gaussians:
    """Turn Gaussians of noisy MFCCs into Gaussians of the same speech's SNSC features.

    Parameters
    ----------
    noisy : Gaussians
        Of noisy speech's cepstra, shape (..., features), such as `vts` gives.
    noise_means : ndarray, shape (..., features)
        The noise's mean cepstra. The front end divides by one fixed estimate, so no variance is needed.
    compression : Compression
        A₀, β and γ.
    off_diagonals : bool, optional
        Keep the correlations between bands, as the paper does.

    Returns
    -------
    Gaussians
        Of the compressed features.

    References
    ----------
    Ning, Leung, Chu and Wei (2007), equations 11 to 29.

    Examples
    --------
    >>> from robustlab import maths
    >>> noisy = maths.Gaussians(means=[0], variances=[1])  # One band, far under the noise.
    >>> maths.mc_snsc(noisy, [20], [[1]], maths.Compression(a0=0.5)).variances.round(2)
    array([0.25])
    """
    streams = noisy.streams(len(dct))
    static, *dynamic = (to_log_mel(stream, dct) for stream in streams)
    level = Gaussians(static.means + compression.unit, static.variances)
    noise = times(noise_means[..., : len(dct)], dct) + compression.unit
    bands = compress_bands(
        level, Gaussians(noise, np.zeros_like(noise)), compression.a0, compression.beta, compression.gamma
    )
    compressed = []
    for stream, before, after in zip(
        streams, [static, *dynamic], [bands.statics, *map(bands.deltas, dynamic)], strict=True
    ):
        ratio = np.maximum(after.variances / before.variances, 1e-3)
        if off_diagonals:  # Eqs. 23 to 29: keep the correlations, by scaling row and column with √ρ.
            variances = act(sandwich(dct, np.sqrt(ratio)) ** 2, stream.variances)
        else:
            variances = times(ratio * before.variances, (dct**2).T)
        compressed.append(Gaussians(times(after.means, dct.T), variances))
    return Gaussians.join(compressed)


class McSnsc(EstimatingStep):
    """Compress the test features, and move the clean MFCC model to meet them."""

    fits_any_model = True

    compression: Compression = Compression()
    start: str = parameter(
        "vts", "The uncompressed noisy model", label="starting model", choices=("vts", "pmc"), paper="vts"
    )
    off_diagonals: bool = parameter(
        True, "Keep the correlations between bands", label="off-diagonals", paper=True
    )

    def _noisy_model(self, clean: Gaussians, noise: Gaussians, dct: Array) -> Gaussians:
        if self.start == "pmc":
            return pmc(clean, noise, dct)
        return Vts().add_noise(clean, noise, dct)

    def _compressed_model(self, clean: Gaussians, noise: Gaussians, dct: Array) -> Gaussians:
        noisy = self._noisy_model(clean, noise, dct)
        if self.off_diagonals and compiled.suits(noisy, noise, dct):
            with suppress(NoKernel):
                return compiled.mc_snsc(noisy, noise.means, dct, self.compression)
        return mc_snsc(noisy, noise.means, dct, self.compression, off_diagonals=self.off_diagonals)

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        dct, noise = scene.mfcc.dct, self.noise(scene)
        model = self._compressed_model(scene.model.gaussians, noise, dct)
        logs = scene.features.like(log_power(scene.bands.values))
        compressed = self.compression(logs.values, logs.spread(self.noise_mean(scene, logs)))
        return scene.with_statics(compressed @ dct.T).with_gaussians(model)
