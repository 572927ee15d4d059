"""Linear prediction (LP, LPC) and its cepstra (LPCC); perceptual linear prediction (PLP) and RASTA-PLP."""

import math

import numpy as np

from robustlab.caching.memory import computed_once
from robustlab.core.errors import ParameterError
from robustlab.core.importing import fft, signal
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.cepstra import POWER_FLOOR, log_power
from robustlab.features.frames import Frames
from robustlab.features.front_end import BandFrontEnd, FrontEnd
from robustlab.features.spectra import Framing, Signals, check_range, windowed_frames

_FEW_LAGS = 32  # For more, the way through the spectrum is quicker.


def autocorrelation(frames: Array, lags: int) -> Array:
    """r(0) … r(lags − 1) of each row."""
    length = frames.shape[-1]
    if lags <= min(_FEW_LAGS, length):
        return np.stack([np.vecdot(frames[..., k:], frames[..., : length - k]) for k in range(lags)], axis=-1)
    size = fft.next_fast_len(frames.shape[-1] + lags, real=True)
    return fft.irfft(np.abs(fft.rfft(frames, size)) ** 2, size)[..., :lags]


def levinson(correlation: Array) -> Array:
    """The a₁ … aₚ that best predict x(t) ≈ Σ aₖ x(t − k), from rows of r(0) … r(p)."""
    r = correlation / np.maximum(correlation[:, :1].astype(np.float64), 1e-300)
    r = np.asfortranarray(r)  # Each step works on whole columns.
    predictor = np.zeros((len(r), r.shape[1] - 1), order="F")
    error = np.full(len(r), 1 + 1e-6)  # The excess keeps a pure tone solvable.
    for k in range(predictor.shape[1]):
        reflection = (r[:, k + 1] - (predictor[:, :k] * r[:, k:0:-1]).sum(axis=1)) / error
        predictor[:, :k] -= reflection[:, None] * predictor[:, :k][:, ::-1]
        predictor[:, k] = reflection
        error = np.maximum(error * (1 - reflection**2), 1e-12)
    return predictor


def lpc_cepstra(predictor: Array) -> Array:
    """c₁ … cₚ of the all-pole spectrum: cₙ = aₙ + Σₖ (k/n) cₖ aₙ₋ₖ."""
    cepstra = predictor.copy(order="K")
    for n in range(2, predictor.shape[1] + 1):
        k = np.arange(1, n)
        cepstra[:, n - 1] += (cepstra[:, k - 1] * predictor[:, n - k - 1]) @ (k / n)
    return cepstra


class Lp(FrontEnd):
    """Log energy, then the predictor coefficients."""

    order: int = parameter(
        12, "Order of the predictor", label="predictor order", low=2, high=20, paper=8, widest=(1, 128)
    )
    energy: bool = parameter(True, "Put the frame's log power first", paper=True)

    @property
    def level_first(self) -> bool:
        return self.energy

    def coefficients(self, frames: Array) -> Array:
        return levinson(autocorrelation(frames, self.order + 1))

    def statics(self, signals: Signals) -> Frames:
        if 2 * self.order >= self.framing.length:
            raise ParameterError(
                f"order {self.order} needs frames of over {2 * self.order} samples. Lengthen them."
            )
        frames = windowed_frames(signals.waveforms, self.framing)
        columns = [self.coefficients(frames.values)]
        if self.energy:
            columns.insert(0, log_power(np.square(frames.values).sum(axis=1, keepdims=True)))
        return frames.like(np.hstack(columns, dtype=np.float32))


class Lpcc(Lp):
    def coefficients(self, frames: Array) -> Array:
        return lpc_cepstra(super().coefficients(frames))


