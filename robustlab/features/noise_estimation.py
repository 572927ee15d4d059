"""Estimate the noise: where nobody speaks, or by minimum statistics, which needs no pause."""

from collections import deque

import numpy as np

from robustlab.core.importing import ndimage
from robustlab.core.parameters import parameter
from robustlab.core.settings import Settings
from robustlab.core.units import Array, power_ratio
from robustlab.features.cepstra import log_power
from robustlab.features.frames import Frames
from robustlab.features.spectra import Framing

_PAUSE_SMOOTHING_MS = 150


def quietest(levels: Frames, count: int, smoothing: int) -> Array:
    """True for each utterance's `count` quietest frames, and never for more than a third.

    Single frames would be chosen for the noise's own dips, so the level is first averaged over `smoothing`.

    >>> quietest(Frames.stack([np.array([9.0, 0, 9, 9, 9, 2, 1, 2, 3])]), 2, 3).nonzero()[0].tolist()
    [6, 7]
    """
    chosen = levels.like(np.zeros(len(levels.values), bool))
    for level, mask in zip(levels, chosen, strict=True):
        smooth = ndimage.uniform_filter1d(level, smoothing, mode="mirror")
        mask[np.argsort(smooth, kind="stable")[: np.clip(len(level) // 3, 1, count)]] = True
    return chosen.values


class Background(Settings):
    noise_ms: float = parameter(
        200.0,
        "Stretch at each end taken for noise",
        label="noise stretch",
        low=30,
        high=250,
        step=10,
        unit="ms",
    )
    noise_from: str = parameter(
        "ends",
        "Where the noise is measured: at the two ends, or as long in the quietest stretches",
        choices=("ends", "pauses"),
    )

    def mask(self, bands: Frames, framing: Framing) -> Array:
        """True for the frames that count as noise. `bands` are band powers."""
        return self.mask_of_logs(bands if self.at_ends else bands.like(log_power(bands.values)), framing)

    def mask_of_logs(self, logs: Frames, framing: Framing) -> Array:
        """The same from log band powers, or from c0 alone."""
        count = framing.frames_within(self.noise_ms)
        if self.at_ends:
            return logs.edges(count)
        return quietest(
            logs.like(logs.values.mean(axis=1)), 2 * count, framing.frames_within(_PAUSE_SMOOTHING_MS)
        )

    @property
    def at_ends(self) -> bool:
        return self.noise_from == "ends"

    def beside(self, bands: Frames, framing: Framing) -> Array:
        """The mean noise frame of each frame's own utterance, ready to broadcast against `bands.values`."""
        return bands.spread(bands.mean(self.mask(bands, framing)))

    def beside_logs(self, logs: Frames, framing: Framing) -> Array:
        """The same for log band powers, or for c0 alone."""
        return logs.spread(logs.mean(self.mask_of_logs(logs, framing)))


class KnownBackground(Background):
    """For a front end, a noise that was estimated elsewhere."""

    powers: Array
    """In each band, with a row for each frame or one for all."""

    def beside(self, bands: Frames, framing: Framing) -> Array:
        return self.powers

    def beside_logs(self, logs: Frames, framing: Framing) -> Array:
        return log_power(self.powers)


# Noise estimation by minimum statistics, which needs no pause at either end of the speech.
#
# Speech comes and goes, so within a second or two each frequency falls back to the noise. That minimum
# (Martin, 2001) is far below the noise's mean. So it only says where the noise is, and the mean is taken
# there, as in Cohen and Berdugo's minima-controlled averaging (2002). `track_noise` also looks ahead.


_SMOOTHING_MS, _SEARCH_MS, _AVERAGING_MS = 80, 1500, 1500
_ABOVE_MINIMUM = power_ratio(5.5)  # These were chosen on development speech, in three noises.
_TRACE = 1e-3
_SEARCH_STEPS = 8  # The causal search keeps one minimum for each.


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


class CausalNoiseTracker:
    """The same estimate from the past alone, for a signal that is still arriving.

    It follows a fall of the noise in about a second, and a rise in about two, after the search.
    """

    def __init__(self, framing: Framing) -> None:
        smoothing, search, self._averaging = _spans(framing)
        # A recursive average would take longer than a pause to forget a loud word.
        self._recent: deque[Array] = deque(maxlen=smoothing)
        self._search_step = max(search // _SEARCH_STEPS, 1)
        self._frames = 0
        self._minima: deque[Array] = deque(maxlen=_SEARCH_STEPS)
        self._noise = self._noise_frames = np.zeros(1)

    def __call__(self, power: Array) -> Array:
        """The noise in each cell of the next frames, shape (frames, bins or bands)."""
        noise = np.empty(power.shape, np.float32)
        across_bins = ndimage.uniform_filter1d(power.astype(float), 3, axis=1)
        for row, (frame, blurred) in enumerate(zip(power, across_bins, strict=True)):
            if frame.any():  # Digital silence is no evidence of the noise.
                self._update(frame, blurred)
            noise[row] = self._noise
        return noise

    def _update(self, power: Array, blurred: Array) -> None:
        self._frames += 1
        self._recent.append(blurred)
        smooth = np.mean(self._recent, axis=0)
        # The first frames are too few to smooth, and their dips would stand for the whole search.
        if self._frames == len(self._recent):
            self._minima.clear()
        if not self._minima or self._frames % self._search_step == 0:
            self._minima.append(smooth)
        self._minima[-1] = np.minimum(self._minima[-1], smooth)
        ceiling = _ABOVE_MINIMUM * np.min(self._minima, axis=0)
        # The smoothed power lags, so a word's onset is judged by the frame itself.
        is_noise = (smooth <= ceiling) & (blurred <= _ABOVE_MINIMUM * ceiling)
        # A plain mean at first, and a recursive one from then on.
        self._noise_frames = np.minimum(self._noise_frames + is_noise, self._averaging / 3)
        self._noise = self._noise + is_noise * (power - self._noise) / np.maximum(self._noise_frames, 1)
        self._noise = np.minimum(self._noise, ceiling)
