"""CMN, CMVN and histogram equalisation (HEQ): give every utterance's cepstra one distribution. See lesson 8.

Each undoes more than the last: a shift, a shift and a scale, and any rising function of a coefficient.
"""

import numpy as np

from robustlab.core.importing import special
from robustlab.core.units import Array
from robustlab.features.cepstra import Mfcc
from robustlab.features.frames import Frames
from robustlab.features.spectra import Signals

_LEAST_VARIANCE = 1e-6  # Digital silence has none.


def mean_normalised(cepstra: Frames) -> Array:
    """Cepstral mean normalisation, c − μ (Atal, 1974). A channel adds a constant to c, so it cancels."""
    return cepstra.values - cepstra.spread(cepstra.mean())


def mean_and_variance_normalised(cepstra: Frames) -> Array:
    """(c − μ)/σ (Viikki and Laurila, 1998). Noise also narrows each coefficient, and this widens it again."""
    centred = mean_normalised(cepstra)
    variances = cepstra.like(centred**2).mean()
    return centred / cepstra.spread(np.sqrt(np.maximum(variances, _LEAST_VARIANCE)))


def equalised(cepstra: Array) -> Array:
    """Φ⁻¹((rank − ½)/frames) for each coefficient of one utterance (de la Torre and others, 2005).

    Equal values share their mean rank.

    >>> equalised(np.array([[5.0], [900.0], [1.0]])).ravel().round(2)
    array([ 0.  ,  0.97, -0.97], dtype=float32)
    """
    quantiles = np.empty(cepstra.shape, np.float32)
    for column, values in enumerate(cepstra.T):
        ordered = np.sort(values)
        below, not_above = ordered.searchsorted(values, "left"), ordered.searchsorted(values, "right")
        quantiles[:, column] = (below + not_above) / (2 * len(values))
    return special.ndtri(quantiles)


class MeanNormalisedMfcc(Mfcc):
    is_framewise = False

    def statics(self, signals: Signals) -> Frames:
        cepstra = super().statics(signals)
        return cepstra.like(mean_normalised(cepstra))


class Cmvn(Mfcc):
    is_framewise = False

    def statics(self, signals: Signals) -> Frames:
        cepstra = super().statics(signals)
        return cepstra.like(mean_and_variance_normalised(cepstra))


class Heq(Mfcc):
    is_framewise = False

    def statics(self, signals: Signals) -> Frames:
        return Frames.stack(list(map(equalised, super().statics(signals))))
