"""Spectral equalisation (Stockham, Cannon and Ingebretsen, 1975): blind, or fixed for one microphone."""

from collections.abc import Callable

import numpy as np

from robustlab.compensation.scene import Scene
from robustlab.compensation.step import EstimatingStep, Example, Learnt, Step, TrainingData
from robustlab.core.units import Array
from robustlab.features.frames import Frames
from robustlab.features.spectra import Signals


def loud_frames(cepstra: Frames) -> Array:
    """The loudest quarter of each utterance, where the channel shows and the noise does not."""
    return np.concatenate([frames[:, 0] >= np.quantile(frames[:, 0], 0.75) for frames in cepstra])


def loud_mean(data: TrainingData, signals_of: Callable[[Example], Signals]) -> Array:
    """The long-term mean cepstrum of the training set's loud frames."""

    def count(example: Example) -> Learnt:
        cepstra = data.front_end.statics(signals_of(example))
        loud = cepstra.values[loud_frames(cepstra)]
        return {"sum": loud.sum(axis=0, dtype=float), "frames": np.array(len(loud))}

    totals = data.total(count)
    return totals["sum"] / totals["frames"]


class Equalisation(EstimatingStep):
    """Move the long-term mean cepstrum of the speech onto that of the training speech. Noise stays."""

    corrects_features = True

    def learn(self, data: TrainingData) -> Learnt:
        return {"mean": loud_mean(data, lambda example: example.clean)}

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        noisy = scene.statics
        tilt = noisy.mean(loud_frames(noisy), pooled=self.pooled) - learnt["mean"]
        return scene.with_statics(noisy.values - noisy.spread(tilt))


class FixedEqualisation(Step):
    """One filter for the test's microphone, measured on training speech. Clean speech passes unchanged."""

    stereo = True
    corrects_features = True

    def learn(self, data: TrainingData) -> Learnt:
        noisy = loud_mean(data, lambda example: example.noisy)
        return {"tilt": noisy - loud_mean(data, lambda example: example.clean)}

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        return scene.with_statics(scene.statics.values - learnt["tilt"])
