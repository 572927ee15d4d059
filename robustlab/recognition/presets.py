"""What two of the papers state about their recognisers, and Kaldi's default features."""

from typing import Any

from robustlab.core.parameters import unknown
from robustlab.features.front_end import FrontEnd
from robustlab.features.lpc import Lp, Osalpc

PRESETS: dict[str, dict[str, Any]] = {
    "lima": {
        "frame_ms": 45,
        "hop_ms": 15,
        "low_hz": 100,
        "high_hz": 3200,
        "subband_size": 16,
        "cepstra": 14,
    },
    "beattie": {
        "frame_ms": 10,
        "c0": False,
        "states": 8,
        "gaussians": 1,
        "fixed_variance": True,
        "grand_variance": True,
        "endpoints": "tight",
        "filter_per": "state",
        "mean_powers": True,
        "follow_duration": True,
        "taps": 16,
    },
    "kaldi": {
        "window": "povey",
        "remove_dc": True,
        "preemphasis": 0.97,
        "low_hz": 20,
        "mel_style": "kaldi",
        "cepstral_lifter": 22,
        "raw_energy": True,
        "deltas": 0,
    },
}


def preset_values(preset: str, front_end: FrontEnd) -> dict[str, Any]:
    """A method takes those of them that it has."""
    if preset not in PRESETS:
        raise unknown("preset", preset, PRESETS)
    # Table 1 has 8 coefficients for LP and OSALPC, but 12 for the LPC cepstra.
    values = dict(PRESETS[preset])
    if preset == "lima" and type(front_end) in (Lp, Osalpc):
        values["order"] = 8
    return values
