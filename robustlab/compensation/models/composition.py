"""Markov model composition on plain and on normalised spectra (Lima et al.). See lesson 6."""

import numpy as np

from robustlab.compensation.models.pmc import pmc
from robustlab.compensation.step import EstimatingStep, Learnt, Scene
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.shared_parameters import MATHS
from robustlab.core.units import Array
from robustlab.features.front_end import BandFrontEnd
from robustlab.hmm.models import SILENCE, Gaussians

_K_RANGE = 1 + 1e-4, 1e4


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


class PowerComposition(EstimatingStep):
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
        speech = power.mean(~self.noise_frames(scene), pooled=self.pooled) - noise
        k = np.repeat(
            np.clip(1 + noise / np.maximum(speech, 1e-20), *_K_RANGE), len(scene.model.stay), axis=1
        )
        k[:, SILENCE] = _K_RANGE[1]
        return k[..., None, None]


class ShareComposition(_NormalisedStep):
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
