"""Estimate the noise from the two ends of an utterance, where nobody speaks."""

from robustlab.core.parameters import Settings, parameter
from robustlab.core.units import Array
from robustlab.features.cepstra import log_power
from robustlab.features.frames import Frames
from robustlab.features.spectra import Framing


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

    def mask(self, frames: Frames, framing: Framing) -> Array:
        """True for the frames that count as noise."""
        return frames.edges(framing.frames_within(self.noise_ms))

    def beside(self, frames: Frames, framing: Framing) -> Array:
        """The mean noise frame of each frame's own utterance, ready to broadcast against `frames.values`."""
        return frames.spread(frames.mean(self.mask(frames, framing)))

    def beside_logs(self, logs: Frames, framing: Framing) -> Array:
        """The same for log band powers."""
        return self.beside(logs, framing)


class KnownBackground(Background):
    """For a front end, a noise that was estimated elsewhere."""

    powers: Array
    """In each band, with a row for each frame or one for all."""

    def beside(self, frames: Frames, framing: Framing) -> Array:
        return self.powers

    def beside_logs(self, logs: Frames, framing: Framing) -> Array:
        return log_power(self.powers)
