"""Band powers for a whole training set, where the kernel repays the time that Numba takes to load."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.features.spectra import Framing, Signals
from robustlab.simd.fallback import KernelModule, NoKernel
from robustlab.simd.lanes import LANES, lane_zeros

kernel = KernelModule("robustlab.features.spectra_kernel")


def band_powers(waveforms: Sequence[Array], framing: Framing, filterbank: Array) -> Frames:
    """`Signals(waveforms).band_powers(framing, filterbank)`, without ever holding the spectra."""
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
