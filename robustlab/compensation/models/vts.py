"""First-order vector Taylor series (VTS) (Moreno, Raj and Stern, 1996). See lesson 6."""

from contextlib import suppress

from robustlab.compensation.mismatch import Compensated, linearised, mismatch, sandwich, times
from robustlab.compensation.models import compiled
from robustlab.compensation.models.dpmc import dpmc
from robustlab.compensation.scene import Scene
from robustlab.compensation.step import EstimatingStep, Learnt
from robustlab.core.docstrings import MATHS, documented
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.hmm.models import Gaussians
from robustlab.simd.fallback import NoKernel


@documented(MATHS)
def vts(clean: Gaussians, noise: Gaussians, dct: Array, *, phase: float = 0.0) -> Compensated:
    """Add noise to Gaussians by a first-order vector Taylor series (VTS): the mismatch function's tangent.

    For log powers x of speech and n of noise, `mismatch` is y(x, n) = log(eˣ + eⁿ). Then μ = C y(Cᵀμₓ, Cᵀμₙ)
    and Σ = G Σₓ Gᵀ + (I − G) Σₙ (I − G)ᵀ, with G = C diag(∂y/∂x) Cᵀ. It is good where speech or noise wins
    clearly, and too low where a wide Gaussian straddles the noise level.

    Returns
    -------
    Gaussians
        Of the noisy speech. Their ``jacobian`` is G, shape (..., cepstra, cepstra).

    References
    ----------
    Moreno, Raj and Stern (1996).

    Examples
    --------
    >>> from robustlab import maths
    >>> speech = maths.Gaussians(means=[0], variances=[1])  # One band, as loud as the noise.
    >>> noise = maths.Gaussians(means=[0], variances=[0.01])
    >>> noisy = maths.vts(speech, noise, dct=[[1]])
    >>> noisy.means.round(2), noisy.variances.round(2)
    (array([0.69]), array([0.25]))
    """
    cepstra = len(dct)
    log_speech = times(clean.means[..., :cepstra], dct)
    log_noise = times(noise.means[..., :cepstra], dct)
    log_noisy, derivative = mismatch(log_speech, log_noise, phase)
    return linearised(clean, noise, times(log_noisy, dct.T), jacobian=sandwich(dct, derivative))


class Vts(EstimatingStep):
    """Add the estimated noise to the models, by the tangent (VTS) or by sampling (DPMC)."""

    fits_any_model = True

    phase: float = parameter(
        0.0,
        "Cross term: 0 adds powers, 1 magnitudes",
        label="phase term",
        low=0,
        high=2.5,
        step=0.1,
        paper=0.0,
    )
    points: int = parameter(
        1, "Samples of each band's Gaussian; 1 is the tangent", label="sample points", low=1, high=9
    )

    def with_jacobians(self, clean: Gaussians, noise: Gaussians, dct: Array) -> Compensated:
        if compiled.suits(clean, noise, dct):
            with suppress(NoKernel):
                return compiled.with_jacobians(clean, noise, dct, phase=self.phase, points=self.points)
        if self.points == 1:
            return vts(clean, noise, dct, phase=self.phase)
        return dpmc(clean, noise, dct, phase=self.phase, points=self.points)

    def add_noise(self, clean: Gaussians, noise: Gaussians, dct: Array) -> Gaussians:
        """The same Gaussians without their Jacobians, which is quicker."""
        if compiled.suits(clean, noise, dct):
            with suppress(NoKernel):
                return compiled.dpmc(clean, noise, dct, phase=self.phase, points=self.points)
        return self.with_jacobians(clean, noise, dct)

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        return scene.with_gaussians(self.add_noise(scene.model.gaussians, self.noise(scene), scene.mfcc.dct))
