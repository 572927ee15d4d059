"""The live panel's recognisers, and what each makes of an utterance in a noise."""

import threading
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from robustlab.audio.conditions import Condition
from robustlab.audio.files.reading import name_of, read_at
from robustlab.audio.preparation import Preparation, prepare_strings
from robustlab.caching.disk import leaving_no_trace
from robustlab.caching.keys import fingerprint
from robustlab.caching.memory import Memory
from robustlab.core.errors import AudioError
from robustlab.core.threads import in_turn
from robustlab.core.units import SAMPLE_RATE, Decibels
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recording
from robustlab.panels.live_demo.takes import FOR_FEW_TAKES
from robustlab.plots.shared.probes import StereoPair, condition_for, file_key, source_of, stereo_pair
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.lending import Lenders
from robustlab.recognition.recogniser import Audio, Recogniser, train

_memory = Memory(megabytes=0, at_least=32)
_training = threading.Lock()
"""Two methods that were trained at once would each cut the lent sentences into words."""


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
    lenders: Lenders = None
    are_takes: bool = False

    @cached_property
    def _kept(self) -> Memory:
        return Memory(megabytes=0, at_least=64)

    def recogniser(self, method: str, condition: Condition) -> Recogniser:
        chosen = get_method(method)
        if self.are_takes:
            chosen = chosen.set_ours(FOR_FEW_TAKES)
        told = condition if chosen.is_told else Condition()

        def trained() -> Recogniser:
            with in_turn(_training), leaving_no_trace() if self.are_takes else nullcontext():
                return train(
                    chosen,
                    corpus=self.corpus,
                    add_corpus=self.lenders,
                    noise=told.noise.name,
                    snr=told.snr,
                    progress=False,
                )

        return self._kept.get(fingerprint(chosen, told), trained)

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
