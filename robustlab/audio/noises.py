"""Additive noises: white, pink, car, room, babble, gusts, hum, or a file. Each draw has unit power."""

import hashlib
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import soxr

from robustlab.audio.levels import mean_power
from robustlab.audio.preparation import Utterance, coloured_noise
from robustlab.audio.reading import Source, read_at, read_audio, read_bytes
from robustlab.caching.memory import Memory
from robustlab.core.errors import AudioError, ParameterError, RobustlabWarning
from robustlab.core.importing import ndimage
from robustlab.core.units import SAMPLE_RATE, Array, power_ratio, sample_count

_BABBLE_TALKERS = 8
_BABBLE_SECONDS = 20
_SILENCE_BELOW = power_ratio(30)
_BLOCK_SAMPLES = 2**20

_tracks = Memory(megabytes=80)

_POWER_DENSITIES: dict[str, Callable[[Array], Array]] = {
    "pink": lambda hertz: (hertz >= 20) / np.maximum(hertz, 20),
    # Rumble: flat to 150 Hz, then falling by 12 dB an octave to a faint hiss.
    "car": lambda hertz: (hertz >= 20) / (1 + (hertz / 150) ** 4) + 1e-4,
    # Fans and ventilation: flat to 200 Hz, then falling by 6 dB an octave.
    "room": lambda hertz: (hertz >= 20) / (1 + (hertz / 200) ** 2),
}


def _index_blocks(length: int) -> Iterator[Array]:
    """The indices of the samples, a few at a time: an hour of them would take more memory than the sound."""
    return (
        np.arange(start, min(start + _BLOCK_SAMPLES, length)) for start in range(0, length, _BLOCK_SAMPLES)
    )


def _white(length: int, random: np.random.Generator, rate: int) -> Array:
    return random.standard_normal(length, dtype=np.float32)


