"""Two variants of the means correction that Beattie and Young (1992) report without a table."""

from dataclasses import replace

import numpy as np

from robustlab.compensation.domains import times
from robustlab.compensation.models.wiener import (
    LEAST_GAIN,
    GainMatching,
    WienerMeans,
    state_powers,
    wiener_means,
)
from robustlab.compensation.step import Learnt, Scene, TrainingData
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.features.front_end import FrontEnd
from robustlab.features.lpc import Lpcc
from robustlab.features.spectra import Signals, equal_filterbank
from robustlab.hmm.emissions import mix
from robustlab.hmm.models import Gaussians

_LINEAR_BANDS = 32


class FrameGainMeans(WienerMeans):
    """With `estimate_gain`, g = (Eₙₛ − Eₙ) / Eₛ takes Eₙₛ from one frame. The means then move every frame."""

    fits_any_model = False

    def frame_gains(self, scene: Scene, learnt: Learnt) -> Frames:
        """Shape (frames, 1)."""
        energy = scene.features.like(scene.bands.values.sum(axis=1, keepdims=True))
        speech = energy.values - energy.spread(self.noise_mean(scene, energy))
        estimate = speech * learnt["inner_frames"] / learnt["energy"]
        return energy.like((self.gain * np.maximum(estimate, LEAST_GAIN)).astype(np.float32))

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        if not self.estimate_gain:
            return super().apply(scene, learnt)
        model, dct = scene.model, scene.mfcc.dct
        speech, noises = self.spectra(scene, learnt)
        noises = np.broadcast_to(noises, (len(scene.features), noises.shape[-1]))
        precisions = 1 / model.gaussians.variances
        precisions[..., list(model.unscored)] = 0
        constants = (
            np.log(model.weights) - np.log(2 * np.pi * model.scored(model.gaussians.variances)).sum(-1) / 2
        )
        scores = []
        for frames, gains, noise in zip(scene.features, self.frame_gains(scene, learnt), noises, strict=True):
            errors = frames[:, None, None] - model.gaussians.means  # (frames, states, mixtures, features)
            errors[..., : len(dct)] -= times(np.log(gains[:, None, None] + noise / speech), dct.T)
            terms = constants - np.einsum("tsmd,tsmd,smd->tsm", errors, errors, precisions) / 2
            scores.append(mix(np.moveaxis(terms, -1, 0)))
        return replace(scene, own_scores=Frames.stack(scores))


class LpcWienerMeans(GainMatching):
    """The same correction on LP cepstra. They do not say how loud a state is, so it learns that."""

    def band_powers(self, front_end: FrontEnd, signals: Signals) -> Frames:
        framing = front_end.framing
        size = max(framing.fft_size // 2 // _LINEAR_BANDS, 1)
        filterbank = equal_filterbank(size, framing.fft_size, 0, framing.rate / 2, framing.rate)
        return signals.band_powers(framing, filterbank)

    def learn(self, data: TrainingData) -> Learnt:
        return super().learn(data) | self.learn_state_powers(data)

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        if not isinstance(front_end := scene.front_end, Lpcc):
            raise ParameterError(f"This step needs an Lpcc front end, not {type(front_end).__name__}.")
        power = state_powers(learnt).sum(axis=-1, keepdims=True)
        noise = self.noise_mean(scene, self.band_powers(front_end, scene.signals))[:, None, None]
        gain = self.matched_gain(scene, learnt)[:, None, None, None]
        return scene.with_gaussians(lpc_wiener_means(scene.model.gaussians, power, noise, gain, front_end))


def lpc_wiener_means(clean: Gaussians, power: Array, noise: Array, gain: Array, front_end: Lpcc) -> Gaussians:
    """`wiener_means` for LP cepstra, whose spectrum is log S(ω) = level + 2 Σ cₙ cos nω.

    So c_w is the cosine series of log W. `power` is the sum of S, and `noise` is in equal bands.
    """
    bands = noise.shape[-1]
    frequencies = np.pi * (np.arange(bands) + 0.5) / bands
    orders = np.arange(0 if front_end.energy else 1, front_end.order + 1)
    cosines = np.cos(orders[:, None] * frequencies).astype(np.float32)
    cosines[orders == 0] = 0  # The first feature is then the log energy, which is no cepstrum.
    envelope = np.exp(2 * times(clean.means[..., : len(orders)], cosines))
    speech = power * envelope / envelope.sum(axis=-1, keepdims=True)
    noisy = wiener_means(clean, speech, noise, cosines / bands, gain)
    if front_end.energy:
        noisy.means[..., :1] += np.log(gain + noise.sum(axis=-1, keepdims=True) / power)
    return noisy
