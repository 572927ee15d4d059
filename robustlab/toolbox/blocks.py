"""The STFT of a long signal, a block of frames at a time, since an hour's spectra would fill the memory."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustlab.core.threads import parallel_map
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.features.spectra import Framing, Signals, cross_power, stft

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