class Osalpc(Lpcc):
    """One-sided autocorrelation LPC (OSALPC): predict that sequence instead of the signal.

    It has the signal's poles, while white noise gathers at lag 0, which is left out.
    """

    def coefficients(self, frames: Array) -> Array:
        one_sided = autocorrelation(frames, frames.shape[1] // 2).astype(np.float64)
        one_sided[:, 0] = 0
        return super().coefficients(one_sided * np.hamming(one_sided.shape[1]))


# Perceptual linear prediction (PLP) (Hermansky, 1990), and RASTA-PLP (Hermansky and Morgan, 1994).
#
# See lesson 8. The equation numbers are those of the first paper.


_RASTA_NUMERATOR = 0.1 * np.array([2, 1, 0, -1, -2])


def bark(hertz: Array | float) -> Array:
    """Eq. 3."""
    return 6 * np.arcsinh(np.divide(hertz, 600))


def bark_centres(low_hz: float, high_hz: float) -> Array:
    """About one Bark apart, from end to end."""
    return np.linspace(bark(low_hz), bark(high_hz), math.ceil(bark(high_hz) - bark(low_hz)) + 1)


@computed_once
def critical_bands(fft_size: int, low_hz: float, high_hz: float, rate: int) -> Array:
    """Eq. 4, shape (bins, bands): flat for a Bark, then down by 10 dB a Bark below and by 25 above."""
    check_range(low_hz, high_hz, rate)
    below = bark_centres(low_hz, high_hz) - bark(fft.rfftfreq(fft_size, 1 / rate))[:, None]
    curve = 10 ** np.minimum(0, np.minimum(2.5 * (below + 0.5), 0.5 - below))
    return np.where((below >= -1.3) & (below <= 2.5), curve, 0).astype(np.float32)


def equal_loudness(hertz: Array) -> Array:
    """The ear's sensitivity at about 40 dB: eq. 7, and eq. 7′ for a spectrum that goes beyond 5 kHz."""
    squared = (2 * np.pi * hertz) ** 2
    curve = (squared + 56.8e6) * squared**2 / ((squared + 6.3e6) ** 2 * (squared + 0.38e9))
    return curve / (1 + squared**3 / 9.58e26) if hertz.max() > 5001 else curve


def rasta(logs: Array, pole: float) -> Array:
    """Filter one utterance's log bands over time: H(z) = 0.1 (2 + z⁻¹ − z⁻³ − 2z⁻⁴) / (1 − pole · z⁻¹).

    It passes no constant, and a channel is one. It starts as if the first frame had lasted for ever.
    """
    return signal.lfilter(_RASTA_NUMERATOR, [1, -pole], logs - logs[0], axis=0)


class Plp(BandFrontEnd):
    """The cepstra of an all-pole model of the spectrum as it is heard."""

    framing: Framing = Framing(preemphasis=0)  # Equal loudness takes its place.
    order: int = parameter(
        12, "Order of the predictor", label="predictor order", low=2, high=20, paper=5, widest=(1, 128)
    )
    energy: bool = parameter(True, "Put c0, the log of the model's gain, first")

    @property
    def level_first(self) -> bool:
        return self.energy

    @property
    def weights(self) -> Array:
        return critical_bands(self.framing.fft_size, self.low_hz, self.high_hz, self.framing.rate)

    def filtered(self, bands: Frames) -> Array:
        return np.maximum(bands.values, POWER_FLOOR)

    def from_bands(self, bands: Frames) -> Array:
        hertz = 600 * np.sinh(bark_centres(self.low_hz, self.high_hz) / 6)
        lags = 2 * (len(hertz) - 1)
        if self.order >= lags:
            raise ParameterError(f"order must be under {lags}, since there are {len(hertz)} critical bands.")
        loudness = (self.filtered(bands) * equal_loudness(hertz)) ** 0.33  # Eq. 8
        loudness[:, 0], loudness[:, -1] = loudness[:, 1], loudness[:, -2]  # The outer bands are only halves.
        correlation = fft.irfft(loudness)[:, : self.order + 1]
        predictor = levinson(correlation)
        columns = [lpc_cepstra(predictor)]
        if self.energy:
            gain = correlation[:, 0] - np.vecdot(predictor, correlation[:, 1:])
            columns.insert(0, log_power(gain)[:, None])
        return np.hstack(columns, dtype=np.float32)


class RastaPlp(Plp):
    is_framewise = False

    rasta_pole: float = parameter(
        0.98,
        "Nearer 1, the RASTA filter forgets more slowly",
        label="RASTA pole",
        low=0.8,
        high=0.999,
        step=0.001,
        paper=0.98,
    )

    def filtered(self, bands: Frames) -> Array:
        logs = bands.like(log_power(bands.values))
        return np.exp(np.concatenate([rasta(utterance, self.rasta_pole) for utterance in logs]))
