"""The live panel's recognisers, the takes that train one, and what each makes of an utterance."""

import itertools
import re
import threading
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

from robustlab.audio.conditions import Condition
from robustlab.audio.preparation import Preparation, prepare_strings
from robustlab.audio.reading import name_of, read_at
from robustlab.caching.disk import leaving_no_trace
from robustlab.caching.keys import fingerprint
from robustlab.caching.memory import Memory
from robustlab.core.errors import AudioError, CorpusError, ParameterError, StorageError
from robustlab.core.files import read_file, write_file
from robustlab.core.threads import in_turn
from robustlab.core.units import HIGHEST_RATE, SAMPLE_RATE, Decibels
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import canonical_word, named
from robustlab.corpora.recordings import Recording, Recordings, checksum
from robustlab.plots.shared.probes import StereoPair, condition_for, file_key, source_of, stereo_pair
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.extra_speakers import ExtraCorpora
from robustlab.recognition.recogniser import Audio, Recogniser, train

# A speaker's takes of some words: which is next, and the corpus that they make.

Slot: TypeAlias = tuple[str, int]
"""A word, and the number of its take, from 0."""

FOR_FEW_TAKES = {"gaussians": 1, "fixed_variance": True, "variance_floor": 0.5}
"""A state sees about ten frames: too few for a mixture or a variance of its own."""

_MOST_WORDS, _LONGEST_NAME = 30, 40
# A file's name holds the word, and an underscore ends it.
_UNFIT_FOR_A_NAME = re.compile(r'[_/\\:*?"<>|\x00-\x1f]|^\.|\.$')


def _fit_for_a_name(text: str, kind: str) -> str:
    if unfit := _UNFIT_FOR_A_NAME.search(text):
        raise ParameterError(f"The {kind} {text!r} will name a file, so leave out its {unfit[0]!r}.")
    if len(text) > _LONGEST_NAME:
        raise ParameterError(f"The {kind} {text!r} has over {_LONGEST_NAME} letters. Shorten it.")
    return text


def words_typed(text: str | None) -> list[str]:
    """Commas part them, so that a phrase can be one word; without any, spaces do.

    >>> words_typed("Ja nein  ja"), words_typed("lights on, 左、seven,")
    (['ja', 'nein'], ['lights on', '左', '7'])
    """
    parts = re.split("[,;，、،]", text or "")
    words = [canonical_word(part) for part in (parts if len(parts) > 1 else parts[0].split())]
    words = [_fit_for_a_name(word, "word") for word in dict.fromkeys(words) if word]
    if not 2 <= len(words) <= _MOST_WORDS:
        raise ParameterError(f"Type from 2 to {_MOST_WORDS} words, with spaces or commas between them.")
    return words


def slots_for(words: Sequence[str], takes: int) -> list[Slot]:
    """In rounds, since a word that is said thrice in a row sounds the same thrice."""
    return [(word, take) for take in range(takes) for word in words]


class Takes:
    """They stay in memory until they are deleted, whatever the words and the number asked for."""

    def __init__(self) -> None:
        self.files: dict[Slot, bytes] = {}
        """It is replaced and never changed, because a picture may be reading it."""
        self.to_redo: Slot | None = None
        """Its old take stays until the new one is in."""
        self._saved: dict[Path, tuple[Slot, bytes]] = {}
        """Each file that Save has written, and the take that is in it."""

    @property
    def unsaved(self) -> list[Slot]:
        return [slot for slot, content in self.files.items() if (slot, content) not in self._saved.values()]

    def next_among(self, slots: Sequence[Slot]) -> Slot | None:
        if self.to_redo and any(word == self.to_redo[0] for word, _ in slots):
            return self.to_redo
        return next((slot for slot in slots if slot not in self.files), None)

    def keep(self, slot: Slot, file: bytes) -> None:
        self.files = self.files | {slot: file}
        self.to_redo = None

    def delete(self, slot: Slot) -> bool:
        """True if it has a saved file, which the next Save will remove."""
        was_saved = slot not in self.unsaved
        self.files = {other: file for other, file in self.files.items() if other != slot}
        self.to_redo = None
        return was_saved

    def of_words(self, words: Sequence[str]) -> dict[Slot, bytes]:
        return {slot: file for slot, file in sorted(self.files.items()) if slot[0] in words}

    def corpus(self, words: Sequence[str]) -> Corpus:
        """All the takes of these words, for training."""
        recordings = Recordings(
            Recording(f"{word}, take {take + 1}", word, "", False, file, checksum(file), rate=HIGHEST_RATE)
            for (word, take), file in self.of_words(words).items()
        )
        if lacking := [word for word in words if word not in recordings.words]:
            raise CorpusError(f"There is no take yet of {named(lacking)}. Record one, or take the word out.")
        return Corpus("your takes", recordings)

    def save(self, words: Sequence[str], folder: str | None, speaker: str | None) -> tuple[Path, int]:
        """Write the takes of these words as FOLDER/SPEAKER/WORD_SPEAKER_TAKE.wav, each of them once.

        Returns the speaker's folder, and the number of rejected takes that were removed from it.
        """
        wanted = self.of_words(words)
        if not wanted and not self._saved:
            raise CorpusError(
                "There is no take to save. Open the microphone, and say the word that is shown."
            )
        if not speaker or not folder:
            raise ParameterError("Type your name and a folder. The name keeps your takes apart from others'.")
        place = Path(folder).expanduser() / _fit_for_a_name(speaker, "name")
        try:
            place.mkdir(parents=True, exist_ok=True)
            removed = self._remove_rejected(place)
        except OSError as error:
            raise StorageError(
                f"{place} cannot be made or changed ({error.strerror}). Your takes are still here."
            ) from None
        present = self._saved_in(place).values()
        for slot, content in wanted.items():
            if (slot, content) not in present:
                names = (place / f"{slot[0]}_{speaker}_{take}.wav" for take in itertools.count())
                file = next(name for name in names if not name.exists())
                write_file(file, content)
                self._saved[file.resolve()] = slot, content
        return place, removed

    def _saved_in(self, place: Path) -> dict[Path, tuple[Slot, bytes]]:
        """Those of our files in this folder that nobody has changed or removed since."""
        return {
            file: (slot, content)
            for file, (slot, content) in self._saved.items()
            if file.parent == place.resolve() and file.is_file() and read_file(file) == content
        }

    def _remove_rejected(self, place: Path) -> int:
        """A take that was saved, and then redone or deleted, must not stay in the corpus."""
        rejected = [file for file, take in self._saved_in(place).items() if take not in self.files.items()]
        for file in rejected:
            file.unlink()
            del self._saved[file]
        return len(rejected)


