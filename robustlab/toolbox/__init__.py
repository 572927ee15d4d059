"""The methods on any signal: arrays in and out, at the signal's own rate, level and length.

Nothing is endpointed, levelled or padded. docs/toolbox.md has the details.
"""

from robustlab.toolbox.analysis import band_frequencies, band_powers, features, frame_times, noise_powers
from robustlab.toolbox.enhancement import enhance
from robustlab.toolbox.mixing import active_level, mix
from robustlab.toolbox.signals import load
from robustlab.toolbox.streaming import FeatureStream, VoiceActivityDetector

__all__ = [
    "FeatureStream",
    "VoiceActivityDetector",
    "active_level",
    "band_frequencies",
    "band_powers",
    "enhance",
    "features",
    "frame_times",
    "load",
    "mix",
    "noise_powers",
]
