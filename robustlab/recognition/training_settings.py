"""What speech a method's models are trained on, and how their variances are constrained."""

from dataclasses import replace
from functools import partial

from robustlab.audio.channels import CHANNELS
from robustlab.audio.conditions import Condition, parse_snr
from robustlab.core.parameters import parameter
from robustlab.core.settings import Settings
from robustlab.core.units import Array
from robustlab.features.cepstra import LIFTERS, liftered_variances
from robustlab.features.front_end import FrontEnd
from robustlab.hmm.training import Tie


class Training(Settings):
    """Train on one microphone, whatever the test. By default that is the clean one."""

    train_channel: str = parameter(
        "none", "Channel of the training microphone", label="training channel", choices=CHANNELS
    )
    train_snr: str = parameter(
        "clean", "SNR of the training microphone, in the test's kind of noise", label="training SNR"
    )

    def __post_init__(self) -> None:
        snr = parse_snr(self.train_snr)
        object.__setattr__(self, "train_snr", "clean" if snr is None else f"{snr:g}")
        super().__post_init__()

    def conditions(self, test: Condition) -> tuple[Condition, ...]:
        """Every training utterance is used once in each of these."""
        return (replace(test, channel=self.train_channel, snr=parse_snr(self.train_snr), level_spread=0),)

    @property
    def hears_noise(self) -> bool:
        """Whether any training speech is noisy when the test speech is."""
        return not all(condition.is_clean for condition in self.conditions(Condition(snr=0)))


class Matched(Training):
    """Matched training: in the test's channel, noise and SNR, unless a training microphone is named."""

    def conditions(self, test: Condition) -> tuple[Condition, ...]:
        (named,) = super().conditions(test)
        return (test if named.is_clean else named,)


class Multistyle(Matched):
    """Multi-condition (multi-style) training: on the clean microphone and the other one together."""

    def conditions(self, test: Condition) -> tuple[Condition, ...]:
        (other,) = super().conditions(test)
        return (other,) if other.is_clean else (test.clean, other)


class Variances(Settings):
    """How the Gaussians' variances are floored and tied."""

    fixed_variance: bool = parameter(False, "All Gaussians share one variance vector", label="tied variance")
    lifter: str = parameter(
        "off", "Fix the variances to give this liftered distance", choices=("off", *LIFTERS)
    )
    grand_variance: bool = parameter(False, "All Gaussians have the variance of all the training data")
    shared_floor: bool = parameter(
        False, "The variance floor is the same in every feature of a stream", label="one variance floor"
    )

    def limits(self, front_end: FrontEnd, overall: Array) -> tuple[Array, Tie | None]:
        """What the variance floor is a fraction of, and what ties the variances, given the global ones."""
        liftered = partial(
            liftered_variances, streams=front_end.deltas + 1, level_first=front_end.level_first
        )
        reference = liftered(overall, "none") if self.shared_floor else overall
        if self.lifter == "off" and not self.fixed_variance and not self.grand_variance:
            return reference, None
        lifter = self.lifter.replace("off", "variance")
        return reference, lambda within: liftered(overall if self.grand_variance else within, lifter)
