"""Add a noise at an exact signal-to-noise ratio (SNR), for testing or for data augmentation."""

import os
import warnings

import numpy as np
from numpy.typing import ArrayLike

from robustlab.audio.conditions import parse_snr
from robustlab.audio.levels import active_power, mean_power, without_offset
from robustlab.audio.noises import NOISES, Noise, load_noise, stretch_of
from robustlab.audio.reading import Source
from robustlab.core.docstrings import documented
from robustlab.core.errors import AudioError, RobustlabWarning
from robustlab.core.parameters import Parameter, unknown
from robustlab.core.units import SAMPLE_RATE, Array, Decibels, power_ratio
from robustlab.corpora.loading import load_corpus
from robustlab.recognition.batches import noise_for
from robustlab.toolbox.signals import TOOLBOX, as_samples, checked_rate, noise_samples, resampled

_LEVELS = ("whole", "active")
_SEED = Parameter(0, "Chooses the draw", low=0, high=2**32)


@documented(TOOLBOX)
def active_level(samples: ArrayLike, *, rate: int) -> Decibels:
    """Measure the active speech level: the power of the speech, without its pauses.

    Returns
    -------
    float
        The level in dB, where a power of 1 is 0 dB.

    References
    ----------
    ITU-T Recommendation P.56, method B.

    Examples
    --------
    A sine of amplitude 1 has a power of a half, however much silence follows it:

    >>> import numpy as np
    >>> from robustlab import toolbox
    >>> tone = np.sin(np.arange(80000))
    >>> round(toolbox.active_level(np.pad(tone, (0, 80000)), rate=8000))
    -3
    """
    return float(10 * np.log10(_speech_power(as_samples(samples), checked_rate(rate), "active")))


@documented(TOOLBOX)
def mix(
    samples: ArrayLike,
    noise: Source | ArrayLike = "white",
    *,
    snr: Decibels | str | None,
    rate: int,
    level: str = "whole",
    seed: int = 0,
) -> Array:
    """Add a noise to a signal, at an exact signal-to-noise ratio (SNR).

    The speech is not scaled, and nothing is clipped. A DC offset counts in neither power, and is taken out
    of the noise.

    Parameters
    ----------
    noise : str, path, bytes or array_like, optional
        ``"white"``, ``"pink"``, ``"room"``, ``"car"``, ``"hum"``, ``"gusts"``, ``"babble"``, an audio file,
        or an array at `rate`. A longer one gives a random stretch, and a shorter one is repeated.
    snr : float, "clean" or None
        The SNR in dB, from -60 to 120. ``"clean"`` and None add nothing.
    level : {"whole", "active"}, optional
        What the noise's power is set against: that of the whole signal, or its `active_level`.
    seed : int, optional
        Chooses the draw of the noise, which also depends on the signal.

    Returns
    -------
    ndarray, shape (time,)
        The noisy signal: float64 if `samples` is, and otherwise float32.

    Raises
    ------
    RobustlabError
        If the signal or the noise is silent.

    Examples
    --------
    >>> import numpy as np
    >>> from robustlab import toolbox
    >>> tone = np.sin(np.arange(16000))
    >>> noise = toolbox.mix(tone, "pink", snr=5, rate=16000) - tone
    >>> round(float(10 * np.log10(np.mean(tone**2) / np.mean(noise**2))), 2)
    5.0
    """
    speech = as_samples(samples)
    rate = checked_rate(rate)
    snr = parse_snr(snr)
    if level not in _LEVELS:
        raise unknown("level", level, _LEVELS)
    random = np.random.default_rng((_SEED.parse("seed", seed), len(speech), int(speech.argmax())))
    added = _draw_noise(noise, len(speech), rate, random)
    if not (isinstance(noise, str) and noise in NOISES):
        added = without_offset(added)
    noise_power = mean_power(added)
    if not noise_power > 0:
        raise AudioError(
            "The noise is silent, so no gain can give it an SNR. Choose another, or another seed."
        )
    added *= (
        0 if snr is None else np.sqrt(_speech_power(speech, rate, level) / noise_power / power_ratio(snr))
    )
    return np.add(speech, added, out=added if speech.dtype == added.dtype else None)


def _speech_power(speech: Array, rate: int, level: str) -> float:
    if speech.min() < speech.max():  # A constant is given to get the noise alone, at that level.
        speech = without_offset(speech)
    power = mean_power(speech)
    if not power:
        raise AudioError("The signal is silent, so it has no level.")
    return active_power(speech, rate) if level == "active" else float(power)


def _draw_noise(noise: Source | ArrayLike, length: int, rate: int, random: np.random.Generator) -> Array:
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
        babble_track = noise_for(chosen, load_corpus().train).track
        assert babble_track is not None
        chosen = Noise("babble", resampled(babble_track, SAMPLE_RATE, rate), rate=rate)
    return chosen.draw(length, random, rate)
