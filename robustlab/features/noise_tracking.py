"""Noise estimation by minimum statistics, which needs no pause at either end of the speech.

Speech comes and goes, so within a second or two each frequency falls back to the noise. That minimum (Martin,
2001) is far below the noise's mean. So it only says where the noise is, and the mean is taken there, as in
Cohen and Berdugo's minima-controlled averaging (2002). We look ahead as well as back.
"""

import numpy as np

from robustlab.core.lazy import ndimage
from robustlab.core.units import Array, power_ratio
from robustlab.features.spectra import Framing

_SMOOTHING_MS, _SEARCH_MS, _AVERAGING_MS = 80, 1500, 1500
_ABOVE_MINIMUM = power_ratio(5.5)  # These were chosen on development speech, in three noises.
_TRACE = 1e-3


def _odd(count: int) -> int:
    """A window of odd length has a centre."""
    return count if count % 2 else count + 1


def _spans(framing: Framing) -> tuple[int, int, int]:
    slower = max(framing.frame_ms, framing.hop_ms, 25) / 25  # Each must hold as many independent frames.

    def in_frames(milliseconds: float) -> int:
        return _odd(max(round(slower * milliseconds / framing.hop_ms), 2))

    return in_frames(_SMOOTHING_MS), in_frames(_SEARCH_MS), in_frames(_AVERAGING_MS)


def reach(framing: Framing) -> int:
    """How many frames on each side can affect a frame's estimate."""
    smoothing, search, averaging = _spans(framing)
    return smoothing + search + averaging // 2


def track_noise(power: Array, framing: Framing) -> Array:
    """The noise's power in each cell of a power spectrogram, shape (frames, bins)."""
    smoothing, search, averaging = _spans(framing)
    bins = _odd(round(3 * framing.fft_size / framing.length))
    # Double precision, since a running sum would keep the rounding errors of loud frames in quiet ones.
    by_bin = np.ascontiguousarray(power.T, np.float64)
    smooth = np.maximum(ndimage.uniform_filter(by_bin, (bins, smoothing)), 0)
    minima = ndimage.minimum_filter1d(smooth, search)
    # At the two ends the search would be cut short, and might find no gap in the speech.
    half = min(search // 2, (len(power) - 1) // 2)
    minima[:, :half] = minima[:, [half]]
    minima[:, len(power) - half :] = minima[:, [-1 - half]]
    floor = ndimage.maximum_filter1d(minima, search)  # So a step in the noise is followed where it is.
    is_noise = (smooth <= _ABOVE_MINIMUM * floor).astype(np.float64)
    total = ndimage.uniform_filter1d(by_bin * is_noise, averaging)
    count = ndimage.uniform_filter1d(is_noise, averaging)
    return np.maximum((total + _TRACE * floor) / (count + _TRACE), 0).T.astype(np.float32)
