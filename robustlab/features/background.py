"""Estimate the noise from the two ends of an utterance, where nobody speaks."""

from robustlab.core.parameters import Settings, parameter
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.features.spectra import Framing


class Background(Settings):
    noise_ms: float = parameter(
        200.0, "Stretch at each end taken for noise", low=30, high=250, step=10, unit="ms"
    )

    def mask(self, frames: Frames, framing: Framing) -> Array:
        """True for the frames that count as noise."""
        return frames.edges(framing.frames_within(self.noise_ms))

    def beside(self, frames: Frames, framing: Framing) -> Array:
        """The mean noise frame of each frame's own utterance, ready to broadcast against `frames.values`."""
        return frames.spread(frames.mean(self.mask(frames, framing)))
