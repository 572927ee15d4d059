"""Vocal tract length normalisation (VTLN), done to the models. See lesson 13."""

from dataclasses import replace

import numpy as np

from robustlab.compensation.models.n_best import Shortlist, evidence, per_state
from robustlab.compensation.models.vts import Vts
from robustlab.compensation.scene import Scene, require_mfcc
from robustlab.compensation.step import Example, Learnt, TrainingData
from robustlab.core.importing import special
from robustlab.core.parameters import parameter
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.hmm.decoding import aligned_states
from robustlab.hmm.emissions import expand, log_emissions, log_gaussian_densities
from robustlab.hmm.models import SILENCE, Gaussians, WordModels
from robustlab.hmm.statistics import Statistics
from robustlab.hmm.training import reestimate

_SCORED_IN_FULL = 3


class Warping(Vts):
    """A shorter vocal tract raises every formant, by about 18% from a man to a woman, and 40% to a child.

    Training learns what each Gaussian would be for such voices, and each isolated word, or each sentence,
    then picks the voice that fits best. Warping the test features instead would compare likelihoods of
    different data, and in noise the noise would decide.
    """

    fits_any_model = False

    warps: int = parameter(2, "VTLN: warp factors to try, besides 1", label="VTLN warps", low=0, high=4)
    first_warps: int = parameter(
        4,
        "Warps that every isolated word tries; it goes on while the last is the best",
        label="VTLN first warps",
        low=0,
        high=4,
    )
    warp_step: float = parameter(
        0.09, "How much each raises the formants", label="VTLN step", low=0.02, high=0.1, step=0.01
    )
    warp_cost: float = parameter(
        8.0, "Log-probability that raising them by 10% costs", label="VTLN cost", low=0, high=100, step=1
    )
    sketch: bool = parameter(
        False, "Unlikely words choose their voice with merged Gaussians", label="quick VTLN search"
    )

    @property
    def log_factors(self) -> Array:
        return self.warp_step * np.arange(self.warps + 1)

    @property
    def log_priors(self) -> Array:
        return -self.warp_cost * (self.log_factors / 0.1) ** 2

    def learn(self, data: TrainingData) -> Learnt:
        """Single-pass retraining: real speech aligns the frames, and warped speech gives the values."""
        if not self.warps:
            return {}
        front_end, model = require_mfcc(data.front_end), data.model
        # Looking for a band lower down is the same as raising the speech.
        warped = [
            front_end.set(warp=max(front_end.warp / factor, 0.6)) for factor in np.exp(self.log_factors[1:])
        ]

        def count(example: Example) -> Learnt:
            features = front_end(example.clean)
            states = aligned_states(model, log_emissions(model, features), example.transcripts)
            visited, place = np.unique(states, return_inverse=True)  # A batch holds only some of them.
            few = Gaussians(model.gaussians.means[visited], model.gaussians.variances[visited])
            scores = log_gaussian_densities(
                replace(model, gaussians=few, weights=model.weights[visited]), features
            )
            responsibilities = special.softmax(scores[:, np.arange(len(place)), place], axis=0)
            in_state = np.eye(len(visited), dtype=scores.dtype)[place]
            occupancy = in_state.T[:, None] * responsibilities
            occupancy[occupancy < 1e-20] = 0  # Subnormal numbers would slow the product.
            moments = np.zeros((len(warped), *model.weights.shape, 2 * features.values.shape[1] + 1))
            for voice, other in zip(moments, warped, strict=True):
                voice[visited] = occupancy @ expand(other(example.clean).values)
            return {"moments": moments}

        floor, visits = model.gaussians.variances.min(axis=(0, 1)), np.ones(len(model.stay))
        voices = [
            reestimate(model, Statistics(moments, visits, 0), floor).gaussians
            for moments in data.total(count)["moments"]
        ]
        return {
            "means": np.stack([v.means for v in voices]),
            "variances": np.stack([v.variances for v in voices]),
        }

    def _fits(self, scene: Scene, voices: list[Gaussians]) -> Array:
        """The `evidence` for each voice that is tried, shape (voices, utterances, words or 1)."""
        model, features, noise, dct = scene.model, scene.features, self.noise(scene), scene.mfcc.dct

        def noisy_scores(clean: WordModels) -> Frames:
            return log_emissions(clean.with_gaussians(self.add_noise(clean.gaussians, noise, dct)), features)

        scores: list[Frames] = []
        fits: list[Array] = []
        is_searching = np.ones(len(features), bool)
        for number, voice in enumerate(voices):
            if number > self.first_warps and not scene.connected:
                best_so_far = np.argmax(np.max(fits, axis=2) + self.log_priors[:number, None], axis=0)
                is_searching &= best_so_far == number - 1
                if not is_searching.any():
                    break
            warped = model.with_gaussians(voice)
            scores.append(noisy_scores(warped.merged() if self.sketch else warped))
            fits.append(np.where(is_searching[:, None], evidence(scene, scores[-1]), -np.inf))
        if not self.sketch or self.pooled or fits[0].shape[1] == 1:
            return np.array(fits)
        likeliest = np.argsort(-np.max(fits, axis=0), axis=1, kind="stable")[:, :_SCORED_IN_FULL]
        likely = Shortlist(model, model.chains[likeliest, 1:-1])
        for voice, emissions in zip(voices, scores, strict=False):
            exact = noisy_scores(likely.scoring_with(likely.select(voice))).values
            np.put_along_axis(emissions.values, likely.states[features.owners], exact, axis=1)
        return np.where(np.isfinite(fits), [evidence(scene, emissions) for emissions in scores], -np.inf)

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        if not self.warps:
            return scene
        model = scene.model
        means = np.concatenate([model.gaussians.means[None], learnt["means"]])
        variances = np.concatenate([model.gaussians.variances[None], learnt["variances"]])
        means[:, SILENCE], variances[:, SILENCE] = means[0, SILENCE], variances[0, SILENCE]

        fits = self._fits(scene, list(map(Gaussians, means, variances)))
        log_priors = self.log_priors[: len(fits)]
        chosen = np.argmax(fits + log_priors[:, None, None], axis=0)
        by_state = (
            np.pad(per_state(chosen, model), ((0, 0), (0, 1))),
            np.arange(len(model.stay)),
        )
        voices = Gaussians(means[by_state], variances[by_state])
        return replace(
            scene, model=replace(model, gaussians=voices, log_priors=model.log_priors + log_priors[chosen])
        )
