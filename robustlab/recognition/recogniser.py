"""A trained method that recognises recordings, one at a time."""

import os
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias, overload

import numpy as np

from robustlab.audio.channels import ChannelLike
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.audio.preparation import Preparation, Utterance, prepare, prepare_sentence, prepare_strings
from robustlab.audio.reading import doubt_about_channels, name_of, naming, read_samples, to_mono
from robustlab.caching.keys import one_run
from robustlab.compensation.scene import Scene
from robustlab.core.docstrings import EXPERIMENT, documented, parameter_table
from robustlab.core.errors import AudioError, ParameterError, RobustlabWarning
from robustlab.core.files import PathLike
from robustlab.core.parameters import unknown
from robustlab.core.settings import take_users_parameters
from robustlab.core.terminal import PATIENCE_SECONDS, Progress, printable
from robustlab.core.threads import one_blas_thread
from robustlab.core.units import Array, Decibels
from robustlab.corpora.connected_words import TASKS
from robustlab.corpora.labels import listed, readings
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recording, decoded
from robustlab.corpora.splits import check_vocabulary, with_extra
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import word_scores
from robustlab.hmm.models import WordModels
from robustlab.recognition.alignment import Alignment, align
from robustlab.recognition.batches import noise_for
from robustlab.recognition.calibration import calibrate
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.confidence import (
    SURE,
    UNCALIBRATED,
    Calibration,
    confidence,
    fit_phones,
    holds_several_words,
)
from robustlab.recognition.defaults import warn_of_low_rate
from robustlab.recognition.external import External, OutsideMethod
from robustlab.recognition.extra_speakers import ExtraCorpora, extra_speech
from robustlab.recognition.fitting import fit
from robustlab.recognition.language import lexicon_in
from robustlab.recognition.method import Method, no_models_error, warn_of_unknown_speakers
from robustlab.recognition.pipeline import Fitted
from robustlab.recognition.storage import load_fitted, save_fitted

Audio: TypeAlias = str | os.PathLike[str] | bytes | Array | Recording
"""A file, its bytes, a corpus's recording, or samples, which need a `rate`."""

AUDIO_INPUT = parameter_table(
    """
    audio : str, path, bytes, Recording or ndarray
        An audio file, its bytes, a corpus's recording, or samples shaped (time,) or (time, channels).
    rate : int, optional
        The sample rate in Hz. Only an array of samples needs it.
    """
)


def utterance_of(audio: Audio, rate: int | None, preparation: Preparation) -> Utterance:
    if isinstance(audio, Recording):
        return audio.utterance(preparation)
    samples, _, name = _samples_of(audio, rate, preparation.rate)
    return prepare(samples, preparation, name=name)


def _samples_of(audio: Audio, rate: int | None, new_rate: int) -> tuple[Array, int, str]:
    """The samples at `new_rate`, the rate that they had, and a name for messages."""
    if isinstance(audio, (Recording, str, os.PathLike, bytes)):
        name = audio.name if isinstance(audio, Recording) else name_of(audio)
        samples, rate = decoded(audio) if isinstance(audio, Recording) else read_samples(audio, name)
        with naming(name):
            return to_mono(samples, rate, new_rate), rate, name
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
    if samples.ndim == 2 and len(samples) < samples.shape[1]:  # Channels first, as librosa has them.
        samples = samples.T
    mono = to_mono(samples, rate, new_rate)
    if samples.ndim == 2 and (doubt := doubt_about_channels(samples.astype(np.float32))):
        warnings.warn(
            f"The array was mixed down as {samples.shape[1]} channels of one recording, but {doubt}. "
            "Pass one waveform at a time.",
            RobustlabWarning,
            stacklevel=4,
        )
    return mono, rate, "recording"


