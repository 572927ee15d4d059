"""A hybrid DNN-HMM: a network scores the HMM's states, in place of their Gaussians. See lesson 15.

The network gives P(state | frames). By Bayes' rule, dividing by P(state) leaves p(frames | state), but for
a factor that all states share. The decoder is unchanged.
"""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from robustlab.audio.augmentation import Augmentation
from robustlab.audio.channels import apply_channel
from robustlab.audio.preparation import Utterance
from robustlab.compensation.scene import Scene, require_mfcc
from robustlab.compensation.step import Example, GradualStep, Learnt, Step, TrainingData, states_of
from robustlab.core.parameters import parameter
from robustlab.core.threads import parallel_map
from robustlab.core.units import Array
from robustlab.features.cepstra import Mfcc, log_power
from robustlab.features.frames import Frames
from robustlab.features.spectra import compiled_band_powers
from robustlab.hmm.emissions import log_emissions
from robustlab.hmm.models import SILENCE
from robustlab.neural.mlp import Adam, loss_and_gradients, network_outputs, random_layers

_LAGS = np.array([-20, -15, -10, -7, -4, -2, 0, 2, 4, 7, 10, 15, 20])
_WORDS_PER_EPOCH = 2700
_MOST_REPEATS = 4
_WORDS_PER_TASK = 270
_WORDS_PER_NOISE = 15
_BATCH_SIZE = 512
_LEARNING_RATE = 4e-3
_WEIGHT_DECAY = 0.05
# Neighbouring frames are much alike, and half of all frames are silence. A fresh word teaches more.
_SPEECH_KEPT, _SILENCE_KEPT = 0.4, 0.1
_SCALE = 2  # The scores then spread as the Gaussians' do, and one word penalty serves both.


def network_inputs(bands: Frames, rows: Array) -> Array:
    """For each of `rows`: 13 log spectra around it, measured from the utterance's mean one; and that mean.

    The mean is measured from its level, so no gain changes any input.
    """
    logs = bands.like(log_power(bands.values))
    mean, owners = logs.mean(), bands.owners[rows]
    centred = logs.values - logs.spread(mean)
    around = np.clip(rows[:, None] + _LAGS, bands.offsets[owners, None], bands.offsets[owners + 1, None] - 1)
    colour = mean - mean.mean(axis=1, keepdims=True)
    return np.hstack([centred[around].reshape(len(rows), -1), colour[owners]]) / 2


@dataclass(frozen=True)
class _AlignedWords:
    """The clean training words, with the state of each frame as the Gaussians align it."""

    words: Sequence[Utterance]
    states: Sequence[Array]
    kept: Array
    """The fraction of each state's frames that an epoch learns from."""
    front_end: Mfcc
    line: str
    words_each: float
    """The mean number of words in an utterance."""

    @classmethod
    def of(cls, data: TrainingData) -> "_AlignedWords":
        front_end = require_mfcc(data.front_end)

        def align(example: Example) -> tuple[Sequence[Utterance], Frames]:
            return example.utterances, front_end(example.clean).like(states_of(data, example))

        words: list[Utterance] = []
        states: list[Array] = []
        for utterances, paths in data.each(align):
            words += utterances
            states += paths
        words_each = sum(data.each(lambda example: sum(map(len, example.transcripts)))) / len(words)
        kept = np.full(len(data.model.stay), _SPEECH_KEPT)
        kept[SILENCE] = _SILENCE_KEPT
        return cls(words, states, kept, front_end, data.line, words_each)

    @property
    def log_priors(self) -> Array:
        counts = 1 + np.bincount(np.concatenate(self.states), minlength=len(self.kept))
        return np.log(counts / counts.sum())

    def tasks(self, augmentation: Augmentation, epoch: int) -> list[partial[tuple[Array, Array]]]:
        """What makes the examples of one epoch. A small corpus is used several times, a large one in part."""
        count = min(_MOST_REPEATS * len(self.words), math.ceil(_WORDS_PER_EPOCH / self.words_each))
        chosen = np.resize(np.random.default_rng(epoch).permutation(len(self.words)), count)
        parts = np.array_split(chosen, math.ceil(count * self.words_each / _WORDS_PER_TASK))
        return [
            partial(self._examples, augmentation, part, (epoch, index)) for index, part in enumerate(parts)
        ]

    def _examples(
        self, augmentation: Augmentation, chosen: Array, seed: tuple[int, int]
    ) -> tuple[Array, Array]:
        random, framing = np.random.default_rng(seed), self.front_end.framing
        noises = augmentation.noises(
            math.ceil(len(chosen) * self.words_each / _WORDS_PER_NOISE), self.words, random
        )
        waveforms, targets = [], []
        for index in chosen:
            samples, speed = augmentation.augment(self.words[index], noises, random)
            waveforms.append(apply_channel(samples, self.line, framing.rate))
            # A frame has the state of the clean frame that is centred on the same sound.
            half = framing.length / framing.hop / 2
            clean_frames = (np.arange(framing.count(len(samples))) + half) * speed - half
            targets.append(self.states[index].take(clean_frames.round().astype(int), mode="clip"))
        states = np.concatenate(targets)
        rows = np.flatnonzero(random.random(len(states)) < self.kept[states])
        bands = compiled_band_powers(waveforms, framing, self.front_end.weights)
        return network_inputs(bands, rows), states[rows]


