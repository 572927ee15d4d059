"""Spectral normalisation, multi-normalisation and SNMFCC (Lima et al.). See lessons 4 and 5."""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from robustlab.core.docstrings import MATHS, documented
from robustlab.core.errors import RobustlabWarning
from robustlab.core.parameters import parameter
from robustlab.core.units import Array, Decibels, power_ratio
from robustlab.features.cepstra import POWER_FLOOR, Mfcc, log_power
from robustlab.features.frames import Frames
from robustlab.features.front_end import BandFrontEnd, low_edge, mel_band_count
from robustlab.features.peaks import Detector, find_peaks, frame_totals, run_detector
from robustlab.features.spectra import Framing, Signals, equal_filterbank, mel_filterbank

FLAT = Framing(preemphasis=0)
"""These methods count on white noise being flat, and pre-emphasis would tilt it."""


@documented(MATHS)
def normalise(bands: Array) -> Array:
    """Divide each band's power by its frame's: cᵢ = Sᵢ / S.

    Level no longer matters, and white noise leaves a flat frame as it was. Peaks still sink.

    Returns
    -------
    ndarray, shape (..., bands)
        The normalised powers. Each frame sums to 1.

    References
    ----------
    Lima et al., "Spectral multi-normalisation for robust speech recognition".

    Examples
    --------
    >>> from robustlab import maths
    >>> maths.normalise([1, 7, 2])
    array([0.1, 0.7, 0.2])
    """
    return bands / np.maximum(frame_totals(bands), POWER_FLOOR)


@documented(MATHS)
def predicted_shift(shares: Array, snr: Decibels | Array) -> Array:
    """Predict how far white noise moves each normalised power.

    Cᵢ(N) = (cᵢ − 1/B)(1 − k)/k, for B bands and k = 1 + 10^(−SNR/10).

    Parameters
    ----------
    shares : ndarray, shape (..., bands)
        Normalised powers of clean speech, as `normalise` gives them.
    snr : float or ndarray
        The frame's signal-to-noise ratio in dB.

    Returns
    -------
    ndarray, shape (..., bands)
        What the noise adds to `shares`, on average. Each frame sums to 0.

    References
    ----------
    Lima et al., "Spectral multi-normalisation for robust speech recognition", equation 3.

    Examples
    --------
    >>> from robustlab import maths
    >>> maths.predicted_shift([0.9, 0.1], snr=0)
    array([-0.2,  0.2])
    """
    k = 1 + 10 ** (-snr / 10)
    return (shares - 1 / shares.shape[-1]) * (1 - k) / k


def removed_floor(normalised: Array, peaks: Array) -> Array:
    """What each band gives up: the frame's minimum, unless it is a peak or is that minimum itself."""
    floor = normalised.min(axis=-1, keepdims=True)
    return floor * (~peaks & (normalised > floor))


@documented(MATHS)
def multi_normalise(bands: Array, peaks: Array) -> Array:
    """Take the weakest band for noise, remove it from the others, and hand that power to the peaks.

    Parameters
    ----------
    peaks : ndarray of bool, shape (..., bands)
        Which bands are peaks, as `find_peaks` gives them.

    Returns
    -------
    ndarray, shape (..., bands)
        A frame with a peak sums to 1. One without has nowhere to put the power, and sums to less.

    References
    ----------
    Lima et al., "Spectral multi-normalisation for robust speech recognition".

    Examples
    --------
    >>> from robustlab import maths
    >>> maths.multi_normalise([1, 14, 2, 3], [False, True, False, False]).round(2)
    array([0.05, 0.8 , 0.05, 0.1 ])
    """
    normalised = normalise(bands)
    removed = removed_floor(normalised, peaks)
    peak_weights = normalise(normalised * peaks)
    return normalised - removed + peak_weights * frame_totals(removed)


