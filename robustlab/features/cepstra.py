"""Mel-frequency cepstral coefficients (MFCCs), and small variations on them. See lesson 1."""

import numpy as np

from robustlab.caching.memory import computed_once
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.importing import fft
from robustlab.core.parameters import parameter
from robustlab.core.units import Array, power_ratio
from robustlab.features.frames import Frames, require_rows
from robustlab.features.front_end import BandFrontEnd, low_edge, mel_band_count
from robustlab.features.spectra import Framing, Signals, frame_energies, kaldi_filterbank, mel_filterbank

POWER_FLOOR = 1e-10
"""Fixed, far below the protocol's white floor. One that followed the clip's peak would move with noise."""

_KALDI_FLOOR = np.finfo(np.float32).eps


@computed_once
def dct_matrix(cepstra: int, bands: int) -> Array:
    """C, shape (cepstra, bands). Its rows are orthonormal, so Cᵀ leads back to (smoothed) log bands."""
    if cepstra > bands:
        raise ParameterError(f"cepstra ({cepstra}) cannot exceed the number of bands ({bands}).")
    return fft.dct(np.eye(bands), axis=0, norm="ortho")[:cepstra].astype(np.float32)


def log_power(power: Array) -> Array:
    return np.log(np.maximum(power, POWER_FLOOR))


class MelFrontEnd(BandFrontEnd):
    # Below 150 Hz a band is a bin or two of room rumble: leaving it out gains 2 to 4 points in noise.
    low_hz: float = low_edge(150.0)
    mel_bands: int = mel_band_count()
    warp: float = parameter(
        1.0,
        "Frequency warp of the filterbank, as in VTLN",
        label="frequency warp",
        low=0.6,
        high=1.4,
        step=0.02,
    )
    mel_style: str = parameter(
        "area",
        "Triangles that sum to 1, or Kaldi's of height 1",
        choices=("area", "kaldi"),
        label="mel triangles",
    )

    @property
    def weights(self) -> Array:
        """The mel filterbank, shape (bins, bands)."""
        span = self.framing.fft_size, self.low_hz, self.high_hz
        if self.mel_style == "area":
            return mel_filterbank(self.mel_bands, *span, self.warp, self.framing.rate)
        if self.warp != 1:
            raise ParameterError("Kaldi's triangles cannot be warped, as VTLN needs. Set mel_style=area.")
        return kaldi_filterbank(self.mel_bands, *span, self.framing.rate)

    def _log(self, power: Array) -> Array:
        return log_power(power) if self.mel_style == "area" else np.log(np.maximum(power, _KALDI_FLOOR))


class LogMel(MelFrontEnd):
    """Log mel filterbank powers (fbank): no DCT, so noise in one band corrupts one feature, not all."""

    @property
    def level_first(self) -> bool:
        return False

    def from_bands(self, bands: Frames) -> Array:
        return self._log(bands.values)


