"""Markov model composition on plain and on normalised spectra (Lima et al.). See lesson 6."""

import numpy as np

from robustlab.compensation.models.pmc import pmc
from robustlab.compensation.scene import Scene
from robustlab.compensation.step import EstimatingStep, Learnt
from robustlab.core.docstrings import MATHS, documented
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array
from robustlab.features.front_end import BandFrontEnd
from robustlab.hmm.decoding import scored_rows, taken
from robustlab.hmm.models import SILENCE, Gaussians

_K_RANGE = 1 + 1e-4, 1e4
_VALUES_FOR_A_VARIANCE = 100


def compose_powers(clean: Gaussians, noise: Gaussians) -> Gaussians:
    """Independent powers add, and so do their means and variances."""
    return Gaussians(clean.means + noise.means, clean.variances + noise.variances)


@documented(MATHS)
def compose_shares(clean: Gaussians, noise: Gaussians, k: Array) -> Gaussians:
    """Add noise to Gaussians of normalised powers: noisy = speech/k + noise · (k − 1)/k.

    One k stands for every frame, although a vowel's SNR is far above a fricative's.

    Parameters
    ----------
    clean : Gaussians
        Of clean speech's normalised powers, shape (..., bands).
    k : float or ndarray
        1 + 10^(−SNR/10).

    Returns
    -------
    Gaussians
        Of the noisy speech's normalised powers.

    References
    ----------
    Lima et al., "Spectral multi-normalisation for robust speech recognition".

    Examples
    --------
    >>> from robustlab import maths
    >>> clean = maths.Gaussians([0.9, 0.1], [0.04, 0.04])
    >>> noise = maths.Gaussians([0.5, 0.5], [0, 0])
    >>> noisy = maths.compose_shares(clean, noise, k=2)  # At 0 dB.
    >>> noisy.means, noisy.variances
    (array([0.7, 0.3]), array([0.01, 0.01]))
    """
    a, b = 1 / k, (k - 1) / k
    return Gaussians(a * clean.means + b * noise.means, a**2 * clean.variances + b**2 * noise.variances)


def pooled_over_bands(variances: Array, frames: float) -> Array:
    """Average each band's variance with its neighbours', where so few `frames` would leave it to chance.

    One variance that is too small by chance decides every word. At most a quarter of the bands are pooled,
    so the noise keeps its colour.
    """
    bands = np.arange(variances.shape[-1])
    reach = min(max(_VALUES_FOR_A_VARIANCE // frames - 1, 0) // 2, len(bands) // 8)
    is_near = np.abs(bands[:, None] - bands) <= reach
    return variances @ (is_near / is_near.sum(axis=0)).astype(variances.dtype)


class _BandStep(EstimatingStep):
    """Its features are the powers of bands, plain or normalised."""

    def noise(self, scene: Scene) -> Gaussians:
        noise = super().noise(scene)
        frames = self.noise_frames(scene).sum() if self.pooled else self.frames_at_both_ends(scene)
        streams = noise.variances.reshape(*noise.variances.shape[:-1], -1, scene.width).copy()
        bands = streams[..., 1:] if scene.front_end.level_first else streams
        bands[:] = pooled_over_bands(bands, frames)
        return Gaussians(noise.means, streams.reshape(noise.variances.shape))

    def frames_at_both_ends(self, scene: Scene) -> int:
        return 2 * scene.front_end.framing.frames_within(self.background.noise_ms)


class PowerComposition(_BandStep):
    fits_any_model = True

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        return scene.with_gaussians(compose_powers(scene.model.gaussians, self.noise(scene)))


class _NormalisedStep(EstimatingStep):
    def k(self, scene: Scene) -> Array:
        """1 + N/S from the audio, for each state. Silence holds no speech, so there k is all but infinite."""
        if not isinstance(scene.front_end, BandFrontEnd):
            raise ParameterError("Composition needs a front end with a filterbank.")
        bands = scene.front_end.band_powers(scene.signals)
        power = bands.like(bands.values.sum(axis=1, keepdims=True))
        noise = self.noise_mean(scene, power)
        spoken = taken(power, scored_rows(power, scene.padding, states=1))
        speech = spoken.mean(pooled=self.pooled) - noise
        k = np.repeat(
            np.clip(1 + noise / np.maximum(speech, 1e-20), *_K_RANGE), len(scene.model.stay), axis=1
        )
        k[:, SILENCE] = _K_RANGE[1]
        return k[..., None, None]


class ShareComposition(_NormalisedStep, _BandStep):
    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        clean, noise = scene.model.gaussians, self.noise(scene)
        composed = compose_shares(clean, noise, self.k(scene))
        if getattr(scene.front_end, "energy", False):  # Log power is not normalised: it adds linearly.
            composed.means[..., 0] = np.logaddexp(clean.means[..., 0], noise.means[..., 0])
            composed.variances[..., 0] = clean.variances[..., 0]
        return scene.with_gaussians(composed)


class CepstralShareComposition(_NormalisedStep):
    """`compose_shares`, reached from the cepstra through the log-normal moments."""

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        return scene.with_gaussians(
            pmc(scene.model.gaussians, self.noise(scene), scene.mfcc.dct, k=self.k(scene))
        )
