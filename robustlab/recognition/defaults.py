"""The defaults that depend on the speech: a method's own suit isolated words at 8 kHz."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from robustlab.core.errors import RobustlabWarning
from robustlab.core.parameters import changed_from_declared
from robustlab.core.units import SAMPLE_RATE
from robustlab.corpora.recordings import Recordings, usable_rate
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


def suited_to(method: Method, training: Recordings) -> Method:
    """With its files read, and with the defaults for this speech wherever nobody has chosen a value."""
    language = method.language
    names_files = language.lexicon or language.language_model not in ("none", "bigram")
    has_lent_speakers = bool(training) and training[-1].is_lent
    if method.is_suited or not (
        training.are_sentences or has_lent_speakers or names_files or method.preparation.rate != SAMPLE_RATE
    ):
        return method
    defaults: dict[str, Any] = {}
    if has_lent_speakers:
        defaults = _unless_chosen(method, method.for_lent_speakers)
    if training.are_sentences and method.model is None:
        general = FOR_SENTENCES | {"rate": usable_rate(training.rate)}
        defaults = {name: value for name, value in general.items() if _is_as_declared(method, name)}
        defaults |= _unless_chosen(method, method.for_sentences)
    half_rate = defaults.get("rate", method.preparation.rate) / 2
    if "high_hz" in defaults:
        defaults["high_hz"] = min(defaults["high_hz"], half_rate)
    elif _is_as_declared(method, "high_hz"):
        defaults["high_hz"] = half_rate
    suited = method.set_ours(defaults)
    return replace(suited, language=suited.language.with_files_read(), is_suited=True)


def warn_of_low_rate(method: Method, rate: int, name: str) -> None:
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


def _unless_chosen(method: Method, values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in method.chosen}


def _is_as_declared(method: Method, name: str) -> bool:
    """False if it was `set`, even to its default, or if a part was made with another value."""
    return name not in method.chosen and name not in changed_from_declared(method)
