"""Feature extraction from any signal: MFCCs and the like, filterbank energies, and their axes."""

import warnings
from dataclasses import replace
from itertools import pairwise
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from robustlab.audio.levels import active_power, mean_power
from robustlab.audio.preparation import coloured_noise, white_floor
from robustlab.audio.reading import Source
from robustlab.compensation.models.mc_snsc import McSnsc
from robustlab.core.docstrings import documented
from robustlab.core.errors import AudioError, ParameterError, RobustlabWarning
from robustlab.core.settings import is_ours
from robustlab.core.threads import parallel_map
from robustlab.core.units import Array, power_ratio
from robustlab.features.front_end import BandFrontEnd, FrontEnd
from robustlab.features.snsc import SnscMfcc
from robustlab.features.spectra import Signals, band_centres
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method, require_models
from robustlab.recognition.pipeline import Fitted
from robustlab.recognition.recogniser import Recogniser
from robustlab.toolbox.front_ends import (
    at_rate,
    needs_noise,
    noise_in_bands,
    statics_of,
    warn_of_identical_bands,
    with_dynamic_features,
)
from robustlab.toolbox.noise_estimate import NoiseEstimate
from robustlab.toolbox.signals import (
    TOOLBOX,
    Framed,
    LongSignal,
    as_samples,
    checked_rate,
    noise_samples,
    resampled,
)

# Feature compensation for any signal, by a trained recogniser's steps, such as CDCN or SDCN.
#
# The steps expect the standard form: the speech at the training level, between two stretches of bare noise.
# So the signal is brought to that level and cut into pieces, and each is padded with noise like its own. Both
# are undone in the result.


_PIECE_MS = 5000  # A sentence, which is what Acero and Stern estimated a channel from.


def corrected_statics(fitted: Fitted, samples: Array, noise: Source | ArrayLike | None) -> Array:
    """`samples` and `noise` are at the recogniser's rate."""
    front_end = fitted.method.front_end
    preparation = fitted.method.preparation
    framing = front_end.framing
    unemphasised = Framed(samples, framing.set(preemphasis=0, remove_dc=False))
    if not mean_power(samples):
        raise AudioError("The signal is silent, so there is nothing to correct.")
    estimate = NoiseEstimate(unemphasised, noise)
    padding = round(max(preparation.padding_ms, 250) / framing.hop_ms)
    piece_count = max(round(unemphasised.count * framing.hop_ms / _PIECE_MS), 1)
    edges = np.linspace(0, unemphasised.count, piece_count + 1).astype(int)
    pieces = [range(start, stop) for start, stop in pairwise(edges)]
    window_power = np.square(framing.taper).sum()
    noise_densities = parallel_map(lambda rows: estimate(rows).mean(axis=0) / window_power, pieces)

    power = active_power(samples, framing.rate)
    gain = np.float32(
        np.sqrt(power_ratio(preparation.level_db) / max(power - np.mean(noise_densities), power / 5))
    )

    def corrected_piece(index: int) -> Array:
        rows = pieces[index]
        random = np.random.default_rng(index)
        part = samples[rows.start * framing.hop : (rows.stop - 1) * framing.hop + framing.length]
        padded = coloured_noise(noise_densities[index], len(part) + 2 * padding * framing.hop, random)
        padded[padding * framing.hop :][: len(part)] = part
        scene = fitted.process(
            Signals([gain * padded + white_floor(len(padded), preparation, random)]), connected=True
        )
        at_input_level = front_end.statics(Signals([padded.copy()])).values  # A user's code may change it.
        at_training_level = front_end.statics(Signals([gain * padded])).values
        return (scene.statics.values + at_input_level - at_training_level)[padding:][: len(rows)]

    return np.concatenate(parallel_map(corrected_piece, range(len(pieces))))


# Feature extraction from any signal: MFCCs and the like, filterbank energies, and their axes.

MethodLike: TypeAlias = str | Method | FrontEnd | Recogniser
NoiseLike: TypeAlias = Source | ArrayLike | None


