"""A labelled recording, a set of them, and the listing that every reader produces."""

import hashlib
import os
import statistics
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from robustlab.audio.preparation import (
    Preparation,
    Utterance,
    prepare,
    prepare_phrase,
    prepare_sentence,
    prepare_without_speech,
)
from robustlab.audio.reading import naming, read_bytes, read_samples, to_mono
from robustlab.caching.memory import Memory
from robustlab.core.docstrings import documented
from robustlab.core.errors import AudioError, CorpusError
from robustlab.core.units import HIGHEST_RATE, SAMPLE_RATE, Array
from robustlab.corpora.labels import canonical_speaker, canonical_word, is_one_word, spoken_text, words_in
from robustlab.corpora.lexicon import Lexicon

_LONGEST_DIVIDED_SECONDS = 3600
_SEGMENT_SLACK_SECONDS = 0.5  # Kaldi too lets a segment end this far beyond its file.

_utterances = Memory(megabytes=220)
MOST_KEPT = 7000
"""So many short words fit. In a pass through more, each would be pushed out before it was wanted again."""
_divided_files = Memory(megabytes=0, at_least=2)


@dataclass(frozen=True)
class SpeechKind:
    """How a corpus of isolated words and one of sentences are each read, prepared and divided."""

    name: str
    noun: str
    """What its recordings are called."""
    words: Callable[[str], Sequence[str]]
    """The words of a label."""
    spelling: Callable[[str], str]
    """How its labels spell a word."""
    form: Callable[[str, str], str]
    """From a label and its transcript, the name of the standard form that the audio gets."""
    preparation: Callable[[int], Preparation]
    """From a file's sample rate, the settings of that form, unless a method has its own."""
    own_silence_ms: float
    """A first guess at the silence that is left at each end, besides the padding."""
    stratum: Callable[[str], str]
    """From a label, the group of recordings that a split must leave some of on each side."""
    a_fifth: str
    """What such a split tests on."""


_WORD_PREPARATION = Preparation()
WORDS = SpeechKind(
    name="words",
    noun="recordings",
    words=lambda label: [label],
    spelling=canonical_word,
    # Only a single word is cut to its loudest stretch.
    form=lambda label, transcript: "word" if is_one_word(transcript or label) else "phrase",
    preparation=lambda rate: _WORD_PREPARATION,
    own_silence_ms=0,
    stratum=lambda label: label,
    a_fifth="a fifth of each word",
)
SENTENCES = SpeechKind(
    name="sentences",
    noun="sentences",
    words=str.split,
    spelling=lambda word: word,
    form=lambda label, transcript: "sentence" if label else "no speech",
    preparation=lambda rate: Preparation(rate=usable_rate(rate), padding_ms=0),
    own_silence_ms=200,
    stratum=lambda label: "",
    a_fifth="every fifth sentence",
)


