"""Set a method's front end up for a signal's rate, and run it."""

import math
import warnings
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from robustlab.audio.reading import Source
from robustlab.caching.keys import has_user_code
from robustlab.core.errors import ParameterError, RobustlabWarning
from robustlab.core.parameters import any_signal
from robustlab.core.units import Array
from robustlab.features.frames import Frames, with_deltas
from robustlab.features.front_end import BandFrontEnd, FrontEnd
from robustlab.features.noise_estimation import Background, KnownBackground
from robustlab.features.spectra import Signals
from robustlab.recognition.method import preset_values
from robustlab.recognition.pipeline import check_features
from robustlab.toolbox.noise_estimate import NoiseEstimate
from robustlab.toolbox.signals import Framed, LongSignal, checked_rate

F = TypeVar("F", bound=FrontEnd)

_DELTA_BLOCK_FRAMES = 4096
_FROM_LIBROSA = {
    "sr": "rate",
    "n_mels": "mel_bands",
    "n_mfcc": "cepstra",
    "fmin": "low_hz",
    "fmax": "high_hz",
    "hop_length": "hop_ms",
    "win_length": "frame_ms",
    "n_fft": "frame_ms, with fft_factor",
}


def at_rate(front_end: F, rate: int, params: dict[str, Any]) -> F:
    """With `params` set. Bands that reached to 4 kHz reach to half of `rate`."""
    rate = checked_rate(rate)
    params = dict(params)
    for name in params:
        if name in _FROM_LIBROSA and name not in front_end.parameters:
            raise ParameterError(
                f"librosa's {name} is {_FROM_LIBROSA[name]} here. Times are in milliseconds."
            )
    if "noise_ms" in params:
        raise ParameterError(
            "The toolbox takes no stretch for noise. Pass one as noise=, or let it be tracked."
        )
    if "mel_bands" in params and "filterbank" in front_end.values and "subband_size" not in params:
        params.setdefault("filterbank", "mel")
    with any_signal():
        preset = params.pop("preset", None)
        if preset is not None:
            front_end = front_end.set_ours(preset_values(preset, front_end))
        if isinstance(front_end, BandFrontEnd):
            whole_band = front_end.high_hz == front_end.framing.rate / 2
            front_end = replace(
                front_end, high_hz=rate / 2 if whole_band else min(front_end.high_hz, rate / 2)
            )
        if params:
            front_end = front_end.set(**params)
        if preset == "kaldi":  # It rounds a frame and a hop down to whole samples.
            milliseconds = {name: front_end.values[name] for name in ("frame_ms", "hop_ms")}
            samples = {name: math.floor(round(rate * time / 1000, 6)) for name, time in milliseconds.items()}
            front_end = front_end.set(**{name: 1000 * count / rate for name, count in samples.items()})
        front_end = replace(front_end, framing=replace(front_end.framing, rate=rate))
    if isinstance(front_end, BandFrontEnd) and front_end.high_hz > rate / 2:
        raise ParameterError(f"high_hz ({front_end.high_hz:g}) is above half the rate, {rate / 2:g} Hz.")
    return front_end


def warn_of_identical_bands(front_end: FrontEnd) -> None:
    """Mel bands that are narrower than the FFT's spacing can fall on one and the same bin."""
    if not isinstance(front_end, BandFrontEnd):
        return
    weights = front_end.weights
    framing = front_end.framing
    pairs = int((np.abs(np.diff(weights, axis=1)).max(axis=0) < 1e-6).sum())
    if pairs:
        message = (
            f"{pairs} of the {weights.shape[1]} bands are identical to their neighbours, since they are "
            f"narrower than the FFT's bins of {framing.rate / framing.fft_size:.3g} Hz. Raise fft_factor or "
            "frame_ms, or else use fewer mel_bands or a higher low_hz."
        )
        warnings.warn(message, RobustlabWarning, stacklevel=3)


def needs_noise(front_end: FrontEnd) -> bool:
    return isinstance(front_end, BandFrontEnd) and isinstance(
        getattr(front_end, "background", None), Background
    )


def noise_in_bands(framed: Framed, filterbank: Array, noise: Source | ArrayLike | None) -> Array:
    estimate = NoiseEstimate(framed, noise)
    return framed.gather(lambda rows: estimate(rows) @ filterbank, estimate.min_block_frames)


def statics_of(front_end: FrontEnd, samples: Array, noise: Source | ArrayLike | None = None) -> Array:
    """The static features, with the noise estimate that the front end may need."""
    framed = Framed(samples, front_end.framing)
    noise_powers = None
    if isinstance(front_end, BandFrontEnd) and needs_noise(front_end):
        noise_powers = noise_in_bands(framed, front_end.weights, noise)

    def with_noise_of(rows: range) -> FrontEnd:
        if noise_powers is None:
            return front_end
        known: dict[str, Any] = {"background": KnownBackground(powers=noise_powers[rows.start : rows.stop])}
        with any_signal():
            return replace(front_end, **known)

    def block(rows: range) -> Array:
        block_front_end = with_noise_of(range(max(rows.start - 1, 0), rows.stop))
        return framed.within(rows, lambda part: block_front_end.statics(Signals([part])))

    if front_end.is_framewise and not has_user_code(front_end):
        return framed.gather(block)
    # These may look at all the frames together.
    statics = with_noise_of(range(framed.count)).statics(
        LongSignal([samples.copy() if has_user_code(front_end) else samples])
    )
    check_features(statics, type(front_end).__name__)
    return statics.values.astype(np.float32, copy=False)


def with_dynamic_features(statics: Array, front_end: FrontEnd) -> Array:
    """With the deltas, and without the features that are not scored."""
    kept = np.delete(statics, 0, axis=1) if front_end.unscored else statics
    width = kept.shape[1]
    margin = 2 * front_end.deltas
    features = np.empty((len(kept), width * (front_end.deltas + 1)), np.float32)
    for start in range(0, len(kept), _DELTA_BLOCK_FRAMES):
        before = min(start, margin)
        part = with_deltas(
            Frames.stack([kept[start - before : start + _DELTA_BLOCK_FRAMES + margin]]), front_end.deltas
        )
        features[start : start + _DELTA_BLOCK_FRAMES] = part.values[before : before + _DELTA_BLOCK_FRAMES]
    return features
