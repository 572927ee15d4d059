"""The step that adds the estimated noise to the models, by the tangent (VTS) or by sampling (DPMC)."""

from contextlib import suppress

from robustlab.compensation.models import quick
from robustlab.compensation.models.dpmc import dpmc
from robustlab.compensation.models.vts import Compensated, vts
from robustlab.compensation.step import EstimatingStep, Learnt, Scene
from robustlab.core.kernels import NoKernel
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.hmm.models import Gaussians


class Vts(EstimatingStep):
    fits_any_model = True

    phase: float = parameter(
        0.0, "Cross term: 0 adds powers, 1 magnitudes", low=0, high=2.5, step=0.1, paper=0.0
    )
    points: int = parameter(1, "Samples of each band's Gaussian; 1 is the tangent", low=1, high=9)

    def with_slopes(self, clean: Gaussians, noise: Gaussians, dct: Array) -> Compensated:
        if quick.suits(clean, noise, dct):
            with suppress(NoKernel):
                return quick.with_slopes(clean, noise, dct, phase=self.phase, points=self.points)
        if self.points == 1:
            return vts(clean, noise, dct, phase=self.phase)
        return dpmc(clean, noise, dct, phase=self.phase, points=self.points)

    def add_noise(self, clean: Gaussians, noise: Gaussians, dct: Array) -> Gaussians:
        """The same Gaussians without their slopes, which is quicker."""
        if quick.suits(clean, noise, dct):
            with suppress(NoKernel):
                return quick.dpmc(clean, noise, dct, phase=self.phase, points=self.points)
        return self.with_slopes(clean, noise, dct)

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        return scene.with_gaussians(self.add_noise(scene.model.gaussians, self.noise(scene), scene.mfcc.dct))
