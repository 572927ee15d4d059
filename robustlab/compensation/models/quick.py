"""`vts` and `mc_snsc` as the steps run them: by the kernels, for float32 models of the usual shape."""

import numpy as np

from robustlab.compensation.domains import Products, times
from robustlab.core.lanes import lane_zeros
from robustlab.core.lazy import LazyModule
from robustlab.core.units import Array
from robustlab.features.snsc import Compression
from robustlab.hmm.models import Gaussians

kernels = LazyModule("robustlab.compensation.models.kernels")


def suits(model: Gaussians, noise: Gaussians, dct: Array) -> bool:
    """A kernel checks no index, so the shapes are checked here."""
    width, models = model.means.shape[-1], len(model.means) if model.means.ndim == 4 else 1
    return (
        model.suits_kernels
        and width % len(dct) == 0
        and noise.means.shape == noise.variances.shape == (len(noise.means), 1, 1, width)
        and models in (1, len(noise.means))
    )


def vts(clean: Gaussians, noise: Gaussians, dct: Array, *, phase: float = 0.0) -> Gaussians:
    given = clean.by_state()
    noisy = tuple(lane_zeros(len(noise.means), *part.shape[1:-1]) for part in given)
    rows = tuple(np.ascontiguousarray(part[:, 0, 0], np.float32) for part in (noise.means, noise.variances))
    kernels.vts(given, rows, _log_mel(noise.means, dct), Products.of(dct), float(phase), noisy)
    return Gaussians.from_lanes(noisy, clean.means.shape[-3])


def mc_snsc(noisy: Gaussians, noise_means: Array, dct: Array, compression: Compression) -> Gaussians:
    given = noisy.by_state()
    compressed = tuple(lane_zeros(len(noise_means), *part.shape[1:-1]) for part in given)
    settings = tuple(map(float, (compression.a0, compression.beta, compression.gamma, compression.unit)))
    kernels.mc_snsc(given, _log_mel(noise_means, dct), Products.of(dct), settings, compressed)
    return Gaussians.from_lanes(compressed, noisy.means.shape[-3])


def _log_mel(noise_means: Array, dct: Array) -> Array:
    return times(noise_means[:, 0, 0, : len(dct)], dct).astype(np.float32)
