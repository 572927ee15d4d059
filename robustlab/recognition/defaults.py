"""The values that a method takes for other speech than isolated words at 8 kHz, and the presets."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from robustlab.core.errors import RobustlabWarning
from robustlab.core.parameters import unknown
from robustlab.core.settings import changed_from_declared
from robustlab.core.units import SAMPLE_RATE
from robustlab.corpora.recordings import Recordings, usable_rate
from robustlab.features.front_end import FrontEnd
from robustlab.features.lpc import Lp, Osalpc

if TYPE_CHECKING:
    from robustlab.recognition.method import Method

FOR_SENTENCES: dict[str, Any] = {
    "padding_ms": 0,
    "noise_from": "pauses",
    "low_hz": 100,
    "high_hz": 6000,
    "mel_bands": 30,
    "deltas": 2,
    "gaussians": 8,
    "iterations": 6,
    "variance_floor": 0.1,
    "insertion_penalty": 60,
}
"""Chosen on held-out training speakers of AN4."""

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
"""What two of the papers state about their recognisers, and Kaldi's default features."""


def preset_values(preset: str, front_end: FrontEnd) -> dict[str, Any]:
    """A method takes those of them that it has."""
    if preset not in PRESETS:
        raise unknown("preset", preset, PRESETS)
    # Table 1 has 8 coefficients for LP and OSALPC, but 12 for the LPC cepstra.
    values = dict(PRESETS[preset])
    if preset == "lima" and type(front_end) in (Lp, Osalpc):
        values["order"] = 8
    return values


def with_defaults_for(method: "Method", training: Recordings) -> "Method":
    """`Method.resolved`, for a method that has not been resolved yet."""
    language = method.language
    names_files = language.lexicon or language.language_model not in ("none", "bigram")
    defaults: dict[str, Any] = {}
    if training and training[-1].is_lent:
        defaults = _unless_chosen(method, method.for_lent_speakers)
    of_parts: list[dict[str, Any]] = [{} for _ in method._parts]
    # A given model of whole words was made from the features for isolated words.
    if training.are_sentences and (method.model is None or method.model.inventory):
        of_parts = [part._sentence_values() for part in method._parts]
        general = FOR_SENTENCES | {"rate": usable_rate(training.rate)}
        defaults = {name: value for name, value in general.items() if _is_as_declared(method, name)}
        defaults |= _unless_chosen(method, method.for_sentences)
    elif not defaults and not names_files and method.preparation.rate == SAMPLE_RATE:
        return method
    half_rate = defaults.get("rate", method.preparation.rate) / 2
    if "high_hz" in defaults:
        defaults["high_hz"] = min(defaults["high_hz"], half_rate)
    elif _is_as_declared(method, "high_hz"):
        defaults["high_hz"] = half_rate
    if "high_hz" in of_parts[0] and "high_hz" not in method.chosen:
        of_parts[0]["high_hz"] = min(of_parts[0]["high_hz"], half_rate)
    changed = method.set_ours(defaults)
    front_end, *steps = (part.set_ours(own) for part, own in zip(changed._parts, of_parts, strict=True))
    language = changed.language.with_files_read()
    return replace(changed, front_end=front_end, steps=steps, language=language, is_suited=True)


def warn_of_low_rate(method: "Method", rate: int, name: str) -> None:
    """A recording at a lower `rate` is empty in the upper bands, where the models expect speech."""
    lower = usable_rate(rate)
    if lower < method.preparation.rate and lower / 2 < method.values.get("high_hz", math.inf):
        warnings.warn(
            f"{name} is sampled at {rate} Hz, and {method.name} is trained at {method.preparation.rate} Hz. "
            f"It has no sound above {rate / 2:g} Hz, so expect many more errors. Train with rate={lower} "
            f"(on the command line, --set rate={lower}).",
            RobustlabWarning,
            stacklevel=4,
        )


def _unless_chosen(method: "Method", values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in method.chosen}


def _is_as_declared(method: "Method", name: str) -> bool:
    """False if it was `set`, even to its default, or if a part was made with another value."""
    return name not in method.chosen and name not in changed_from_declared(method)
