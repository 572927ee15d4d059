"""The mismatch function: what noise does to a log spectrum. See lesson 6."""

import numpy as np

from robustlab.core.docstrings import documented
from robustlab.core.shared_parameters import MATHS
from robustlab.core.units import Array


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
