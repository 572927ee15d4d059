"""The power of a signal: its mean, and the active speech level of ITU-T P.56."""

import numpy as np

from robustlab.core.importing import ndimage
from robustlab.core.units import Array, power_ratio, sample_count

_BLOCK_SAMPLES = 2**20
# ITU-T Recommendation P.56, method B.
_SMOOTHING_SECONDS = 0.03
_HANGOVER_SECONDS = 0.2
_MARGIN = power_ratio(15.9)


def mean_power(samples: Array) -> np.float64:
    """In double precision, without a double-precision copy of a long signal."""
    blocks = (samples[start : start + _BLOCK_SAMPLES] for start in range(0, len(samples), _BLOCK_SAMPLES))
    return np.float64(sum(np.square(block, dtype=np.float64).sum() for block in blocks) / len(samples))


def without_offset(samples: Array) -> Array:
    """DC is no sound, and must not count as power. If it adds under 0.005 dB, nothing is copied."""
    offset = samples.mean(dtype=np.float64)
    return samples if offset**2 <= mean_power(samples) / 1000 else samples - samples.dtype.type(offset)


def active_power(samples: Array, rate: int) -> float:
    """The energy, over the time in which the envelope is within 15.9 dB of the level that this gives."""
    from scipy import signal  # Takes half a second to load.

    step = sample_count(1, rate)  # The envelope is far too smooth to need every sample.
    block_length = step * _BLOCK_SAMPLES // 16
    blocks = (np.abs(samples[start : start + block_length]) for start in range(0, len(samples), block_length))
    envelope = np.concatenate(
        [np.add.reduceat(block, np.arange(0, len(block), step)) / step for block in blocks]
    )
    decay = np.exp(-step / rate / _SMOOTHING_SECONDS)
    for _ in range(2):
        envelope = signal.lfilter([1 - decay], [1, -decay], envelope)
    hangover = round(_HANGOVER_SECONDS * rate / step) | 1  # Odd.
    held = ndimage.maximum_filter1d(envelope, hangover, mode="constant", origin=hangover // 2)
    # With each value in turn as the threshold, the active time is its rank. P.56 tries 15 and interpolates.
    thresholds = np.sort(held) ** 2
    levels = mean_power(samples) * len(held) / np.arange(len(held), 0, -1)
    reached = levels <= _MARGIN * thresholds
    return float(levels[reached.argmax()] if reached.any() else levels[(thresholds / levels).argmax()])
