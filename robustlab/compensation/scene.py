"""A batch of utterances between the front end and the decoder: what a step is given, and returns."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array
from robustlab.features.cepstra import Mfcc
from robustlab.features.frames import Frames, require_rows, with_deltas
from robustlab.features.front_end import FrontEnd, Transformed
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import Decoder, Decoding, OneWord
from robustlab.hmm.emissions import log_emissions, mixture_posteriors
from robustlab.hmm.models import Gaussians, WordModels


@documented()
@dataclass(frozen=True, eq=False)
class FirstPass:
    """What the decoder makes of a batch, for a step to adapt on. Its arrays have a row for each frame.

    Attributes
    ----------
    words : list of tuple of str
        Each utterance's hypothesis. While a step that `retrains` is being trained, it is the transcript.
    states : ndarray of int, shape (frames,)
        The state on the best path: an index into the model's arrays.
    is_speech : ndarray of bool, shape (frames,)
        False where that state is silence.
    gaussians : Gaussians
        Those of that state, shape (frames, mixtures, features).
    posteriors : ndarray, shape (frames, mixtures)
        The probability of each of those Gaussians, given the state and the frame. Each row sums to 1.
    """

    words: list[tuple[str, ...]]
    states: Array
    is_speech: Array
    gaussians: Gaussians
    posteriors: Array


@documented()
@dataclass(frozen=True, eq=False)
class Scene:
    """A batch of noisy utterances on its way to the decoder. It holds no SNR, transcript or clean speech.

    Attributes
    ----------
    signals : Signals
        ``signals.waveforms`` lists each utterance's samples.
    front_end : FrontEnd
        What made the features.
    features : Frames
        Shape (frames, features): the static ones, then their deltas.
    model : WordModels
        The acoustic model, as the steps so far have left it.
    decoder : Decoder
        What will find the words: one in each utterance, or a string of them.
    own_scores : Frames or None
        Emission log-likelihoods, shape (frames, states), from a step that computes them itself.
    padding : tuple of int
        How many frames at the start and at the end of each utterance lie outside its endpoints.
    ids : tuple of str
        Each utterance's name in its corpus. A name may give the word away, so use it only to look things up.
    speakers : tuple of str
        Each utterance's speaker. A name or a speaker that is not known is an empty string.
    """

    signals: Signals
    front_end: FrontEnd
    features: Frames
    model: WordModels
    decoder: Decoder = OneWord()  # noqa: RUF009 (it has no state)
    own_scores: Frames | None = None
    padding: tuple[int, int] = (0, 0)
    ids: tuple[str, ...] = ()
    speakers: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("ids", "speakers"):
            object.__setattr__(self, name, tuple(getattr(self, name)) or ("",) * len(self.features))

    @property
    def connected(self) -> bool:
        """Whether each utterance is a sentence or a string of words, not one word."""
        return self.decoder.connected

    @cached_property
    def scores(self) -> Frames:
        """The emission log-likelihoods, log p(frame | state), shape (frames, states)."""
        return log_emissions(self.model, self.features) if self.own_scores is None else self.own_scores

    @cached_property
    def _decoding(self) -> Decoding:
        return self.decoder.decode(self.model, self.scores)

    @cached_property
    def first_pass(self) -> FirstPass:
        """The batch as it would be decoded now: its words, its states, and their Gaussians' posteriors."""
        model, owners = self.model, self.features.owners
        decoding = self._decoding
        gaussians = model.gaussians.along(decoding.states, owners)
        weights = np.broadcast_to(model.weights, (len(self.features), *model.weights.shape[-2:]))
        posteriors = mixture_posteriors(
            model, gaussians, weights[owners, decoding.states], self.features.values
        )
        is_speech = decoding.states != len(model.stay) - 1
        return FirstPass(decoding.words, decoding.states, is_speech, gaussians, posteriors)

    @cached_property
    def speaker_numbers(self) -> Array:
        """Each utterance's speaker as a number, from 0. One whose speaker is unknown has its own number."""
        numbers: dict[str | int, int] = {}
        keys = [speaker or index for index, speaker in enumerate(self.speakers)]
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys])

    @property
    def width(self) -> int:
        """The number of static features."""
        return self.features.values.shape[1] // (self.front_end.deltas + 1)

    @property
    def statics(self) -> Frames:
        """The features without their deltas."""
        return self.features.like(self.features.values[:, : self.width])

    @property
    def mfcc(self) -> Mfcc:
        """The front end, which must be an `Mfcc`."""
        return require_mfcc(self.front_end)

    @property
    def bands(self) -> Frames:
        """The mel band powers, shape (frames, bands)."""
        return self.mfcc.band_powers(self.signals)

    def with_statics(self, statics: Array) -> "Scene":
        """Replace the static features, as feature compensation does. Their deltas follow.

        Parameters
        ----------
        statics : ndarray, shape (frames, width)
            A row for each frame of the batch.

        Returns
        -------
        Scene
            The changed copy.
        """
        require_rows(statics, self.features, "What with_statics is given")
        changed = self.features.like(statics.astype(self.features.values.dtype))
        return replace(self, features=with_deltas(changed, self.front_end.deltas))

    def with_features(self, features: Array) -> "Scene":
        """Replace the features by others of any width, in a step that `retrains`. No deltas are added.

        Parameters
        ----------
        features : ndarray, shape (frames, any)
            A row for each frame of the batch.

        Returns
        -------
        Scene
            The changed copy. Its features are no longer cepstra, so a step that needs those refuses it.
        """
        require_rows(features, self.features, "What with_features is given")
        changed = self.features.like(features.astype(self.features.values.dtype))
        return replace(
            self, features=changed, front_end=Transformed(framing=self.front_end.framing, deltas=0)
        )

    def with_gaussians(self, gaussians: Gaussians) -> "Scene":
        """Replace the model's means and variances, as model compensation does.

        Parameters
        ----------
        gaussians : Gaussians
            Shape (states, mixtures, features), perhaps with an axis of utterances in front.

        Returns
        -------
        Scene
            The changed copy.
        """
        if not isinstance(gaussians, Gaussians):
            raise ParameterError("with_gaussians takes robustlab.maths.Gaussians(means, variances).")
        return replace(self, model=self.model.with_gaussians(gaussians))


def require_mfcc(front_end: FrontEnd) -> Mfcc:
    if not isinstance(front_end, Mfcc):
        raise ParameterError(f"This step needs an Mfcc front end, not {type(front_end).__name__}.")
    if front_end.cepstral_lifter or front_end.raw_energy:
        raise ParameterError(
            "This step goes back from cepstra to the spectrum. Set cepstral_lifter=0 and raw_energy=false."
        )
    return front_end
