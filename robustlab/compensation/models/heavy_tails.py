"""Score with Student's t in place of the Gaussian. See lesson 13."""

from dataclasses import replace

from robustlab.compensation.scene import Scene
from robustlab.compensation.step import Learnt, Step
from robustlab.core.parameters import parameter


class HeavyTails(Step):
    """A Gaussian's penalty grows with the square of the distance, so one clatter can outweigh a whole word.

    Under Student's t it grows with the log.
    """

    tails: float = parameter(
        20.0,
        "Degrees of freedom of Student's t; 0 keeps the Gaussian",
        label="degrees of freedom",
        low=0,
        high=200,
        step=1,
    )

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        return replace(scene, model=replace(scene.model, degrees_of_freedom=self.tails or None))
