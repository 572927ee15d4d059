"""The acoustic model: a pool of HMM states, each a Gaussian mixture, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array, as_floats
from robustlab.hmm.graphs import Bigram
from robustlab.hmm.units import Inventory, whole_words
from robustlab.simd.fallback import into_lanes, out_of_lanes

SILENCE = -1
"""The index of the one silence state, which every word shares."""


@documented()
@dataclass(frozen=True, eq=False)
class Gaussians:
    """Gaussians with diagonal covariances. The last axis is the feature, and the others broadcast.

    Parameters
    ----------
    means : ndarray, shape (..., features)
        In a model, shape (states, mixtures, features).
    variances : ndarray, shape (..., features)
        The diagonal of each covariance matrix.

    Examples
    --------
    >>> from robustlab import maths
    >>> statics, deltas = maths.Gaussians([1, 2, 0, 0], [4, 4, 1, 1]).streams(2)
    >>> statics.means, deltas.variances
    (array([1., 2.]), array([1., 1.]))
    """

    means: Array
    variances: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "means", as_floats(self.means))
        object.__setattr__(self, "variances", as_floats(self.variances))

    def streams(self, width: int) -> list["Gaussians"]:
        """Take the statics, the deltas and the accelerations apart.

        Parameters
        ----------
        width : int
            The number of static features.

        Returns
        -------
        list of Gaussians
            One for each stream.
        """
        return [
            Gaussians(self.means[..., start : start + width], self.variances[..., start : start + width])
            for start in range(0, self.means.shape[-1], width)
        ]

    @classmethod
    def join(cls, streams: Sequence["Gaussians"]) -> "Gaussians":
        """Put streams side by side: the reverse of `streams`.

        Parameters
        ----------
        streams : sequence of Gaussians
            The statics first.

        Returns
        -------
        Gaussians
            With all their features.
        """
        means = np.broadcast_arrays(*(stream.means for stream in streams))
        variances = [np.broadcast_to(stream.variances, means[0].shape) for stream in streams]
        return cls(np.concatenate(means, axis=-1), np.concatenate(variances, axis=-1))

    def along(self, states: Array, utterances: Array) -> "Gaussians":
        """Pick a state for each frame.

        Parameters
        ----------
        states : ndarray of int, shape (frames,)
            Each frame's state.
        utterances : ndarray of int, shape (frames,)
            Each frame's utterance, in case every utterance has Gaussians of its own.

        Returns
        -------
        Gaussians
            Shape (frames, mixtures, features).
        """
        shape = np.broadcast_shapes((utterances.max() + 1, 1, 1, 1), self.means.shape)
        return Gaussians(
            *(np.broadcast_to(part, shape)[utterances, states] for part in (self.means, self.variances))
        )

    @property
    def suits_kernels(self) -> bool:
        """Whether they are float32, shaped (states, mixtures, features) with perhaps one axis in front."""
        return (
            self.means.dtype == self.variances.dtype == np.float32
            and self.means.ndim in (3, 4)
            and self.variances.shape in (self.means.shape, self.means.shape[-3:])
        )

    def by_state(self) -> tuple[Array, ...]:
        """Lay the arrays out for the kernels, with a state in each lane.

        Returns
        -------
        tuple of ndarray
            The means and the variances, shape (models, mixtures, features, blocks, lanes).
        """
        parts = np.broadcast_arrays(self.means, self.variances)
        return tuple(into_lanes(part.reshape(-1, *part.shape[-3:]).transpose(0, 2, 3, 1)) for part in parts)

    @classmethod
    def from_lanes(cls, parts: Sequence[Array], states: int) -> "Gaussians":
        """Read a kernel's result: the reverse of `by_state`.

        Parameters
        ----------
        parts : sequence of ndarray
            The means and the variances.
        states : int
            How many lanes are in use.

        Returns
        -------
        Gaussians
            Shape (models, states, mixtures, features).
        """
        return cls(*(out_of_lanes(part, states).transpose(0, 3, 1, 2) for part in parts))


@documented()
@dataclass(frozen=True, eq=False)
class WordModels:
    """The acoustic model: a pool of GMM-HMM states, and the way of each word through them, left to right.

    The last state is silence. Trained on isolated words, each word has as many states of its own, and they
    are numbered word by word. Trained on sentences, words are made of phones, which they may share.

    Attributes
    ----------
    words : tuple of str
        The vocabulary.
    gaussians : Gaussians
        Shape (states, mixtures, features). Once compensated they have one more axis in front: a model for
        each utterance of a batch, or one for all.
    weights : ndarray, shape (states, mixtures)
        The mixture weights. For scoring alone, there may be a set for each utterance.
    stay : ndarray, shape (states,)
        The transition probability of each state's self-loop. The rest goes to the next state.
    log_priors : float or ndarray, shape (utterances, words)
        What adapting each word to each utterance has cost it.
    degrees_of_freedom : float or None
        If set, each Gaussian is scored as a Student's t with its mean and scale.
    unscored : tuple of int
        Features that the Gaussians describe, for compensation's sake, but that count in no likelihood.
    margins : tuple of int
        How many frames at the start and at the end are known to be background, and are not scored.
    inventory : Inventory or None
        The phones and each word's pronunciations. None for whole-word models of equal length.
    bigram : Bigram or None
        The language model by which strings are decoded, with its weight. None is no grammar.
    log_likelihoods : tuple of float
        Of the training speech, per frame, before each iteration of training.
    trained_on : {"clean", "noisy"}
        What its training speech was like. A result that uses the model is labelled so.
    """

    words: tuple[str, ...]
    gaussians: Gaussians
    weights: Array
    stay: Array
    log_priors: Array | float = 0.0
    degrees_of_freedom: float | None = None
    unscored: tuple[int, ...] = ()
    margins: tuple[int, int] = (0, 0)
    inventory: Inventory | None = None
    bigram: Bigram | None = None
    log_likelihoods: tuple[float, ...] = ()
    trained_on: str = "clean"

    @cached_property
    def units(self) -> Inventory:
        """The table of units, which every model has: its `inventory`, or else a unit for each word."""
        return self.inventory or whole_words(tuple(self.words), self.states_per_word)

    @property
    def states_per_word(self) -> int:
        """For whole-word models, the number of states in a word, without silence."""
        if self.inventory:
            raise ParameterError(
                "This needs whole-word models of equal length, as a corpus of isolated words gives."
            )
        return (len(self.stay) - 1) // len(self.words)

    def shape_fault(self, utterances: int = 1) -> str | None:
        """Check that the arrays' shapes agree.

        Parameters
        ----------
        utterances : int, optional
            The size of the batch that is to be decoded.

        Returns
        -------
        str or None
            What is wrong, if anything.
        """
        words, stay, means = len(self.words), np.shape(self.stay), self.gaussians.means.shape
        if not words or len(stay) != 1 or not self.units.fits(words, stay[0]):
            return f"transitions shaped {stay}, not one for each state of its {words} words and for silence"
        if self.bigram and not self.bigram.fits(words):
            return f"a bigram that is not of its {words} words"
        batches = (), (1,), (utterances,)
        if means[-3:-2] != stay or means[:-3] not in batches or 0 in means:
            return f"means shaped {means}, not ({stay[0]} states, mixtures, features)"
        if not _broadcasts(variances := self.gaussians.variances.shape, (utterances, *means[-3:])):
            return f"variances shaped {variances}, unlike its means"
        if (weights := np.shape(self.weights))[-2:] != means[-3:-1] or weights[:-2] not in batches:
            return f"mixture weights shaped {weights}, not {means[-3:-1]}"
        if not _broadcasts(priors := np.shape(self.log_priors), (utterances, words)):
            return f"priors shaped {priors}, not {(utterances, words)}"
        if not all(0 <= feature < means[-1] for feature in self.unscored):
            return f"unscored features {self.unscored}, of means shaped {means}"
        if len(self.margins) != 2 or min(self.margins) < 0:
            return f"margins of {self.margins}, not two counts of frames"
        return None

    @cached_property
    def chains(self) -> Array:
        """For whole-word models, the states along each word's path, shape (words, states_per_word + 2)."""
        word_states = np.arange(len(self.stay) - 1).reshape(len(self.words), self.states_per_word)
        return np.pad(word_states, ((0, 0), (1, 1)), constant_values=len(self.stay) - 1)

    @cached_property
    def log_transitions(self) -> tuple[Array, Array]:
        """The log transition probabilities along `chains`: of the self-loop, and to the next state."""
        log_loop = np.log(self.stay[self.chains])
        log_next = np.log1p(-self.stay[self.chains])
        log_loop[:, -1] = 0  # The closing silence never ends.
        return log_loop, log_next

    def scored(self, values: Array) -> Array:
        """Drop the features that are `unscored`.

        Parameters
        ----------
        values : ndarray, shape (..., features)
            Frames, means or variances.

        Returns
        -------
        ndarray
            The other features.
        """
        return np.delete(values, self.unscored, axis=-1) if self.unscored else values

    @property
    def occupancy(self) -> Array:
        """Each Gaussian's fraction of the frames if each word is said once, shape (states, mixtures)."""
        visits = np.bincount(np.concatenate(self.units.chains), minlength=len(self.stay))
        visits[SILENCE] = 2 * len(self.words)
        frames = np.maximum(visits, 1) / (1 - self.stay)
        return self.weights * (frames / frames.sum())[:, None]

    def merged(self) -> "WordModels":
        """Replace each state's mixture by one Gaussian, of the same mean and variance.

        Returns
        -------
        WordModels
            The smaller model.
        """
        means = self.gaussians.means
        weights = self.weights[:, None].astype(means.dtype)
        mean = weights @ means
        variance = weights @ (self.gaussians.variances + (means - mean) ** 2)
        return replace(self, gaussians=Gaussians(mean, variance), weights=np.ones((len(self.stay), 1)))

    def with_gaussians(self, gaussians: Gaussians) -> "WordModels":
        """Return a copy with other means and variances.

        Parameters
        ----------
        gaussians : Gaussians
            Shape (states, mixtures, features), perhaps with an axis of utterances in front.

        Returns
        -------
        WordModels
            The changed copy.
        """
        return replace(self, gaussians=gaussians)


def _broadcasts(shape: tuple[int, ...], to: tuple[int, ...]) -> bool:
    sizes = zip(reversed(shape), reversed(to), strict=False)
    return len(shape) <= len(to) and all(size in (1, wanted) for size, wanted in sizes)
