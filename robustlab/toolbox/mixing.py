"""Add a noise at an exact SNR."""

import os
import warnings

import numpy as np
from numpy.typing import ArrayLike

from robustlab.audio.conditions import parse_snr
from robustlab.audio.files.reading import Source
from robustlab.audio.levels import active_power, mean_power, without_offset
from robustlab.audio.noises import NOISES, Noise, load_noise, stretch_of
from robustlab.core.errors import AudioError, RobustlabWarning
from robustlab.core.parameters import Parameter, unknown
from robustlab.core.units import SAMPLE_RATE, Array, Decibels, power_ratio
from robustlab.corpora.loading import load_corpus
from robustlab.recognition.batches import noise_for
from robustlab.toolbox.signals import as_samples, checked_rate, noise_samples, resampled

_LEVELS = ("whole", "active")
_SEED = Parameter(0, "Chooses the draw", low=0, high=2**32)


def active_level(samples: ArrayLike, *, rate: int) -> Decibels:
    """The power of the speech while it is active (ITU-T P.56, method B), in dB. A power of 1 is 0 dB."""
    return float(10 * np.log10(_power(as_samples(samples), checked_rate(rate), "active")))


def mix(
    samples: ArrayLike,
    noise: Source | ArrayLike = "white",
    *,
    snr: Decibels | str | None,
    rate: int,
    level: str = "whole",
    seed: int = 0,
) -> Array:
    """`samples` plus a noise, in their shape and precision. The speech is not scaled, and nothing is clipped.

    `noise` is a name, a file, or an array at the same `rate`. A longer one gives a random stretch, and a
    shorter one is repeated. The SNR sets the noise's power against that of the "whole" signal, or with
    `level="active"` against its active speech level. A DC offset counts in neither, and the noise loses its
    own. The draw depends on `seed` and on the signal.
    """
    speech, rate, snr = as_samples(samples), checked_rate(rate), parse_snr(snr)
    if level not in _LEVELS:
        raise unknown("level", level, _LEVELS)
    random = np.random.default_rng((_SEED.parse("seed", seed), len(speech), int(speech.argmax())))
    added = _drawn(noise, len(speech), rate, random)
    if not (isinstance(noise, str) and noise in NOISES):
        added = without_offset(added)
    if not (power := mean_power(added)) > 0:
        raise AudioError(
            "The noise is silent, so no gain can give it an SNR. Choose another, or another seed."
        )
    added *= 0 if snr is None else np.sqrt(_power(speech, rate, level) / power / power_ratio(snr))
    return np.add(speech, added, out=added if speech.dtype == added.dtype else None)


def _power(speech: Array, rate: int, level: str) -> float:
    if speech.min() < speech.max():  # A constant is given to get the noise alone, at that level.
        speech = without_offset(speech)
    if not (power := mean_power(speech)):
        raise AudioError("The signal is silent, so it has no level.")
    return active_power(speech, rate) if level == "active" else float(power)


def _drawn(noise: Source | ArrayLike, length: int, rate: int, random: np.random.Generator) -> Array:
    if not isinstance(noise, (str, os.PathLike)):
        track = noise_samples(noise, rate)
        return stretch_of(track, int(random.integers(max(len(track) - length, 0) + 1)), length)
    chosen = load_noise(noise, lambda file: noise_samples(file, rate), rate)
    if chosen.track is None and chosen.name == "babble":
        if rate > SAMPLE_RATE:
            message = (
                "babble is made of 8 kHz speech, and leaves the band above 4 kHz clean. Give a file for more."
            )
            warnings.warn(message, RobustlabWarning, stacklevel=3)
        talk = noise_for(chosen, load_corpus().train).track
        assert talk is not None
        chosen = Noise("babble", resampled(talk, SAMPLE_RATE, rate))
    return chosen.draw(length, random, rate)
