"""A trained method that recognises recordings, one at a time."""

import os
import warnings
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, overload

import numpy as np

from robustlab.audio.channels import ChannelLike
from robustlab.audio.conditions import Condition
from robustlab.audio.files.reading import doubt_about_channels, name_of, read_audio, to_mono_8k
from robustlab.audio.noises import load_noise
from robustlab.audio.preparation import Preparation, Utterance, prepare, prepare_strings
from robustlab.caching.keys import one_run
from robustlab.compensation.step import Scene
from robustlab.core.errors import AudioError, ParameterError, RobustlabWarning
from robustlab.core.file_formats import PathLike
from robustlab.core.parameters import unknown
from robustlab.core.progress import PATIENCE_SECONDS, Progress
from robustlab.core.text import printable
from robustlab.core.threads import one_blas_thread
from robustlab.core.units import Array, Decibels
from robustlab.corpora.connected_words import TASKS
from robustlab.corpora.labels import listed
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recording
from robustlab.corpora.splits import require_a_choice
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import word_scores
from robustlab.hmm.models import WordModels
from robustlab.recognition.batches import noise_for
from robustlab.recognition.calibration import calibrate
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.confidence import SURE, UNCALIBRATED, Calibration, confidence, holds_several_words
from robustlab.recognition.fitting import Fitted, fit, transcribe
from robustlab.recognition.method import Method
from robustlab.recognition.storage import load_fitted, save_fitted

Audio: TypeAlias = str | os.PathLike[str] | bytes | Array | Recording
"""A file, its bytes, a corpus's recording, or samples, which need a `rate`."""


def utterance_of(audio: Audio, rate: int | None, preparation: Preparation) -> Utterance:
    if isinstance(audio, Recording):
        return audio.utterance(preparation)
    samples, name = _samples_of(audio, rate)
    return prepare(samples, preparation, name=name)


def _samples_of(audio: Audio, rate: int | None) -> tuple[Array, str]:
    """At 8 kHz, with a name for messages."""
    if isinstance(audio, Recording):
        return read_audio(audio.content(), name=audio.name), audio.name
    if isinstance(audio, (str, os.PathLike, bytes)):
        return read_audio(audio), name_of(audio)
    try:
        samples = np.asarray(audio)
    except ValueError:
        raise AudioError("Samples must be one array. Pass a batch one recording at a time.") from None
    if rate is None:
        raise ParameterError("Samples need their sample rate: pass rate=, in Hz.")
    if samples.ndim not in (1, 2) or samples.dtype.kind not in "fiu":
        raise AudioError(
            f"Samples must be real numbers shaped (time,) or (time, channels), not {samples.shape}."
        )
    channels_first = samples.ndim == 2 and len(samples) < samples.shape[1]  # As librosa has them.
    samples = samples.T if channels_first else samples
    mono = to_mono_8k(samples, rate)
    if samples.ndim == 2 and (doubt := doubt_about_channels(samples.astype(np.float32))):
        warnings.warn(
            f"The array was mixed down as {samples.shape[1]} channels of one recording, but {doubt}. "
            "Pass one waveform at a time.",
            RobustlabWarning,
            stacklevel=4,
        )
    return mono, "recording"


@dataclass(frozen=True)
class Recognition:
    word: str
    """The best guess, however unsure."""
    confidence: float
    """The probability that it is right, for a stranger who says a word of the vocabulary half the time."""
    scores: dict[str, float]
    """Each word's log-probability, relative to the best."""
    several: bool = False
    """The recording holds more than one word. Its confidence is then 0."""

    @property
    def sure(self) -> bool:
        return self.confidence >= SURE

    def __str__(self) -> str:
        doubt = " (not sure: there are several words)" if self.several else " (not sure)"
        return printable(self.word if self.sure else self.word + doubt)


@dataclass(frozen=True)
class Transcript:
    words: list[str]

    def __str__(self) -> str:
        return printable(" ".join(self.words) or "(no words)")


