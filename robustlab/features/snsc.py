"""SNR-dependent non-uniform spectral compression (SNSC) (Chu and Leung; Ning et al.). See lesson 7."""

import numpy as np

from robustlab.core.docstrings import documented
from robustlab.core.parameters import parameter
from robustlab.core.settings import Settings
from robustlab.core.units import DB_PER_NEPER, Array
from robustlab.features.cepstra import Mfcc, log_power
from robustlab.features.frames import Frames
from robustlab.features.noise_estimation import Background


@documented()
def compression_root(band_snr: Array, a0: float, beta: float, gamma: float) -> Array:
    """Compute the exponent α to which SNSC raises a band's power.

    α = A₀ + (1 − A₀)(1 − e^(−(s − β)/γ)) above the cut-off β, and A₀ below it.

    Parameters
    ----------
    band_snr : ndarray
        s = ln(Y/N), the band's a posteriori SNR as a natural log. One unit is 4.34 dB.
    a0 : float
        A₀, the exponent for a band that is lost in noise.
    beta : float
        β, the value of s at which α starts to rise.
    gamma : float
        γ, how slowly it rises.

    Returns
    -------
    ndarray
        From A₀ to 1, in the shape of `band_snr`.

    References
    ----------
    Ning, Leung, Chu and Wei (2007).

    Examples
    --------
    >>> from robustlab import maths
    >>> maths.compression_root([-1, 1, 50], a0=0.7, beta=0, gamma=1).round(2)
    array([0.7 , 0.89, 1.  ])
    """
    audible = np.maximum(band_snr - beta, 0)
    return a0 + (1 - a0) * (1 - np.exp(-audible / gamma))


@documented()
class Compression(Settings):
    """The settings of SNR-dependent non-uniform spectral compression (SNSC). Call it to compress log powers.

    Examples
    --------
    >>> from robustlab import maths
    >>> compression = maths.Compression(a0=0.5)
    >>> compression(log_bands=[0.0, 0.0], log_noise=[-50.0, 0.0]).round(1)  # Clean, and lost in noise.
    array([20.8, 10.4])
    """

    a0: float = parameter(
        0.85,
        "A₀, the exponent for a band lost in noise",
        label="exponent A₀",
        low=0.3,
        high=1,
        step=0.01,
        paper=0.85,
    )
    beta: float = parameter(
        0.0,
        "β, the ln(Y/N) at which α starts to rise",
        label="cut-off β",
        low=-2,
        high=4,
        step=0.1,
        paper=0.0,
    )
    gamma: float = parameter(
        1.0, "γ, how slowly α rises", label="rise γ", low=0.1, high=5, step=0.1, paper=1.0
    )
    unit_db: float = parameter(
        90.3, "Full scale above Y = 1; 90.3 is 16-bit", label="unit of power", low=30, high=120, unit="dB"
    )

    @property
    def unit(self) -> float:
        """What takes a natural-log power from full scale to the fixed unit, on which α log Y depends."""
        return self.unit_db / DB_PER_NEPER

    def __call__(self, log_bands: Array, log_noise: Array) -> Array:
        """Compress log band powers.

        Parameters
        ----------
        log_bands : ndarray, shape (..., bands)
            Natural logs of the noisy powers Y, relative to full scale.
        log_noise : ndarray, shape (..., bands)
            Likewise of the noise's powers N.

        Returns
        -------
        ndarray, shape (..., bands)
            α log Y, in the fixed unit.
        """
        log_bands, log_noise = np.asarray(log_bands), np.asarray(log_noise)
        exponent = compression_root(log_bands - log_noise, self.a0, self.beta, self.gamma)
        return exponent * (log_bands + self.unit)


class SnscMfcc(Mfcc):
    """Cepstra of Y^α. Noisy bands are flattened, so they vary less; but α needs the noise at training too."""

    compression: Compression = Compression()
    background: Background = Background()

    def compress(self, bands: Frames) -> Array:
        logs = bands.like(log_power(bands.values))
        return self.compression(logs.values, self.background.beside_logs(logs, self.framing))
