"""SNR-dependent non-uniform spectral compression (Chu and Leung; Ning et al.). See lesson 7."""

import numpy as np

from robustlab.core.parameters import Settings, parameter
from robustlab.core.units import DB_PER_NEPER, Array
from robustlab.features.background import Background
from robustlab.features.cepstra import Mfcc, log_power
from robustlab.features.frames import Frames


def compression_root(band_snr: Array, a0: float, beta: float, gamma: float) -> Array:
    """α = A₀ + (1 − A₀)(1 − e^(−(s − β)/γ)) above the cut-off β, and A₀ below it, for s = log(Y/N).

    >>> compression_root(np.array([-1.0, 1.0, 50.0]), a0=0.7, beta=0, gamma=1).round(2)
    array([0.7 , 0.89, 1.  ])
    """
    audible = np.maximum(band_snr - beta, 0)
    return a0 + (1 - a0) * (1 - np.exp(-audible / gamma))


class Compression(Settings):
    a0: float = parameter(
        0.85, "A₀, the root for a band lost in noise", low=0.3, high=1, step=0.01, paper=0.85
    )
    beta: float = parameter(
        0.0, "β, the band SNR where α starts to rise", low=-2, high=4, step=0.1, paper=0.0
    )
    gamma: float = parameter(1.0, "γ, how slowly α rises", low=0.1, high=5, step=0.1, paper=1.0)
    unit_db: float = parameter(90.3, "Full scale above Y = 1; 90.3 is 16-bit", low=30, high=120, unit="dB")

    @property
    def unit(self) -> float:
        """α log Y depends on the unit of Y. This takes a log power from full scale to the fixed unit."""
        return self.unit_db / DB_PER_NEPER

    def __call__(self, log_bands: Array, log_noise: Array) -> Array:
        """α log Y, in the fixed unit."""
        log_bands, log_noise = np.asarray(log_bands), np.asarray(log_noise)
        return compression_root(log_bands - log_noise, self.a0, self.beta, self.gamma) * (
            log_bands + self.unit
        )


class SnscMfcc(Mfcc):
    """Cepstra of Y^α. Noisy bands are flattened, so they vary less; but α needs the noise at training too."""

    compression: Compression = Compression()
    background: Background = Background()

    def compress(self, bands: Frames) -> Array:
        logs = bands.like(log_power(bands.values))
        return self.compression(logs.values, self.background.beside_logs(logs, self.framing))
