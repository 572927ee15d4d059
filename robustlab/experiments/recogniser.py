"""A trained method that recognises recordings, one at a time."""

import os
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.audio.preparation import Preparation, Utterance, prepare
from robustlab.audio.reading import read_audio, to_mono_8k
from robustlab.compensation.step import Scene
from robustlab.core.errors import AudioError, ParameterError
from robustlab.core.threads import one_blas_thread
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recording
from robustlab.experiments.batches import noise_for
from robustlab.experiments.catalogue import get_method
from robustlab.experiments.confidence import SURE, confidence
from robustlab.experiments.fitting import Fitted, fit
from robustlab.experiments.method import Method
from robustlab.experiments.storage import PathLike, load_fitted, save_fitted
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import word_scores
from robustlab.hmm.models import WordModels

Audio: TypeAlias = str | os.PathLike[str] | bytes | Array | Recording
"""A file, its bytes, a corpus's recording, or samples, which need a `rate`."""


def utterance_of(audio: Audio, rate: int | None, preparation: Preparation) -> Utterance:
    if isinstance(audio, Recording):
        return audio.utterance(preparation)
    if isinstance(audio, (str, os.PathLike, bytes)):
        name = "recording" if isinstance(audio, bytes) else str(audio)
        return prepare(read_audio(audio), preparation, name=name)
    samples = np.asarray(audio)
    if rate is None:
        raise ParameterError("Samples need their sample rate: pass rate=, in Hz.")
    if samples.ndim not in (1, 2) or samples.dtype.kind not in "fiu":
        raise AudioError(
            f"Samples must be real numbers shaped (time,) or (time, channels), not {samples.shape}."
        )
    channels_first = samples.ndim == 2 and len(samples) < samples.shape[1]  # As librosa has them.
    return prepare(to_mono_8k(samples.T if channels_first else samples, rate), preparation)


@dataclass(frozen=True)
class Recognition:
    word: str
    """The best guess, however unsure."""
    confidence: float
    """From 0 to 1."""
    scores: dict[str, float]
    """Each word's log-probability, relative to the best."""

    @property
    def sure(self) -> bool:
        return self.confidence >= SURE

    def __str__(self) -> str:
        return self.word if self.sure else f"{self.word} (not sure)"


def verdict(scene: Scene) -> Recognition:
    """What a scene of one utterance says."""
    (scores,) = word_scores(scene.model, scene.scores)
    relative = dict(zip(scene.model.words, (scores - scores.max()).tolist(), strict=True))
    return Recognition(scene.model.words[scores.argmax()], float(confidence(scene)[0]), relative)


class Recogniser:
    """Get one from `train` or `load_recogniser`."""

    def __init__(self, fitted: Fitted, training: dict[str, Any]) -> None:
        self._fitted = fitted
        self.training = training
        """The corpus and the condition that it was trained on."""

    @property
    def method(self) -> Method:
        return self._fitted.method

    @property
    def model(self) -> WordModels:
        return self._fitted.model

    def __repr__(self) -> str:
        return (
            f"<Recogniser: {self.method.name}, {len(self.model.words)} words from {self.training['corpus']}>"
        )

    def recognize(self, audio: Audio, *, rate: int | None = None) -> Recognition:
        """The most prominent word in `audio`. Raises `AudioError` if there can be none."""
        utterance = utterance_of(audio, rate, self.method.preparation)
        with one_blas_thread:
            return verdict(self._fitted.hear(Signals([utterance.samples])))

    def save(self, path: PathLike) -> None:
        save_fitted(self._fitted, self.training, path)


def train(
    method: str | Method = "robust",
    *,
    corpus: CorpusLike = None,
    noise: str | os.PathLike[str] = "white",
    snr: Decibels | str | None = None,
    channel: str = "none",
    **params: Any,
) -> Recogniser:
    """Train on the corpus's training set.

    `noise`, `snr` and `channel` matter only to methods that learn from noisy speech.
    """
    chosen, speech = get_method(method, **params), load_corpus(corpus)
    condition = Condition(noise_for(load_noise(noise), speech.train), snr, channel)  # type: ignore[arg-type]
    training = {"corpus": speech.label, "synthetic": speech.synthetic, "digest": speech.train.digest}
    training |= {"noise": condition.noise.name, "snr": condition.snr, "channel": channel}
    return Recogniser(fit(chosen, speech.train, condition), training)


def load_recogniser(path: PathLike, *, method: Method | None = None) -> Recogniser:
    """Open what `Recogniser.save` stored. A method of your own must be registered, or given as `method`."""
    return Recogniser(*load_fitted(path, method))
