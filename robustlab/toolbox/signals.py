"""Load a signal, check one that is given as an array, and take its STFT a block of frames at a time."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import soxr
from numpy.typing import ArrayLike

from robustlab.audio.levels import mean_power
from robustlab.audio.reading import (
    RATES,
    Source,
    at_true_scale,
    check_samples,
    full_scale,
    name_of,
    naming,
    read_samples,
)
from robustlab.core.docstrings import documented, parameter_table
from robustlab.core.errors import AudioError, ParameterError, RobustlabWarning
from robustlab.core.parameters import Parameter
from robustlab.core.threads import parallel_map
from robustlab.core.units import Array, sample_count
from robustlab.features.frames import Frames
from robustlab.features.spectra import Framing, Signals, cross_power, stft

_MAX_SECONDS = 12 * 3600
_MAX_MEGABYTES = 4000
_MAX_AMPLITUDE = 1e10  # The power of a frame must fit float32.
_SCALE_MS = 250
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
            message = f"{name}: its channels cancel each other. Load it with mono=False, and take samples[0]."
            warnings.warn(message, RobustlabWarning, stacklevel=2)
    rate = file_rate if rate is None else checked_rate(rate)
    channels = resampled(channels, file_rate, rate)
    return (channels[:, 0] if mono else channels.T), rate


def resampled(samples: Array, rate: int, new_rate: int) -> Array:
    return samples if rate == new_rate else soxr.resample(samples, rate, new_rate)


def as_samples(given: ArrayLike, name: str = "samples") -> Array:
    """One channel of floats, and no copy if it is that already. Integers are scaled as a file's would be."""
    return at_true_scale(_one_channel(given, name))


def _one_channel(given: ArrayLike, name: str) -> Array:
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
        problem = f"{name} must be real and shaped (time,), not {samples.dtype} shaped {samples.shape}."
        if samples.ndim != 2:
            raise AudioError(f"{problem} Pass one waveform at a time.")
        # toolbox.load and librosa put the channels first. soundfile and sounddevice put them last.
        first_channel = f"{name}[0]" if len(samples) < samples.shape[1] else f"{name}[:, 0]"
        raise AudioError(
            f"{problem} Pass one waveform at a time. Choose a channel, as in {first_channel}, or let "
            "toolbox.load average a file's channels; NumPy's mean of integers would lose their scale. Loop "
            "over a batch."
        )
    with naming(name):
        check_samples(samples)
    if samples.dtype.kind != "f":
        return samples
    if max(float(samples.max()), -float(samples.min())) > _MAX_AMPLITUDE:
        raise AudioError(f"{name} reach beyond {_MAX_AMPLITUDE:g}. Scale them to about 1.")
    return samples if samples.dtype in (np.float32, np.float64) else samples.astype(np.float32)


class StreamScaler:
    """Turns a stream's blocks into float32, all on the scale that the whole signal would get.

    The scale of wide integers depends on their values, and a few quiet samples would mislead. So the first
    0.25 s of their sound is held back, and the scale that it shows is kept.
    """

    def __init__(self, rate: int) -> None:
        self._needed = sample_count(_SCALE_MS, rate)
        self._held: Array = np.zeros(0, np.int32)
        self._scale: float | None = None

    def push(self, given: ArrayLike) -> Array:
        """The samples that are ready. A block may be empty."""
        if isinstance(given, (np.ndarray, list, tuple)) and not len(given):
            return np.zeros(0, np.float32)
        block = _one_channel(given, "samples")
        if block.dtype.kind == "f" or block.itemsize <= 2:
            return np.concatenate([self.flush(), at_true_scale(block)], dtype=np.float32)
        if self._scale is None:
            self._held = np.concatenate([self._held, block]) if len(self._held) else block.copy()
            is_undecided = 0 < len(np.trim_zeros(self._held, "f")) < self._needed
            return np.zeros(0, np.float32) if is_undecided else self.flush()
        if (scale := full_scale(block)) > self._scale:
            raise AudioError(
                f"These integers need a full scale of {scale:.0f}, but the stream began so quietly that it "
                f"was read with {self._scale:.0f}. Start again, and divide every block by its full scale."
            )
        return at_true_scale(block, self._scale)

    def flush(self) -> Array:
        """The samples that were held back."""
        held, self._held = self._held, self._held[:0]
        if held.any():  # Zeros are the same on every scale.
            self._scale = full_scale(held)
        return at_true_scale(held)


def noise_samples(noise: Source | ArrayLike, rate: int) -> Array:
    """An array is taken to be at `rate`, and a file is brought to it."""
    if isinstance(noise, (str, os.PathLike, bytes)):
        return load(noise, rate=rate)[0]
    return as_samples(noise, "noise")


# The STFT of a long signal, a block of frames at a time, since an hour's spectra would fill the memory.

_CELLS = 2**19  # Of frames by FFT points. Fewer cost more calls, and more gain nothing.


@dataclass(frozen=True, eq=False)
class Framed:
    """A signal and its framing. `rows` are the numbers of some of its frames."""

    samples: Array
    framing: Framing

    @cached_property
    def count(self) -> int:
        return self.framing.count(len(self.samples))

    def blocks(self, min_frames: int = 1) -> list[range]:
        size = max(_CELLS // self.framing.fft_size, min_frames)
        return [range(start, min(start + size, self.count)) for start in range(0, self.count, size)]

    def within(self, rows: range, analyse: Callable[[Array], Frames]) -> Array:
        """Those rows of `analyse(samples)`, for an analysis that takes each frame by itself."""
        first = max(rows.start - 1, 0)  # Pre-emphasis needs the sample before.
        part = self.samples[
            first * self.framing.hop : (rows.stop - 1) * self.framing.hop + self.framing.length
        ]
        return analyse(part).values[rows.start - first :]

    def spectra(self, rows: range) -> Array:
        return self.within(rows, lambda part: stft([part], self.framing))

    def power(self, rows: range) -> Array:
        spectra = self.spectra(rows)
        return cross_power(spectra, spectra)

    def gather(self, compute: Callable[[range], Array], min_frames: int = 1) -> Array:
        """The rows that `compute` gives for each block, in one array."""
        blocks = self.blocks(min_frames)
        if len(blocks) == 1:
            return compute(blocks[0]).astype(np.float32, copy=False)
        rows = np.empty((self.count, compute(range(1)).shape[1]), np.float32)
        parallel_map(lambda block: np.copyto(rows[block.start : block.stop], compute(block)), blocks)
        return rows


class LongSignal(Signals):
    """One waveform for a front end that needs all its frames together."""

    def band_powers(self, framing: Framing, filterbank: Array) -> Frames:
        framed = Framed(self.waveforms[0], framing)
        return Frames(
            framed.gather(lambda rows: framed.power(rows) @ filterbank), np.array([0, framed.count])
        )


# The parameters that the toolbox's functions share, described once. See `documented`.

TOOLBOX = parameter_table(
    """
    samples : array_like, shape (time,)
        One channel of audio. Floats are taken as they are, and integers are scaled to ±1 as a file's are.
    method : str, Method, front end or Recogniser, optional
        Whose front end to use: a name from `robustlab.methods`, such as ``"mfcc"`` or ``"multinorm"``, or
        one of yours. With a trained recogniser, the signal is resampled to 8 kHz.
    rate : int
        The signal's sample rate in Hz, from 4000 to 384000.
    **params
        Values for the front end's parameters, such as ``frame_ms=32``, ``hop_ms=8`` or ``mel_bands=40``, or
        a paper's ``preset``. The bands reach to half of `rate` unless ``high_hz`` is set.
    """
)
