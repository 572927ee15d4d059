"""Spoil training speech at random, so that a network hears no word the same way twice. See lesson 15.

Every noise here is generated, or made of the training speech. Nothing is known of the test.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import soxr

from robustlab.audio.levels import mean_power
from robustlab.audio.noises import Noise
from robustlab.audio.preparation import Utterance, coloured_noise
from robustlab.audio.rooms import Room, reverberate
from robustlab.core.parameters import Settings, parameter
from robustlab.core.units import SAMPLE_RATE, Array, power_ratio, sample_count

_TRACK = sample_count(4000)
_NAMED = ("white", "white", "white", "pink", "car", "room", "gusts", "hum")
_LOWEST_SNR, _HIGHEST_SNR = -7, 30
_NOISY_SHARE, _ROOM_SHARE = 0.92, 0.3
_LOG_SPEED = 0.1
_TILT_TAPS = (0.8, 0.4, 0.2, 0.2, 0.1)


def _named(random: np.random.Generator) -> Array:
    return Noise(str(random.choice(_NAMED))).draw(_TRACK, random)


def _coloured(random: np.random.Generator) -> Array:
    """A slope with a few bumps, or with many."""
    place, knots = np.linspace(0, 1, 257), random.normal(0, random.uniform(2, 14), random.integers(3, 40))
    levels = np.interp(place**0.6, np.linspace(0, 1, len(knots)), knots) + random.uniform(-25, 35) * place
    noise = coloured_noise(10 ** (levels / 10), _TRACK, random)
    return noise / noise.std()


def _swelling(random: np.random.Generator) -> Array:
    """Its level wanders, from twice to ten times a second."""
    levels = random.normal(0, random.uniform(2, 8), random.integers(8, 40))
    gains = np.interp(np.linspace(0, len(levels) - 1, _TRACK), np.arange(len(levels)), 10 ** (levels / 20))
    return _coloured(random) * gains.astype(np.float32)


def clatter(random: np.random.Generator) -> Array:
    """Three things that ring when knocked, over a steady noise."""
    noise, time = _coloured(random), np.arange(sample_count(300), dtype=np.float32)
    for _ in range(3):
        envelope = np.zeros(_TRACK + len(time), np.float32)
        for start in random.integers(_TRACK, size=random.integers(2, 10)):
            knock = power_ratio(random.uniform(0, 18)) ** 0.5 * np.exp(-time / random.uniform(50, 500))
            envelope[start : start + len(time)] += knock
        noise += envelope[:_TRACK] * _coloured(random)
    return noise


def _babble(speech: Sequence[Utterance], random: np.random.Generator) -> Array:
    def talker() -> Array:
        said = (speech[index] for index in random.integers(len(speech), size=14))
        words = np.concatenate([own.samples[slice(*own.spans[0])] for own in said])
        return np.resize(np.roll(words, random.integers(len(words))), _TRACK)

    return np.sum([talker() for _ in range(random.integers(5, 12))], axis=0)


class Augmentation(Settings):
    add_named: bool = parameter(True, "Train in the lab's generated noises, such as white and car")
    add_babble: bool = parameter(True, "Train in babble, mixed afresh from the training words")
    add_colours: bool = parameter(True, "Train in noises of random spectra, steady or swelling")
    add_clatter: bool = parameter(True, "Train in random knocks that ring")
    add_rooms: bool = parameter(True, "Train in rooms of 0.1 to 1 s")
    add_tilts: bool = parameter(True, "Train through random microphones")
    add_speeds: bool = parameter(True, "Train on speech up to 10% faster or slower, formants and all")

    @property
    def is_active(self) -> bool:
        return any(self.values.values())

    def noises(self, count: int, speech: Sequence[Utterance], random: np.random.Generator) -> list[Array]:
        """A few seconds each, of the kinds that are switched on."""
        kinds: list[Callable[[np.random.Generator], Array]] = [
            *[_named] * 5 * self.add_named,
            *[partial(_babble, speech)] * 6 * self.add_babble,
            *[_coloured, _swelling] * 3 * self.add_colours,
            *[clatter] * 3 * self.add_clatter,
        ]
        return [kinds[index](random) for index in random.integers(len(kinds), size=count)] if kinds else []

    def augment(
        self, word: Utterance, noises: Sequence[Array], random: np.random.Generator
    ) -> tuple[Array, float]:
        """The word's waveform, and how many times as fast it now is."""
        samples, speed = word.samples, 1.0
        if self.add_speeds:
            speed = float(np.exp(random.uniform(-_LOG_SPEED, _LOG_SPEED)))
            samples = soxr.resample(samples, SAMPLE_RATE * speed, SAMPLE_RATE, "QQ")
        if self.add_tilts:
            taps = np.append(1, random.normal(0, _TILT_TAPS)).astype(np.float32)
            samples = np.convolve(samples, taps)[: len(samples)]
        if self.add_rooms and random.random() < _ROOM_SHARE:
            room = Room(rt60=random.uniform(0.1, 1), drr=random.uniform(-6, 12))
            samples = reverberate(samples, room.response(random))
        if noises and random.random() < _NOISY_SHARE:
            track, start = (
                noises[int(random.integers(len(noises)))],
                random.integers(max(_TRACK - len(samples), 1)),
            )
            noise = (
                track[start : start + len(samples)]
                if len(samples) < _TRACK
                else np.resize(track, len(samples))
            )
            first, stop = (round(edge / speed) for edge in word.spans[0])
            # Low SNRs are drawn more often: there is more to learn from them.
            snr = _LOWEST_SNR + (_HIGHEST_SNR - _LOWEST_SNR) * random.random() ** 1.5
            gain = (mean_power(samples[first:stop]) / mean_power(noise) / power_ratio(snr)) ** 0.5
            samples = samples + np.float32(gain) * noise
        return samples, speed
