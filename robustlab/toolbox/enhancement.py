"""Speech enhancement: spectral subtraction, the Wiener filter, log-MMSE and multi-normalisation, as sound.

Each gives a gain for every cell of the short-time Fourier transform (STFT). Overlap-add inverts it.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robustlab.audio.levels import mean_power
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError, RobustlabWarning
from robustlab.core.importing import fft
from robustlab.core.parameters import Parameter, any_signal, parameter, unknown
from robustlab.core.settings import Settings
from robustlab.core.threads import one_blas_thread
from robustlab.core.units import Array, power_ratio
from robustlab.features.normalisation import MultiNormalised, Snmfcc, normalise
from robustlab.features.spectra import Framing, cross_power
from robustlab.features.spectral_gains import (
    MagnitudeSubtraction,
    log_mmse_gains,
    subtract_magnitude,
    subtract_power,
    subtraction_factor,
    wiener_gains,
)
from robustlab.recognition.catalogue import methods
from robustlab.recognition.recogniser import Recogniser
from robustlab.toolbox.analysis import MethodLike, NoiseLike, front_end_for
from robustlab.toolbox.front_ends import warn_of_identical_bands
from robustlab.toolbox.noise_estimate import NoiseEstimate
from robustlab.toolbox.signals import TOOLBOX, Framed, as_samples, checked_rate

_TINY = np.float32(1e-30)
_UNIT_NOISE = np.ones(1, np.float32)
_MAX_SNR = power_ratio(120)
_AUDIBLE_CHANGE = power_ratio(-40)

MIX_BACK = Parameter(0.0, "The fraction of the noisy signal in the result", low=0, high=1, step=0.05)


class _Filter(Settings):
    """Gives each bin's gain in amplitude from γ, its a posteriori SNR. This one is power subtraction."""

    framing: Framing = Framing(frame_ms=32, hop_ms=8, preemphasis=0)
    floor_db: float = parameter(-25.0, "The least gain", low=-200, high=0, unit="dB")

    def gains(self, posterior_snr: Array, frame_snr: Array, state: dict[str, Array]) -> Array:
        return np.sqrt(subtract_power(posterior_snr, _UNIT_NOISE, 0) / (posterior_snr + _TINY))


class _MagnitudeFilter(_Filter):
    over: float = parameter(MagnitudeSubtraction.over, "As in msub", low=0, high=10)
    under: float = parameter(MagnitudeSubtraction.under, "As in msub", low=0, high=10)

    def gains(self, posterior_snr: Array, frame_snr: Array, state: dict[str, Array]) -> Array:
        factor = subtraction_factor(10 * np.log10(frame_snr + _TINY), self.over, self.under)
        return np.sqrt(
            subtract_magnitude(posterior_snr, _UNIT_NOISE, factor, 0 * _UNIT_NOISE) / (posterior_snr + _TINY)
        )


class _WienerFilter(_Filter):
    smoothing: float = parameter(0.98, "Weight of the frame before in the speech's power", low=0, high=0.999)

    def gains(self, posterior_snr: Array, frame_snr: Array, state: dict[str, Array]) -> Array:
        previous = state.get("previous_frame", 0 * posterior_snr[0])
        gains, state["previous_frame"] = wiener_gains(posterior_snr, previous, self.smoothing)
        return gains


class _LogMmseFilter(_WienerFilter):
    def gains(self, posterior_snr: Array, frame_snr: Array, state: dict[str, Array]) -> Array:
        previous = state.get("previous_frame", 0 * posterior_snr[0])
        gains, state["previous_frame"] = log_mmse_gains(posterior_snr, previous, self.smoothing)
        return gains


_FILTERS = {
    "psub": _Filter(),
    "msub": _MagnitudeFilter(),
    "wiener": _WienerFilter(),
    "log-mmse": _LogMmseFilter(),
}
ENHANCERS = (*_FILTERS, "multinorm", "snmfcc")


@documented(TOOLBOX)
def enhance(
    samples: ArrayLike,
    method: MethodLike = "wiener",
    *,
    rate: int,
    noise: NoiseLike = None,
    mix_back: float = 0,
    **params: Any,
) -> Array:
    """Enhance noisy speech by spectral subtraction, a Wiener filter, log-MMSE or multi-normalisation.

    The method scales each cell of the short-time Fourier transform (STFT). The noisy phase is kept.

    Parameters
    ----------
    method : str, Method or front end, optional
        ``"wiener"``, with the decision-directed a priori SNR; ``"log-mmse"``, the minimum mean-square error
        estimate of the log amplitude; ``"psub"`` or ``"msub"``, which subtract the noise's power or
        magnitude; or ``"multinorm"`` or ``"snmfcc"``, which move each band's floor to the peaks. Those two
        are no denoisers: they warn if their change is too small to hear, as it often is.
    noise : array_like, str, path or bytes, optional
        A sample of the noise alone, as an array at `rate` or a file. By default it is tracked in the signal.
        Multi-normalisation takes none.
    mix_back : float, optional
        From 0 to 1: the result is this fraction of `samples`, and the rest is the enhanced signal. A little
        of the noise masks the enhancer's artefacts.
    **params
        For the first four methods, ``floor_db``, the least gain (-25), ``frame_ms`` (32) and ``hop_ms`` (8);
        also ``smoothing`` (0.98) for the first two, and ``over`` and ``under`` for ``"msub"``. For the last
        two, the front end's parameters.

    Returns
    -------
    ndarray, shape (time,)
        The enhanced float32 signal, as long as `samples`.

    References
    ----------
    Boll (1979). Suppression of acoustic noise in speech using spectral subtraction. IEEE Transactions on
    Acoustics, Speech and Signal Processing 27(2).

    Ephraim and Malah (1984). Speech enhancement using a minimum mean-square error short-time spectral
    amplitude estimator. IEEE Transactions on Acoustics, Speech and Signal Processing 32(6).

    Ephraim and Malah (1985). Speech enhancement using a minimum mean-square error log-spectral amplitude
    estimator. IEEE Transactions on Acoustics, Speech and Signal Processing 33(2).

    Examples
    --------
    >>> import robustlab as rl
    >>> from robustlab import toolbox
    >>> clean = rl.load_corpus("builtin").test[0].utterance().samples
    >>> noisy = toolbox.mix(clean, "white", snr=0, rate=8000)
    >>> enhanced = toolbox.enhance(noisy, "wiener", rate=8000)
    >>> bool((enhanced - clean).var() < (noisy - clean).var() / 4)
    True
    """
    signal, fraction = as_samples(samples), MIX_BACK.parse("mix_back", mix_back)
    enhanced = filtered(signal, method, rate, noise, params)
    if not (isinstance(method, str) and method in _FILTERS):
        _warn_if_inaudible(signal, enhanced)
    return mixed_back(enhanced, signal, fraction)