@documented()
@dataclass(frozen=True)
class Recognition:
    """The word that a recogniser found in a recording, with its confidence.

    Attributes
    ----------
    word : str
        The hypothesis: the best word, however unsure.
    confidence : float
        The probability that it is right, for an unseen speaker who says a word of the vocabulary half the
        time; or a third of the time, if ``add_corpus`` has added other words to calibrate on.
    scores : dict of str to float
        Each word's log-likelihood with its log prior, in natural logs and relative to the best word's.
    several : bool
        The recording holds more than one word. Its confidence is then 0.
    """

    word: str
    confidence: float
    scores: dict[str, float]
    several: bool = False

    @property
    def sure(self) -> bool:
        """Whether the confidence reaches the rejection threshold, which is 0.5."""
        return self.confidence >= SURE

    def __str__(self) -> str:
        if self.sure:
            return printable(self.word)
        remark = "not sure: there are several words" if self.several else "not sure"
        return printable(f"{self.word} ({remark})")


@documented()
@dataclass(frozen=True)
class Transcript:
    """The string of words that a recogniser found in a recording.

    Attributes
    ----------
    words : list of str
        The hypothesis, in order. It may be empty.
    text : str
        What an outside recogniser wrote, before it was normalised into `words`. Empty for any other.
    """

    words: list[str]
    text: str = field(default="", repr=False)

    def __str__(self) -> str:
        return printable(self.text.strip() or " ".join(self.words) or "(no words)")


def best_word(scene: Scene) -> tuple[str, dict[str, float]]:
    """For the scene of one utterance; with each word's log-probability, relative to that word's."""
    (scores,) = word_scores(scene.model, scene.scores)
    words = scene.model.words
    return words[scores.argmax()], dict(zip(words, (scores - scores.max()).tolist(), strict=True))


def verdict(
    scene: Scene, utterance: Utterance, calibration: Calibration, phones: Fitted | None = None
) -> Recognition:
    word, scores = best_word(scene)
    if holds_several_words(scene, utterance):
        return Recognition(word, 0.0, scores, several=True)
    return Recognition(word, float(confidence(scene, calibration, phones)[0]), scores)


