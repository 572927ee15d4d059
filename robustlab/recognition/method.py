"""A method: a front end, a training condition, and steps at test time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

from robustlab.audio.channels import CHANNELS
from robustlab.audio.conditions import Condition, parse_snr
from robustlab.audio.preparation import Preparation
from robustlab.compensation.step import GradualStep, Step
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import Settings, parameter
from robustlab.core.text import printable
from robustlab.core.units import Array
from robustlab.features.cepstra import Mfcc
from robustlab.features.front_end import FrontEnd
from robustlab.features.lifters import LIFTERS, liftered_variances
from robustlab.hmm.models import WordModels
from robustlab.hmm.training import Tie, Topology
from robustlab.recognition.presets import preset_values


class Training(Settings):
    """Train on one microphone, whatever the test. By default that is the clean one."""

    train_channel: str = parameter("none", "Channel of the training microphone", choices=CHANNELS)
    train_snr: str = parameter("clean", "SNR of the training microphone, in the test's kind of noise")

    def __post_init__(self) -> None:
        snr = parse_snr(self.train_snr)
        object.__setattr__(self, "train_snr", "clean" if snr is None else f"{snr:g}")
        super().__post_init__()

    def conditions(self, test: Condition) -> tuple[Condition, ...]:
        """Every training utterance is heard once in each of these."""
        return (replace(test, channel=self.train_channel, snr=parse_snr(self.train_snr), level_spread=0),)

    @property
    def hears_noise(self) -> bool:
        return not all(heard.is_clean for heard in self.conditions(Condition(snr=0)))


class Matched(Training):
    """Train in the test's channel, noise and SNR, unless a training microphone is named."""

    def conditions(self, test: Condition) -> tuple[Condition, ...]:
        (named,) = super().conditions(test)
        return (test if named.is_clean else named,)


class Multistyle(Matched):
    """Train on the clean microphone and the other one together."""

    def conditions(self, test: Condition) -> tuple[Condition, ...]:
        (other,) = super().conditions(test)
        return (other,) if other.is_clean else (test.clean, other)


class Variances(Settings):
    fixed_variance: bool = parameter(False, "All Gaussians share one variance vector")
    lifter: str = parameter(
        "off", "Fix the variances to give this liftered distance", choices=("off", *LIFTERS)
    )
    grand_variance: bool = parameter(False, "All Gaussians have the variance of all the training data")
    shared_floor: bool = parameter(False, "The variance floor is the same in every feature of a stream")

    def limits(self, front_end: FrontEnd, overall: Array) -> tuple[Array, Tie | None]:
        """What the floor is a share of, and what ties the variances, given those of all the data."""
        liftered = partial(
            liftered_variances, streams=front_end.deltas + 1, level_first=front_end.level_first
        )
        reference = liftered(overall, "none") if self.shared_floor else overall
        if self.lifter == "off" and not self.fixed_variance and not self.grand_variance:
            return reference, None
        lifter = self.lifter.replace("off", "variance")
        return reference, lambda within: liftered(overall if self.grand_variance else within, lifter)


class Method(Settings):
    """A whole recogniser, short of its training data.

    >>> from robustlab.compensation.models.vts import Vts
    >>> Method(name="mine", steps=[Vts()]).set(phase=1, states=8).steps[0].phase
    1.0
    """

    name: str
    summary: str = ""
    front_end: FrontEnd = Mfcc()
    steps: Sequence[Step] = ()
    training: Training = Training()
    topology: Topology = Topology()
    variances: Variances = Variances()
    preparation: Preparation = Preparation()
    model: WordModels | None = None
    """Given, it is used in place of training one."""
    endpoints: str = parameter(
        "loose", "Score the padding too, or only the word between its endpoints", choices=("loose", "tight")
    )
    insertion_penalty: float = parameter(
        80.0, "Cost of a word in a connected string", low=0, high=300, step=5
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(
            self, "steps", (self.steps,) if isinstance(self.steps, Step) else tuple(self.steps)
        )
        for part, kind in ((self.front_end, FrontEnd), *((step, Step) for step in self.steps)):
            if not isinstance(part, kind):
                raise ParameterError(
                    f"{self.name}: {part!r} is not a {kind.__name__}. Did you leave out its ()?"
                )

    def __repr__(self) -> str:
        parts = ", ".join(type(part).__name__ for part in (self.front_end, *self.steps))
        return printable(f"<Method {self.name}: {parts}>")

    def set(self, *, preset: str | None = None, **changes: Any) -> Self:
        base = self if preset is None else self.set_ours(preset_values(preset, self.front_end))
        if "model" in changes and "model" not in self.parameters:
            base = base._with_model(changes.pop("model"))
        return Settings.set(base, **changes)

    def _with_model(self, model: Any) -> Self:
        if not isinstance(model, WordModels):
            raise ParameterError(f"model= takes what from_hmmlearn returns, not a {type(model).__name__}.")
        if self.training.hears_noise:
            raise ParameterError(
                f"{self.name} is a way to train in noise, so it cannot take a trained model."
            )
        return replace(self, model=model)

    @property
    def margins(self) -> tuple[int, int]:
        """The frames at each end that are heard, for an estimate of the noise, but not scored."""
        tight = self.endpoints == "tight"
        return self.front_end.framing.margins(self.preparation.padding_ms) if tight else (0, 0)

    @property
    def is_told(self) -> bool:
        """Whether it learns from the test's own noise, SNR and channel."""
        return self.training.hears_noise or any(step.stereo for step in self.steps)

    @property
    def learns_gradually(self) -> bool:
        return any(isinstance(step, GradualStep) for step in self.steps)

    @property
    def trained_on(self) -> str:
        """ "clean", or the mark of a method that has heard noise: "noisy" or "stereo"."""
        if any(step.stereo for step in self.steps):
            return "stereo"
        is_active = any(isinstance(step, GradualStep) and step.augments_data for step in self.steps)
        return "noisy" if self.training.hears_noise or is_active else "clean"

    @property
    def scope(self) -> str:
        """The widest group of utterances that any step wants to see together."""
        return max(
            (step.shared_by for step in self.steps),
            key=("utterance", "speaker", "global").index,
            default="utterance",
        )
