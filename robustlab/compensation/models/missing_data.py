"""Missing-data recognition: trust the cells where speech wins, and take the rest as bounds. See lesson 14.

Cooke, Green, Josifovski and Vizinho, Speech Communication 34, 2001.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from robustlab.compensation.scene import Scene
from robustlab.compensation.step import EstimatingStep, Learnt
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.importing import special
from robustlab.core.parameters import parameter
from robustlab.core.units import Array, power_ratio
from robustlab.features.cepstra import LogMel
from robustlab.features.frames import Frames, require_rows
from robustlab.features.spectra import Framing
from robustlab.hmm.models import Gaussians, WordModels
from robustlab.simd.fallback import KernelModule, NoKernel, into_lanes, lane_zeros, out_of_lanes

kernel = KernelModule("robustlab.compensation.models.kernels")


@documented()
def bounded_marginal(heard: Array, reliable: Array, clean: Gaussians) -> Array:
    """Score a frame whose unreliable bands are only upper bounds on the speech.

    A reliable cell is the speech itself, and gives its density. In any other the speech is unknown, but noise
    only adds: it gives P(x ≤ y) = Φ((y − μ)/σ).

    Parameters
    ----------
    heard : ndarray, shape (..., bands)
        The observed log band powers.
    reliable : ndarray of bool, shape (..., bands)
        The mask: True where speech is stronger than the noise.
    clean : Gaussians
        Of clean speech's log band powers, shape (..., bands).

    Returns
    -------
    ndarray
        The log-likelihood under each Gaussian.

    References
    ----------
    Cooke, Green, Josifovski and Vizinho (2001).

    Examples
    --------
    >>> from robustlab import maths
    >>> clean = maths.Gaussians(means=[0], variances=[1])
    >>> maths.bounded_marginal([[3], [3]], [[True], [False]], clean).round(2)
    array([-5.42, -0.  ])
    """
    z = (heard - clean.means) / np.sqrt(clean.variances)
    density = -0.5 * (z**2 + np.log(2 * np.pi * clean.variances))
    return np.where(reliable, density, special.log_ndtr(z)).sum(axis=-1)


def with_delta_masks(reliable: Frames, order: int) -> Array:
    """A delta is reliable only if all four cells that it is made of are."""
    masks = [reliable]
    for _ in range(order):
        masks.append(reliable.like(np.all([masks[-1].shifted(lag) for lag in (-2, -1, 1, 2)], axis=0)))
    return np.hstack([mask.values for mask in masks])


def masked_scores(model: WordModels, features: Frames, reliable: Array, bounded: int) -> Frames:
    """log p(frame | state), given the mask. Only the first `bounded` features have a bound."""
    if model.gaussians.means.shape != (*model.weights.shape[-2:], features.values.shape[1]):
        raise ParameterError("Missing data is scored on the clean models. Put it before any other step.")
    require_rows(reliable, features, "The mask", features.values.shape[1])
    reliable = np.asarray(reliable, bool)
    if model.weights.ndim == 2:
        with suppress(NoKernel):
            return _masked_scores_by_kernel(model, features, reliable, bounded)
    # An unreliable cell without a bound says nothing: its speech is surely under infinity.
    has_bound = np.arange(reliable.shape[1]) < bounded
    observed = np.where(reliable | has_bound, features.values, np.inf)
    log_terms = [bounded_marginal(*frame, model.gaussians) for frame in zip(observed, reliable, strict=True)]
    log_weights = features.spread(np.log(model.weights).reshape(-1, *model.weights.shape[-2:]))
    return features.like(special.logsumexp(log_terms + log_weights, axis=-1).astype(np.float32))


def _masked_scores_by_kernel(model: WordModels, features: Frames, reliable: Array, bounded: int) -> Frames:
    means, variances = (part[0] for part in model.gaussians.by_state())
    log_weights = into_lanes(np.log(model.weights).T)
    scores = lane_zeros(len(reliable), log_weights.shape[1])
    x = np.ascontiguousarray(features.values, np.float32)
    kernel.score_states(x, reliable, bounded, (means, variances, log_weights), scores)
    return features.like(np.ascontiguousarray(out_of_lanes(scores, len(model.weights))))


class MissingData(EstimatingStep):
    """The models stay clean and the features noisy. All that is estimated is which cells to believe."""

    mask_db: float = parameter(
        5.0,
        "Local SNR above which a cell is reliable",
        label="mask threshold",
        low=-10,
        high=20,
        step=1,
        unit="dB",
    )
    bounded: bool = parameter(
        True, "An unreliable cell bounds the speech; if not, it says nothing", label="use the bounds"
    )

    def mask(self, logs: Frames, framing: Framing) -> Array:
        """Shape (frames, bands): whether what is left after subtracting the noise stands clear of it."""
        power = logs.like(np.exp(logs.values))
        noise = power.spread(power.mean(self.background.mask(power, framing), pooled=self.pooled))
        return power.values - noise > power_ratio(self.mask_db) * noise

    def with_mask(self, scene: Scene, reliable: Array) -> Scene:
        require_rows(reliable, scene.features, "The mask", scene.width)
        every = with_delta_masks(scene.features.like(reliable), scene.front_end.deltas)
        bounded = scene.width if self.bounded else 0
        scores = masked_scores(scene.model, scene.features, every, bounded)
        return replace(scene, own_scores=scores)

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        if not isinstance(scene.front_end, LogMel):
            raise ParameterError("Missing data needs the LogMel front end: a cepstrum mixes all the bands.")
        return self.with_mask(scene, self.mask(scene.statics, scene.front_end.framing))