@documented(AUDIO_INPUT)
class Recogniser:
    """A trained method, which recognises recordings. Get one from `train` or `load_recogniser`.

    Attributes
    ----------
    training : dict
        What it was trained on: ``corpus``, ``synthetic``, ``digest``, how many ``speakers``, ``noise``,
        ``snr``, ``channel``, and whether they were ``sentences``. The model's ``log_likelihoods`` show how
        training went.
    fitted : Fitted
        The method, its acoustic model, and the arrays that its steps have learnt.
    """

    def __init__(
        self,
        fitted: Fitted,
        training: dict[str, Any],
        calibration: Calibration = UNCALIBRATED,
        phones: Fitted | None = None,
    ) -> None:
        self.fitted = fitted
        self.training = training
        self._calibration = calibration
        self._phones = phones

    @property
    def method(self) -> Method:
        """The `Method` that was trained, with its parameters' values."""
        return self.fitted.method

    @property
    def model(self) -> WordModels:
        """The acoustic model: `WordModels`, the states of a hidden Markov model (HMM) for each word."""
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
        """Decode one recording.

        Parameters
        ----------
        task : {"isolated", "connected"}, optional
            Find the most prominent word, or all the words. Trained on sentences, it always finds all.

        Returns
        -------
        Recognition or Transcript
            For ``"isolated"``, a `Recognition` with the ``word`` and its ``confidence``. For ``"connected"``,
            a `Transcript`, with the ``words``.

        Raises
        ------
        RobustlabError
            If the audio cannot be read, or holds no speech.
        """
        if task not in TASKS:
            raise unknown("task", task, TASKS)
        warn_of_unknown_speakers(
            self.method, "recognize is given one recording at a time", "evaluate groups a corpus by speaker."
        )
        with one_blas_thread:
            if task == "connected" or self._knows_sentences:
                return self._transcript(*self._samples(audio, rate))
            if isinstance(audio, Recording):
                utterance = audio.utterance(self.method.preparation)
            else:
                samples, name = self._samples(audio, rate)
                utterance = prepare(samples, self.method.preparation, name=name)
            scene = self.fitted.process(Signals([utterance.samples]))
            return verdict(scene, utterance, self._calibration, self._phones)

    @property
    def _knows_sentences(self) -> bool:
        return bool(self.training.get("sentences"))

    def _samples(self, audio: Audio, rate: int | None) -> tuple[Array, str]:
        samples, own_rate, name = _samples_of(audio, rate, self.method.preparation.rate)
        warn_of_low_rate(self.method, own_rate, name)
        return samples, name

    def _transcript(self, samples: Array, name: str) -> Transcript:
        strings = prepare_strings(
            samples, self.method.preparation, trimmed=not self._knows_sentences, name=name
        )
        scenes = (self.fitted.process(Signals([string.samples]), connected=True) for string in strings)
        return Transcript([word for scene in scenes for word in scene._decoding.words[0]])

    def align(
        self, audio: Audio, text: str, *, rate: int | None = None, lexicon: PathLike | None = None
    ) -> Alignment:
        """Find when each word of a transcript, and each of its phones, is said: a forced alignment.

        Parameters
        ----------
        text : str
            What is said. Case and punctuation do not matter.
        lexicon : str or path, optional
            Pronunciations for words outside the vocabulary. By default the lexicon of training, of which a
            saved recogniser keeps only its vocabulary.

        Returns
        -------
        Alignment
            Its ``words`` and ``phones`` each have a ``label``, a ``start`` and an ``end`` in seconds, and a
            ``score``. There is a warning if the transcript does not fit the audio.

        Raises
        ------
        RobustlabError
            If a word has no pronunciation in trained phones, or the audio is too short or over a minute.

        Examples
        --------
        >>> import robustlab as rl
        >>> corpus = rl.load_corpus("builtin-sentences")
        >>> sentence = corpus.test[0]
        >>> alignment = rl.train("mfcc", corpus=corpus).align(sentence, sentence.transcript)
        >>> tuple(word.label for word in alignment.words) == sentence.words
        True
        """
        samples, name = self._samples(audio, rate)
        fitted = replace(self.fitted, lexicon=lexicon_in(lexicon)) if lexicon else self.fitted
        with one_blas_thread:
            return align(fitted, prepare_sentence(samples, self.method.preparation, name=name), text, name)

    def save(self, path: PathLike) -> None:
        """Write the recogniser to a file, which `load_recogniser` opens in any later release.

        Parameters
        ----------
        path : str or path
            It is replaced if it exists. The format is NumPy's ``.npz``, with no code or pickle.
        """
        save_fitted(self.fitted, self.training, self._calibration, self._phones, path)


class OutsideRecogniser(Recogniser):
    """What `train` makes of an `External`. It hears each recording whole, and at its own level."""

    def __init__(self, method: OutsideMethod) -> None:
        self._method = method
        self.training = {"corpus": None}

    @cached_property
    def fitted(self) -> Fitted:  # type: ignore[override]
        raise no_models_error(self._method)

    @property
    def method(self) -> Method:
        return self._method

    def __repr__(self) -> str:
        return repr(self._method)

    def recognize(self, audio: Audio, *, rate: int | None = None, task: str = "isolated") -> Any:
        external = self._method.external
        samples, _, name = _samples_of(audio, rate, external.rate)
        text = self._method.text_of(samples, external.rate, name)
        if external.normaliser == "english":
            return Transcript([word for ways in readings(text) for word in ways[0]], text)
        return Transcript(
            (external.normaliser(text) if callable(external.normaliser) else text).split(), text
        )


