"""Unsupervised speaker adaptation by a linear transform: what MLLR and fMLLR have in common.

A first pass pairs each frame of a speaker's utterances with some Gaussians. The transform that makes those
pairs most likely has far fewer numbers than the model, so it survives the first pass's errors, and it also
reaches the sounds that the speaker has not yet said.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustlab.compensation.scene import FirstPass, Scene
from robustlab.compensation.step import Learnt, Step
from robustlab.core.parameters import parameter
from robustlab.core.threads import raise_if_stale
from robustlab.core.units import Array

_NEGLIGIBLE_POSTERIOR = 0.01
_LEAST_FRAMES = 100
"""Of speech. Fewer are about one word, and a transform from them would only confirm the first pass."""


@dataclass(frozen=True)
class Pairs:
    """Frames x and the Gaussians N(μ, σ²) that explain them, a pair in each row, with the posterior γ."""

    frames: Array
    """Shape (pairs, features), as are the means and the variances."""
    means: Array
    variances: Array
    posteriors: Array

    def columns(self, features: Array) -> "Pairs":
        parts = (part[:, features].astype(float) for part in (self.frames, self.means, self.variances))
        frames, means, variances = parts
        return Pairs(frames, means, variances, self.posteriors.astype(float))

    def normal_equations(self, inputs: Array, targets: Array) -> tuple[Array, Array]:
        """Of a weighted regression for each feature i: Gᵢ = Σ γ/σᵢ² ξ ξᵀ and kᵢ = Σ γ/σᵢ² yᵢ ξ.

        Here ξ = (input, 1), and y is the target. The shapes are (features, size, size) and (features, size).
        """
        extended = np.column_stack([inputs, np.ones(len(inputs))])
        weights = self.posteriors[:, None] / self.variances
        gram = np.stack([(extended.T * weight) @ extended for weight in weights.T])
        return gram, (weights * targets).T @ extended

    def prior_gram(self) -> Array:
        """Gᵢ for one imagined frame, drawn from a single Gaussian that spans the speaker's Gaussians."""
        mean = np.average(self.means, axis=0, weights=self.posteriors)
        variance = np.average(self.variances + (self.means - mean) ** 2, axis=0, weights=self.posteriors)
        extended = np.append(mean, 1)
        return (np.outer(extended, extended) + np.diag(np.append(variance, 0))) / variance[:, None, None]


def identity(features: int) -> Array:
    """The transform (A b) that changes nothing."""
    return np.eye(features, features + 1)


def transformed(values: Array, transform: Array) -> Array:
    """A v + b, for each row v."""
    transform = transform.astype(values.dtype)
    return (values.reshape(-1, len(transform)) @ transform[:, :-1].T + transform[:, -1]).reshape(values.shape)


def pairs_by_speaker(scene: Scene, first_pass: FirstPass, most_frames: int) -> Iterator[Pairs]:
    """The scene's own frames and Gaussians, as `first_pass` pairs them."""
    owners = scene.features.owners
    gaussians = scene.model.gaussians.along(first_pass.states, owners)
    # A corpus may be sorted by word, so a limited amount of speech takes its utterances in a shuffled order.
    turns = np.random.default_rng(0).permutation(len(scene.features))
    for speaker in range(scene.speaker_numbers.max() + 1):
        frames = np.flatnonzero(scene.speaker_numbers[owners] == speaker)
        frames = frames[np.argsort(turns[owners[frames]], kind="stable")]
        # The pauses are used too, since they show the noise and the channel, but only speech is counted.
        speech_so_far = first_pass.is_speech[frames].cumsum()
        has_enough = min(speech_so_far[-1], most_frames) >= _LEAST_FRAMES
        frames = frames[(speech_so_far <= most_frames) & has_enough]
        places, mixtures = np.nonzero(first_pass.posteriors[frames] > _NEGLIGIBLE_POSTERIOR)
        rows = frames[places], mixtures
        yield Pairs(
            scene.features.values[rows[0]],
            gaussians.means[rows],
            gaussians.variances[rows],
            first_pass.posteriors[rows],
        )


class SpeakerAdaptation(Step):
    """Decode, estimate a transform for each speaker, apply it, and repeat from the better decoding.

    The statics, the deltas and the accelerations each have a block of the transform. A full matrix would have
    three times as many numbers, which half a minute of speech cannot estimate.
    """

    adaptation_seconds: float = parameter(
        600.0,
        "Most speech that a speaker's transform is estimated from",
        label="speech adapted on",
        low=0,
        high=600,
        step=1,
        unit="s",
    )

    @property
    def shared_by(self) -> str:
        return "speaker"

    def round_count(self, scene: Scene) -> int:
        raise NotImplementedError

    def estimate(self, pairs: Pairs) -> Array:
        """One block's transform (A b), shape (features, features + 1)."""
        raise NotImplementedError

    def adapted(self, scene: Scene, transforms: list[Array]) -> Scene:
        """The scene under each speaker's transform."""
        raise NotImplementedError

    def transform(self, scene: Scene, pairs: Pairs) -> Array:
        size = scene.features.values.shape[1]
        whole = identity(size)
        if not len(pairs.frames):
            return whole
        for block in np.arange(size).reshape(-1, scene.width):
            if len(scored := np.setdiff1d(block, scene.model.unscored)):
                whole[np.ix_(scored, [*scored, size])] = self.estimate(pairs.columns(scored))
        return whole

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        adapted = scene
        most_frames = round(1000 * self.adaptation_seconds / scene.front_end.framing.hop_ms)
        for _ in range(self.round_count(scene)):
            raise_if_stale()
            by_speaker = pairs_by_speaker(scene, adapted.first_pass, most_frames)
            transforms = [self.transform(scene, pairs) for pairs in by_speaker]
            if all(np.array_equal(one, identity(len(one))) for one in transforms):
                break
            # Scores that an earlier step computed itself would hide the change from the decoder.
            adapted = replace(self.adapted(scene, transforms), own_scores=None)
        return adapted
