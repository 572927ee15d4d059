"""`vts`, `dpmc` and `mc_snsc` as the steps run them: by kernels, for float32 models of the usual shape."""

import numpy as np

from robustlab.compensation.mismatch import Compensated, Products, times
from robustlab.compensation.models.dpmc import gauss_hermite
from robustlab.core.units import Array
from robustlab.features.snsc import Compression
from robustlab.hmm.models import Gaussians
from robustlab.simd.fallback import KernelModule, lane_zeros, out_of_lanes

kernels = KernelModule("robustlab.compensation.models.kernels")


def suits(model: Gaussians, noise: Gaussians, dct: Array) -> bool:
    """A kernel checks no index, so the shapes are checked here."""
    width, models = model.means.shape[-1], len(model.means) if model.means.ndim == 4 else 1
    return (
        model.suits_kernels
        and width % len(dct) == 0
        and noise.means.shape == noise.variances.shape == (len(noise.means), 1, 1, width)
        and models in (1, len(noise.means))
    )


def dpmc(clean: Gaussians, noise: Gaussians, dct: Array, *, phase: float = 0.0, points: int = 1) -> Gaussians:
    """Without the Jacobians, which take four times the room. One point gives VTS."""
    return _dpmc(clean, noise, Products.of(dct), phase, points, pairs=0)[0]


def with_jacobians(
    clean: Gaussians, noise: Gaussians, dct: Array, *, phase: float, points: int
) -> Compensated:
    products = Products.of(dct)
    noisy, triangles = _dpmc(clean, noise, products, phase, points, len(products.pairs))
    means, variances = np.ascontiguousarray(noisy.means), np.ascontiguousarray(noisy.variances)
    return Compensated(
        means, variances, np.ascontiguousarray(triangles).take(products.places.astype(int), axis=-1)
    )


def _dpmc(
    clean: Gaussians, noise: Gaussians, dct: Products, phase: float, points: int, pairs: int
) -> tuple[Gaussians, Array]:
    given, states = clean.by_state(), clean.means.shape[-3]
    _, mixtures, width, blocks, _ = given[0].shape
    noisy = tuple(lane_zeros(len(noise.means), mixtures, size, blocks) for size in (width, width, pairs))
    rows = tuple(np.ascontiguousarray(part[:, 0, 0], np.float32) for part in (noise.means, noise.variances))
    kernels.dpmc(
        given, rows, _log_mel(noise.means, dct.forward), dct, float(phase), gauss_hermite(points), noisy
    )
    return Gaussians.from_lanes(noisy[:2], states), out_of_lanes(noisy[2], states).transpose(0, 3, 1, 2)


def mc_snsc(noisy: Gaussians, noise_means: Array, dct: Array, compression: Compression) -> Gaussians:
    given = noisy.by_state()
    compressed = tuple(lane_zeros(len(noise_means), *part.shape[1:-1]) for part in given)
    settings = tuple(map(float, (compression.a0, compression.beta, compression.gamma, compression.unit)))
    kernels.mc_snsc(given, _log_mel(noise_means, dct), Products.of(dct), settings, compressed)
    return Gaussians.from_lanes(compressed, noisy.means.shape[-3])


def _log_mel(noise_means: Array, dct: Array) -> Array:
    return times(noise_means[:, 0, 0, : len(dct)], dct).astype(np.float32)
