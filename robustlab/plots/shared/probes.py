"""Look inside an experiment, where a method may not: at stereo data, one utterance both clean and noisy."""

import math
import os
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from robustlab.audio.channels import Channel
from robustlab.audio.conditions import Condition
from robustlab.audio.preparation import Preparation, Utterance
from robustlab.audio.reading import name_of
from robustlab.compensation.scene import Scene
from robustlab.core.errors import CorpusError, ParameterError
from robustlab.core.units import Array, Decibels, power_ratio, sample_count
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import listed
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recording, Recordings
from robustlab.features.front_end import BandFrontEnd
from robustlab.features.normalisation import FLAT, SubBands, normalise
from robustlab.features.spectra import Framing, Signals
from robustlab.recognition.batches import memory, noise_for
from robustlab.recognition.extra_speakers import commonest_words
from robustlab.recognition.fitting import fit
from robustlab.recognition.method import Method
from robustlab.recognition.recogniser import Audio, utterance_of


def examples(corpus: Corpus) -> list[Recording]:
    """A test recording of each word by a few speakers. The first word, "zero" in the papers, leads."""
    recordings = corpus.test or corpus.recordings
    first_takes = {
        (item.speaker, item.word): item
        for item in reversed(recordings)
        if item.speaker in recordings.speakers[:6]
    }
    return [first_takes[key] for key in sorted(first_takes)][:120]


def condition_for(corpus: Corpus, noise: str, snr: Decibels | None, channel: Channel = "none") -> Condition:
    return Condition(noise_for(noise, corpus.train), snr, channel)


