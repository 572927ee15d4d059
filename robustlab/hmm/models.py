"""Word models as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustlab.core.array_likes import as_floats
from robustlab.core.units import Array
from robustlab.simd.lanes import into_lanes, out_of_lanes

SILENCE = -1
"""The index of the one silence state, which every word shares."""


@dataclass(frozen=True, eq=False)
class Gaussians:
    """Diagonal Gaussians. The last axis is the feature; the others broadcast."""

    means: Array
    variances: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "means", as_floats(self.means))
        object.__setattr__(self, "variances", as_floats(self.variances))

    def streams(self, width: int) -> list["Gaussians"]:
        """Statics, deltas and accelerations apart, each `width` wide."""
        return [
            Gaussians(self.means[..., start : start + width], self.variances[..., start : start + width])
            for start in range(0, self.means.shape[-1], width)
        ]

    @classmethod
    def join(cls, streams: Sequence["Gaussians"]) -> "Gaussians":
        means = np.broadcast_arrays(*(stream.means for stream in streams))
        variances = [np.broadcast_to(stream.variances, means[0].shape) for stream in streams]
        return cls(np.concatenate(means, axis=-1), np.concatenate(variances, axis=-1))

    @property
    def suits_kernels(self) -> bool:
        """Whether they are float32, shaped (states, mixtures, features) with perhaps one axis in front."""
        return (
            self.means.dtype == self.variances.dtype == np.float32
            and self.means.ndim in (3, 4)
            and self.variances.shape in (self.means.shape, self.means.shape[-3:])
        )

    def by_state(self) -> tuple[Array, ...]:
        """Means and variances with a state in each lane: (models, mixtures, features, blocks, lanes)."""
        parts = np.broadcast_arrays(self.means, self.variances)
        return tuple(into_lanes(part.reshape(-1, *part.shape[-3:]).transpose(0, 2, 3, 1)) for part in parts)

    @classmethod
    def from_lanes(cls, parts: Sequence[Array], states: int) -> "Gaussians":
        return cls(*(out_of_lanes(part, states).transpose(0, 3, 1, 2) for part in parts))


@dataclass(frozen=True, eq=False)
class WordModels:
    """Left-to-right HMMs: silence, a word's own states, silence. States are numbered word by word.

    `gaussians` has shape (states, mixtures, features). Once compensated it has one more axis in front,
    of one model for each utterance of a batch, or of length 1 for all of them.
    """

    words: tuple[str, ...]
    gaussians: Gaussians
    weights: Array
    """Mixture weights, shape (states, mixtures). For scoring alone, each utterance may have its own."""
    stay: Array
    """The probability of each state's self-loop. The rest goes to the next state."""
    log_priors: Array | float = 0.0
    """What adapting each word to each utterance has cost it, shape (utterances, words)."""
    degrees_of_freedom: float | None = None
    """If set, each Gaussian is scored as a Student's t with its mean and scale."""
    unscored: tuple[int, ...] = ()
    """Features that the Gaussians describe, for compensation's sake, but that count in no score."""
    margins: tuple[int, int] = (0, 0)
    """The frames at the start and at the end that are known to be background, and count in no score."""

    @property
    def states_per_word(self) -> int:
        return (len(self.stay) - 1) // len(self.words)

    def shape_fault(self, utterances: int = 1) -> str | None:
        """What is wrong with the arrays' shapes, for a batch of this size, or None."""
        words, stay, means = len(self.words), np.shape(self.stay), self.gaussians.means.shape
        if not words or len(stay) != 1 or stay[0] <= words or (stay[0] - 1) % words:
            return f"transitions shaped {stay}, not as many for each of {words} words and one for silence"
        batches = (), (1,), (utterances,)
        if means[-3:-2] != stay or means[:-3] not in batches or 0 in means:
            return f"means shaped {means}, not ({stay[0]} states, mixtures, features)"
        if not _broadcasts(variances := self.gaussians.variances.shape, (utterances, *means[-3:])):
            return f"variances shaped {variances}, unlike its means"
        if (weights := np.shape(self.weights))[-2:] != means[-3:-1] or weights[:-2] not in batches:
            return f"mixture weights shaped {weights}, not {means[-3:-1]}"
        if not _broadcasts(priors := np.shape(self.log_priors), (utterances, words)):
            return f"priors shaped {priors}, not {(utterances, words)}"
        if len(self.margins) != 2 or min(self.margins) < 0:
            return f"margins of {self.margins}, not two counts of frames"
        return None

    @cached_property
    def chains(self) -> Array:
        """The states along each word's path, shape (words, states_per_word + 2)."""
        own = np.arange(len(self.stay) - 1).reshape(len(self.words), -1)
        return np.pad(own, ((0, 0), (1, 1)), constant_values=len(self.stay) - 1)

    @cached_property
    def log_transitions(self) -> tuple[Array, Array]:
        """log P(stay) and log P(move on) along each chain. The closing silence never ends."""
        stay, move = np.log(self.stay[self.chains]), np.log1p(-self.stay[self.chains])
        stay[:, -1] = 0
        return stay, move

    def scored(self, values: Array) -> Array:
        """`values` without the unscored features on its last axis."""
        return np.delete(values, self.unscored, axis=-1) if self.unscored else values

    @property
    def occupancy(self) -> Array:
        """The share of all frames that each Gaussian expects, shape (states, mixtures)."""
        frames = np.bincount(self.chains.ravel()) / (1 - self.stay)
        return self.weights * (frames / frames.sum())[:, None]

    def merged(self) -> "WordModels":
        """With one Gaussian a state, which has the mean and the variance of its mixture."""
        means, shares = self.gaussians.means, self.weights[:, None].astype(self.gaussians.means.dtype)
        mean = shares @ means
        variance = shares @ (self.gaussians.variances + (means - mean) ** 2)
        return replace(self, gaussians=Gaussians(mean, variance), weights=np.ones((len(self.stay), 1)))

    def with_gaussians(self, gaussians: Gaussians) -> "WordModels":
        return replace(self, gaussians=gaussians)


def _broadcasts(shape: tuple[int, ...], to: tuple[int, ...]) -> bool:
    sizes = zip(reversed(shape), reversed(to), strict=False)
    return len(shape) <= len(to) and all(size in (1, wanted) for size, wanted in sizes)
