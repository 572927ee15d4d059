"""Follow a noise through speech, with no need of a pause at either end.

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


def _frames(milliseconds: float, framing: Framing) -> int:
    return max(round(milliseconds / framing.hop_ms), 2) | 1


def _spans(framing: Framing) -> tuple[int, int, int]:
    slower = max(framing.frame_ms, framing.hop_ms, 25) / 25  # Each must hold as many independent frames.
    smoothing, search, averaging = (
        _frames(slower * own, framing) for own in (_SMOOTHING_MS, _SEARCH_MS, _AVERAGING_MS)
    )
    return smoothing, search, averaging


def reach(framing: Framing) -> int:
    """How many frames on each side can affect a frame's estimate."""
    smoothing, search, averaging = _spans(framing)
    return smoothing + search + averaging // 2


def track_noise(power: Array, framing: Framing) -> Array:
    """The noise's power in each cell of a power spectrogram, shape (frames, bins)."""
    smoothing, search, averaging = _spans(framing)
    bins = round(3 * framing.fft_size / framing.length) | 1
    # Double precision, since a running sum would keep the rounding errors of loud frames in quiet ones.
    by_bin = np.ascontiguousarray(power.T, np.float64)
    smooth = np.maximum(ndimage.uniform_filter(by_bin, (bins, smoothing)), 0)
    minima, half = ndimage.minimum_filter1d(smooth, search), min(search // 2, (len(power) - 1) // 2)
    # At the two ends the search would be cut short, and might find no gap in the speech.
    minima[:, :half], minima[:, len(power) - half :] = minima[:, [half]], minima[:, [-1 - half]]
    floor = ndimage.maximum_filter1d(minima, search)  # So a step in the noise is followed where it is.
    is_noise = (smooth <= _ABOVE_MINIMUM * floor).astype(np.float64)
    total, share = (ndimage.uniform_filter1d(own, averaging) for own in (by_bin * is_noise, is_noise))
    return np.maximum((total + _TRACE * floor) / (share + _TRACE), 0).T.astype(np.float32)
