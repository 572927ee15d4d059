"""A step: one technique between the front end and the decoder, and what it may learn beforehand."""

from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar, Protocol, TypeAlias, TypeVar

import numpy as np

from robustlab.audio.preparation import Utterance
from robustlab.compensation.scene import Scene
from robustlab.core.docstrings import documented
from robustlab.core.parameters import parameter
from robustlab.core.settings import Part
from robustlab.core.units import Array
from robustlab.features.cepstra import Mfcc
from robustlab.features.frames import Frames
from robustlab.features.front_end import BandFrontEnd, FrontEnd
from robustlab.features.noise_estimation import Background
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import aligned_states
from robustlab.hmm.emissions import log_emissions
from robustlab.hmm.models import Gaussians, WordModels

T = TypeVar("T")

Learnt: TypeAlias = dict[str, Array]


class Example(Protocol):
    """A batch of training utterances."""

    @property
    def words(self) -> Array:
        """For isolated words, each utterance's index into the model's words."""

    @property
    def transcripts(self) -> Sequence[tuple[int, ...]]:
        """For each utterance, the indices of its words."""

    @property
    def utterances(self) -> Sequence[Utterance]:
        """As recorded, before any line."""

    @property
    def clean(self) -> Signals: ...

    @property
    def scene(self) -> Scene:
        """The clean batch after every earlier step that `retrains`. Its first pass is a forced alignment."""

    @property
    def noisy(self) -> Signals:
        """The same utterances in the test's channel and noise, with other draws. For `stereo` steps only."""


class TrainingData(Protocol):
    @property
    def front_end(self) -> FrontEnd: ...

    @property
    def model(self) -> WordModels:
        """Trained on the clean speech, after every earlier step that `retrains`."""

    @property
    def line(self) -> str:
        """What all speech passes through, in training and in test."""

    def each(self, look: Callable[[Example], T]) -> list[T]:
        """What `look` returns for each batch."""

    def total(self, count: Callable[[Example], Learnt]) -> Learnt:
        """Add up what `count` returns for each batch."""


def states_of(data: TrainingData, example: Example) -> Array:
    """The state that each clean training frame belongs to."""
    return aligned_states(
        data.model, log_emissions(data.model, data.front_end(example.clean)), example.transcripts
    )


@documented()
class Step(Part):
    """One thing done between the front end and the decoder. A subclass defines `apply`, and perhaps `learn`.

    Attributes
    ----------
    stereo : bool
        Set it in a subclass that learns from stereo (parallel) data. Tables then mark the method.
    corrects_features : bool
        Set it if the step maps features to the clean microphone. Noisy training data then goes through it.
    fits_any_model : bool
        Set it if the step needs nothing but the Gaussians. `compensate` can then use it.
    retrains : bool
        Set it if the step maps the features into another space, as LDA does. It is then also a stage of
        training: the training speech goes through it, and new models are trained on the result. Those take
        the place of the scene's models once the step has been applied.

    Examples
    --------
    >>> import robustlab as rl
    >>> class SubtractMean(rl.Step):
    ...     weight: float = rl.parameter(0.1, "How much of the mean to remove", low=0, high=1)
    ...
    ...     def apply(self, scene, learnt):
    ...         cepstra = scene.statics
    ...         return scene.with_statics(cepstra.values - self.weight * cepstra.spread(cepstra.mean()))
    >>> rl.get_method("mfcc").derive("mine", steps=[SubtractMean()])
    <Method mine: Mfcc, SubtractMean>
    """

    stereo: ClassVar[bool] = False
    corrects_features: ClassVar[bool] = False
    fits_any_model: ClassVar[bool] = False
    retrains: ClassVar[bool] = False

    @property
    def shared_by(self) -> str:
        """Which utterances are one batch: any ("utterance"), a "speaker"'s, or all ("global")."""
        return "utterance"

    def learn(self, data: TrainingData) -> Learnt:
        """Learn from the training set, once the models are trained.

        Parameters
        ----------
        data : TrainingData
            It has the ``front_end`` and the clean ``model``. ``data.each(function)`` calls a function on
            each batch, which has ``transcripts`` (or for isolated words ``words``), ``clean`` signals and,
            for a `stereo` step, ``noisy`` ones. Its ``scene`` has the features, and a forced alignment as its
            ``first_pass``. ``data.total(function)`` adds up the dicts of arrays that a function returns.

        Returns
        -------
        dict of str to ndarray
            What `apply` needs. It is cached, and saved with the recogniser.
        """
        return {}

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        """Change the features, the model or the emission log-likelihoods of a batch.

        Parameters
        ----------
        scene : Scene
            The batch, as the steps before have left it.
        learnt : dict of str to ndarray
            What `learn` returned.

        Returns
        -------
        Scene
            Usually from ``scene.with_statics`` or ``scene.with_gaussians``.
        """
        raise NotImplementedError(f"{type(self).__name__} must define apply(self, scene, learnt).")


class GradualStep(Step):
    """A step that learns for so long that it shows its progress, and can go on where it was stopped."""

    @property
    def augments_data(self) -> bool:
        """Whether it learns from noisy speech that it makes itself, and is marked so in every table."""
        return False

    def stages(self, data: TrainingData) -> Iterator[Learnt]:
        """What it knows after each stage."""
        raise NotImplementedError

    def progress(self, learnt: Learnt) -> str:
        raise NotImplementedError

    def shortened(self) -> "GradualStep":
        """With a tenth of its stages, or so."""
        raise NotImplementedError


class EstimatingStep(Step):
    """A step that estimates the environment from the audio."""

    background: Background = Background()
    scope: str = parameter(
        "utterance",
        "What shares one estimate of the environment",
        label="estimate shared by",
        choices=("utterance", "speaker", "global"),
    )

    @property
    def shared_by(self) -> str:
        return self.scope

    @property
    def pooled(self) -> bool:
        return self.scope != "utterance"

    def noise_frames(self, scene: Scene) -> Array:
        framing = scene.front_end.framing
        if self.background.at_ends:  # Then no spectrum is needed.
            return self.background.mask(scene.features, framing)
        if isinstance(scene.front_end, BandFrontEnd):
            return self.background.mask(scene.front_end.band_powers(scene.signals), framing)
        return self.background.mask(Mfcc(framing=framing).band_powers(scene.signals), framing)

    def noise_mean(self, scene: Scene, frames: Frames) -> Array:
        """Shape (utterances or 1, features)."""
        return frames.mean(self.noise_frames(scene), pooled=self.pooled)

    def noise(self, scene: Scene) -> Gaussians:
        """The noise's Gaussian, shaped to broadcast against (states, mixtures, features)."""
        return fit_noise(scene, self.noise_frames(scene), pooled=self.pooled)


def fit_noise(scene: Scene, weights: Array, *, pooled: bool) -> Gaussians:
    features = scene.features
    means = features.mean(weights, pooled=pooled)
    means[:, scene.width :] = 0  # Steady noise goes nowhere on average.
    variances = features.like((features.values - features.spread(means)) ** 2).mean(weights, pooled=pooled)
    # A few frames can be all alike by chance; no noise is much steadier than the steadiest of the model.
    floor = 0.05 * scene.model.gaussians.variances.reshape(-1, means.shape[1]).min(axis=0)
    return Gaussians(means[:, None, None], np.maximum(variances, floor)[:, None, None])
