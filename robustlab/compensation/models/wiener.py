"""Cepstral means correction by a Wiener filter for each state (Beattie and Young, 1992). See lesson 9."""

from dataclasses import replace

import numpy as np

from robustlab.compensation.mismatch import times
from robustlab.compensation.scene import Scene, require_mfcc
from robustlab.compensation.step import EstimatingStep, Example, Learnt, TrainingData, states_of
from robustlab.core.docstrings import MATHS, documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.cepstra import POWER_FLOOR
from robustlab.features.frames import Frames
from robustlab.features.front_end import FrontEnd
from robustlab.features.lpc import Lpcc
from robustlab.features.spectra import Signals, equal_filterbank
from robustlab.hmm.emissions import mix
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


# Two variants of the means correction that Beattie and Young (1992) report without a table.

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