@documented()
@dataclass(frozen=True)
class Recording:
    """One labelled recording of a corpus.

    Attributes
    ----------
    name : str
        Its path within the corpus, or its utterance id.
    word : str
        Its label, the reference transcript: in lower case, with a lone digit as a numeral. A sentence has
        spaces between its `words`, and is empty if nothing is said.
    speaker : str
        Who says it. Empty when unknown.
    is_test : bool or None
        Whether it is in the official test set. None until the corpus has a split.
    source : Path or bytes
        Its audio file, or that file's bytes.
    checksum : str
        A hash of the file's bytes when the corpus was loaded.
    transcript : str
        What is said, exactly as its corpus writes it. Empty where a path gives the word.
    is_sentence : bool
        Whether it is continuous speech, and not one word or phrase that is learnt whole.
    segment : (float, float) or None
        Its start and end in seconds, if it is only a part of its file.
    rate : int
        Its file's sample rate in Hz.
    seconds : float
        Its length.
    lexicon : Lexicon or None
        Its corpus's own pronunciations.
    is_kept : bool
        Whether its `utterance` stays in memory. In a large corpus it is read again each time.
    is_lent : bool
        Whether it comes from another corpus, by ``add_corpus``.
    channel : int or None
        Which channel of its file it is, counting from 0. With None, all channels are mixed down.
    """

    name: str
    word: str
    speaker: str
    is_test: bool | None
    source: Path | bytes = field(repr=False)
    checksum: str = field(default="", repr=False)
    transcript: str = field(default="", repr=False)
    is_sentence: bool = field(default=False, repr=False)
    segment: tuple[float, float] | None = field(default=None, repr=False)
    rate: int = field(default=SAMPLE_RATE, repr=False)
    seconds: float = field(default=0.0, repr=False)
    lexicon: Lexicon | None = field(default=None, repr=False, compare=False)
    is_kept: bool = field(default=True, repr=False, compare=False)
    is_lent: bool = field(default=False, repr=False, compare=False)
    channel: int | None = field(default=None, repr=False)

    @property
    def words(self) -> tuple[str, ...]:
        """The words of a sentence, or else `word` alone."""
        return tuple(self._kind.words(self.word))

    @property
    def sound_key(self) -> str:
        """Equal for recordings that have the same samples."""
        key = self.checksum if self.segment is None else f"{self.checksum} {self.segment}"
        return key if self.channel is None else f"{key} channel {self.channel}"

    @property
    def _form(self) -> str:
        return self._kind.form(self.word, self.transcript)

    @property
    def _stratum(self) -> str:
        return self._kind.stratum(self.word)

    @property
    def _kind(self) -> SpeechKind:
        return SENTENCES if self.is_sentence else WORDS

    def content(self) -> bytes:
        """Read the audio file, without decoding it.

        Returns
        -------
        bytes
            The file's bytes, which `read_audio` and `toolbox.load` take.

        Raises
        ------
        RobustlabError
            If the file has changed since the corpus was loaded.
        """
        if isinstance(self.source, bytes):
            return self.source
        content = read_bytes(self.source, name=self.name)
        if checksum(content) != self.checksum:
            raise CorpusError(f"{self.name} has changed since its corpus was loaded. Load the corpus again.")
        return content

    def utterance(self, settings: Preparation | None = None) -> Utterance:
        """Bring the recording into the standard form: levelled, and a word also endpointed and padded.

        Parameters
        ----------
        settings : Preparation, optional
            A method's ``preparation``. By default the speech is at -26 dBFS. A word is then at 8 kHz with
            250 ms on each side, and a sentence keeps its pauses and up to 16 kHz.

        Returns
        -------
        Utterance
            Its ``samples`` are the waveform, and its ``spans`` say where the speech is.
        """
        return prepared(self, settings, lambda: decoded(self))


_STANDARD_FORMS = {
    "word": prepare,
    "phrase": prepare_phrase,
    "sentence": prepare_sentence,
    "no speech": prepare_without_speech,
}


def usable_rate(rate: int) -> int:
    """The nearest that a method can have."""
    return min(max(rate, SAMPLE_RATE), HIGHEST_RATE)


def decoded(item: Recording) -> tuple[Array, int]:
    """Its own samples, shaped (time,) or (time, channels), and its own rate."""
    samples, rate = _within_segment(item)
    if item.channel is None or samples.ndim == 1 or samples.shape[1] == 1:
        return samples, rate
    if item.channel >= samples.shape[1]:
        raise AudioError(
            f"{item.name}: its file has channels 0 to {samples.shape[1] - 1}, and no channel {item.channel}."
        )
    return samples[:, item.channel], rate


def _within_segment(item: Recording) -> tuple[Array, int]:
    if item.segment is None:
        return read_samples(item.content(), item.name)
    samples, rate = _divided_files.get(
        item.checksum, lambda: read_samples(item.content(), item.name, seconds=_LONGEST_DIVIDED_SECONDS)
    )
    (start, end), length = item.segment, len(samples) / rate
    if start >= length or length + _SEGMENT_SLACK_SECONDS < end < float("inf"):
        raise AudioError(
            f"{item.name}: its segment, {start:g} to {end:g} s, is not within its {length:.2f} s file. Give "
            "its times in seconds, or rename their columns if they mean something else."
        )
    return samples[round(start * rate) : round(min(end, length) * rate)], rate


def prepared(
    item: Recording, settings: Preparation | None, sound: Callable[[], tuple[Array, int]]
) -> Utterance:
    """`Recording.utterance`, for a caller who may have the `decoded` sound already."""
    if settings is None:
        settings = item._kind.preparation(item.rate)

    def compute() -> Utterance:
        samples, rate = sound()
        with naming(item.name):
            mono = to_mono(samples, rate, settings.rate)
        return _STANDARD_FORMS[item._form](mono, settings, name=item.name)

    if not item.is_kept:
        return compute()
    return _utterances.get((item.sound_key, item._form, settings), compute)


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