@documented(TOOLBOX)
def features(
    samples: ArrayLike, method: MethodLike = "mfcc", *, rate: int, noise: NoiseLike = None, **params: Any
) -> Array:
    """Extract a front end's features, such as mel-frequency cepstral coefficients (MFCCs).

    Parameters
    ----------
    method : str, Method, front end or Recogniser, optional
        A name from `robustlab.methods`, or a `Method` or front end of yours. For the corrected features of
        ``"cdcn"``, ``"sdcn"`` and the like, a trained recogniser; the signal is then resampled to 8 kHz.
    noise : array_like, str, path or bytes, optional
        A sample of the noise alone, as an array at `rate` or a file, for the methods that estimate it:
        ``"psub"``, ``"msub"``, ``"snsc"`` and those that correct features. By default it is tracked in the
        signal.

    Returns
    -------
    ndarray, shape (frames, features)
        The float32 static features, and then their deltas unless ``deltas=0``. librosa's are the other way
        round, (features, frames).

    Warns
    -----
    RobustlabWarning
        If the method changes only the models, so that these are the plain features of its front end.

    See Also
    --------
    frame_times : The time of each row.

    References
    ----------
    Davis and Mermelstein (1980). Comparison of parametric representations for monosyllabic word recognition
    in continuously spoken sentences. IEEE Transactions on Acoustics, Speech and Signal Processing 28(4).

    Examples
    --------
    >>> import numpy as np
    >>> from robustlab import toolbox
    >>> samples = np.random.default_rng(0).normal(size=16000)
    >>> toolbox.features(samples, "mfcc", rate=16000).shape
    (98, 26)
    >>> toolbox.features(samples, "mfcc", rate=16000, mel_bands=40, cepstra=20, deltas=0).shape
    (98, 20)
    """
    signal = as_samples(samples)
    front_end = front_end_for(method, rate, params, for_features=True)
    signal, noise = _at_front_end_rate(signal, noise, rate, front_end)
    if isinstance(method, Recogniser) and _corrects_features(method.method):
        return with_dynamic_features(corrected_statics(method.fitted, signal, noise), front_end)
    if noise is not None and not needs_noise(front_end):
        raise ParameterError(
            f"{type(front_end).__name__} uses no estimate of the noise. To add a noise, use mix."
        )
    warn_of_identical_bands(front_end)
    return with_dynamic_features(statics_of(front_end, signal, noise), front_end)


@documented(TOOLBOX)
def band_powers(samples: ArrayLike, method: MethodLike = "multinorm", *, rate: int, **params: Any) -> Array:
    """Compute the power in each band of a method's filterbank: the filterbank energies, before any log.

    By default the bands are sums of ``subband_size`` bins of the short-time Fourier transform (STFT).
    ``mel_bands`` asks for a mel spectrogram instead.

    Returns
    -------
    ndarray, shape (frames, bands)
        Linear powers, as `maths.find_peaks` takes them.

    See Also
    --------
    band_frequencies : The frequency of each column.
    frame_times : The time of each row.

    Examples
    --------
    >>> import numpy as np
    >>> from robustlab import toolbox
    >>> samples = np.random.default_rng(0).normal(size=16000)
    >>> toolbox.band_powers(samples, rate=16000, subband_size=16).shape
    (98, 16)
    >>> toolbox.band_powers(samples, rate=16000, mel_bands=40).shape
    (98, 40)
    """
    front_end = _filterbank_front_end(method, rate, params)
    signal, _ = _at_front_end_rate(as_samples(samples), None, rate, front_end)
    return front_end.band_powers(LongSignal([signal])).values


@documented(TOOLBOX)
def noise_powers(samples: ArrayLike, method: MethodLike = "multinorm", *, rate: int, **params: Any) -> Array:
    """Estimate the noise's power in each band and frame, by tracking the minima of the spectrum.

    It needs no leading silence and no voice activity detection (VAD). It looks up to 2.5 s ahead, and takes
    for noise whatever never pauses.

    Returns
    -------
    ndarray, shape (frames, bands)
        The part of `band_powers` that is noise. `band_powers` over this is the a posteriori SNR.

    Examples
    --------
    In bare noise, it is all of the power:

    >>> import numpy as np
    >>> from robustlab import toolbox
    >>> samples = np.random.default_rng(0).normal(size=16000)
    >>> noise = toolbox.noise_powers(samples, rate=16000)
    >>> round(float(noise.mean() / toolbox.band_powers(samples, rate=16000).mean()))
    1
    """
    front_end = _filterbank_front_end(method, rate, params)
    signal, _ = _at_front_end_rate(as_samples(samples), None, rate, front_end)
    return noise_in_bands(Framed(signal, front_end.framing), front_end.weights, None)


