"""An FIR Wiener filter over time for each state and band (Beattie and Young, 1992, section 2)."""

from dataclasses import replace

import numpy as np

from robustlab.compensation.mismatch import times
from robustlab.compensation.models.wiener import GainMatching
from robustlab.compensation.scene import Scene, require_mfcc
from robustlab.compensation.step import Example, Learnt, TrainingData, states_of
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.cepstra import POWER_FLOOR
from robustlab.features.frames import Frames
from robustlab.hmm.emissions import coefficients, expand, mix
from robustlab.hmm.models import WordModels


def wiener_taps(
    speech: Array, speech_mean: Array, noise: Array, noise_mean: Array, gain: float, used: Array
) -> Array:
    """Solve Rᵤ h = rₛᵤ for u = g s + n, given E{s sᵀ}, E{s}, E{n nᵀ} and E{n} over the taps.

    Powers are never negative, so independent s and n are still correlated, by the product of their means.
    The taps that are not `used` come out 0, and the others as a shorter filter would have them.
    """
    cross = speech_mean[..., :, None] * noise_mean[..., None, :]
    noisy = gain**2 * speech + gain * (cross + cross.swapaxes(-1, -2)) + noise
    wanted = (gain * speech + cross)[..., 0, :]
    ridge = (1e-7 * noisy[..., :1, :1] + POWER_FLOOR**2) * np.eye(speech.shape[-1])
    both_used = used[..., :, None] * used[..., None, :]
    return np.linalg.solve(noisy * both_used + ridge, (wanted * used)[..., None])[..., 0]


class StateFilter(GainMatching):
    """Each state filters the band powers differently, and is scored on the cepstra that result.

    A negative tap can drive a power to zero or below, and its log would then decide the word. The paper
    does not say what it did about that; here the output has a floor.
    """

    taps: int = parameter(3, "Frames in the filter", label="filter taps", low=1, high=16)
    follow_duration: bool = parameter(
        False, "Each state's filter is as long as its mean duration, up to `taps`", paper=True
    )
    output_floor: float = parameter(
        0.5, "Least output, as a fraction of what a steady input would give", low=0.01, high=1, log=True
    )
    keep_noise_mean: bool = parameter(False, "Filter out only the noise's variance, for corrected means")

    def history(self, bands: Frames) -> Array:
        """Each frame with those before it, shape (frames, bands, taps)."""
        return np.stack([bands.shifted(-lag) for lag in range(self.taps)], axis=-1)

    def learn(self, data: TrainingData) -> Learnt:
        def count(example: Example) -> Learnt:
            past = self.history(require_mfcc(data.front_end).band_powers(example.clean)).astype(float)
            states = states_of(data, example)
            by_state = [past[states == state].swapaxes(0, 1) for state in range(len(data.model.stay))]
            return {
                "products": np.stack([rows.swapaxes(1, 2) @ rows for rows in by_state]),
                "sums": np.stack([rows.sum(axis=1) for rows in by_state]),
                "frames": np.bincount(states, minlength=len(by_state)),
            }

        return super().learn(data) | data.total(count)

    def lengths(self, model: WordModels) -> Array:
        """The number of taps of each state's filter."""
        if not self.follow_duration:
            return np.full(len(model.stay), self.taps)
        return np.minimum(np.rint(1 / (1 - model.stay)), self.taps).astype(int)

    def design(self, noise_history: Array, learnt: Learnt, gain: float, lengths: Array) -> Array:
        """The taps, shape (states, bands, taps)."""
        frames, used = np.maximum(learnt["frames"], 1), np.arange(self.taps) < lengths[:, None, None]
        speech = learnt["products"] / frames[:, None, None, None]
        speech_mean = learnt["sums"] / frames[:, None, None]
        noise_mean = noise_history.mean(axis=0, dtype=float)
        noise = np.einsum("tbi,tbj->bij", noise_history, noise_history, dtype=float) / len(noise_history)
        if not self.keep_noise_mean:
            return wiener_taps(speech, speech_mean, noise, noise_mean, gain, used)
        # The wanted signal is now g s + E{n}, and the unwanted one has mean zero.
        steady = noise_mean[..., :, None] * noise_mean[..., None, :]
        cross = gain * speech_mean[..., :, None] * noise_mean[..., None, :]
        wanted = gain**2 * speech + cross + cross.swapaxes(-1, -2) + steady
        return wiener_taps(wanted, speech_mean, noise - steady, np.zeros_like(noise_mean), 1.0, used)

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        past, is_noise = scene.features.like(self.history(scene.bands)), self.noise_frames(scene)
        gains, model = np.broadcast_to(self.matched_gain(scene, learnt), len(past)), scene.model
        factors = coefficients(model.gaussians, model.weights, model.unscored)
        factors = np.broadcast_to(factors, (len(past), *factors.shape[-3:]))
        lengths, scores = self.lengths(model), []
        for index, (history, features) in enumerate(zip(past, scene.features, strict=True)):
            if index == 0 or not self.pooled:
                noise = past.values[is_noise if self.pooled else is_noise & (past.owners == index)]
                taps = self.design(noise, learnt, float(gains[index]), lengths).astype(np.float32)
            filtered = (history.transpose(1, 0, 2) @ taps.transpose(1, 2, 0)).T  # (states, frames, bands)
            lowest = self.output_floor * np.abs(taps.sum(axis=-1))[:, None] * history[..., 0] + POWER_FLOOR
            by_state = np.repeat(features[None], len(taps), axis=0)
            by_state[..., : scene.width] = times(np.log(np.maximum(filtered, lowest)), scene.mfcc.dct.T)
            expanded = expand(by_state.reshape(-1, by_state.shape[-1])).reshape(*by_state.shape[:2], -1)
            scores.append(mix((expanded @ factors[index].T).T.copy()))
        return replace(scene, own_scores=Frames.stack(scores))
