"""Band powers for a whole training set, where the kernel repays the time that Numba takes to load."""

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
    if half.bit_count() == 1 and filterbank.dtype == np.float32 and filterbank.shape[:-1] == (half + 1,):
        with suppress(NoKernel):
            return _by_kernel(waveforms, framing, filterbank)
    return Signals(waveforms).band_powers(framing, filterbank)


def _by_kernel(waveforms: Sequence[Array], framing: Framing, filterbank: Array) -> Frames:
    offsets = np.cumsum([0, *(framing.count(len(own)) for own in waveforms)])
    # The pre-emphasis of each waveform's first sample finds a zero before it.
    samples = np.concatenate([part for own in waveforms for part in ([0], own)], dtype=np.float32)
    firsts = np.cumsum([0, *(len(own) + 1 for own in waveforms[:-1])])
    starts = (firsts - offsets[:-1] * framing.hop).repeat(np.diff(offsets)) + np.arange(
        offsets[-1]
    ) * framing.hop

    taps = np.outer([1, framing.preemphasis], np.hamming(framing.length)).astype(np.float32)
    used = filterbank != 0
    reach = np.ascontiguousarray(filterbank), used.argmax(axis=0), len(used) - used[::-1].argmax(axis=0)
    bands = lane_zeros(-(-len(starts) // LANES), filterbank.shape[1])
    transform = _transform(framing.fft_size // 2)
    kernel.band_powers(samples, starts, taps, transform, reach, lane_zeros(framing.length + 1), bands)
    return Frames(bands.swapaxes(1, 2).reshape(-1, bands.shape[1])[: len(starts)], offsets)


def _transform(half: int) -> tuple[Array, Array, Array]:
    """The bit-reversed order, and the cosine and sine of each bin's angle."""
    order = np.arange(half).reshape((2,) * (half.bit_length() - 1)).T.ravel()
    angles = np.linspace(0, np.pi, half + 1)
    return order, np.cos(angles).astype(np.float32), np.sin(angles).astype(np.float32)
