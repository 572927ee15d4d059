"""Filter a signal's spectrum as a method does, and turn it back into sound."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robustlab.core.errors import ParameterError
from robustlab.core.lazy import fft
from robustlab.core.parameters import Settings, any_signal, parameter, unknown
from robustlab.core.threads import one_blas_thread
from robustlab.core.units import Array, power_ratio
from robustlab.features.normalisation import MultiNormalised, Snmfcc, normalise
from robustlab.features.spectra import Framing, cross_power
from robustlab.features.subtraction import (
    MagnitudeSubtraction,
    subtract_magnitude,
    subtract_power,
    subtraction_factor,
)
from robustlab.features.wiener import wiener_gains
from robustlab.recognition.catalogue import methods
from robustlab.recognition.recogniser import Recogniser
from robustlab.toolbox.analysis import MethodLike, NoiseLike, front_end_for
from robustlab.toolbox.blocks import Framed
from robustlab.toolbox.front_ends import warn_of_identical_bands
from robustlab.toolbox.noise_estimate import NoiseEstimate
from robustlab.toolbox.signals import as_samples, checked_rate

_TINY = np.float32(1e-30)
_NOISE = np.ones(1, np.float32)
_MOST_SNR = power_ratio(120)


class _Filter(Settings):
    """Gives the gain in amplitude of each bin, from γ, its power over the noise's."""

    framing: Framing = Framing(frame_ms=32, hop_ms=8, preemphasis=0)
    floor_db: float = parameter(-25.0, "The least gain", low=-200, high=0, unit="dB")

    def gains(self, snr: Array, frame_snr: Array, memory: dict[str, Array]) -> Array:
        return np.sqrt(subtract_power(snr, _NOISE, 0) / (snr + _TINY))


class _Magnitudes(_Filter):
    over: float = parameter(MagnitudeSubtraction.over, "As in msub", low=0, high=10)
    under: float = parameter(MagnitudeSubtraction.under, "As in msub", low=0, high=10)

    def gains(self, snr: Array, frame_snr: Array, memory: dict[str, Array]) -> Array:
        factor = subtraction_factor(10 * np.log10(frame_snr + _TINY), self.over, self.under)
        return np.sqrt(subtract_magnitude(snr, _NOISE, factor, 0 * _NOISE) / (snr + _TINY))


class _Wiener(_Filter):
    smoothing: float = parameter(0.98, "Weight of the frame before in the speech's power", low=0, high=0.999)

    def gains(self, snr: Array, frame_snr: Array, memory: dict[str, Array]) -> Array:
        gains, memory["before"] = wiener_gains(snr, memory.get("before", 0 * snr[0]), self.smoothing)
        return gains


_FILTERS = {"psub": _Filter(), "msub": _Magnitudes(), "wiener": _Wiener()}


def enhance(
    samples: ArrayLike, method: MethodLike = "wiener", *, rate: int, noise: NoiseLike = None, **params: Any
) -> Array:
    """The float32 signal that is left after a method has filtered its spectrum, with its length and phase.

    `psub`, `msub` and `wiener` filter each FFT bin, down to `floor_db`. They take a sample of the noise alone
    as `noise`, or else track it. `multinorm` and `snmfcc` move each band's floor to the peaks.
    """
    signal = as_samples(samples)
    if isinstance(method, str) and method in _FILTERS:
        with any_signal():
            rule = _FILTERS[method].set(**params)
            framing = replace(rule.framing, rate=checked_rate(rate))
        return _against_noise(Framed(signal, framing), rule, noise)
    front_end = (
        None if isinstance(method, str) and method not in methods() else front_end_for(method, rate, params)
    )
    if not isinstance(front_end, (MultiNormalised, Snmfcc)) or isinstance(method, Recogniser):
        raise unknown("filtering method", method, [*_FILTERS, "multinorm", "snmfcc"])
    if noise is not None:
        raise ParameterError(
            "Multi-normalisation takes each frame's weakest band for the noise. Leave out noise=."
        )
    warn_of_identical_bands(front_end)
    return _multi_normalised(Framed(signal, front_end.framing), front_end)


def _against_noise(framed: Framed, rule: _Filter, noise: NoiseLike) -> Array:
    estimate, memory, least = NoiseEstimate(framed, noise), dict[str, Array](), power_ratio(rule.floor_db / 2)

    def gains(rows: range, power: Array) -> Array:
        background = np.maximum(estimate(rows), power / _MOST_SNR + _TINY)
        frame_snr = power.sum(axis=1, keepdims=True) / background.sum(axis=1, keepdims=True)
        return np.maximum(rule.gains(power / background, frame_snr, memory), least)

    return _filtered(framed, gains, estimate.least_block)


def _multi_normalised(framed: Framed, front_end: MultiNormalised | Snmfcc) -> Array:
    weights = front_end.weights
    cover = weights / weights.max(axis=0)
    to_bins = (cover / np.maximum(cover.sum(axis=1, keepdims=True), _TINY)).T

    def gains(rows: range, power: Array) -> Array:
        bands = power @ weights
        change = (front_end.shares(bands) + _TINY) / (normalise(bands) + _TINY) - 1
        return np.sqrt(np.maximum(1 + change @ to_bins, 0))  # A bin in no band stays as it is.

    return _filtered(framed, gains)


def _filtered(framed: Framed, gains: Callable[[range, Array], Array], least_block: int = 1) -> Array:
    """Overlap and add the filtered frames, each windowed again, and divide by the windows' squares."""
    framing, samples = framed.framing, framed.samples
    length, hop, window = framing.length, framing.hop, np.hamming(framing.length).astype(np.float32)
    if 2 * hop > length or framing.preemphasis:
        raise ParameterError("To be heard, frames must overlap by half or more, with no pre-emphasis.")
    overlaps = -(-length // hop)
    # A row for each hop. Frames also hang over both ends, so that every sample lies under as many of them.
    result = np.zeros((framed.count + 3 * overlaps, hop), np.float32)

    def add(first: int, spectra: Array) -> None:
        frames = np.zeros((len(spectra), overlaps * hop), np.float32)
        frames[:, :length] = fft.irfft(spectra)[:, :length] * window
        for part, hops in enumerate(np.hsplit(frames, overlaps)):
            result[overlaps + first + part :][: len(spectra)] += hops

    def overhang(part: Array, before: int) -> Array:
        padded = np.zeros((overlaps - 1) * hop + length, np.float32)
        padded[before:][: len(part)] = part[: len(padded) - before]
        return Framed(padded, framing).spectra(range(overlaps))

    with one_blas_thread:
        for rows in framed.blocks(least_block):
            spectra = framed.spectra(rows)
            filters = gains(rows, cross_power(spectra, spectra))
            add(rows.start, spectra * filters)
            if rows.start == 0:
                add(-overlaps, overhang(samples[:length], overlaps * hop) * filters[0])
    add(framed.count, overhang(samples[framed.count * hop :], 0) * filters[-1])
    result /= np.pad(window**2, (0, overlaps * hop - length)).reshape(overlaps, hop).sum(axis=0)
    return result[overlaps:].reshape(-1)[: len(samples)]