def mixed_back(enhanced: Array, noisy: Array, fraction: float) -> Array:
    return ((1 - fraction) * enhanced + fraction * noisy).astype(np.float32) if fraction else enhanced


def _warn_if_inaudible(signal: Array, enhanced: Array) -> None:
    change, power = mean_power(enhanced - signal), mean_power(signal)
    if change < _AUDIBLE_CHANGE * power:
        message = (
            "Multi-normalisation changes this signal by less than −40 dB, which cannot be heard. It moves "
            'only the floor that all bands of a frame have. To remove noise, use "wiener" or "log-mmse".'
        )
        warnings.warn(message, RobustlabWarning, stacklevel=3)


def filtered(signal: Array, method: MethodLike, rate: int, noise: NoiseLike, params: dict[str, Any]) -> Array:
    if isinstance(method, str) and method in _FILTERS:
        with any_signal():
            rule = _FILTERS[method].set(**params)
            framing = replace(rule.framing, rate=checked_rate(rate))
        return _suppress_noise(Framed(signal, framing), rule, noise)
    is_unknown = isinstance(method, str) and method not in methods()
    front_end = None if is_unknown else front_end_for(method, rate, params)
    if not isinstance(front_end, (MultiNormalised, Snmfcc)) or isinstance(method, Recogniser):
        raise unknown("filtering method", method, ENHANCERS)
    if noise is not None:
        raise ParameterError(
            "Multi-normalisation takes each frame's weakest band for the noise. Leave out noise=."
        )
    warn_of_identical_bands(front_end)
    return _multi_normalised(Framed(signal, front_end.framing), front_end)


def _suppress_noise(framed: Framed, rule: _Filter, noise: NoiseLike) -> Array:
    estimate = NoiseEstimate(framed, noise)
    state: dict[str, Array] = {}  # What a filter carries from one block to the next.
    min_gain = power_ratio(rule.floor_db / 2)

    def gains(rows: range, power: Array) -> Array:
        noise_power = np.maximum(estimate(rows), power / _MAX_SNR + _TINY)
        frame_snr = power.sum(axis=1, keepdims=True) / noise_power.sum(axis=1, keepdims=True)
        return np.maximum(rule.gains(power / noise_power, frame_snr, state), min_gain)

    return _filter_and_overlap_add(framed, gains, estimate.min_block_frames)


def _multi_normalised(framed: Framed, front_end: MultiNormalised | Snmfcc) -> Array:
    weights = front_end.weights
    cover = weights / weights.max(axis=0)
    to_bins = (cover / np.maximum(cover.sum(axis=1, keepdims=True), _TINY)).T

    def gains(rows: range, power: Array) -> Array:
        bands = power @ weights
        change = (front_end.shares(bands) + _TINY) / (normalise(bands) + _TINY) - 1
        return np.sqrt(np.maximum(1 + change @ to_bins, 0))  # A bin in no band stays as it is.

    return _filter_and_overlap_add(framed, gains)


def _filter_and_overlap_add(
    framed: Framed, gains: Callable[[range, Array], Array], min_block_frames: int = 1
) -> Array:
    """Overlap and add the filtered frames, each windowed again, and divide by the windows' squares."""
    framing = framed.framing
    samples = framed.samples
    length, hop = framing.length, framing.hop
    window = framing.taper
    if 2 * hop > length or framing.preemphasis or framing.remove_dc:
        raise ParameterError(
            "To be heard, frames must overlap by half or more, with no pre-emphasis or remove_dc."
        )
    overlaps = math.ceil(length / hop)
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
        for rows in framed.blocks(min_block_frames):
            spectra = framed.spectra(rows)
            filters = gains(rows, cross_power(spectra, spectra))
            add(rows.start, spectra * filters)
            if rows.start == 0:
                add(-overlaps, overhang(samples[:length], overlaps * hop) * filters[0])
    add(framed.count, overhang(samples[framed.count * hop :], 0) * filters[-1])
    result /= np.pad(window**2, (0, overlaps * hop - length)).reshape(overlaps, hop).sum(axis=0)
    return result[overlaps:].reshape(-1)[: len(samples)]
