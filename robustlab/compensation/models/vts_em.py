"""VTS with the noise and the channel re-estimated by EM (Li and others, 2007). See lesson 13.

It is also called joint additive and convolutive compensation (JAC).
"""

from dataclasses import dataclass, replace

import numpy as np

from robustlab.compensation.mismatch import Compensated
from robustlab.compensation.models.n_best import Shortlist, per_state
from robustlab.compensation.models.vts import Vts
from robustlab.compensation.scene import Scene
from robustlab.compensation.step import Learnt
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm.emissions import expand, log_emissions, log_gaussian_densities, mix
from robustlab.hmm.models import SILENCE, Gaussians, WordModels


@dataclass(frozen=True)
class Residuals:
    """How the frames on some paths differ from their Gaussians, in units of the Gaussians' variances.

    Each has shape (utterances, states, mixtures, features).
    """

    weights: Array
    """Σ γ / σ²."""
    errors: Array
    """Σ γ (y − μ) / σ²."""
    squares: Array
    """Σ γ (y − μ)² / σ⁴."""

    @classmethod
    def along(cls, paths: Array, posteriors: Array, features: Frames, noisy: Gaussians) -> "Residuals":
        """`paths` holds rows of states, one for each frame; `posteriors` is P(Gaussian | state, frame)."""
        visited = np.zeros(posteriors.shape[1:], posteriors.dtype)
        visited[np.arange(len(visited)), paths] = 1
        by_frame = np.multiply(posteriors.transpose(1, 2, 0), visited[..., None], order="C")
        occupancy = features.like(by_frame.reshape(len(visited), -1))
        moments = np.stack([gamma.T @ expand(rows) for gamma, rows in zip(occupancy, features, strict=True)])
        width = noisy.means.shape[-1]
        squares, sums, counts = np.split(
            moments.reshape(*noisy.means.shape[:-1], -1), [width, 2 * width], axis=-1
        )
        errors = sums - counts * noisy.means
        spread = np.maximum(squares - (sums + errors) * noisy.means, 0)
        return cls(counts / noisy.variances, errors / noisy.variances, spread / noisy.variances**2)

    def normal_equations(self, jacobian: Array, groups: int) -> tuple[Array, Array]:
        """The Gauss-Newton curvature and gradient for a vector that moves the static means by `jacobian`.

        The states that `jacobian` covers fall into `groups` equal runs, each with its vector.
        """
        utterances, states, _, width, _ = jacobian.shape
        rows = jacobian.reshape(utterances, groups, -1, width)
        weights, errors = (
            part[:, :states, :, :width].reshape(*rows.shape[:3], 1) for part in (self.weights, self.errors)
        )
        return (rows * weights).swapaxes(-1, -2) @ rows, (errors.swapaxes(-1, -2) @ rows)[..., 0, :]


def _solve(curvature: Array, gradient: Array, damping: Array | float) -> Array:
    ridge = (damping * np.eye(gradient.shape[-1])).astype(gradient.dtype)
    return np.linalg.solve(curvature + ridge, gradient[..., None])[..., 0]


def with_channel(model: WordModels, channel: Array, of_silence: Array) -> Gaussians:
    """Add each word's channel, shape (utterances, words or 1, cepstra), to its static means."""
    by_state = np.concatenate([per_state(channel, model), of_silence[:, None]], axis=1)
    dynamics = model.gaussians.means.shape[-1] - channel.shape[-1]
    shift = np.pad(by_state, ((0, 0), (0, 0), (0, dynamics)))[:, :, None]
    return Gaussians(model.gaussians.means + shift, model.gaussians.variances)


