"""The mismatch function, which says what noise does to a log spectrum, and how it acts on Gaussians."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustlab.core.docstrings import MATHS, documented
from robustlab.core.units import Array
from robustlab.hmm.models import Gaussians


@documented(MATHS)
def mismatch(speech: Array, noise: Array, phase: float = 0.0) -> tuple[Array, Array]:
    """Add noise to speech in the log-spectral domain: y = log(eˣ + eⁿ + 2·phase·√(eˣeⁿ)).

    Parameters
    ----------
    speech : ndarray
        x, natural logs of the speech's powers.
    noise : ndarray
        n, those of the noise. It broadcasts against `speech`.

    Returns
    -------
    noisy : ndarray
        y, natural logs of the noisy powers.
    derivative : ndarray
        ∂y/∂x, the diagonal of the Jacobian: 0 where noise wins, and 1 where speech does. ∂y/∂n is 1 − that.

    Examples
    --------
    >>> from robustlab import maths
    >>> noisy, derivative = maths.mismatch([-10, 0, 10], noise=0)
    >>> noisy.round(2), derivative.round(2)
    (array([ 0.  ,  0.69, 10.  ]), array([0. , 0.5, 1. ]))
    """
    larger = np.maximum(speech, noise)
    x, n = np.exp((speech - larger) / 2), np.exp((noise - larger) / 2)
    from_speech, from_noise = x * (x + phase * n), n * (n + phase * x)
    total = from_speech + from_noise
    return larger + np.log(total), from_speech / total


# Carry diagonal Gaussians between the cepstral and the log-mel domain, all at once.


def times(vectors: Array, matrix: Array) -> Array:
    """`vectors @ matrix` as one product. NumPy would loop over the leading axes."""
    return (vectors.reshape(-1, vectors.shape[-1]) @ matrix).reshape(*vectors.shape[:-1], -1)


def act(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return np.einsum("...ij,...j->...i", matrices, vectors)


def sandwich(matrix: Array, diagonals: Array) -> Array:
    """A diag(d) Aᵀ for every d. With A = C it turns a gain on each band into its effect on cepstra."""
    size = len(matrix)
    pairs = np.einsum("ik,jk->kij", matrix, matrix).reshape(-1, size * size)
    return times(diagonals, pairs).reshape(*diagonals.shape[:-1], size, size)


class Products(NamedTuple):
    """The matrices that the kernels multiply by, for a DCT matrix C."""

    forward: Array
    forward_squared: Array
    back: Array
    back_squared: Array
    pairs: Array
    """Times d, it gives the upper triangle of the symmetric C diag(d) Cᵀ."""
    places: Array
    """Where in that triangle each element of the whole matrix lies."""

    @classmethod
    def of(cls, dct: Array) -> "Products":
        rows, columns = np.triu_indices(len(dct))
        places = np.empty((len(dct), len(dct)), np.uintp)
        places[rows, columns] = places[columns, rows] = np.arange(len(rows))
        forward, back = (np.ascontiguousarray(matrix, np.float32) for matrix in (dct, dct.T))
        return cls(forward, forward**2, back, back**2, forward[rows] * forward[columns], places)


def to_log_mel(cepstral: Gaussians, dct: Array) -> Gaussians:
    """Each band's mean and variance. The bands are correlated, which this does not show."""
    return Gaussians(times(cepstral.means, dct), times(cepstral.variances, dct**2))


# Carry a Gaussian's variances and deltas through a linear approximation of the mismatch function.


@dataclass(frozen=True, eq=False)
class Compensated(Gaussians):
    jacobian: Array
    """G, the derivative of the noisy static cepstra with respect to the clean ones."""


def linearised(clean: Gaussians, noise: Gaussians, static_means: Array, jacobian: Array) -> Compensated:
    """Every stream of y ≈ G x + (I − G) n, given its static mean and G."""
    squared, diagonal = jacobian**2, np.einsum("...ii->...i", jacobian)
    width = static_means.shape[-1]
    streams: list[Gaussians] = []
    for x, n in zip(clean.streams(width), noise.streams(width), strict=True):
        means = act(jacobian, x.means - n.means) + n.means if streams else static_means
        # The diagonal of G Σₓ Gᵀ + (I − G) Σₙ (I − G)ᵀ, multiplied out so that G is squared only once.
        variances = act(squared, x.variances + n.variances) + (1 - 2 * diagonal) * n.variances
        streams.append(Gaussians(means, np.maximum(variances, 1e-3 * np.minimum(x.variances, n.variances))))
    joined = Gaussians.join(streams)
    return Compensated(joined.means, joined.variances, jacobian)
