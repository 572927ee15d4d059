"""Estimate the noise where nobody speaks: at the two ends of an utterance, or in its pauses."""

import numpy as np

from robustlab.core.lazy import ndimage
from robustlab.core.parameters import Settings, parameter
from robustlab.core.units import Array
from robustlab.features.cepstra import log_power
from robustlab.features.frames import Frames
from robustlab.features.spectra import Framing

_SMOOTHING_MS = 150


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
        return quietest(logs.like(logs.values.mean(axis=1)), 2 * count, framing.frames_within(_SMOOTHING_MS))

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
