"""Anyone's recogniser: a function from samples to text, in place of everything from the front end on."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np
import soxr

from robustlab.audio.preparation import UncutPreparation
from robustlab.caching import disk
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError, RecogniserError, describe
from robustlab.core.importing import name_of_function
from robustlab.core.parameters import Parameter
from robustlab.core.settings import Settings
from robustlab.core.threads import in_turn, raise_if_stale
from robustlab.core.units import Array
from robustlab.recognition.batches import Hypotheses, NoisySpeech
from robustlab.recognition.method import Method

Normaliser: TypeAlias = str | Callable[[str], str] | None

_RATE = Parameter(16_000, "Samples a second", low=4000, high=384_000, unit="Hz")

_one_at_a_time = threading.Lock()  # A decoder has a state, and a panel computes on threads.


@documented()
@dataclass(frozen=True, repr=False)
class External:
    """Any recogniser, to be tested as robustlab's own methods are.

    Pass it in a method's place to `evaluate`, `sweep`, `train` or ``panels.showdown``. It hears the very
    audio that those methods hear, except that no recording is ever cut to its loudest word. It is not
    trained, so a corpus that has no split is all test. For a Hugging Face model, the name ``"hf:MODEL"`` is
    enough.

    Parameters
    ----------
    transcribe : callable
        ``transcribe(samples, rate)`` gets one utterance as float32, shape (time,), where full scale is 1.
        It returns the text. It is never called on two threads at once.
    name : str, optional
        What tables call it. By default the function's name.
    rate : int, optional
        The sample rate that it needs, in Hz.
    version : str, optional
        With one, each transcript is stored under the name, the version and the audio, so an interrupted run
        resumes. Change it whenever the recogniser changes. Without one, every call runs it anew.
    normaliser : "english", callable or None, optional
        What is done to the reference and to the text before they are compared. ``"english"`` drops case,
        punctuation and marks such as ``[noise]``, in any language, and spells out the numerals of English
        text. A function takes text and returns text. None does nothing.

    Examples
    --------
    >>> import robustlab as rl
    >>> def transcribe(samples, rate):
    ...     return "Seven!"
    >>> result = rl.evaluate(rl.External(transcribe, name="guess"), corpus="builtin", snr=5)
    >>> result.wer
    90.0
    >>> result.trials[0].texts, result.trials[0].heard
    (('0', 'Seven!'), ('7',))
    """

    transcribe: Callable[[Array, int], str]
    _: KW_ONLY
    name: str = ""
    rate: int = _RATE.default
    version: str | None = None
    normaliser: Normaliser = "english"

    def __post_init__(self) -> None:
        if not callable(self.transcribe):
            raise ParameterError(f"External takes a function of samples and rate, not {self.transcribe!r}.")
        if not (callable(self.normaliser) or self.normaliser in ("english", None)):
            raise ParameterError(
                f'normaliser must be "english", a function or None, not {self.normaliser!r}.'
            )
        is_anonymous = not self.name and not getattr(self.transcribe, "__name__", "").isidentifier()
        if self.version is not None and is_anonymous:
            raise ParameterError("Transcripts are stored under a name and a version. Give name= too.")
        object.__setattr__(self, "name", str(self.name or name_of_function(self.transcribe)))
        object.__setattr__(self, "rate", _RATE.parse("rate", self.rate))

    def __repr__(self) -> str:
        return f"<External {self.name}, at {self.rate} Hz>"


class OutsideMethod(Method):
    """An `External` in a method's place. Its only parameters are those that prepare the audio."""

    external: External

    @classmethod
    def of(cls, external: External) -> "OutsideMethod":
        return cls(
            name=external.name,
            summary="An outside recogniser",
            preparation=UncutPreparation(),
            external=external,
        )

    def __repr__(self) -> str:
        return repr(self.external)

    def _declarations(self) -> Iterator[tuple[Settings, str, Parameter]]:
        return self.preparation._declarations()

    @property
    def trained_on(self) -> str:
        return "elsewhere"

    @property
    def has_models(self) -> bool:
        return False

    def transcribe(self, speech: NoisySpeech, announce: Callable[[str], None]) -> Hypotheses:
        """In order, since a recogniser may carry a state from one utterance to the next."""
        texts: Hypotheses = []
        for phrase in speech.phrases:
            raise_if_stale()
            announce(f"utterance {len(texts) + 1} of {len(speech.phrases)}")
            texts.append((self.text_of(speech.heard(phrase), speech.preparation.rate, phrase.name),))
        return texts

    def text_of(self, samples: Array, rate: int, recording: str) -> str:
        """`recording` is its name, for messages."""
        external = self.external
        key = ""
        if external.version is not None:
            # Of the audio itself, so it holds under any enhancer, and in any release of robustlab.
            identity = repr((external.name, str(external.version), external.rate, rate))
            key = hashlib.sha256(identity.encode() + samples.tobytes()).hexdigest()[:40]
            if (stored := disk.read("transcripts", key)) is not None:
                return stored.decode()
        resampled = samples if rate == external.rate else soxr.resample(samples, rate, external.rate)
        text = self._transcribed(np.array(resampled, np.float32), recording)
        if key:
            disk.write("transcripts", key, text.encode())
        return text

    def _transcribed(self, samples: Array, recording: str) -> str:
        kept = "The transcripts so far are kept, and the next run goes on from here."
        if self.external.version is None:
            kept = "To keep the transcripts so far for the next run, declare an External with a version."
        try:
            with in_turn(_one_at_a_time):
                text = self.external.transcribe(samples, self.external.rate)
        except Exception as error:
            raise RecogniserError(f"{self.name} failed on {recording} ({describe(error)}). {kept}") from error
        if not isinstance(text, str):
            raise RecogniserError(
                f'{self.name} returned a {type(text).__name__} for {recording}. It must return text, or "".'
            )
        return text.encode(errors="replace").decode()
