"""What noise does to some frames' normalised powers on average, and what one draw adds by chance."""

from dataclasses import dataclass

import numpy as np

from robustlab.audio.noises import Noise
from robustlab.core.parameters import unknown
from robustlab.core.units import Array
from robustlab.features.normalisation import Normalised
from robustlab.features.spectra import Framing, cross_power, stft
from robustlab.plots.shared.axes import decibels
from robustlab.plots.shared.probes import StereoPair
from robustlab.recognition.batches import memory

DRAWS = 200
SNR_OF = {"utterance": "the utterance", "frame": "each frame"}


def _noise_spectra(noise: Noise, framing: Framing) -> Array:
    """The STFT of separate frames of the noise at unit power, shape (DRAWS / 2, bins)."""
    samples = noise.draw(DRAWS // 2 * framing.length, np.random.default_rng(0))
    return stft(list(samples.reshape(-1, framing.length)), framing).values


def _moved(before: Array, after: Array) -> float:
    """The fraction of a frame's normalised power that has gone to other sub-bands, on average."""
    return float(np.abs(after - before).sum(axis=-1).mean() / 2)


@dataclass(frozen=True)
class NoisyFrames:
    """Band powers of some frames, shape (frames, bands), and the front end that normalises them."""

    front_end: Normalised
    clean: Array
    noisy: Array
    """With the draw of the noise that the user hears."""
    draws: Array
    """With many other draws, shape (draws, frames, bands)."""

    @classmethod
    def of(cls, pair: StereoPair, front_end: Normalised, frames: Array, snr_of: str) -> "NoisyFrames":
        """With `snr_of` "frame", each frame gets noise at the pair's SNR against its own power."""
        if snr_of not in SNR_OF:
            raise unknown("snr_of", snr_of, SNR_OF)
        framing, filterbank, condition = front_end.framing, front_end.weights, pair.condition

        def band_powers(first: Array, second: Array) -> Array:
            return cross_power(first, second) @ filterbank

        speech, added = stft([pair.clean, condition.noise_at_0_db(pair.utterance)], framing)
        speech, added = speech[frames], added[frames]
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
        noisy = speech + gain * added
        return cls(front_end, clean, band_powers(noisy, noisy), draws)

    @property
    def snr(self) -> float:
        """Of these frames together, in dB."""
        added = self.draws.mean(axis=0).sum() - self.clean.sum()
        return float(-decibels(added / self.clean.sum()))

    def shift_and_chance(self) -> tuple[Array, float, float]:
        """The mean noisy frames; how far they are from the clean ones; and how far one draw is from them."""
        draws = self.front_end.shares(self.draws.reshape(-1, self.clean.shape[1])).reshape(self.draws.shape)
        mean = draws.mean(axis=0)
        return mean, _moved(self.front_end.shares(self.clean), mean), _moved(mean, draws)
