"""The short-time Fourier transform (STFT), and the filterbanks that pool its bins into bands."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from robustlab.caching.memory import computed_once
from robustlab.core.errors import ParameterError
from robustlab.core.importing import fft
from robustlab.core.parameters import any_signal, parameter
from robustlab.core.settings import Settings
from robustlab.core.units import SAMPLE_RATE, Array, sample_count
from robustlab.features.frames import Frames
from robustlab.simd.fallback import LANES, KernelModule, NoKernel, lane_zeros

WINDOWS: dict[str, Callable[[int], Array]] = {
    "hamming": np.hamming,
    "hann": np.hanning,
    "povey": lambda length: np.hanning(length) ** 0.85,
    "rectangular": np.ones,
}


class Framing(Settings):
    frame_ms: float = parameter(
        25.0,
        "Length of a frame",
        label="frame length",
        low=10,
        high=64,
        step=1,
        unit="ms",
        widest=(2, 250),
    )
    hop_ms: float = parameter(
        10.0, "Time between frames", label="hop", low=5, high=30, step=1, unit="ms", widest=(1, 250)
    )
    preemphasis: float = parameter(
        0.97, "a in the filter 1 − a z⁻¹", label="pre-emphasis", low=0, high=1, step=0.01
    )
    fft_factor: int = parameter(
        1, "FFT length, over the least power of two that holds a frame", label="FFT padding", low=1, high=4
    )
    window: str = parameter("hamming", "What fades each frame in and out", choices=WINDOWS)
    remove_dc: bool = parameter(False, "Subtract each frame's mean first", label="remove DC")

    rate: int = SAMPLE_RATE
    """That of the signal. A method sets it to its own `rate`."""

    @property
    def length(self) -> int:
        return sample_count(self.frame_ms, self.rate)

    @property
    def hop(self) -> int:
        return sample_count(self.hop_ms, self.rate)

    @property
    def fft_size(self) -> int:
        return self.fft_factor * 2 ** math.ceil(math.log2(self.length))

    @property
    def taper(self) -> Array:
        """The window's values."""
        return WINDOWS[self.window](self.length).astype(np.float32)

    @property
    def bin_hz(self) -> float:
        """The distance between the FFT's bins."""
        return self.rate / self.fft_size

    def count(self, samples: int) -> int:
        """How many whole frames that many samples hold."""
        if samples < self.length:
            raise ParameterError(
                f"A waveform of {samples} samples is shorter than one frame of {self.length}."
            )
        return (samples - self.length) // self.hop + 1

    def frames_within(self, milliseconds: float) -> int:
        """How many frames lie wholly inside a stretch that long; at least one."""
        return max(int((milliseconds - self.frame_ms) // self.hop_ms) + 1, 1)

    def margins(self, padding_ms: float) -> tuple[int, int]:
        """How many frames at the start and at the end have their centres in the padding.

        >>> Framing().margins(250)
        (24, 23)
        """
        hops = max(padding_ms - self.frame_ms / 2, 0) / self.hop_ms
        return math.ceil(hops), math.floor(hops)  # The last frame stops short of the end, by part of a hop.


def _overlapping(samples: Array, framing: Framing) -> Array:
    """As `sliding_window_view(samples, length)[::hop]`, whose checks take longer than a word's windowing."""
    shape = framing.count(len(samples)), framing.length
    return np.ndarray(
        shape, np.float32, np.ascontiguousarray(samples, np.float32), strides=(4 * framing.hop, 4)
    )


def windowed_frames(waveforms: Sequence[Array], framing: Framing, size: int | None = None) -> Frames:
    """Pre-emphasised, windowed frames, shape (frames, samples), padded with zeros to `size`."""
    length, window = framing.length, framing.taper
    offsets = np.cumsum([0, *(framing.count(len(samples)) for samples in waveforms)])
    frames = Frames(np.zeros((offsets[-1], size or length), np.float32), offsets)
    for samples, rows in zip(waveforms, frames, strict=True):
        emphasised = np.array(samples, dtype=np.float32)
        emphasised[1:] -= framing.preemphasis * samples[:-1]
        overlapping = _overlapping(emphasised, framing)
        if framing.remove_dc:  # Pre-emphasis has left 1 − a of it.
            means = _overlapping(samples, framing).mean(axis=1, keepdims=True)
            overlapping = overlapping - (1 - framing.preemphasis) * means
        np.multiply(overlapping, window, out=rows[:, :length])
    return frames


def frame_energies(waveforms: Sequence[Array], framing: Framing) -> Array:
    """Each frame's sum of squares, before pre-emphasis and the window."""
    with any_signal():
        plain = replace(framing, preemphasis=0, window="rectangular")
    return np.square(windowed_frames(waveforms, plain).values).sum(axis=1)


def stft(waveforms: Sequence[Array], framing: Framing) -> Frames:
    """The short-time Fourier transform: complex spectra, shape (frames, fft_size / 2 + 1)."""
    frames = windowed_frames(waveforms, framing, framing.fft_size)
    return frames.like(fft.rfft(frames.values))


def cross_power(first: Array, second: Array) -> Array:
    """Re(first · second*), which is the power spectrum when both are the same."""
    return first.real * second.real + first.imag * second.imag


def check_range(low_hz: float, high_hz: float, rate: int) -> None:
    if high_hz > rate / 2:
        raise ParameterError(f"high_hz ({high_hz:g}) is above half the rate, {rate / 2:g} Hz.")
    if high_hz - low_hz < 500:
        raise ParameterError(f"high_hz ({high_hz:g}) must be at least 500 Hz above low_hz ({low_hz:g}).")


@computed_once
def mel_filterbank(
    bands: int, fft_size: int, low_hz: float, high_hz: float, warp: float = 1.0, rate: int = SAMPLE_RATE
) -> Array:
    """Triangles evenly spaced in mel, shape (bins, bands). Each sums to 1, so white noise comes out flat.

    `warp` above 1 looks for each band at a higher frequency, as suits a shorter vocal tract.
    """
    check_range(low_hz, high_hz, rate)
    edges = np.geomspace(700 + low_hz, 700 + high_hz, bands + 2) - 700  # mel = 2595 log₁₀(1 + f / 700)
    knee = 0.85 * high_hz / max(warp, 1)  # Above it the warp eases off, if it would pass half the rate.
    edges = np.interp(edges, [0, knee, high_hz], [0, knee * warp, min(high_hz * warp, rate / 2)])
    hertz = fft.rfftfreq(fft_size, 1 / rate)
    weights = np.stack([np.interp(hertz, edges[band : band + 3], [0, 1, 0]) for band in range(bands)], axis=1)
    nearest = np.abs(hertz[:, None] - edges[1:-1]).argmin(axis=0)
    weights[nearest, np.arange(bands)] += 1e-9  # A triangle can be so narrow that it falls between two bins.
    return (weights / weights.sum(axis=0)).astype(np.float32)


@computed_once
def kaldi_filterbank(
    bands: int, fft_size: int, low_hz: float, high_hz: float, rate: int = SAMPLE_RATE
) -> Array:
    """Kaldi's and HTK's, shape (bins, bands): triangles of height 1, whose sides are straight in mel."""
    check_range(low_hz, high_hz, rate)
    edges = np.linspace(np.log(700 + low_hz), np.log(700 + high_hz), bands + 2)
    mels = np.log(700 + fft.rfftfreq(fft_size, 1 / rate))  # But for a scale and an offset.
    triangles = [np.interp(mels, edges[band : band + 3], [0, 1, 0]) for band in range(bands)]
    weights = np.stack(triangles, axis=1).astype(np.float32)
    if not weights.any(axis=0).all():
        raise ParameterError(
            "Some of Kaldi's bands hold no FFT bin. Use fewer mel_bands, or raise fft_factor."
        )
    return weights


@computed_once
def equal_filterbank(
    size: int, fft_size: int, low_hz: float, high_hz: float, rate: int = SAMPLE_RATE
) -> Array:
    """Sums of `size` neighbouring bins above `low_hz`, shape (bins, bands). Bins left over are dropped."""
    check_range(low_hz, high_hz, rate)
    hertz = np.linspace(0, rate / 2, fft_size // 2 + 1)
    bins = np.flatnonzero((hertz > low_hz) & (hertz <= high_hz))
    bands = len(bins) // size
    if bands < 2:
        raise ParameterError(
            f"subband_size {size} leaves fewer than two sub-bands of the {len(bins)} spectral components "
            f"in range. Use {len(bins) // 2} or less."
        )
    weights = np.zeros((len(hertz), bands), np.float32)
    weights[bins[: bands * size], np.arange(bands * size) // size] = 1
    return weights


def band_centres(filterbank: Array, rate: int = SAMPLE_RATE) -> Array:
    """Each band's centre of gravity, in Hz."""
    return np.linspace(0, rate / 2, len(filterbank)) @ filterbank / filterbank.sum(axis=0)


class Signals:
    """A batch of waveforms: all that a method ever learns about a test."""

    def __init__(self, waveforms: Sequence[Array]) -> None:
        self.waveforms = waveforms

    @cached_property
    def _spectra(self) -> dict[Framing, Frames]:
        return {}

    def band_powers(self, framing: Framing, filterbank: Array) -> Frames:
        """Shape (frames, bands)."""
        if framing not in self._spectra:
            spectra = stft(self.waveforms, framing)
            self._spectra[framing] = spectra.like(cross_power(spectra.values, spectra.values))
        power = self._spectra[framing]
        return power.like(power.values @ filterbank)

    def sub_band_powers(self, framing: Framing, size: int, low_hz: float, high_hz: float) -> Frames:
        """`band_powers` in the bands of `equal_filterbank`."""
        return self.band_powers(
            framing, equal_filterbank(size, framing.fft_size, low_hz, high_hz, framing.rate)
        )


# Band powers for a whole training set, where the kernel repays the time that Numba takes to load.

kernel = KernelModule("robustlab.features.spectra_kernel")


def compiled_band_powers(waveforms: Sequence[Array], framing: Framing, filterbank: Array) -> Frames:
    """`Signals(waveforms).band_powers(framing, filterbank)`, for a whole training set, by a kernel."""
    half = framing.fft_size // 2
    fits = filterbank.dtype == np.float32 and filterbank.shape[:-1] == (half + 1,)
    if fits and half.bit_count() == 1 and not framing.remove_dc:
        with suppress(NoKernel):
            return _by_kernel(waveforms, framing, filterbank)
    return Signals(waveforms).band_powers(framing, filterbank)


def _by_kernel(waveforms: Sequence[Array], framing: Framing, filterbank: Array) -> Frames:
    frame_counts = [framing.count(len(waveform)) for waveform in waveforms]
    offsets = np.cumsum([0, *frame_counts])
    # The pre-emphasis of each waveform's first sample finds a zero before it.
    samples = np.concatenate([part for waveform in waveforms for part in ([0], waveform)], dtype=np.float32)
    waveform_starts = np.cumsum([0, *(len(waveform) + 1 for waveform in waveforms[:-1])])
    frame_numbers = np.arange(offsets[-1]) - offsets[:-1].repeat(frame_counts)
    starts = waveform_starts.repeat(frame_counts) + frame_numbers * framing.hop

    taps = np.outer([1, framing.preemphasis], framing.taper).astype(np.float32)
    used = filterbank != 0
    first_bins = used.argmax(axis=0)
    stop_bins = len(used) - used[::-1].argmax(axis=0)
    reach = np.ascontiguousarray(filterbank), first_bins, stop_bins
    bands = lane_zeros(math.ceil(len(starts) / LANES), filterbank.shape[1])
    transform = _transform(framing.fft_size // 2)
    kernel.band_powers(samples, starts, taps, transform, reach, lane_zeros(framing.length + 1), bands)
    return Frames(bands.swapaxes(1, 2).reshape(-1, bands.shape[1])[: len(starts)], offsets)


def _transform(half: int) -> tuple[Array, Array, Array]:
    """The bit-reversed order, and the cosine and sine of each bin's angle."""
    order = np.arange(half).reshape((2,) * (half.bit_length() - 1)).T.ravel()
    angles = np.linspace(0, np.pi, half + 1)
    return order, np.cos(angles).astype(np.float32), np.sin(angles).astype(np.float32)
