"""Data augmentation for multi-condition training: speed perturbation, filters, reverberation and noise.

A network so never meets a word the same way twice. See lesson 15. Every noise here is generated, or made of
the training speech. Nothing is known of the test.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import soxr

from robustlab.audio.levels import mean_power
from robustlab.audio.noises import Noise
from robustlab.audio.preparation import Utterance, coloured_noise
from robustlab.audio.rooms import Room, reverberate
from robustlab.core.parameters import parameter
from robustlab.core.settings import Settings
from robustlab.core.units import Array, power_ratio, sample_count

_TRACK_SAMPLES = sample_count(4000)
_NAMED_NOISES = ("white", "white", "white", "pink", "car", "room", "gusts", "hum")
_LOWEST_SNR, _HIGHEST_SNR = -7, 30
_NOISE_PROBABILITY = 0.92
_ROOM_PROBABILITY = 0.3
_MAX_LOG_SPEED = 0.1
_TILT_TAP_DEVIATIONS = (0.8, 0.4, 0.2, 0.2, 0.1)


def _named_noise(rate: int, random: np.random.Generator) -> Array:
    return Noise(str(random.choice(_NAMED_NOISES))).draw(_TRACK_SAMPLES, random, rate)


def _random_spectrum_noise(random: np.random.Generator) -> Array:
    """A spectral tilt with a few bumps, or with many."""
    frequency = np.linspace(0, 1, 257)  # As a fraction of half the sample rate.
    knots = random.normal(0, random.uniform(2, 14), random.integers(3, 40))
    bumps = np.interp(frequency**0.6, np.linspace(0, 1, len(knots)), knots)
    levels = bumps + random.uniform(-25, 35) * frequency
    noise = coloured_noise(10 ** (levels / 10), _TRACK_SAMPLES, random)
    return noise / noise.std()


def _modulated_noise(random: np.random.Generator) -> Array:
    """Its level wanders, from twice to ten times a second."""
    levels = random.normal(0, random.uniform(2, 8), random.integers(8, 40))
    gains = np.interp(
        np.linspace(0, len(levels) - 1, _TRACK_SAMPLES), np.arange(len(levels)), 10 ** (levels / 20)
    )
    return _random_spectrum_noise(random) * gains.astype(np.float32)


def clatter(random: np.random.Generator) -> Array:
    """Three things that ring when knocked, over a steady noise."""
    noise = _random_spectrum_noise(random)
    time = np.arange(sample_count(300), dtype=np.float32)
    for _ in range(3):
        envelope = np.zeros(_TRACK_SAMPLES + len(time), np.float32)
        for start in random.integers(_TRACK_SAMPLES, size=random.integers(2, 10)):
            knock = power_ratio(random.uniform(0, 18)) ** 0.5 * np.exp(-time / random.uniform(50, 500))
            envelope[start : start + len(time)] += knock
        noise += envelope[:_TRACK_SAMPLES] * _random_spectrum_noise(random)
    return noise


def _babble(speech: Sequence[Utterance], random: np.random.Generator) -> Array:
    def talker() -> Array:
        utterances = (speech[index] for index in random.integers(len(speech), size=14))
        words = np.concatenate([utterance.samples[slice(*utterance.spans[0])] for utterance in utterances])
        return np.resize(np.roll(words, random.integers(len(words))), _TRACK_SAMPLES)

    return np.sum([talker() for _ in range(random.integers(5, 12))], axis=0)


class Augmentation(Settings):
    """Which kinds of data augmentation are switched on."""

    add_named: bool = parameter(
        True, "Train in the lab's generated noises, such as white and car", label="add named noises"
    )
    add_babble: bool = parameter(True, "Train in babble, mixed afresh from the training words")
    add_colours: bool = parameter(
        True, "Train in noises of random spectra, steady or swelling", label="add coloured noises"
    )
    add_clatter: bool = parameter(True, "Train in random knocks that ring")
    add_rooms: bool = parameter(True, "Train in rooms of 0.1 to 1 s")
    add_tilts: bool = parameter(True, "Train through random microphones")
    add_speeds: bool = parameter(True, "Train on speech up to 10% faster or slower, formants and all")

    @property
    def is_active(self) -> bool:
        return any(self.values.values())

    def noises(self, count: int, speech: Sequence[Utterance], random: np.random.Generator) -> list[Array]:
        """A few seconds each, of the kinds that are switched on."""
        generators: list[Callable[[np.random.Generator], Array]] = []  # Repeated, to be drawn more often.
        if self.add_named:
            generators += [partial(_named_noise, speech[0].rate)] * 5
        if self.add_babble:
            generators += [partial(_babble, speech)] * 6
        if self.add_colours:
            generators += [_random_spectrum_noise, _modulated_noise] * 3
        if self.add_clatter:
            generators += [clatter] * 3
        if not generators:
            return []
        return [generators[index](random) for index in random.integers(len(generators), size=count)]

    def augment(
        self, word: Utterance, noises: Sequence[Array], random: np.random.Generator
    ) -> tuple[Array, float]:
        """The word's augmented waveform, and how many times as fast it now is."""
        samples = word.samples
        speed = 1.0
        if self.add_speeds:
            speed = float(np.exp(random.uniform(-_MAX_LOG_SPEED, _MAX_LOG_SPEED)))
            samples = soxr.resample(samples, word.rate * speed, word.rate, "QQ")
        if self.add_tilts:
            taps = np.append(1, random.normal(0, _TILT_TAP_DEVIATIONS)).astype(np.float32)
            samples = np.convolve(samples, taps)[: len(samples)]
        if self.add_rooms and random.random() < _ROOM_PROBABILITY:
            room = Room(rt60=random.uniform(0.1, 1), drr=random.uniform(-6, 12))
            samples = reverberate(samples, room.response(random, word.rate))
        if noises and random.random() < _NOISE_PROBABILITY:
            track = noises[int(random.integers(len(noises)))]
            start = random.integers(max(_TRACK_SAMPLES - len(samples), 1))
            if len(samples) < _TRACK_SAMPLES:
                noise = track[start : start + len(samples)]
            else:
                noise = np.resize(track, len(samples))
            word_start, word_stop = (round(edge / speed) for edge in (word.spans[0][0], word.spans[-1][1]))
            # Low SNRs are drawn more often: there is more to learn from them.
            snr = _LOWEST_SNR + (_HIGHEST_SNR - _LOWEST_SNR) * random.random() ** 1.5
            gain = (mean_power(samples[word_start:word_stop]) / mean_power(noise) / power_ratio(snr)) ** 0.5
            samples = samples + np.float32(gain) * noise
        return samples, speed
