"""A method: a front end, a training condition, and steps at test time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

from robustlab.audio.channels import CHANNELS
from robustlab.audio.conditions import Condition, parse_snr
from robustlab.audio.preparation import Preparation
from robustlab.compensation.step import Step
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import Settings, parameter, unknown
from robustlab.features.cepstra import Mfcc
from robustlab.features.front_end import FrontEnd
from robustlab.features.lifters import LIFTERS, liftered_variances
from robustlab.hmm.training import Tie, Topology

PRESETS: dict[str, dict[str, Any]] = {
    "lima": {
        "frame_ms": 45,
        "hop_ms": 15,
        "low_hz": 100,
        "high_hz": 3200,
        "subband_size": 24,
        "order": 8,
        "energy": True,
    },
    "beattie": {"states": 8, "gaussians": 1, "fixed_variance": True},
}
"""The papers' own settings: `preset="lima"` stands for those of them that a method has."""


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

    def tie(self, streams: int) -> Tie | None:
        if self.lifter == "off" and not self.fixed_variance:
            return None
        return partial(liftered_variances, lifter=self.lifter.replace("off", "variance"), streams=streams)


class Method(Settings):
    """A whole recogniser, short of its training data.

    >>> from robustlab.compensation.mismatch_step import Vts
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
        parts = " → ".join(type(part).__name__ for part in (self.front_end, *self.steps))
        return f"<Method {self.name}: {parts}>"

    def set(self, *, preset: str | None = None, **changes: Any) -> Self:
        if preset is not None and preset not in PRESETS:
            raise unknown("preset", preset, PRESETS)
        return Settings.set(self.set_known(PRESETS[preset]) if preset else self, **changes)

    @property
    def trained_on(self) -> str:
        """ "clean", or the mark of a method that has heard the noise: "noisy" or "stereo"."""
        if any(step.stereo for step in self.steps):
            return "stereo"
        noisy_test = Condition(snr=0)
        return "clean" if all(heard.is_clean for heard in self.training.conditions(noisy_test)) else "noisy"

    @property
    def scope(self) -> str:
        """The widest group of utterances that any step wants to see together."""
        return max(
            (step.shared_by for step in self.steps),
            key=("utterance", "speaker", "global").index,
            default="utterance",
        )