@documented(TOOLBOX)
def band_frequencies(method: MethodLike = "multinorm", *, rate: int, **params: Any) -> Array:
    """Give the centre frequency of each band of a method's filterbank.

    Returns
    -------
    ndarray, shape (bands,)
        In Hz, one for each column of `band_powers` with the same arguments.

    Examples
    --------
    >>> from robustlab import toolbox
    >>> hertz = toolbox.band_frequencies(rate=16000, subband_size=64)
    >>> [round(centre / 1000) for centre in hertz.tolist()]
    [1, 3, 5, 7]
    """
    front_end = _filterbank_front_end(method, rate, params)
    return band_centres(front_end.weights, front_end.framing.rate)


@documented(TOOLBOX)
def frame_times(samples: ArrayLike | int, method: MethodLike = "mfcc", *, rate: int, **params: Any) -> Array:
    """Give the time at the centre of each frame.

    Parameters
    ----------
    samples : array_like of shape (time,), or int
        One channel of audio, or just its number of samples.

    Returns
    -------
    ndarray, shape (frames,)
        In seconds, one for each row of `features` or `band_powers` with the same arguments.

    Examples
    --------
    >>> from robustlab import toolbox
    >>> toolbox.frame_times(16000, rate=16000, frame_ms=20, hop_ms=10)[:3].tolist()
    [0.01, 0.02, 0.03]
    """
    framing = front_end_for(method, rate, params).framing
    length = int(samples) if isinstance(samples, Integral) else len(as_samples(samples))
    count = framing.count(length * framing.rate // checked_rate(rate))
    return (np.arange(count) * framing.hop + framing.length / 2) / framing.rate


def front_end_for(
    method: MethodLike, rate: int, params: dict[str, Any], *, for_features: bool = False
) -> FrontEnd:
    """The method's front end at `rate`. `for_features` warns or raises if the method is more than that."""
    if isinstance(method, FrontEnd):
        return at_rate(method, rate, params)
    if isinstance(method, Recogniser):
        if params:
            raise ParameterError(
                f"A recogniser keeps its settings. Give {', '.join(params)} to train instead."
            )
        chosen = require_models(method.method)
        rate = method.method.preparation.rate
    else:
        chosen = require_models(get_method(method))
    if for_features:
        _check_features_show_method(chosen, method.training if isinstance(method, Recogniser) else None)
    front_end = chosen.front_end
    for step in chosen.steps:
        if type(step) is McSnsc and is_ours(type(front_end)):  # Its test features are those of snsc.
            front_end = replace(SnscMfcc().set_known(front_end.values), compression=step.compression)
    return at_rate(front_end, rate, params)


def _corrects_features(method: Method) -> bool:
    """A user's step is assumed to, unless it leads to features that only its own models know."""
    if any(step.retrains for step in method.steps):
        return False
    return any(step.corrects_features or not is_ours(type(step)) for step in method.steps)


def _check_features_show_method(method: Method, training: dict[str, Any] | None) -> None:
    stereo = method.trained_on == "stereo"
    condition = ", noise=..., snr=..., channel=..." if stereo else ""
    if _corrects_features(method) and training is None:
        raise ParameterError(
            f"{method.name} corrects features by what it has learnt, so it needs a trained recogniser. Pass "
            f"robustlab.train({method.name!r}{condition}) as the method, or its file as --recogniser."
        )
    if stereo and training and (training["snr"], training["channel"]) == (None, "none"):
        message = (
            f"This {method.name} had no noise in its stereo data, and corrects nothing. Train it with an snr."
        )
    elif _corrects_features(method) or any(type(step) is McSnsc for step in method.steps):
        return
    elif method.steps or method.variances.lifter != "off":
        message = f"{method.name} works on the models. These are the plain features of its front end."
    else:
        return
    warnings.warn(message, RobustlabWarning, stacklevel=4)


def _filterbank_front_end(method: MethodLike, rate: int, params: dict[str, Any]) -> BandFrontEnd:
    front_end = front_end_for(method, rate, params)
    if not isinstance(front_end, BandFrontEnd):
        raise ParameterError(
            f"{type(front_end).__name__} has no filterbank. Name a method that has, such as mfcc."
        )
    warn_of_identical_bands(front_end)
    return front_end


def _at_front_end_rate(
    signal: Array, noise: NoiseLike, rate: int, front_end: FrontEnd
) -> tuple[Array, Array | None]:
    """Only a recogniser has a rate of its own."""
    rate = checked_rate(rate)
    new_rate = front_end.framing.rate
    noise_sample = None if noise is None else resampled(noise_samples(noise, rate), rate, new_rate)
    return resampled(signal, rate, new_rate)[: len(signal) * new_rate // rate], noise_sample
