"""Features and band powers, and the times and frequencies that they stand for."""

import warnings
from dataclasses import replace
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from robustlab.audio.files.reading import Source
from robustlab.compensation.models.mc_snsc import McSnsc
from robustlab.core.errors import ParameterError, RobustlabWarning
from robustlab.core.parameters import is_ours
from robustlab.core.units import SAMPLE_RATE, Array
from robustlab.features.front_end import BandFrontEnd, FrontEnd
from robustlab.features.snsc import SnscMfcc
from robustlab.features.spectra import band_centres
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method
from robustlab.recognition.recogniser import Recogniser
from robustlab.toolbox.blocks import Framed, LongSignal
from robustlab.toolbox.corrections import corrected_statics
from robustlab.toolbox.front_ends import (
    at_rate,
    finished,
    needs_noise,
    noise_in_bands,
    statics_of,
    warn_of_identical_bands,
)
from robustlab.toolbox.signals import as_samples, checked_rate, noise_samples, resampled

MethodLike: TypeAlias = str | Method | FrontEnd | Recogniser
NoiseLike: TypeAlias = Source | ArrayLike | None


def features(
    samples: ArrayLike, method: MethodLike = "mfcc", *, rate: int, noise: NoiseLike = None, **params: Any
) -> Array:
    """A front end's features, shape (frames, features): statics, then their deltas unless `deltas=0`.

    `params` are the front end's, such as `mel_bands`. Those that need the noise (`psub`, `msub`, `snsc`)
    take a sample of it alone as `noise`, or else track it in the signal. For the corrected features of
    `cdcn`, `sdcn` and the like, `method` is a trained recogniser; the signal is then resampled to its 8 kHz.
    """
    signal, front_end = as_samples(samples), front_end_for(method, rate, params, for_features=True)
    signal, noise = _at_its_rate(signal, noise, rate, front_end)
    if isinstance(method, Recogniser) and _corrects(method.method):
        return finished(corrected_statics(method.fitted, signal, noise), front_end)
    if noise is not None and not needs_noise(front_end):
        raise ParameterError(
            f"{type(front_end).__name__} uses no estimate of the noise. To add a noise, use mix."
        )
    warn_of_identical_bands(front_end)
    return finished(statics_of(front_end, signal, noise), front_end)


def band_powers(samples: ArrayLike, method: MethodLike = "multinorm", *, rate: int, **params: Any) -> Array:
    """The power in each band of a method's filterbank, shape (frames, bands), as `maths.find_peaks` takes it.

    By default the bands are sums of `subband_size` FFT components; `mel_bands` asks for mel bands instead.
    """
    front_end = _with_bands(method, rate, params)
    signal, _ = _at_its_rate(as_samples(samples), None, rate, front_end)
    return front_end.band_powers(LongSignal([signal])).values


def noise_powers(samples: ArrayLike, method: MethodLike = "multinorm", *, rate: int, **params: Any) -> Array:
    """The part of `band_powers` that is tracked as noise, in the same shape."""
    front_end = _with_bands(method, rate, params)
    signal, _ = _at_its_rate(as_samples(samples), None, rate, front_end)
    return noise_in_bands(Framed(signal, front_end.framing), front_end.weights, None)


def band_frequencies(method: MethodLike = "multinorm", *, rate: int, **params: Any) -> Array:
    """The centre of each column of `band_powers`, in Hz."""
    front_end = _with_bands(method, rate, params)
    return band_centres(front_end.weights, front_end.framing.rate)


def frame_times(samples: ArrayLike | int, method: MethodLike = "mfcc", *, rate: int, **params: Any) -> Array:
    """The centre of each frame, in seconds. `samples` may be just their number."""
    framing = front_end_for(method, rate, params).framing
    length = int(samples) if isinstance(samples, Integral) else len(as_samples(samples))
    count = framing.count(length * framing.rate // checked_rate(rate))
    return (np.arange(count) * framing.hop + framing.length / 2) / framing.rate


def front_end_for(
    method: MethodLike, rate: int, params: dict[str, Any], *, for_features: bool = False
) -> FrontEnd:
    """`for_features`, it objects if the front end's features are not what the method stands for."""
    if isinstance(method, FrontEnd):
        return at_rate(method, rate, params)
    if isinstance(method, Recogniser):
        if params:
            raise ParameterError(
                f"A recogniser keeps its settings. Give {', '.join(params)} to train instead."
            )
        chosen, rate = method.method, SAMPLE_RATE
    else:
        chosen = get_method(method)
    if for_features:
        _object_to(chosen, method.training if isinstance(method, Recogniser) else None)
    front_end = chosen.front_end
    for step in chosen.steps:
        if type(step) is McSnsc and is_ours(type(front_end)):  # Its test features are those of snsc.
            front_end = replace(SnscMfcc().set_known(front_end.values), compression=step.compression)
    return at_rate(front_end, rate, params)


def _corrects(method: Method) -> bool:
    """A user's step may."""
    return any(step.corrects_features or not is_ours(type(step)) for step in method.steps)


def _object_to(method: Method, training: dict[str, Any] | None) -> None:
    stereo = method.trained_on == "stereo"
    condition = ", noise=..., snr=..., channel=..." * stereo
    if _corrects(method) and training is None:
        raise ParameterError(
            f"{method.name} corrects features by what it has learnt, so it needs a trained recogniser. Pass "
            f"robustlab.train({method.name!r}{condition}) as the method, or its file as --recogniser."
        )
    if stereo and training and (training["snr"], training["channel"]) == (None, "none"):
        message = f"This {method.name} learnt from clean twins, and corrects nothing. Train it with an snr."
    elif _corrects(method) or any(type(step) is McSnsc for step in method.steps):
        return
    elif method.steps or method.variances.lifter != "off":
        message = f"{method.name} works on the models. These are the plain features of its front end."
    else:
        return
    warnings.warn(message, RobustlabWarning, stacklevel=4)


def _with_bands(method: MethodLike, rate: int, params: dict[str, Any]) -> BandFrontEnd:
    front_end = front_end_for(method, rate, params)
    if not isinstance(front_end, BandFrontEnd):
        raise ParameterError(
            f"{type(front_end).__name__} has no filterbank. Name a method that has, such as mfcc."
        )
    warn_of_identical_bands(front_end)
    return front_end


def _at_its_rate(
    signal: Array, noise: NoiseLike, rate: int, front_end: FrontEnd
) -> tuple[Array, Array | None]:
    """Only a recogniser has a rate of its own."""
    rate, wanted = checked_rate(rate), front_end.framing.rate
    alone = None if noise is None else resampled(noise_samples(noise, rate), rate, wanted)
    return resampled(signal, rate, wanted)[: len(signal) * wanted // rate], alone