@documented(EXPERIMENT)
def train(
    method: str | Method | WordModels | External = "robust",
    *,
    corpus: CorpusLike = None,
    add_corpus: ExtraCorpora = None,
    pattern: str | None = None,
    kind: str | None = None,
    noise: str | os.PathLike[str] = "white",
    snr: Decibels | str | None = None,
    channel: ChannelLike = "none",
    progress: bool = True,
    **params: Any,
) -> Recogniser:
    """Train a recogniser on a corpus's training set. For isolated words, calibrate its confidence there.

    To measure a method's accuracy, use `evaluate`, which trains by itself.

    Parameters
    ----------
    method : str, Method, WordModels or External, optional
        A name from `methods`, a `Method`, or models from `from_hmmlearn`, which are then not trained again.
        Nor is an outside recogniser, which can only ``recognize``.
    noise : str or path, optional
        The noise to train in, as for `evaluate`. Like `snr` and `channel`, it matters only to a method that
        learns from the test condition, such as ``"matched"``, ``"multistyle"`` or ``"sdcn"``.
    snr : float, optional
        The signal-to-noise ratio (SNR) to train at, in dB. With None or ``"clean"``, no noise is added.
    channel : str, Room or path, optional
        The channel to train through, as for `evaluate`.

    Returns
    -------
    Recogniser
        Its ``recognize`` decodes a recording, and its ``save`` writes it to a file.

    Raises
    ------
    RobustlabError
        If the corpus cannot be used, or a name or a value is not legal.

    Examples
    --------
    >>> import robustlab as rl
    >>> corpus = rl.load_corpus("builtin")
    >>> recogniser = rl.train("mfcc", corpus=corpus)
    >>> recording = corpus.test[0]  # Or the name of an audio file.
    >>> recogniser.recognize(recording).word == recording.word
    True
    """
    options: dict[str, Any] = {"add_corpus": add_corpus, "kind": kind}
    base = get_method(method)
    chosen = get_method(base, **params, **take_users_parameters(options, [base]))
    if isinstance(chosen, OutsideMethod):
        return OutsideRecogniser(chosen)
    speech = load_corpus(corpus, pattern=pattern, kind=options["kind"])
    check_vocabulary(speech.train)
    source = load_noise(noise)
    with one_run(), Progress(1, "model", after=PATIENCE_SECONDS if progress else None):
        recordings, corpora = speech.train, [speech]
        if extra := extra_speech(options["add_corpus"], speech):
            recordings = with_extra(recordings, extra.corpus.recordings, speech.test)
            extra = extra.without_held_out(speech)
            corpora.append(extra.corpus)
        chosen = chosen.resolved(recordings)
        condition = Condition(noise_for(source, recordings, chosen.preparation.rate), snr, channel)  # type: ignore[arg-type]
        training = {
            "corpus": " + ".join(part.label for part in corpora),
            "synthetic": all(part.synthetic for part in corpora),
            "digest": recordings.digest,
            "speakers": len(recordings.named_speakers),
            "noise": condition.noise.name,
            "snr": condition.snr,
            "channel": str(condition.channel),
            "sentences": recordings.are_sentences,
        }
        fitted = fit(chosen, recordings, condition)
        if recordings.are_sentences:
            return Recogniser(fitted, training)
        phones = fit_phones(chosen, extra.sentences, condition) if extra else None
        return Recogniser(fitted, training, calibrate(chosen, recordings, condition, extra), phones)


@documented()
def load_recogniser(path: PathLike, *, method: Method | None = None) -> Recogniser:
    """Open a recogniser that `Recogniser.save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path
        The file.
    method : Method, optional
        The method that was trained, if it is yours and is not registered: the file holds no code.

    Returns
    -------
    Recogniser
        With the parameters that it was trained with, whatever today's defaults are.

    Raises
    ------
    RobustlabError
        If the file is damaged, comes from a newer release, or needs `method`.

    Examples
    --------
    >>> import tempfile
    >>> import robustlab as rl
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rl.train("mfcc", corpus="builtin").save(f"{folder}/digits.npz")
    ...     recogniser = rl.load_recogniser(f"{folder}/digits.npz")
    >>> recogniser.method.name, len(recogniser.model.words)
    ('mfcc', 10)
    """
    return Recogniser(*load_fitted(path, method))