class SubBands(BandFrontEnd):
    """Plain sub-band powers, in units of the standard speech level so that they are near 1."""

    framing: Framing = FLAT
    filterbank: str = parameter("equal", "Equal sub-bands, or mel bands", choices=("equal", "mel"))
    subband_size: int = parameter(
        16,
        "FFT components in an equal sub-band",
        label="sub-band size",
        low=2,
        high=64,
        paper=16,
        widest=(1, 4096),
    )
    mel_bands: int = mel_band_count()

    @property
    def level_first(self) -> bool:
        return False

    @property
    def weights(self) -> Array:
        span = self.framing.fft_size, self.low_hz, self.high_hz
        if self.filterbank == "mel":
            return mel_filterbank(self.mel_bands, *span, rate=self.framing.rate)
        return equal_filterbank(self.subband_size, *span, self.framing.rate)

    def band_powers(self, signals: Signals) -> Frames:
        if self.filterbank == "mel" or type(self).weights is not SubBands.weights:
            return super().band_powers(signals)
        return signals.sub_band_powers(self.framing, self.subband_size, self.low_hz, self.high_hz)

    def from_bands(self, bands: Frames) -> Array:
        return bands.values / (power_ratio(-26) * self.framing.fft_size**2 / 8)


class Normalised(SubBands):
    energy: bool = parameter(False, "Put the frame's log power first", paper=False)

    @property
    def level_first(self) -> bool:
        return self.energy

    def shares(self, bands: Array) -> Array:
        return normalise(bands)

    def from_bands(self, bands: Frames) -> Array:
        normalised = self.shares(bands.values)
        if not self.energy:
            return normalised
        return np.hstack([log_power(bands.values.sum(axis=1, keepdims=True)), normalised])


class PeakRule(BandFrontEnd):
    """The part of a front end that finds peaks."""

    peak_threshold: float = parameter(
        3.0, "A peak exceeds this times the mean of the other bands", low=1, high=10, step=0.1, paper=3.0
    )
    detector: Detector | None = None

    def peaks(self, bands: Array) -> Array:
        if self.detector is None:
            return find_peaks(bands, self.peak_threshold)
        return run_detector(self.detector, bands, self.peak_threshold)


class MultiNormalised(Normalised, PeakRule):
    def shares(self, bands: Array) -> Array:
        return multi_normalise(bands, self.peaks(bands))


class NormalisedMfcc(Mfcc):
    """Cepstra of the normalised mel spectrum."""

    framing: Framing = FLAT
    low_hz: float = low_edge(0.0)
    log_floor: float = parameter(
        0.002, "Added to each normalised power before the log", low=1e-9, high=1, log=True
    )

    def shares(self, bands: Array) -> Array:
        return normalise(bands)

    def compress(self, bands: Frames) -> Array:
        return np.log(self.shares(bands.values) + self.log_floor)


class Snmfcc(NormalisedMfcc, PeakRule):
    """Cepstra of the multi-normalised mel spectrum.

    Removing the floor leaves bands near zero, whose logs swing wildly, so `log_floor` matters a great
    deal: a high one hides them, and with them some detail of clean speech.
    """

    def shares(self, bands: Array) -> Array:
        return multi_normalise(bands, self.peaks(bands))


# Notice an array whose shape or values show that it is not band powers.

F = TypeVar("F", bound=Callable[..., Any])

_FFT_SIZES = {2**power + 1 for power in range(6, 14)}
_BAND_COUNTS = {*range(2, 41), 48, 60, 64, 80, 96, 100, *(2**power for power in range(7, 14)), *_FFT_SIZES}


def _doubt(bands: Array) -> str | None:
    if bands.dtype.kind == "c" or (bands.dtype.kind in "fi" and (bands < 0).any()):
        return "takes powers, which are never negative or complex. Are these decibels, logs or samples?"
    if bands.ndim < 2 or bands.shape[-1] in _BAND_COUNTS:
        return None
    rows, columns = bands.shape[-2:]
    if rows in _FFT_SIZES or (rows in _BAND_COUNTS and 4 <= rows < columns / 2):
        return f"takes (frames, bands), and {bands.shape} looks like librosa's (bands, frames). Transpose it."
    return None


def on_band_powers(function: F) -> F:
    """`function`, with a warning if its first argument is plainly not powers shaped (frames, bands)."""

    @wraps(function)
    def checked(*args: Any, **kwargs: Any) -> Any:
        if doubt := _doubt(np.asarray(args[0] if args else kwargs.get("bands", ()))):
            warnings.warn(f"{function.__name__} {doubt}", RobustlabWarning, stacklevel=2)
        return function(*args, **kwargs)

    return cast(F, checked)