class Network(GradualStep):
    """It is told nothing of the test. Its training is multi-condition, with fresh augmentation each epoch."""

    augmentation: Augmentation = Augmentation()
    passes: int = parameter(40, "Epochs: times through the training set", label="epochs", low=1, high=200)
    hidden: int = parameter(
        384, "Units in each of its two hidden layers", label="hidden units", low=16, high=1024
    )

    @property
    def augments_data(self) -> bool:
        return self.augmentation.is_active

    def stages(self, data: TrainingData) -> Iterator[Learnt]:
        aligned = _AlignedWords.of(data)
        random = np.random.default_rng(0)
        losses: list[float] = []
        examples = parallel_map(operator.call, aligned.tasks(self.augmentation, 0))
        layers = random_layers([examples[0][0].shape[1], self.hidden, self.hidden, len(aligned.kept)], random)
        optimiser = Adam(layers, _WEIGHT_DECAY)

        def learn(examples: Sequence[tuple[Array, Array]]) -> float:
            inputs, states = map(np.concatenate, zip(*examples, strict=True))
            batches = np.array_split(random.permutation(len(states)), math.ceil(len(states) / _BATCH_SIZE))
            total = 0.0
            for index, rows in enumerate(batches):
                loss, gradients = loss_and_gradients(layers, inputs[rows], states[rows])
                done = (len(losses) + (index + 0.5) / len(batches)) / self.passes
                # The steps grow quickly, and then shrink to nothing.
                optimiser.step(gradients, _LEARNING_RATE * min(30 * done, 1 - done))
                total += loss
            return total / len(batches)

        for epoch in range(1, self.passes + 1):
            # While one core learns, the others augment the next epoch's data.
            augment = aligned.tasks(self.augmentation, epoch) if epoch < self.passes else []
            tasks: list[Callable[[], Any]] = [partial(learn, examples), *augment]
            loss, *examples = parallel_map(operator.call, tasks)
            losses.append(loss)
            learnt = {f"layer{depth}": array for depth, array in enumerate(layers)}
            yield learnt | {
                "log_priors": aligned.log_priors + np.log(aligned.kept),
                "losses": np.array(losses),
            }

    def progress(self, learnt: Learnt) -> str:
        return f"epoch {len(learnt['losses'])} of {self.passes}, cross-entropy {learnt['losses'][-1]:.2f}"

    def shortened(self) -> "Network":
        return self.set(passes=math.ceil(self.passes / 10))

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        bands, layers = scene.bands, [learnt[f"layer{depth}"] for depth in range(6)]
        _, log_posteriors = network_outputs(layers, network_inputs(bands, np.arange(len(bands.values))))
        scores = _SCALE * (log_posteriors - learnt["log_priors"].astype(np.float32))
        return replace(scene, own_scores=bands.like(scores))


class WithGaussians(Step):
    """Add the Gaussians' scores to the network's. They err in different places."""

    network_weight: float = parameter(0.5, "Weight of the network's scores", low=0, high=4, step=0.1)

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        gaussian = log_emissions(scene.model, scene.features)
        return replace(
            scene, own_scores=gaussian.like(gaussian.values + self.network_weight * scene.scores.values)
        )
