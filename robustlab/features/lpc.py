"""Linear prediction (LP, LPC) and its cepstra (LPCC): the baselines of the multi-normalisation paper."""

import numpy as np

from robustlab.core.errors import ParameterError
from robustlab.core.lazy import fft
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.cepstra import log_power
from robustlab.features.frames import Frames
from robustlab.features.front_end import FrontEnd
from robustlab.features.spectra import Signals, windowed_frames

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
