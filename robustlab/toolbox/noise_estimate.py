"""Noise estimation: the noise's power spectral density (PSD) in any signal, from a sample or by tracking.

Digital silence is no evidence of it, and is left out.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from robustlab.audio.reading import Source
from robustlab.core.errors import RobustlabWarning
from robustlab.core.importing import ndimage
from robustlab.core.units import Array, sample_count
from robustlab.features.noise_estimation import reach, track_noise
from robustlab.toolbox.signals import Framed, noise_samples

_SILENCE_MS = 5
_LEVEL_MS = 50
# A mistaken scale is off by 90 dB for 16 bits. These leave room for a noise that is merely unsteady.
_MOST_ABOVE_DB, _MOST_BELOW_DB = 20, 50


class NoiseEstimate:
    """The noise's power spectrum at each frame: the mean of a sample of it, or else tracked in the signal."""

    def __init__(self, framed: Framed, noise: Source | ArrayLike | None) -> None:
        self._framed = framed
        self._sample_spectrum = None
        self.min_block_frames = 6 * reach(framed.framing) if noise is None else 1
        """Much of a shorter block's work would go into its surroundings."""
        if noise is None:
            self._non_silent = _non_silent_frames(framed)
        else:
            sample = Framed(noise_samples(noise, framed.framing.rate), framed.framing)
            _warn_of_another_scale(framed.samples, sample.samples, framed.framing.rate)
            self._sample_spectrum = mean_spectrum(sample)

    def __call__(self, rows: range) -> Array:
        """Shape (frames, bins). A frame in digital silence has the estimate of the next one that is not."""
        if self._sample_spectrum is not None:
            return np.broadcast_to(self._sample_spectrum, (len(rows), len(self._sample_spectrum)))
        framed = self._framed
        margin = reach(framed.framing)
        positions = np.minimum(np.searchsorted(self._non_silent, np.asarray(rows)), len(self._non_silent) - 1)
        first = max(positions[0] - margin, 0)
        power = _power_of(framed, self._non_silent[first : positions[-1] + 1 + margin])
        return track_noise(power, framed.framing)[positions - first]


def _pieces(samples: Array, length: int) -> Array:
    """A view, shaped (pieces, length), without what is left over."""
    return samples[: len(samples) // length * length].reshape(-1, length)


def _non_silent_frames(framed: Framed) -> Array:
    """The numbers of the frames that hold no digital silence; of all frames, if none is free of it."""
    framing = framed.framing
    length = sample_count(_SILENCE_MS, framing.rate)
    pieces = _pieces(framed.samples, length)
    frames = np.arange(framed.count)
    silent = pieces.max(axis=1) == pieces.min(axis=1)
    if not silent.any():
        return frames
    # The pieces beside a gap are partly silent.
    silent_before = np.cumsum(np.append(0, ndimage.binary_dilation(silent)))
    starts = frames * framing.hop
    first = starts // length
    last = np.minimum((starts + framing.length + length - 1) // length, len(pieces))
    non_silent = frames[silent_before[last] == silent_before[first]]
    return non_silent if len(non_silent) else frames


def has_digital_silence(framed: Framed, rows: range) -> Array:
    """For each of a stream's frames, whether its own samples stay constant for 5 ms."""
    framing, length = framed.framing, sample_count(_SILENCE_MS, framed.framing.rate)
    changes = np.cumsum(np.diff(framed.samples, prepend=0) != 0)
    silences = np.flatnonzero(changes[length:] == changes[:-length])  # Where each begins.
    starts = np.asarray(rows) * framing.hop
    return np.searchsorted(silences, starts) < np.searchsorted(silences, starts + framing.length - length)


def _power_of(framed: Framed, frames: Array) -> Array:
    """The power spectra of these frames, whose numbers rise."""
    runs = np.split(frames, np.flatnonzero(np.diff(frames) > 1) + 1)
    spectra = [framed.power(range(run[0], run[-1] + 1)) for run in runs]
    return spectra[0] if len(spectra) == 1 else np.concatenate(spectra)


def mean_spectrum(framed: Framed) -> Array:
    non_silent = _non_silent_frames(framed)
    size = len(framed.blocks()[0])
    blocks = (non_silent[start : start + size] for start in range(0, len(non_silent), size))
    total = np.sum([_power_of(framed, frames).sum(axis=0, dtype=float) for frames in blocks], axis=0)
    return (total / len(non_silent)).astype(np.float32)


def _levels_db(samples: Array, rate: int) -> Array:
    """Of each stretch that is not digital silence."""
    pieces = _pieces(samples, min(sample_count(_LEVEL_MS, rate), len(samples)))
    powers = np.einsum("ij,ij->i", pieces, pieces) / pieces.shape[1]
    return 10 * np.log10(powers[powers > 0])


def _warn_of_another_scale(signal: Array, noise: Array, rate: int) -> None:
    """A noise that is in the signal is neither far above its loudest part nor far below its quietest."""
    signal_db, noise_db = _levels_db(signal, rate), _levels_db(noise, rate)
    if not len(signal_db) or not len(noise_db):
        return
    above = np.median(noise_db) - signal_db.max()
    below = signal_db.min() - np.median(noise_db)
    if above > _MOST_ABOVE_DB:
        gap = f"{above:.0f} dB above the loudest"
    elif below > _MOST_BELOW_DB:
        gap = f"{below:.0f} dB below the quietest"
    else:
        return
    message = (
        f"The noise is {gap} part of the signal, so the two cannot be on one scale. Integers are scaled to "
        "±1, and floats are taken as they are: give both in one form, or read both with toolbox.load."
    )
    warnings.warn(message, RobustlabWarning, stacklevel=5)
