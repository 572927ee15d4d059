"""Cepstral means correction by a Wiener filter for each state (Beattie and Young, 1992). See lesson 4."""

import numpy as np

from robustlab.compensation.domains import times
from robustlab.compensation.step import (
    EstimatingStep,
    Example,
    Learnt,
    Scene,
    TrainingData,
    require_mfcc,
    states_of,
)
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.cepstra import POWER_FLOOR, log_power
from robustlab.hmm.models import Gaussians


def wiener_means(
    clean: Gaussians, speech_power: Array, noise_power: Array, dct: Array, gain: Array | float = 1.0
) -> Gaussians:
    """Move the static means by −c_w, the cepstrum of W = gS / (gS + N), and by the gain itself.

    Variances and deltas stay as they are, although noise shrinks both: that is what PMC and VTS add.
    """
    wiener = gain * speech_power / (gain * speech_power + noise_power)
    statics, *dynamics = clean.streams(len(dct))
    moved = Gaussians(statics.means - times(np.log(wiener / gain), dct.T), statics.variances)
    return Gaussians.join([moved, *dynamics])


class GainMatching(EstimatingStep):
    gain: float = parameter(
        1.0, "g, the test speech's power over the training speech's", low=0.03, high=30, log=True
    )
    estimate_gain: bool = parameter(False, "Multiply g by the paper's estimate, (Eₙₛ − Eₙ) / Eₛ", paper=True)

    def speech_energy(self, data: TrainingData, example: Example) -> Learnt:
        bands = require_mfcc(data.front_end).band_powers(example.clean)
        inner = ~self.background.mask(bands, data.front_end.framing)
        return {"energy": np.array([bands.values[inner].sum(dtype=float), inner.sum()])}

    def matched_gain(self, scene: Scene, learnt: Learnt) -> Array:
        """Shape (utterances or 1,)."""
        bands = scene.bands
        speech = bands.mean(~self.noise_frames(scene), pooled=self.pooled) - self.noise_mean(scene, bands)
        estimate = np.maximum(speech.sum(axis=1) * learnt["energy"][1] / learnt["energy"][0], 0.01)
        return (self.gain * (estimate if self.estimate_gain else np.ones(len(estimate)))).astype(np.float32)


class WienerMeans(GainMatching):
    spectra: str = parameter(
        "gaussian",
        "S from each Gaussian's mean, or averaged over a state's training frames",
        choices=("gaussian", "state"),
        paper="state",
    )

    def learn(self, data: TrainingData) -> Learnt:
        def count(example: Example) -> Learnt:
            bands = require_mfcc(data.front_end).band_powers(example.clean).values
            membership = np.eye(len(data.model.stay))[states_of(data, example)]
            sums = {"power": membership.T @ bands, "frames": membership.sum(axis=0)}
            return sums | self.speech_energy(data, example)

        return data.total(count)

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        clean, dct, bands = scene.model.gaussians, scene.mfcc.dct, scene.bands
        if self.spectra == "state":
            speech = (learnt["power"] / learnt["frames"][:, None] + POWER_FLOOR)[:, None].astype(np.float32)
            noise = self.noise_mean(scene, bands)
        else:  # A Gaussian's mean is a mean of logs, so the noise's must be one too.
            speech = np.exp(times(clean.means[..., : len(dct)], dct))
            noise = np.exp(self.noise_mean(scene, bands.like(log_power(bands.values))))
        gain = self.matched_gain(scene, learnt)[:, None, None, None]
        return scene.with_gaussians(wiener_means(clean, speech, noise[:, None, None], dct, gain))