# The live panel's recognisers, and what each makes of an utterance in a noise.

_memory = Memory(megabytes=0, at_least=32)
_training = threading.Lock()
"""Two methods that were trained at once would each cut the added sentences into words."""


def pair_of(recording: Audio | None, corpus: Corpus, noise: str, snr: Decibels | None) -> StereoPair:
    """As `stereo_pair`, but of a recording with several words all are kept."""
    source = source_of(recording, corpus)
    if isinstance(source, Recording):
        return stereo_pair(source, corpus=corpus, noise=noise, snr=snr)
    name = Path(name_of(source)).name
    utterance = _memory.get(
        file_key(source),
        lambda: prepare_strings(read_at(source, SAMPLE_RATE, name), Preparation(), name=name)[0],
    )
    return StereoPair(corpus, name, utterance, condition_for(corpus, noise, snr))


@dataclass(frozen=True)
class Answer:
    text: str
    """A word that is not sure has a question mark, and a dash stands for no word at all."""
    remark: str
    scores: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Voices:
    """What the recognisers learn from."""

    corpus: Corpus
    extra_corpora: ExtraCorpora = None
    are_takes: bool = False

    @cached_property
    def _kept(self) -> Memory:
        return Memory(megabytes=0, at_least=64)

    def recogniser(self, method: str, condition: Condition) -> Recogniser:
        chosen = get_method(method)
        if self.are_takes:
            chosen = chosen.set_ours(FOR_FEW_TAKES)
        training = condition if chosen.trains_on_test_condition else Condition()

        def trained() -> Recogniser:
            with in_turn(_training), leaving_no_trace() if self.are_takes else nullcontext():
                return train(
                    chosen,
                    corpus=self.corpus,
                    add_corpus=self.extra_corpora,
                    noise=training.noise.name,
                    snr=training.snr,
                    progress=False,
                )

        return self._kept.get(fingerprint(chosen, training), trained)

    def answer(self, recogniser: Recogniser, pair: StereoPair) -> Answer:
        key = recogniser, pair.utterance, pair.condition.noise.digest, pair.condition.snr
        return self._kept.get(key, lambda: _recognised(recogniser, pair))


def _recognised(recogniser: Recogniser, pair: StereoPair) -> Answer:
    """It is given the noisy waveform alone, and must find the word in it."""
    try:
        recognition = recogniser.recognize(pair.noisy, rate=SAMPLE_RATE)
        if recognition.several or len(pair.utterance.spans) > 1:
            words = recogniser.recognize(pair.noisy, rate=SAMPLE_RATE, task="connected").words
            return Answer(" ".join(words) or "–", "Decoded as a string")
    except AudioError:
        return Answer("–", "No speech stands out of the noise")
    remark = f"Confidence {recognition.confidence:.2f}"
    if recognition.sure:
        return Answer(recognition.word, remark, recognition.scores)
    return Answer(f"{recognition.word}?", f"{remark}: not sure", recognition.scores)