@documented()
class Mfcc(MelFrontEnd):
    """The front end of mel-frequency cepstral coefficients (MFCCs): c = C log(mel power).

    To try another compression than the log, subclass it and override `compress`.

    References
    ----------
    Davis and Mermelstein (1980).

    Examples
    --------
    >>> import robustlab as rl
    >>> front_end = rl.Mfcc(cepstra=10).set(frame_ms=32)
    >>> front_end.dct.shape
    (10, 23)
    >>> rl.get_method("mfcc").derive("mine", front_end=front_end)
    <Method mine: Mfcc>
    """

    cepstra: int = parameter(13, "Cepstral coefficients, with c0", low=4, high=23, widest=(1, 512))
    c0: bool = parameter(True, "Score c0, the frame's level, and its derivatives", label="score c0")
    cepstral_lifter: float = parameter(
        0.0, "L of the weights 1 + (L/2) sin(πi/L) on the cepstra; 0 is none", low=0, high=40, step=1
    )
    raw_energy: bool = parameter(False, "Put the frame's log energy in place of c0")

    @property
    def unscored(self) -> tuple[int, ...]:
        """The features that count in no likelihood: c0 and its derivatives, if `c0` is off.

        c0 is always computed: without it there is no way back from cepstra to a spectrum.
        """
        return () if self.c0 else tuple(range(0, self.cepstra * (self.deltas + 1), self.cepstra))

    @property
    def dct(self) -> Array:
        """C, the discrete cosine transform (DCT), shape (cepstra, bands). Its rows are orthonormal."""
        return dct_matrix(self.cepstra, self.weights.shape[1])

    def compress(self, bands: Frames) -> Array:
        """Turn band powers into what enters the DCT: their logs, unless a subclass says otherwise.

        Parameters
        ----------
        bands : Frames
            The mel band powers of a batch of utterances. ``bands.values`` has shape (frames, bands).

        Returns
        -------
        ndarray, shape (frames, bands)
            The compressed powers.
        """
        return self._log(bands.values)

    def from_bands(self, bands: Frames) -> Array:
        """Turn band powers into cepstra: `compress`, and then the DCT.

        Parameters
        ----------
        bands : Frames
            The mel band powers of a batch of utterances.

        Returns
        -------
        ndarray, shape (frames, cepstra)
            The static features.
        """
        dct = self.dct
        compressed = self.compress(bands)
        require_rows(compressed, bands, f"What {type(self).__name__}.compress returns", dct.shape[1])
        cepstra = compressed @ dct.T
        if self.cepstral_lifter:
            half = self.cepstral_lifter / 2
            cepstra *= 1 + half * np.sin(np.pi * np.arange(self.cepstra) / self.cepstral_lifter)
        return cepstra

    def statics(self, signals: Signals) -> Frames:
        """Compute the cepstra, without their deltas.

        Parameters
        ----------
        signals : Signals
            A batch of utterances. ``signals.waveforms`` lists their samples.

        Returns
        -------
        Frames
            With ``values`` of shape (frames, cepstra).
        """
        cepstra = super().statics(signals)
        if self.raw_energy:
            cepstra.values[:, 0] = self._log(frame_energies(signals.waveforms, self.framing))
        return cepstra


class RootMfcc(Mfcc):
    """A root in place of the log. Noise fills the spectral valleys, which a root magnifies less."""

    root: float = parameter(
        1 / 3, "Exponent applied to band power", label="exponent", low=0.02, high=1, step=0.01, paper=1 / 3
    )

    def compress(self, bands: Frames) -> Array:
        return bands.values**self.root


class FlooredMfcc(Mfcc):
    """c = C log(mel power + F): noise masking, after Klatt (1976) and Van Compernolle (1989). See lesson 5.

    Noise under the floor F hardly moves a band. F is fixed, so the speech must come at a known level.
    """

    framing: Framing = Framing(preemphasis=0)  # White noise is then flat, as the floor is.
    band_floor_db: float = parameter(
        -15.0,
        "Power added to each band before the log",
        label="band floor",
        low=-60,
        high=15,
        step=1,
        unit="dB",
        widest=(-200, 200),
    )

    def compress(self, bands: Frames) -> Array:
        return np.log(bands.values + power_ratio(self.band_floor_db))


# Lifters: weights on the cepstral coefficients.
#
# A weight changes nothing for a Gaussian that learns its variances, because they absorb it. It only counts in
# a Euclidean distance, where weighting by w is the same as fixing the variances at 1/w².


LIFTERS = ("none", "variance", "exponential", "bandpass")


def lifter_weights(lifter: str, within_state: Array) -> Array:
    """The weights of c₁ … cₚ, given their variances within a state, shape (streams, p)."""
    index = np.arange(1, within_state.shape[-1] + 1)
    return {
        "none": np.ones(len(index)),
        "variance": 1 / np.sqrt(within_state),
        "exponential": index,
        "bandpass": 1 + len(index) / 2 * np.sin(np.pi * index / len(index)),
    }[lifter]


def liftered_variances(within_state: Array, lifter: str, streams: int, level_first: bool = True) -> Array:
    """The fixed variances that make a Gaussian measure the liftered Euclidean distance.

    Statics and deltas each get the scale that fits best. The level, c0 or energy, is left as it is.
    """
    variances = within_state.reshape(streams, -1).copy()
    liftered = variances[:, 1:] if level_first else variances
    squared = lifter_weights(lifter, liftered) ** 2
    liftered[:] = (liftered * squared).mean(axis=1, keepdims=True) / squared
    return variances.ravel()
