"""Bring any recording into the standard form: endpointed by VAD, levelled, padded, over a white floor."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import soxr

from robustlab.audio.levels import mean_power
from robustlab.audio.reading import naming
from robustlab.audio.vad import FRAME, Endpoints, Span, find_endpoints, remove_clicks
from robustlab.core.docstrings import documented
from robustlab.core.errors import AudioError
from robustlab.core.importing import fft
from robustlab.core.parameters import parameter
from robustlab.core.settings import Settings
from robustlab.core.units import HIGHEST_RATE, SAMPLE_RATE, Array, power_ratio, sample_count

_SHORTEST_MS = 100
_SILENT_PEAK = 1e-7
_LONGEST_STRING_MS = 15_000


class Preparation(Settings):
    """The level, the padding, the noise floor (dither) and the sample rate of the standard form."""

    level_db: float = parameter(
        -26.0, "Level of the speech", label="speech level", low=-50, high=-10, step=1, unit="dBFS"
    )
    padding_ms: float = parameter(
        250.0, "Padding on each side", label="padding", low=0, high=1000, step=10, unit="ms"
    )
    floor_db: float = parameter(
        45.0, "White floor below the speech", label="background level", low=20, high=80, step=1, unit="dB"
    )
    rate: int = parameter(
        SAMPLE_RATE,
        "Sample rate",
        label="sample rate",
        low=SAMPLE_RATE,
        high=HIGHEST_RATE,
        step=1000,
        unit="Hz",
    )


class UncutPreparation(Preparation):
    """The same standard form, widened wherever it would lose some of a recording."""


@documented()
@dataclass(frozen=True, eq=False)
class Utterance:
    """A recording in the standard form: endpointed, levelled and padded.

    Get one from a recording's ``utterance()``.

    Attributes
    ----------
    samples : ndarray, shape (time,)
        The float32 waveform.
    spans : tuple of (int, int)
        The first sample of each word or stretch of speech, and the one after its last, as voice activity
        detection (VAD) found them. For mixing and plotting: no method is told.
    identity : tuple of int
        Seeds this utterance's random draws. Its name, gain and place in the corpus play no part.
    left_out : int
        How many other segments of speech its recording had.
    rate : int
        The sample rate in Hz.
    """

    samples: Array
    spans: tuple[Span, ...]
    identity: tuple[int, ...]
    left_out: int = 0
    rate: int = SAMPLE_RATE
    _nominal_power: float | None = field(default=None, repr=False)

    def speech_power(self) -> float:
        """Measure the power of the speech, against which a signal-to-noise ratio (SNR) is set.

        Returns
        -------
        float
            The mean square of the samples within `spans`. If nothing is said, what speech would have.
        """
        if self._nominal_power is not None:
            return self._nominal_power
        speech = np.concatenate([self.samples[start:stop] for start, stop in self.spans])
        return float(mean_power(speech))


def prepare(samples: Array, settings: Preparation | None = None, *, name: str = "recording") -> Utterance:
    """Endpoint, level and pad the most prominent word. `samples` are at the rate of `settings`."""
    settings = settings or Preparation()
    if isinstance(settings, UncutPreparation):
        return prepare_phrase(samples, settings, name=name)
    sound, _, endpoints = _endpointed(samples, settings.rate, name)
    span = endpoints.start, endpoints.stop
    word = _standard_form(sound, span, [span], endpoints.background, settings)
    return replace(word, left_out=len(endpoints.segments) - 1)


def prepare_phrase(samples: Array, settings: Preparation, *, name: str = "recording") -> Utterance:
    """Like `prepare`, but from the first stretch of speech to the last, since a phrase may have pauses."""
    sound, _, endpoints = _endpointed(samples, settings.rate, name)
    spans = list(endpoints.segments)
    start, stop = spans[0][0], spans[-1][1]
    if isinstance(settings, UncutPreparation):  # The padding is made of what surrounds the speech.
        padding = sample_count(settings.padding_ms, settings.rate)
        start, stop = min(start, padding), max(stop, len(sound) - padding)
    return _standard_form(sound, (start, stop), spans, endpoints.background, settings)


def prepare_without_speech(samples: Array, settings: Preparation, *, name: str = "recording") -> Utterance:
    """Silence, noise or laughter keeps its own level, and gets the noise that speech would get."""
    if len(samples) < sample_count(_SHORTEST_MS, settings.rate):
        raise AudioError(f"{name}: {len(samples) / settings.rate:.3f} s is too short. Record more.")
    identity = (len(samples), int(np.abs(samples).argmax()))
    padded = np.pad(samples, sample_count(settings.padding_ms, settings.rate))
    padded += white_floor(len(padded), settings, np.random.default_rng(identity))
    power = power_ratio(settings.level_db)
    return Utterance(padded, ((0, len(padded)),), identity, rate=settings.rate, _nominal_power=power)


def prepare_sentence(samples: Array, settings: Preparation, *, name: str = "recording") -> Utterance:
    """Like `prepare`, but nothing is cut: its pauses stay, and its times move by the padding alone."""
    sound, start, endpoints = _endpointed(samples, settings.rate, name)
    whole = np.pad(sound, (start, len(samples) - start - len(sound)))
    spans = [(first + start, end + start) for first, end in endpoints.segments]
    return _standard_form(whole, (0, len(whole)), spans, endpoints.background, settings)


def prepare_strings(
    samples: Array, settings: Preparation, *, trimmed: bool = True, name: str = "recording"
) -> list[Utterance]:
    """Like `prepare`, but keep all the speech. A long recording is cut at pauses, to bound the memory."""
    sound, _, endpoints = _endpointed(samples, settings.rate, name)
    strings: list[list[Span]] = []
    for span in endpoints.segments:
        if strings and span[1] - strings[-1][0][0] <= sample_count(_LONGEST_STRING_MS, settings.rate):
            strings[-1].append(span)
        else:
            strings.append([span])
    cuts = [0, *((before[-1][1] + after[0][0]) // 2 for before, after in pairwise(strings)), len(sound)]
    utterances = []
    for spans, (start, stop) in zip(strings, pairwise(cuts), strict=True):
        shifted = [(first - start, end - start) for first, end in spans]
        pause = 0 if trimmed else settings.rate  # A second on each side is enough to measure the noise in.
        extent = max(shifted[0][0] - pause, 0), min(shifted[-1][1] + pause, stop - start)
        utterances.append(_standard_form(sound[start:stop], extent, shifted, endpoints.background, settings))
    return utterances


def _endpointed(samples: Array, rate: int, name: str) -> tuple[Array, int, Endpoints]:
    """The sounding part, the sample at which it starts, and the endpoints within it."""
    with naming(name):
        sound, start = _sounding_part(samples, rate)
        out_of_silence = len(samples) - len(sound) >= sample_count(_SHORTEST_MS, rate)
        narrow = sound if rate == SAMPLE_RATE else soxr.resample(sound, rate, SAMPLE_RATE)
        found = find_endpoints(narrow, out_of_silence=out_of_silence)
    return sound, start, found if rate == SAMPLE_RATE else _at_full_rate(found, sound, rate)


def _at_full_rate(found: Endpoints, sound: Array, rate: int) -> Endpoints:
    """VAD hears up to 4 kHz. Above that, the background is what the quietest fifth of the frames has."""

    def scaled(span: Span) -> Span:
        return span[0] * rate // SAMPLE_RATE, min(span[1] * rate // SAMPLE_RATE, len(sound))

    background = found.background
    if background is not None:
        size = FRAME * rate // SAMPLE_RATE
        window = np.hanning(size)
        frames = sound[: len(sound) // size * size].reshape(-1, size)
        power = np.abs(fft.rfft(frames * window)) ** 2 / np.square(window).sum()
        quietest = power[np.argsort(power.sum(axis=1))[: max(len(power) // 5, 1)]].mean(axis=0)
        background = np.r_[background * rate / SAMPLE_RATE, quietest[len(background) :]]
    return Endpoints(*scaled((found.start, found.stop)), background, tuple(map(scaled, found.segments)))


def _standard_form(
    sound: Array, extent: Span, spans: list[Span], background: Array | None, settings: Preparation
) -> Utterance:
    """`extent` is what is kept, and `spans` is the speech in it.

    A recording with a background of its own is padded with that background. First comes what really
    surrounds the speech, then noise of the same spectrum. Silence there would hide the noise from every
    method that estimates it.
    """
    start, stop = extent
    speech = np.concatenate([sound[slice(*span)] for span in spans])
    identity = (len(speech), int(np.abs(speech).argmax()))
    random = np.random.default_rng(identity)

    padding = sample_count(settings.padding_ms, settings.rate)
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
    shifted = tuple((first + shift, end + shift) for first, end in spans)
    return Utterance(padded, shifted, identity, rate=settings.rate)


def white_floor(length: int, settings: Preparation, random: np.random.Generator) -> Array:
    amplitude = power_ratio(settings.level_db - settings.floor_db) ** 0.5
    return amplitude * random.standard_normal(length, dtype=np.float32)


def coloured_noise(spectrum: Array, length: int, random: np.random.Generator) -> Array:
    """Gaussian noise whose power density follows `spectrum`, given evenly from 0 Hz to half the rate."""
    size = fft.next_fast_len(length, real=True)
    white = fft.rfft(random.standard_normal(size, dtype=np.float32))
    density = np.interp(np.linspace(0, 1, len(white)), np.linspace(0, 1, len(spectrum)), spectrum)
    return fft.irfft(white * np.sqrt(density, dtype=np.float32), size)[:length]


def _sounding_part(samples: Array, rate: int) -> tuple[Array, int]:
    """Without clicks, and without the digital silence around it, at a peak of 1; and where it starts."""
    shortest = sample_count(_SHORTEST_MS, rate)
    if len(samples) < shortest:
        raise AudioError(f"{len(samples) / rate:.3f} s is too short to hold a word. Record a whole word.")
    sound = remove_clicks(np.asarray(samples, np.float32), rate)
    peak = np.abs(sound).max()
    if peak < _SILENT_PEAK:
        raise AudioError("the recording is silent. Check that the microphone is on and selected.")
    audible = np.flatnonzero(np.abs(sound) > peak * 1e-4)
    if audible[-1] - audible[0] < shortest:
        raise AudioError("the sound is too short to be a word. Record a whole word.")
    return sound[audible[0] : audible[-1] + 1] / peak, int(audible[0])