def best_word(scene: Scene) -> tuple[str, dict[str, float]]:
    """For the scene of one utterance; with each word's log-probability, relative to that word's."""
    (scores,), words = word_scores(scene.model, scene.scores), scene.model.words
    return words[scores.argmax()], dict(zip(words, (scores - scores.max()).tolist(), strict=True))


def verdict(scene: Scene, utterance: Utterance, calibration: Calibration) -> Recognition:
    (word, scores), several = best_word(scene), holds_several_words(scene, utterance)
    return Recognition(word, 0.0 if several else float(confidence(scene, calibration)[0]), scores, several)


class Recogniser:
    """Get one from `train` or `load_recogniser`."""

    def __init__(
        self, fitted: Fitted, training: dict[str, Any], calibration: Calibration = UNCALIBRATED
    ) -> None:
        self.fitted, self._calibration = fitted, calibration
        self.training = training
        """The corpus and the condition that it was trained on."""

    @property
    def method(self) -> Method:
        return self.fitted.method

    @property
    def model(self) -> WordModels:
        return self.fitted.model

    def __repr__(self) -> str:
        words = listed(self.model.words)
        return printable(f"<Recogniser: {self.method.name}, for {words} from {self.training['corpus']}>")

    @overload
    def recognize(
        self, audio: Audio, *, rate: int | None = ..., task: Literal["isolated"] = ...
    ) -> Recognition: ...

    @overload
    def recognize(
        self, audio: Audio, *, rate: int | None = ..., task: Literal["connected"]
    ) -> Transcript: ...

    def recognize(
        self, audio: Audio, *, rate: int | None = None, task: str = "isolated"
    ) -> Recognition | Transcript:
        """The most prominent word in `audio`, or with `task="connected"` all its words.

        Raises `AudioError` if there can be none.
        """
        if task not in TASKS:
            raise unknown("task", task, TASKS)
        with one_blas_thread:
            if task == "connected":
                return self._transcript(*_samples_of(audio, rate))
            utterance = utterance_of(audio, rate, self.method.preparation)
            return verdict(self.fitted.process(Signals([utterance.samples])), utterance, self._calibration)

    def _transcript(self, samples: Array, name: str) -> Transcript:
        strings = prepare_strings(samples, self.method.preparation, name=name)
        scenes = (self.fitted.process(Signals([string.samples]), connected=True) for string in strings)
        return Transcript([word for scene in scenes for word in transcribe(scene, self.method)[0]])

    def save(self, path: PathLike) -> None:
        save_fitted(self.fitted, self.training, self._calibration, path)


def train(
    method: str | Method | WordModels = "robust",
    *,
    corpus: CorpusLike = None,
    pattern: str | None = None,
    noise: str | os.PathLike[str] = "white",
    snr: Decibels | str | None = None,
    channel: ChannelLike = "none",
    progress: bool = True,
    **params: Any,
) -> Recogniser:
    """Train on the corpus's training set, and calibrate the confidence on it.

    `noise`, `snr` and `channel` matter only to methods that learn from noisy speech.
    """
    chosen, speech = get_method(method, **params), load_corpus(corpus, pattern=pattern)
    require_a_choice(speech.train)
    condition = Condition(noise_for(load_noise(noise), speech.train), snr, channel)  # type: ignore[arg-type]
    training = {"corpus": speech.label, "synthetic": speech.synthetic, "digest": speech.train.digest}
    training |= {"noise": condition.noise.name, "snr": condition.snr, "channel": str(condition.channel)}
    with one_run(), Progress(1, "model", after=PATIENCE_SECONDS if progress else None):
        return Recogniser(
            fit(chosen, speech.train, condition), training, calibrate(chosen, speech.train, condition)
        )


def load_recogniser(path: PathLike, *, method: Method | None = None) -> Recogniser:
    """Open what `Recogniser.save` stored. A method of your own must be registered, or given as `method`."""
    return Recogniser(*load_fitted(path, method))
