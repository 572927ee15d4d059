"""Cepstral means correction by a Wiener filter for each state (Beattie and Young, 1992). See lesson 9."""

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
from robustlab.core.docstrings import documented
from robustlab.core.parameters import parameter
from robustlab.core.shared_parameters import MATHS
from robustlab.core.units import Array
from robustlab.features.cepstra import POWER_FLOOR
from robustlab.features.frames import Frames
from robustlab.features.front_end import FrontEnd
from robustlab.features.spectra import Signals
from robustlab.hmm.models import Gaussians

LEAST_GAIN = 0.01


@documented(MATHS)
def wiener_means(
    clean: Gaussians, speech_power: Array, noise_power: Array, dct: Array, gain: Array | float = 1.0
) -> Gaussians:
    """Move the static means by −c_w, the cepstrum of the Wiener filter W = gS / (gS + N), and by the gain.

    Variances and deltas stay as they are, although noise shrinks both: that is what `pmc` and `vts` add.

    Parameters
    ----------
    speech_power : ndarray, shape (..., bands)
        S, the power spectrum of each Gaussian or state.
    noise_power : ndarray, shape (..., bands)
        N, that of the noise.
    gain : float or ndarray, optional
        g, the power of the test speech over that of the training speech.

    Returns
    -------
    Gaussians
        Of the noisy speech.

    References
    ----------
    Beattie and Young (1992).

    Examples
    --------
    >>> from robustlab import maths
    >>> speech = maths.Gaussians(means=[0], variances=[1])  # One band, as loud as the noise.
    >>> maths.wiener_means(speech, speech_power=[1], noise_power=[1], dct=[[1]]).means.round(2)
    array([0.69])
    """
    wiener = gain * speech_power / (gain * speech_power + noise_power)
    statics, *dynamics = clean.streams(len(dct))
    moved = Gaussians(statics.means - times(np.log(wiener / gain), dct.T), statics.variances)
    return Gaussians.join([moved, *dynamics])


class GainMatching(EstimatingStep):
    gain: float = parameter(
        1.0, "g, test over training speech power", label="speech gain", low=0.03, high=30, log=True
    )
    estimate_gain: bool = parameter(False, "Multiply g by the estimate (Eₙₛ − Eₙ) / Eₛ", paper=True)

    def band_powers(self, front_end: FrontEnd, signals: Signals) -> Frames:
        return require_mfcc(front_end).band_powers(signals)

    def learn(self, data: TrainingData) -> Learnt:
        def count(example: Example) -> Learnt:
            bands = self.band_powers(data.front_end, example.clean)
            inner = ~self.background.mask(bands, data.front_end.framing)
            return {"energy": bands.values[inner].sum(dtype=float), "inner_frames": inner.sum()}

        return data.total(count) if self.estimate_gain else {}

    def matched_gain(self, scene: Scene, learnt: Learnt) -> Array:
        """Shape (utterances or 1,)."""
        if not self.estimate_gain:
            return np.full(1, self.gain, np.float32)
        bands = self.band_powers(scene.front_end, scene.signals)
        speech = bands.mean(~self.noise_frames(scene), pooled=self.pooled) - self.noise_mean(scene, bands)
        estimate = speech.sum(axis=1) * learnt["inner_frames"] / learnt["energy"]
        return (self.gain * np.maximum(estimate, LEAST_GAIN)).astype(np.float32)

    def learn_state_powers(self, data: TrainingData) -> Learnt:
        def count(example: Example) -> Learnt:
            membership = np.eye(len(data.model.stay))[states_of(data, example)].T
            bands = self.band_powers(data.front_end, example.clean)
            return {"power": membership @ bands.values, "frames": membership.sum(axis=1)}

        return data.total(count)


def state_powers(learnt: Learnt) -> Array:
    """The mean power of each state's training frames, shape (states, 1, bands)."""
    powers = learnt["power"] / np.maximum(learnt["frames"], 1)[:, None] + POWER_FLOOR
    return powers[:, None].astype(np.float32)


class WienerMeans(GainMatching):
    """By default S and N are means of log spectra, as the model's means are.

    The paper takes means of powers. Those follow a state's few loudest frames, and so correct less.
    """

    fits_any_model = True

    filter_per: str = parameter(
        "gaussian",
        "What gets a filter",
        label="a filter for each",
        choices=("gaussian", "state"),
        paper="state",
    )
    mean_powers: bool = parameter(False, "S and N are means of powers, with one filter a state", paper=True)

    def learn(self, data: TrainingData) -> Learnt:
        return super().learn(data) | (self.learn_state_powers(data) if self.mean_powers else {})

    def spectra(self, scene: Scene, learnt: Learnt) -> tuple[Array, Array]:
        """S, shape (states, mixtures or 1, bands), and N, shape (utterances or 1, bands)."""
        if self.mean_powers:
            return state_powers(learnt), self.noise_mean(scene, scene.bands)
        dct = scene.mfcc.dct
        speech = scene.model.gaussians.means[..., : len(dct)]
        if self.filter_per == "state":
            speech = (scene.model.weights[..., None] * speech).sum(axis=-2, keepdims=True, dtype=speech.dtype)
        return np.exp(times(speech, dct)), np.exp(times(self.noise_mean(scene, scene.statics), dct))

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        speech, noise = self.spectra(scene, learnt)
        gain = self.matched_gain(scene, learnt)[:, None, None, None]
        return scene.with_gaussians(
            wiener_means(scene.model.gaussians, speech, noise[:, None, None], scene.mfcc.dct, gain)
        )