@dataclass(frozen=True, eq=False)
class StereoPair:
    """One utterance, clean and in a condition."""

    corpus: Corpus
    name: str
    utterance: Utterance
    condition: Condition
    word: str | None = None

    @property
    def clean(self) -> Array:
        return self.utterance.samples

    @cached_property
    def noisy(self) -> Array:
        return self.condition.mix(self.utterance)

    @property
    def seconds(self) -> float:
        return len(self.clean) / self.utterance.rate

    def bands(self, front_end: BandFrontEnd) -> tuple[Array, Array]:
        """Clean and noisy band powers."""
        clean, noisy = front_end.band_powers(Signals([self.clean, self.noisy]))
        return clean, noisy

    def speech_frames(self, framing: Framing) -> slice:
        """The frames whose centres lie within the speech."""
        centre, hop = sample_count(framing.frame_ms) // 2, sample_count(framing.hop_ms)
        start, stop = self.utterance.spans[0][0], self.utterance.spans[-1][1]
        return slice(math.ceil((start - centre) / hop), (stop - centre) // hop + 1)

    def processed_by(self, method: Method) -> Scene:
        """The noisy utterance's features and models, after every step of `method`."""
        fitted = fit(method, self.corpus.train, self.condition)
        connected = len(self.utterance.spans) > 1 or self.corpus.recordings.are_sentences
        return fitted.process(Signals([self.noisy]), connected=connected)


def load_words(corpus: CorpusLike) -> Corpus:
    """For a picture of a word's own model. From sentences, the commonest words are cut out."""
    speech = load_corpus(corpus)
    return commonest_words(speech) if speech.recordings.are_sentences else speech


def word_pair(recording: Audio | None = None, *, corpus: CorpusLike = None, **condition: Any) -> StereoPair:
    """`stereo_pair` from `load_words`. A sentence stands for the first word that was cut from it."""
    speech, words = load_corpus(corpus), load_words(corpus)
    if recording is not None and words is not speech:
        source = source_of(recording, speech)
        if isinstance(source, Recording) and source.is_sentence:
            cut = [item for item in words.recordings if item.name.startswith(f"{source.name}, word ")]
            if not cut:
                raise ParameterError(
                    f"This picture is of one word, and none of {listed(words.train.words)} was cut from "
                    f"{source.name}. Choose another recording."
                )
            recording = cut[0]
    return stereo_pair(recording, corpus=words, **condition)


def stereo_pair(
    recording: Audio | None = None,
    *,
    corpus: CorpusLike = None,
    noise: str = "white",
    snr: Decibels | None = None,
    channel: Channel = "none",
) -> StereoPair:
    """`recording` is a name in the corpus, or any audio file. The default is the corpus's first example."""
    speech = load_corpus(corpus)
    condition = condition_for(speech, noise, snr, channel)
    source = source_of(recording, speech)
    if isinstance(source, Recording):
        name = f"{Path(source.name).name}, {speech.label}"
        return StereoPair(speech, name, source.utterance(Preparation()), condition, source.word)
    utterance = memory.get(("word in", file_key(source)), lambda: utterance_of(source, None, Preparation()))
    return StereoPair(speech, Path(name_of(source)).name, utterance, condition)


def source_of(recording: Audio | None, corpus: Corpus) -> Recording | Path | bytes:
    if recording is None:
        return examples(corpus)[0]
    if isinstance(recording, str):
        with suppress(CorpusError):
            return corpus[recording]
    if isinstance(recording, (str, os.PathLike)):
        return Path(recording)
    if not isinstance(recording, (Recording, bytes)):
        raise ParameterError("A picture takes a file, its bytes, or a name in the corpus, but not samples.")
    return recording


def file_key(file: Path | bytes) -> Hashable:
    """It changes when the file does."""
    if isinstance(file, bytes):
        return len(file), hash(file)
    with suppress(OSError):
        status = file.stat()
        return file.resolve(), status.st_size, status.st_mtime_ns
    return file


def _best_stretch(measure: Array, frames: int) -> tuple[slice, float]:
    means = np.convolve(measure, np.ones(min(frames, len(measure))) / frames, "valid")
    return slice(int(means.argmax()), int(means.argmax()) + frames), float(means.max())


def _speech_bands(pair: StereoPair) -> Array:
    return SubBands().band_powers(Signals([pair.clean])).values[pair.speech_frames(FLAT)]


def telling_frame(pair: StereoPair, framing: Framing = FLAT) -> int:
    """The loud frame of the word whose largest normalised power falls most in white noise at 0 dB."""
    bands = _speech_bands(pair)
    level = bands.sum(axis=1)
    fall = normalise(bands).max(axis=1) - normalise(bands + level.mean() / bands.shape[1]).max(axis=1)
    frame = pair.speech_frames(FLAT).start + int(np.argmax(fall * (level >= level.mean() / 2)))
    return round((frame * FLAT.hop + (FLAT.length - framing.length) / 2) / framing.hop)


def voiced_stretch(pair: StereoPair, frames: int) -> slice:
    """The loudest speech frames."""
    return _best_stretch(_speech_bands(pair).sum(axis=1), frames)[0]


def unvoiced_stretch(pair: StereoPair, frames: int) -> tuple[StereoPair, slice]:
    """The speech frames most like a broad hiss. A wholly voiced word borrows the corpus's best."""

    def most_unvoiced(candidate: StereoPair) -> tuple[slice, float]:
        """The stretch, and from 0 to 1 how flat and high in frequency its spectrum is."""
        bands = _speech_bands(candidate)
        level = bands.sum(axis=1)
        audible = level > level.max() * power_ratio(-35)  # The white floor is flat too.
        normalised = normalise(bands)
        above_2_khz = np.minimum(2 * normalised[:, normalised.shape[1] // 2 :].sum(axis=1), 1)
        return _best_stretch(audible * above_2_khz * (1 - normalised.max(axis=1)), frames)

    def best_example() -> int:
        return int(np.argmax([most_unvoiced(replace(pair, utterance=item.utterance()))[1] for item in pool]))

    stretch, flatness = most_unvoiced(pair)
    if flatness > 0.4:
        return pair, stretch
    pool = examples(pair.corpus)
    item = pool[memory.get(("most unvoiced", Recordings(pool).digest, frames), best_example)]
    borrowed = replace(pair, name=item.name, utterance=item.utterance(), word=item.word)
    return borrowed, most_unvoiced(borrowed)[0]
