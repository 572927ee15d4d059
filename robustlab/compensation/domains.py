"""Carry diagonal Gaussians between the cepstral and the log-mel domain, all at once."""

from typing import NamedTuple

import numpy as np

from robustlab.core.units import Array
from robustlab.hmm.models import Gaussians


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
