"""Bring any recording into the standard form: endpointed by VAD, levelled, padded, over a white floor."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from robustlab.audio.files.reading import naming
from robustlab.audio.levels import mean_power
from robustlab.audio.vad import Endpoints, Span, find_endpoints, remove_clicks
from robustlab.core.docstrings import documented
from robustlab.core.errors import AudioError
from robustlab.core.lazy import fft
from robustlab.core.parameters import Settings, parameter
from robustlab.core.units import SAMPLE_RATE, Array, power_ratio, sample_count

_MIN_SAMPLES = sample_count(100)
_SILENT_PEAK = 1e-7
_MAX_STRING_SAMPLES = sample_count(15_000)


class Preparation(Settings):
    """The level, the padding and the noise floor (dither) of the standard form."""

    level_db: float = parameter(
        -26.0, "Level of the speech", label="speech level", low=-50, high=-10, step=1, unit="dBFS"
    )
    padding_ms: float = parameter(
        250.0, "Padding on each side", label="padding", low=0, high=1000, step=10, unit="ms"
    )
    floor_db: float = parameter(
        45.0, "White floor below the speech", label="background level", low=20, high=80, step=1, unit="dB"
    )


@documented()
@dataclass(frozen=True, eq=False)
class Utterance:
    """A recording in the standard form: at 8 kHz, endpointed, levelled and padded.

    Get one from a recording's ``utterance()``.

    Attributes
    ----------
    samples : ndarray, shape (time,)
        The float32 waveform, at 8 kHz.
    spans : tuple of (int, int)
        The first sample of each word, and the one after its last, as voice activity detection (VAD) found
        them. For mixing and plotting: no method is told.
    identity : tuple of int
        Seeds this utterance's random draws. Its name, gain and place in the corpus play no part.
    left_out : int
        How many other segments of speech its recording had.
    """

    samples: Array
    spans: tuple[Span, ...]
    identity: tuple[int, ...]
    left_out: int = 0

    def speech_power(self) -> float:
        """Measure the power of the speech, against which a signal-to-noise ratio (SNR) is set.

        Returns
        -------
        float
            The mean square of the samples within `spans`.
        """
        speech = np.concatenate([self.samples[start:stop] for start, stop in self.spans])
        return float(mean_power(speech))


def prepare(samples: Array, settings: Preparation | None = None, *, name: str = "recording") -> Utterance:
    """Endpoint, level and pad the most prominent word in 8 kHz `samples`."""
    sound, endpoints = _endpointed(samples, name)
    word = _standard_form(
        sound, [(endpoints.start, endpoints.stop)], endpoints.background, settings or Preparation()
    )
    return replace(word, left_out=len(endpoints.segments) - 1)


def prepare_strings(samples: Array, settings: Preparation, *, name: str = "recording") -> list[Utterance]:
    """Like `prepare`, but keep all the speech. A long recording is cut at pauses, to bound the memory."""
    sound, endpoints = _endpointed(samples, name)
    strings: list[list[Span]] = []
    for span in endpoints.segments:
        if strings and span[1] - strings[-1][0][0] <= _MAX_STRING_SAMPLES:
            strings[-1].append(span)
        else:
            strings.append([span])
    cuts = [0, *((before[-1][1] + after[0][0]) // 2 for before, after in pairwise(strings)), len(sound)]
    utterances = []
    for spans, (start, stop) in zip(strings, pairwise(cuts), strict=True):
        shifted = [(first - start, end - start) for first, end in spans]
        utterances.append(_standard_form(sound[start:stop], shifted, endpoints.background, settings))
    return utterances


def _endpointed(samples: Array, name: str) -> tuple[Array, Endpoints]:
    with naming(name):
        sound = _sounding_part(samples)
        return sound, find_endpoints(sound, out_of_silence=len(samples) - len(sound) >= _MIN_SAMPLES)


def _standard_form(
    sound: Array, spans: list[Span], background: Array | None, settings: Preparation
) -> Utterance:
    """A recording with a background of its own is padded with that background.

    First comes what really surrounds the speech, then noise of the same spectrum. Silence there would hide
    the noise from every method that estimates it.
    """
    start, stop = spans[0][0], spans[-1][1]
    speech = np.concatenate([sound[slice(*span)] for span in spans])
    identity = (len(speech), int(np.abs(speech).argmax()))
    random = np.random.default_rng(identity)

    padding = sample_count(settings.padding_ms)
    padded = np.zeros(stop - start + 2 * padding, np.float32)
    power = float(np.square(speech).mean())
    if background is not None:
        padded += coloured_noise(background, len(padded), random)
        power = max(power - background.mean(), power / 5)
    before = min(padding, start)
    kept = sound[start - before : stop + padding]
    padded[padding - before :][: len(kept)] = kept

    padded *= np.float32(np.sqrt(power_ratio(settings.level_db) / power))
    padded += white_floor(len(padded), settings, random)
    shift = padding - start
    return Utterance(padded, tuple((first + shift, end + shift) for first, end in spans), identity)


def white_floor(length: int, settings: Preparation, random: np.random.Generator) -> Array:
    amplitude = power_ratio(settings.level_db - settings.floor_db) ** 0.5
    return amplitude * random.standard_normal(length, dtype=np.float32)


def coloured_noise(spectrum: Array, length: int, random: np.random.Generator) -> Array:
    """Gaussian noise whose power density follows `spectrum`, given evenly from 0 Hz to half the rate."""
    size = fft.next_fast_len(length, real=True)
    white = fft.rfft(random.standard_normal(size, dtype=np.float32))
    density = np.interp(np.linspace(0, 1, len(white)), np.linspace(0, 1, len(spectrum)), spectrum)
    return fft.irfft(white * np.sqrt(density, dtype=np.float32), size)[:length]


def _sounding_part(samples: Array) -> Array:
    """Without clicks, and without the digital silence around it, at a peak of 1."""
    if len(samples) < _MIN_SAMPLES:
        raise AudioError(
            f"{len(samples) / SAMPLE_RATE:.3f} s is too short to hold a word. Record a whole word."
        )
    sound = remove_clicks(np.asarray(samples, np.float32))
    peak = np.abs(sound).max()
    if peak < _SILENT_PEAK:
        raise AudioError("the recording is silent. Check that the microphone is on and selected.")
    audible = np.flatnonzero(np.abs(sound) > peak * 1e-4)
    if audible[-1] - audible[0] < _MIN_SAMPLES:
        raise AudioError("the sound is too short to be a word. Record a whole word.")
    return sound[audible[0] : audible[-1] + 1] / peak
