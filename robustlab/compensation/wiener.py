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
)
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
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
    gain: float = parameter(1.0, "g, test over training speech power", low=0.03, high=30, log=True)
    estimate_gain: bool = parameter(False, "Multiply g by the estimate (Eₙₛ − Eₙ) / Eₛ", paper=True)

    def learn(self, data: TrainingData) -> Learnt:
        def count(example: Example) -> Learnt:
            bands = require_mfcc(data.front_end).band_powers(example.clean)
            inner = ~self.background.mask(bands, data.front_end.framing)
            return {"energy": bands.values[inner].sum(dtype=float), "inner_frames": inner.sum()}

        return data.total(count) if self.estimate_gain else {}

    def matched_gain(self, scene: Scene, learnt: Learnt) -> Array:
        """Shape (utterances or 1,)."""
        if not self.estimate_gain:
            return np.full(1, self.gain, np.float32)
        bands = scene.bands
        speech = bands.mean(~self.noise_frames(scene), pooled=self.pooled) - self.noise_mean(scene, bands)
        estimate = speech.sum(axis=1) * learnt["inner_frames"] / learnt["energy"]
        return (self.gain * np.maximum(estimate, 0.01)).astype(np.float32)


class WienerMeans(GainMatching):
    """S and N are means of log spectra, as the model's means are.

    A mean of powers follows a state's few loudest frames, and so corrects far too little.
    """

    fits_any_model = True

    filter_per: str = parameter(
        "gaussian", "What has its own filter", choices=("gaussian", "state"), paper="state"
    )

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        clean, dct = scene.model.gaussians, scene.mfcc.dct
        speech = clean.means[..., : len(dct)]
        if self.filter_per == "state":
            speech = (scene.model.weights[..., None] * speech).sum(axis=-2, keepdims=True, dtype=speech.dtype)
        noise = self.noise_mean(scene, scene.statics)[:, None, None]
        gain = self.matched_gain(scene, learnt)[:, None, None, None]
        return scene.with_gaussians(
            wiener_means(clean, np.exp(times(speech, dct)), np.exp(times(noise, dct)), dct, gain)
        )