@documented()
class Recordings(tuple[Recording, ...]):
    """A tuple of `Recording` objects that knows its vocabulary and its speakers.

    A corpus's ``recordings``, ``train`` and ``test`` are such tuples.
    """

    @cached_property
    def digest(self) -> str:
        """A hash of the audio, the words and the speakers, for cache keys."""
        described: list[object] = [(item.sound_key, item.word, item.speaker) for item in self]
        described += [number for number, item in enumerate(self) if item._form == "phrase"]
        described += [self._kind.name, *(item.lexicon.digest for item in self[:1] if item.lexicon)]
        return checksum(repr(described).encode())

    @property
    def are_sentences(self) -> bool:
        """Whether they are continuous speech."""
        return bool(self) and self[0].is_sentence

    @property
    def _kind(self) -> SpeechKind:
        return next((item._kind for item in self), WORDS)

    @cached_property
    def rate(self) -> int:
        """The median sample rate of their files, in Hz."""
        return statistics.median_low(item.rate for item in self)

    @cached_property
    def words(self) -> tuple[str, ...]:
        """The vocabulary, sorted."""
        return tuple(sorted({word for item in self for word in item.words}))

    @cached_property
    def speakers(self) -> tuple[str, ...]:
        """The speakers' names, sorted. An empty name stands for those who are unknown."""
        return tuple(sorted({item.speaker for item in self}))

    @property
    def named_speakers(self) -> set[str]:
        """The speakers whose names are known."""
        return set(self.speakers) - {""}


# What every reader produces: a record for each utterance, before any audio is opened.


@dataclass(frozen=True)
class Listing:
    """What a corpus's files say of it."""

    recordings: list[Recording]
    layout: str = ""
    tested_on: str = ""
    """What marks the test recordings, in words. Empty if nothing does."""
    skipped: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()
    """Whatever the corpus says that was not used, such as a column. Each becomes a warning."""
    lists: tuple[Path, ...] = ()
    """The files that the words, the speakers or the split were read from."""
    guessed: bool = False
    """The words were taken from the paths by convention: no list or pattern names them."""
    has_labels: bool = False
    """The corpus calls its texts labels or words, and not transcripts."""
    meant_for_sentences: bool = False
    """Its layout is one for continuous speech."""
    is_split_by_takes: bool = False
    """`tested_on` is only FSDD's convention: nothing in the corpus states it."""


def transcribed(
    name: str,
    source: Path | bytes,
    transcript: str,
    speaker: str = "",
    segment: tuple[float, float] | None = None,
    channel: int | None = None,
) -> Recording:
    """The record of one utterance. Its transcript stays exactly as it was written."""
    return Recording(
        name,
        label_of(transcript),
        canonical_speaker(speaker),
        None,
        source,
        transcript=transcript,
        segment=segment,
        channel=channel,
    )


def label_of(transcript: str) -> str:
    """The word or phrase of a transcript, should the corpus hold such. A mark alone names a class of sound.

    >>> [label_of(text) for text in ("<s> SEVEN </s>", "Turn on, please!", "[silence]")]
    ['7', 'turn on please', 'silence']
    """
    return canonical_word(" ".join(words_in(transcript)) or spoken_text(transcript))


def audio_key(item: Recording) -> Hashable:
    """Equal for two records of the same stretch of the same file."""
    if isinstance(item.source, bytes):
        return item.name
    return os.path.normpath(item.source), item.segment, item.channel


def without_repeats(records: Iterable[tuple[str, Recording]]) -> list[Recording]:
    """Refuse what would be scored twice. Each record comes with its place, such as "list.csv, line 3"."""
    recordings = []
    names: set[str] = set()
    name_by_audio: dict[Hashable, str] = {}
    for place, item in records:
        if item.name in names:
            raise CorpusError(f"{place}: {item.name} is listed twice. Delete one, or give each its own id.")
        first = name_by_audio.setdefault(audio_key(item), item.name)
        if first != item.name:
            raise CorpusError(
                f"{place}: the audio of {first} is listed twice, here as {item.name}. Delete one of the two."
            )
        names.add(item.name)
        recordings.append(item)
    return recordings
