"""Reverberation: room impulse responses (RIRs), simulated or measured.

A microphone's response is over within a frame, and a room's lasts for dozens of them.
"""

import hashlib
import os
import warnings
from dataclasses import dataclass, field

import numpy as np
import soxr

from robustlab.audio.reading import check_samples, naming, read_samples
from robustlab.caching.memory import Memory
from robustlab.core.docstrings import documented
from robustlab.core.errors import AudioError, RobustlabWarning
from robustlab.core.importing import fft
from robustlab.core.parameters import parameter
from robustlab.core.settings import Settings
from robustlab.core.units import SAMPLE_RATE, Array, power_ratio, sample_count

_FIRST_REFLECTION_MS = 5
_MS_BEFORE_DIRECT = 2  # Resampling spreads the direct sound to both sides.
_LONGEST_SECONDS = 60

_responses = Memory(megabytes=8)


@documented()
class Room(Settings):
    """A simulated reverberant room, to give as a `channel`.

    Its room impulse response (RIR) is the direct sound, and then reflections so many that they are a noise,
    dying away exponentially. `rt60` is the reverberation time (RT60), and `drr` the direct-to-reverberant
    ratio (DRR).

    References
    ----------
    Lebart, Boucher and Denbigh (2001). A new method based on spectral subtraction for speech
    dereverberation. Acta Acustica 87(3).

    Examples
    --------
    >>> import numpy as np
    >>> import robustlab as rl
    >>> room = rl.Room(rt60=0.4, drr=6)
    >>> str(rl.Room()), str(room)
    ('room', 'room (0.4 s, +6 dB)')
    >>> room.response(np.random.default_rng(0)).shape
    (3200,)
    """

    rt60: float = parameter(0.7, "Time in which a sound dies by 60 dB", low=0.1, high=3, step=0.1, unit="s")
    drr: float = parameter(0.0, "Direct over reverberant energy", low=-15, high=30, step=1, unit="dB")

    def __str__(self) -> str:
        return "room" if self == Room() else f"room ({self.rt60:g} s, {self.drr:+g} dB)"

    def response(self, random: np.random.Generator, rate: int = SAMPLE_RATE) -> Array:
        """Draw a room impulse response (RIR). Each draw is another place in the room.

        Parameters
        ----------
        random : numpy.random.Generator
            The source of the reflections.
        rate : int, optional
            The sample rate in Hz.

        Returns
        -------
        ndarray, shape (time,)
            The response, `rt60` seconds long and of unit energy.
        """
        seconds = np.arange(round(self.rt60 * rate)) / rate
        response = random.standard_normal(len(seconds)) * 10 ** (-3 * seconds / self.rt60)
        response[: sample_count(_FIRST_REFLECTION_MS, rate)] = 0
        response[0] = np.sqrt(power_ratio(self.drr) * np.square(response).sum())
        return _of_unit_energy(response)


@dataclass(frozen=True)
class MeasuredRoom:
    """An impulse response from a file."""

    name: str
    digest: str
    recorded: Array = field(compare=False, repr=False)
    recorded_rate: int

    def __str__(self) -> str:
        return self.name

    def response(self, random: np.random.Generator, rate: int = SAMPLE_RATE) -> Array:
        return _responses.get(
            (self.digest, rate), lambda: _from_direct_sound(self.recorded, self.recorded_rate, rate)
        )

    @classmethod
    def read(cls, file: str | os.PathLike[str]) -> "MeasuredRoom":
        """Its loudest channel, from the direct sound on: a delay would misalign the stereo data."""
        samples, rate = read_samples(file, str(file), seconds=_LONGEST_SECONDS)
        with naming(str(file)):
            check_samples(samples)
            if not samples.any():
                raise AudioError("the impulse response is silent. Choose another file.")
        channels = samples.reshape(len(samples), -1).astype(float)
        response = channels[:, np.square(channels).sum(axis=0).argmax()]
        if not _dies_away(_from_direct_sound(response, rate, SAMPLE_RATE)):
            message = (
                f"{file} does not die away as an impulse response does. Is it speech, a noise or a sweep?"
            )
            warnings.warn(message, RobustlabWarning, stacklevel=2)
        return cls(
            str(file), hashlib.sha256(response.tobytes() + str(rate).encode()).hexdigest(), response, rate
        )


def _from_direct_sound(response: Array, rate: int, new_rate: int) -> Array:
    if rate != new_rate:
        response = soxr.resample(np.pad(response, rate // 100), rate, new_rate)
    direct = int(np.argmax(np.abs(response) >= np.abs(response).max() / 10))
    return _of_unit_energy(response[max(direct - sample_count(_MS_BEFORE_DIRECT, new_rate), 0) :])


def _dies_away(response: Array) -> bool:
    """It is at its loudest at once, or nearly so, and little of its energy comes late."""
    energy = np.square(response)
    block_energies = np.add.reduceat(energy, np.arange(0, len(energy), sample_count(40)))
    late_energy = energy[max(len(energy) // 3, sample_count(100)) :].sum()
    return block_energies.max() < 2 * block_energies[0] and late_energy <= 0.2


def _of_unit_energy(response: Array) -> Array:
    return (response / np.sqrt(np.square(response).sum())).astype(np.float32)


def reverberate(samples: Array, response: Array) -> Array:
    """Their convolution, cut to the length of `samples`."""
    truncated = response[: len(samples)]
    size = fft.next_fast_len(len(samples) + len(truncated), real=True)
    return fft.irfft(fft.rfft(samples, size) * fft.rfft(truncated, size), size)[: len(samples)]
