"""Load a signal, and check one that is given as an array."""

import os
import warnings
from typing import Any

import numpy as np
import soxr
from numpy.typing import ArrayLike

from robustlab.audio.files.decoding import RATES
from robustlab.audio.files.reading import Source, at_true_scale, check_samples, name_of, naming, read_samples
from robustlab.audio.levels import mean_power
from robustlab.core.docstrings import documented
from robustlab.core.errors import AudioError, ParameterError, RobustlabWarning
from robustlab.core.parameters import Parameter
from robustlab.core.units import Array

_MAX_SECONDS = 12 * 3600
_MAX_MEGABYTES = 4000
_MAX_AMPLITUDE = 1e10  # The power of a frame must fit float32.
_RATE = Parameter(0, "Samples a second", RATES.start, RATES.stop - 1, unit="Hz")


def checked_rate(rate: Any) -> int:
    return int(_RATE.parse("rate", rate))


@documented()
def load(source: Source, *, rate: int | None = None, mono: bool = True) -> tuple[Array, int]:
    """Read an audio file at its own sample rate, level and length.

    Parameters
    ----------
    source : str, path or bytes
        A file, or its bytes: WAV, FLAC, Ogg, MP3, AIFF, SPHERE, m4a, webm and others, of up to 12 hours
        and 4 GB.
    rate : int, optional
        Resample to this rate, in Hz. By default the file's is kept.
    mono : bool, optional
        Average the channels. If False, they are kept.

    Returns
    -------
    samples : ndarray, shape (time,) or (channels, time)
        The float32 samples, where full scale is 1.
    rate : int
        Their sample rate in Hz.

    Raises
    ------
    RobustlabError
        If it cannot be read. The message has its name, the cause and the remedy.

    Examples
    --------
    >>> import robustlab as rl
    >>> from robustlab import toolbox
    >>> file = rl.load_corpus("builtin").test[0].source
    >>> samples, rate = toolbox.load(file, rate=16000)
    >>> samples.ndim, rate
    (1, 16000)
    """
    if not isinstance(source, (str, os.PathLike, bytes)):
        raise ParameterError(f"load takes a path or a file's bytes, not {type(source).__name__}.")
    name = name_of(source)
    samples, file_rate = read_samples(source, name, seconds=_MAX_SECONDS, megabytes=_MAX_MEGABYTES)
    with naming(name):
        check_samples(samples)
    channels = samples.reshape(len(samples), -1)
    if mono and channels.shape[1] > 1:
        loudest = max(map(mean_power, channels.T))
        channels = channels.mean(axis=1, keepdims=True)
        if mean_power(channels[:, 0]) < loudest / (10 * samples.shape[1] ** 2):
            message = f"{name}: its channels cancel each other. Load it with mono=False, and choose one."
            warnings.warn(message, RobustlabWarning, stacklevel=2)
    rate = file_rate if rate is None else checked_rate(rate)
    channels = resampled(channels, file_rate, rate)
    return (channels[:, 0] if mono else channels.T), rate


def resampled(samples: Array, rate: int, new_rate: int) -> Array:
    return samples if rate == new_rate else soxr.resample(samples, rate, new_rate)


def as_samples(given: ArrayLike, name: str = "samples", *, is_whole: bool = True) -> Array:
    """One channel of floats, and no copy if it is that already. Integers are scaled as a file's would be."""
    if isinstance(given, (str, os.PathLike, bytes)):
        raise AudioError(
            f"{name} must be an array, not a file. Get one with: samples, rate = toolbox.load(file)"
        )
    try:
        samples = np.asarray(given)
    except ValueError:
        raise AudioError(
            f"{name} must be one array. Is it several, or the (samples, rate) of load?"
        ) from None
    if samples.ndim == 2 and 1 in samples.shape:
        samples = samples.reshape(-1)
    if samples.ndim != 1 or samples.dtype.kind not in "fiu":
        raise AudioError(
            f"{name} must be real and shaped (time,), not {samples.dtype} shaped {samples.shape}. Pass "
            "one waveform at a time. Choose a channel, as in samples[:, 0], or let toolbox.load average a "
            "file's channels; NumPy's mean of integers would lose their scale. Loop over a batch."
        )
    with naming(name):
        check_samples(samples)
    if samples.dtype.kind != "f":
        full_scale = np.float32(2 ** (8 * samples.itemsize - 1))
        scaled = samples.astype(np.float32) / full_scale
        if samples.dtype.kind == "u":  # Unsigned samples lie around half their range.
            scaled -= 1
        return at_true_scale(scaled) if is_whole else scaled
    if max(float(samples.max()), -float(samples.min())) > _MAX_AMPLITUDE:
        raise AudioError(f"{name} reach beyond {_MAX_AMPLITUDE:g}. Scale them to about 1.")
    return samples if samples.dtype in (np.float32, np.float64) else samples.astype(np.float32)


def as_block(given: ArrayLike) -> Array:
    """A part of a stream, as float32. It may be empty, and its scale must not depend on its level."""
    if isinstance(given, (np.ndarray, list, tuple)) and not len(given):
        return np.zeros(0, np.float32)
    return as_samples(given, is_whole=False).astype(np.float32, copy=False)


def noise_samples(noise: Source | ArrayLike, rate: int) -> Array:
    """An array is taken to be at `rate`, and a file is brought to it."""
    if isinstance(noise, (str, os.PathLike, bytes)):
        return load(noise, rate=rate)[0]
    return as_samples(noise, "noise")