def _coloured(name: str, length: int, random: np.random.Generator, rate: int) -> Array:
    density = _POWER_DENSITIES[name](np.linspace(0, rate / 2, 1024 * rate // SAMPLE_RATE + 1))
    if length <= _BLOCK_SAMPLES:
        return coloured_noise(density, length, random)
    # Independent blocks overlap by half. The squares of their fades add up to 1, so the power stays even.
    half = _BLOCK_SAMPLES // 2
    fade = np.sin(np.pi * (np.arange(_BLOCK_SAMPLES) + 0.5) / _BLOCK_SAMPLES)
    noise = np.zeros(length + 3 * half, np.float32)
    for start in range(0, length + half, half):
        noise[start : start + _BLOCK_SAMPLES] += fade * coloured_noise(density, _BLOCK_SAMPLES, random)
    return noise[half : half + length]


def _gusts(length: int, random: np.random.Generator, rate: int) -> Array:
    """Non-stationary: pink noise that swells and fades by 20 dB, once to three times a second."""
    hertz = random.uniform(1, 3)
    phase = random.random()
    noise = _coloured("pink", length, random, rate)
    for indices in _index_blocks(length):
        noise[indices] *= 10 ** (np.sin(2 * np.pi * (hertz * indices / rate + phase)) / 2)
    return noise


def _hum(length: int, random: np.random.Generator, rate: int) -> Array:
    """Narrow-band: a transformer's 100 Hz and its next three harmonics, which repeat every second."""
    harmonics = np.arange(1, 5)[:, None]
    cycles = 100 * harmonics * np.arange(min(length, rate)) / rate + random.random((4, 1))
    return np.resize((np.sin(2 * np.pi * cycles) / np.sqrt(harmonics)).sum(axis=0).astype(np.float32), length)


_GENERATORS: dict[str, Callable[[int, np.random.Generator, int], Array]] = {
    "white": _white,
    "gusts": _gusts,
    "hum": _hum,
} | {name: partial(_coloured, name) for name in _POWER_DENSITIES}
NOISES = ("white", "pink", "car", "babble", "gusts", "hum", "room")


@dataclass(frozen=True, eq=False)
class Noise:
    """A generated noise, or a `track` to take random stretches from."""

    name: str
    track: Array | None = None
    digest: str = ""
    rate: int = SAMPLE_RATE
    """That of the track."""
    file: bytes | None = field(default=None, repr=False)
    """What the track was read from, for a higher rate."""

    def __post_init__(self) -> None:
        content = self.name.encode() if self.track is None else self.track.tobytes()
        object.__setattr__(self, "digest", hashlib.sha256(content).hexdigest())

    def draw(self, length: int, random: np.random.Generator, rate: int = SAMPLE_RATE) -> Array:
        if self.track is None:
            drawn = _GENERATORS[self.name](length, random, rate)
        else:
            track = (
                self.track if rate == self.rate else _tracks.get((self.digest, rate), lambda: self._at(rate))
            )
            last_start = len(track) - length if len(track) > 2 * length else len(track)
            drawn = stretch_of(track, int(random.integers(last_start)), length)
        drawn /= np.sqrt(mean_power(drawn))
        return drawn

    def _at(self, rate: int) -> Array:
        if self.file is None:
            return soxr.resample(self.track, self.rate, rate)
        return _without_silence(read_at(self.file, rate, self.name), rate)


def stretch_of(track: Array, start: int, length: int) -> Array:
    """A float32 copy. Past its end the track begins again."""
    stretch = np.empty(length, np.float32)
    for indices in _index_blocks(length):
        stretch[indices[0] : indices[-1] + 1] = track.take(start + indices, mode="wrap")
    return stretch


def load_noise(
    noise: str | os.PathLike[str], read: Callable[[Source], Array] = read_audio, rate: int = SAMPLE_RATE
) -> Noise:
    """A noise by name, or from any audio file, which `read` brings to `rate`. Babble gets its track later."""
    if noise in NOISES:
        return Noise(str(noise))
    if not Path(noise).exists():
        raise ParameterError(f"The noise {str(noise)!r} is neither a file nor one of: {', '.join(NOISES)}.")
    track = read(noise)
    sound = _without_silence(track, rate)
    if len(sound) < sample_count(100, rate) or sound.std() < 1e-7:
        raise AudioError(f"{noise}: the noise is silent or shorter than 0.1 s. Choose another recording.")
    removed = len(track) - len(sound)
    if removed > len(track) / 20:
        message = f"{noise}: {removed / rate:.1f} s of its {len(track) / rate:.1f} s are silence"
        warnings.warn(f"{message}, and are left out.", RobustlabWarning, stacklevel=2)
    return Noise(str(noise), sound, rate=rate, file=read_bytes(noise) if read is read_audio else None)


def _without_silence(track: Array, rate: int) -> Array:
    """A word that fell on a silent stretch would be clean, whatever its SNR was said to be."""
    block = sample_count(10, rate)
    blocks = track[: len(track) // block * block].reshape(-1, block)
    if len(blocks) < 10:
        return track
    # The variance, because a recording's offset is subtracted from its gaps too.
    power = blocks.var(axis=1, dtype=np.float64)
    silent = power * _SILENCE_BELOW < np.minimum(power, np.sort(power)[-10]).mean()  # A click sets no level.
    if silent.sum() <= 5:  # Too short for a word to fall in.
        return track
    return blocks[~ndimage.binary_dilation(silent)].ravel()  # The blocks beside a gap are partly silent.


def babble(speech: Sequence[Utterance]) -> Noise:
    """Eight talkers at once, each saying words from `speech` without a pause."""
    random = np.random.default_rng(0)
    words = [utterance.samples[slice(*utterance.spans[0])] for utterance in speech]
    rate = speech[0].rate
    length = _BABBLE_SECONDS * rate
    talkers = [
        np.resize(np.concatenate([words[index] for index in random.integers(len(words), size=60)]), length)
        for _ in range(_BABBLE_TALKERS)
    ]
    return Noise("babble", np.sum(talkers, axis=0), rate=rate)
