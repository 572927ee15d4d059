"""Linear channels: what another microphone or a line does to the speech before noise is added."""

import numpy as np

from robustlab.core.parameters import unknown
from robustlab.core.units import SAMPLE_RATE, Array

CHANNELS = ("none", "desk", "telephone")


def apply_channel(samples: Array, channel: str) -> Array:
    """`desk` is 0.2 / (1 − 0.85 z⁻¹); `telephone` is a 300–3400 Hz Butterworth band-pass."""
    if channel not in CHANNELS:
        raise unknown("channel", channel, CHANNELS)
    if channel == "none":
        return samples
    from scipy import signal  # Takes half a second to load.

    if channel == "desk":
        return signal.lfilter([0.2], [1, -0.85], samples).astype(np.float32)
    band_pass = signal.butter(4, (300, 3400), "bandpass", fs=SAMPLE_RATE)
    return signal.lfilter(*band_pass, samples).astype(np.float32)