class VtsEm(Vts):
    """Decode, see where the frames lie off the noisy means, move the channel and the noise there, repeat.

    The channel takes up the microphone, the level and some of the voice. With too weak a prior it
    takes up the difference between words as well.
    """

    fits_any_model = False

    rounds: int = parameter(2, "EM iterations", label="EM iterations", low=0, high=8)
    channel_prior: float = parameter(
        0.2, "Precision of the prior of a flat channel", low=0.01, high=1e4, log=True
    )
    reestimate_noise: bool = parameter(
        True, "Re-estimate the noise too, from every frame", label="re-estimate noise"
    )
    shortlist: int = parameter(
        0, "N-best words that each get a channel estimate; 0 is all", label="N-best size", low=0, high=20
    )

    def precision(self, cepstra: int) -> Array:
        """The prior on the channel: a microphone is smooth, so high cepstra are held ever more firmly."""
        return (self.channel_prior * np.arange(1, cepstra + 1) ** 3).astype(np.float32)

    def estimate(self, scene: Scene) -> tuple[Gaussians, Array, Gaussians]:
        """The compensated Gaussians, each word's channel or the utterance's, and the noise."""
        model, features, dct = scene.model, scene.features, scene.mfcc.dct
        utterances = np.arange(len(features))
        channels = scene.decoder.separate_words(model)
        count = 1 if self.pooled else min(self.shortlist or channels, channels)
        noise, channel = self.noise(scene), np.zeros((len(features), channels, len(dct)), np.float32)
        (channel_of_state,) = per_state(np.arange(channels)[None], model)
        filtered = model.gaussians
        for _ in range(self.rounds):
            compensated = model.with_gaussians(self.add_noise(filtered, noise, dct))
            hypotheses = scene.decoder.n_best(compensated, log_emissions(compensated, features), count)
            shortlist, paths = Shortlist.along(hypotheses)
            noisy = self.with_jacobians(shortlist.select(filtered), noise, dct)
            posteriors = log_gaussian_densities(shortlist.scoring_with(noisy), features)
            mix(posteriors)
            posteriors /= posteriors.sum(axis=0)
            if self.reestimate_noise:
                noise = self._next_noise(noise, noisy, Residuals.along(paths[0], posteriors, features, noisy))

            residuals = Residuals.along(paths, posteriors, features, noisy)
            del posteriors  # The largest array, which would otherwise outlive the making of the next.
            first_states = shortlist.states[:, :SILENCE].reshape(len(features), count, -1)[..., 0]
            chosen = utterances[:, None], channel_of_state[first_states]
            moved = self._next_channel(channel[chosen], noisy, residuals, len(paths))
            channel = moved[:, :1].repeat(channels, axis=1)  # The unlikely words take the best one's.
            channel[chosen] = moved
            filtered = with_channel(model, channel, moved[:, 0])
        return self.add_noise(filtered, noise, dct), channel, noise

    def _next_channel(self, channel: Array, noisy: Compensated, residuals: Residuals, paths: int) -> Array:
        precision = self.precision(channel.shape[-1])
        curvature, gradient = map(self._pool, residuals.normal_equations(noisy.jacobian[:, :SILENCE], paths))
        return channel + _solve(curvature, gradient - precision * channel, precision)

    def _pool(self, values: Array) -> Array:
        return values.sum(axis=0, keepdims=True) if self.pooled else values

    def _next_noise(self, noise: Gaussians, noisy: Compensated, residuals: Residuals) -> Gaussians:
        width = noisy.jacobian.shape[-1]
        jacobian = np.eye(width, dtype=np.float32) - noisy.jacobian
        curvature, gradient = map(self._pool, residuals.normal_equations(jacobian, 1))
        means = noise.means.copy()
        means[..., :width] += _solve(curvature, gradient, 1.0)[:, None]
        # Scale each variance by how wide the errors are, in the Gaussians where that variance shows.
        showing = np.tile(np.einsum("...ii->...i", jacobian) ** 2, means.shape[-1] // width)
        found, expected = (
            self._pool((showing * part).sum(axis=(1, 2), keepdims=True)) + 5 / noise.variances
            for part in (residuals.squares, residuals.weights)
        )
        return Gaussians(means, noise.variances * np.clip(found / expected, 0.25, 2))

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        noisy, channel, _ = self.estimate(scene)
        log_prior = -0.5 * (self.precision(channel.shape[-1]) * channel**2).sum(axis=-1)
        model = replace(
            scene.model,
            gaussians=noisy,
            log_priors=scene.model.log_priors + log_prior,
        )
        return replace(scene, model=model)
