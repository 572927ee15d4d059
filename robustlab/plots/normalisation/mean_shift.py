"""What noise does to some frames' normalised powers, on average over many samples of the noise."""

from dataclasses import dataclass

import numpy as np

from robustlab.audio.noises import Noise
from robustlab.core.parameters import unknown
from robustlab.core.units import Array
from robustlab.features.normalisation import FLAT, Normalised
from robustlab.features.spectra import Framing, cross_power, stft
from robustlab.plots.shared.axes import decibels
from robustlab.plots.shared.probes import StereoPair
from robustlab.recognition.batches import memory

_DRAWS = 200
SNR_OF = {"utterance": "the whole word", "frame": "each frame"}


def _noise_spectra(noise: Noise, framing: Framing) -> Array:
    """The STFT of separate frames of the noise at unit power, shape (_DRAWS / 2, bins)."""
    samples = noise.draw(_DRAWS // 2 * framing.length, np.random.default_rng(0))
    return stft(list(samples.reshape(-1, framing.length)), framing).values


def noisy_at_each_frames_snr(pair: StereoPair) -> Array:
    """The word in noise that follows its power, so that every frame has the pair's SNR."""
    window = np.hamming(FLAT.length) ** 2
    power = np.convolve(pair.clean**2, window / window.sum(), "same")
    return pair.clean + (pair.noisy - pair.clean) * np.sqrt(power / pair.utterance.speech_power())


@dataclass(frozen=True)
class NoisyFrames:
    """The normalised powers of some frames, shape (frames, bands)."""

    clean: Array
    noisy: Array
    """The mean over many samples of the noise."""
    noise: Array
    """Of the noise alone, shape (1, bands). The noisy frames tend to it as the SNR falls."""
    snr: float
    """Of these frames together, in dB."""

    @classmethod
    def of(cls, pair: StereoPair, front_end: Normalised, frames: Array, snr_of: str) -> "NoisyFrames":
        """With `snr_of` "frame", each frame gets noise at the pair's SNR against its own power."""
        if snr_of not in SNR_OF:
            raise unknown("snr_of", snr_of, SNR_OF)
        framing, filterbank, condition = front_end.framing, front_end.weights, pair.condition

        def band_powers(first: Array, second: Array) -> Array:
            return cross_power(first, second) @ filterbank

        speech = stft([pair.clean], framing).values[frames]
        key = "noise spectra", condition.noise.digest, framing
        others = memory.get(key, lambda: _noise_spectra(condition.noise, framing))
        others = others * pair.utterance.speech_power() ** 0.5

        clean = band_powers(speech, speech)
        noise = band_powers(others, others)
        gain = np.full((len(clean), 1), condition.noise_gain, np.float32)
        if snr_of == "frame":
            gain *= np.sqrt(clean.sum(axis=1, keepdims=True) / noise.sum(axis=1).mean())
        # |S ± gN|² = |S|² + g² |N|² ± 2g Re(S N*). Taking both signs cancels that last term's luck.
        steady = clean + gain**2 * noise[:, None]
        cross = 2 * gain * band_powers(speech, others[:, None])
        draws = np.maximum(np.concatenate([steady + cross, steady - cross]), 0)
        mean = front_end.shares(draws.reshape(-1, clean.shape[1])).reshape(draws.shape).mean(axis=0)
        snr = -decibels((gain**2 * noise.mean(axis=0)).sum() / clean.sum())
        return cls(front_end.shares(clean), mean, front_end.shares(noise.mean(axis=0)[None]), float(snr))

    @property
    def moved(self) -> float:
        """The fraction of a frame's normalised power that has gone to other sub-bands, on average."""
        return float(np.abs(self.noisy - self.clean).sum(axis=1).mean() / 2)
