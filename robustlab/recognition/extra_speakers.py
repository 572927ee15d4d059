"""Extra training data: another corpus's recordings of the same words, cut from sentences if need be."""

import math
import os
import warnings
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.caching.keys import fingerprint, one_run
from robustlab.compensation.step import Learnt
from robustlab.core.errors import AudioError, CorpusError, RobustlabWarning
from robustlab.core.terminal import announcer
from robustlab.core.threads import one_blas_thread, parallel_map
from robustlab.core.units import SAMPLE_RATE
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import canonical_word, listed, named
from robustlab.corpora.loading import BUILT_IN_SENTENCES, load_corpus, sentences_location
from robustlab.corpora.recordings import Recording, Recordings
from robustlab.corpora.splits import allowed_in_training
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import forced_alignment
from robustlab.recognition.alignment import boundary_time
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.fitting import cached, fit

ExtraCorpus: TypeAlias = Corpus | str | os.PathLike[str]
ExtraCorpora: TypeAlias = ExtraCorpus | Sequence[ExtraCorpus] | None

NONE = "none"

# On AN4, nine in ten of its boundaries lie within 20 ms of those that a model of all the sentences finds.
_ALIGNER = {"rate": SAMPLE_RATE, "units": "phones", "gaussians": 2, "iterations": 2, "mel_bands": 23}
_SAMPLE_SECONDS = 850
_PAUSE_KEPT_SECONDS = 0.15  # A word's faint edges are often aligned with silence.
_BATCH = 8
_WORDS_CUT, _MOST_SENTENCES_CUT = 10, 1200


@dataclass(frozen=True, eq=False)
class ExtraSpeech:
    """What some corpora have to offer to a vocabulary."""

    corpus: Corpus
    """Their recordings of its words, to be trained on."""
    other_words: Recordings
    """Out of its vocabulary, to calibrate the confidence on."""
    sentences: Recordings
    """Enough to train phone models on. Empty if they have only isolated words."""

    def without_held_out(self, main: Corpus) -> "ExtraSpeech":
        """Without the test speakers of the `main` corpus, on whom nothing may be trained or calibrated."""
        other_words, sentences = (
            Recordings(allowed_in_training(recordings, main.train, main.test))
            for recordings in (self.other_words, self.sentences)
        )
        return replace(self, other_words=other_words, sentences=sentences)


def usual_extra_corpus(main: Corpus) -> Corpus | None:
    """The corpus of real sentences, if there is one and it says every word of these real speakers."""
    location = sentences_location()
    if main.synthetic or main.recordings.are_sentences or location == BUILT_IN_SENTENCES:
        return None
    try:
        extra_corpus = load_corpus(location)
    except CorpusError as error:  # Nobody has asked for it, so the work goes on.
        warnings.warn(f"No speakers are added: {error}", RobustlabWarning, stacklevel=2)
        return None
    has_every_word = set(main.train.words) <= set(
        map(canonical_word, _usable_for_training(extra_corpus).words)
    )
    return extra_corpus if has_every_word and not extra_corpus.synthetic else None


def extra_speech(extra_corpora: ExtraCorpora, main: Corpus) -> ExtraSpeech | None:
    # A list of dicts is the rows of one corpus.
    are_several = isinstance(extra_corpora, list | tuple) and not any(
        isinstance(row, Mapping) for row in extra_corpora
    )
    given: Any = extra_corpora if are_several else [extra_corpora]
    corpora = [_loaded(extra_corpus, main.pattern) for extra_corpus in given if _is_named(extra_corpus)]
    if not corpora:
        return None
    if main.recordings.are_sentences:
        raise CorpusError(
            f"Speakers are added to isolated words, and {main.label} holds sentences. To train on the "
            "sentences of several corpora, list them in one manifest."
        )
    vocabulary = set(main.train.words)
    words: list[Recording] = []
    sentences = Recordings()
    for corpus in corpora:
        offered = _usable_for_training(corpus)
        if vocabulary.isdisjoint(map(canonical_word, offered.words)):
            raise CorpusError(
                f"{corpus.label} adds nothing: it has {listed(offered.words)}, and "
                f"{main.label} has {listed(main.train.words)}."
            )
        if offered.are_sentences:
            sample = _sample(offered, vocabulary)
            sentences = sentences or sample
            offered = _cut_into_words(offered, sample, vocabulary)
        words += [
            replace(item, name=f"{corpus.name}/{item.name}", is_test=False, is_lent=True) for item in offered
        ]
    added = Recordings(item for item in words if item.word in vocabulary)
    name = " + ".join(corpus.name for corpus in corpora)
    if lacking := sorted(vocabulary - set(added.words)):
        message = f"{name} adds nothing to {named(lacking)}, so a new voice will favour the other words."
        warnings.warn(message, RobustlabWarning, stacklevel=3)
    skipped = tuple(reason for corpus in corpora for reason in corpus.skipped)
    return ExtraSpeech(
        Corpus(name, added, all(corpus.synthetic for corpus in corpora), skipped),
        Recordings(item for item in words if item.word not in vocabulary),
        sentences,
    )


def _is_named(extra_corpus: ExtraCorpus | None) -> bool:
    return extra_corpus is not None and not (isinstance(extra_corpus, str) and extra_corpus == NONE)


def _loaded(extra_corpus: ExtraCorpus, pattern: str | None) -> Corpus:
    """One that cannot be read as it is may be laid out as the main corpus is."""
    try:
        return load_corpus(extra_corpus)
    except CorpusError:
        if pattern is None:
            raise
        return load_corpus(extra_corpus, pattern=pattern)


def _usable_for_training(corpus: Corpus) -> Recordings:
    """A test set that a corpus marks for itself is never trained on."""
    return corpus.train if corpus._has_own_split else corpus.recordings


@lru_cache(maxsize=2)
def commonest_words(corpus: Corpus) -> Corpus:
    """A corpus of isolated words from one of sentences: its ten commonest, each in its sentence's split."""
    counts = Counter(canonical_word(word) for item in corpus.train for word in item.words)
    vocabulary, known = {word for word, _ in counts.most_common(_WORDS_CUT)}, set(corpus.train.words)
    usable = [item for item in corpus.recordings if known.issuperset(item.words)]
    sentences = Recordings(usable[:: math.ceil(len(usable) / _MOST_SENTENCES_CUT)])
    words = _cut_into_words(sentences, _sample(sentences, vocabulary), vocabulary)
    kept = Recordings(item for item in words if item.word in vocabulary)
    return replace(corpus, name=f"words cut from {corpus.name}", recordings=kept, location="")


def _says_any(sentence: Recording, vocabulary: Collection[str]) -> bool:
    return any(canonical_word(word) in vocabulary for word in sentence.words)


def _sample(sentences: Recordings, vocabulary: Collection[str]) -> Recordings:
    """About a quarter of an hour of them, with every word of those that will be cut."""
    step = math.ceil(sum(item.seconds for item in sentences) / _SAMPLE_SECONDS)
    chosen = list(sentences[::step])
    known = {word for item in chosen for word in item.words}
    for item in sentences:
        if _says_any(item, vocabulary) and not known.issuperset(item.words):
            chosen.append(item)
            known.update(item.words)
    return Recordings(chosen)


def _cut_into_words(sentences: Recordings, sample: Recordings, vocabulary: Collection[str]) -> Recordings:
    """Every word of the `vocabulary` in the `sentences`, and every other word in their `sample`."""
    sampled = {item.name for item in sample}
    wanted = Recordings(item for item in sentences if item.name in sampled or _says_any(item, vocabulary))

    def word_at(row: Sequence[float]) -> Recording:
        number, position, start, end = row
        sentence = wanted[int(number)]
        offset = sentence.segment[0] if sentence.segment else 0.0
        return replace(
            sentence,
            name=f"{sentence.name}, word {int(position) + 1}",
            word=canonical_word(sentence.words[int(position)]),
            transcript="",
            is_sentence=False,
            segment=(offset + start, offset + end),
            seconds=end - start,
            lexicon=None,
        )

    def is_worth_keeping(row: Sequence[float]) -> bool:
        word = word_at(row)
        if word.word not in vocabulary:
            return wanted[int(row[0])].name in sampled
        return is_usable(word)

    def compute() -> Learnt:
        return {"times": np.array(list(filter(is_worth_keeping, _word_times(wanted, sample))))}

    with one_run(), one_blas_thread:
        times = cached(fingerprint("cut words", wanted, sample, sorted(vocabulary)), compute)["times"]
    return Recordings(map(word_at, times.tolist()))


def is_usable(word: Recording) -> bool:
    """A word that was cut out may be too short or too faint to be endpointed."""
    try:
        word.utterance()
    except AudioError:
        return False
    return True


def _word_times(sentences: Recordings, training: Recordings) -> list[tuple[float, ...]]:
    """For each word: its sentence's number, its place in that, and its start and end in seconds."""
    aligner = fit(get_method("mfcc", **_ALIGNER), training, Condition())
    announcer()("cutting the sentences into words")
    method = aligner.method
    numbers = {word: number for number, word in enumerate(aligner.model.words)}

    def align(first: int) -> list[tuple[float, ...]]:
        batch = sentences[first : first + _BATCH]
        signals = Signals([item.utterance(method.preparation).samples for item in batch])
        scene = aligner.process(signals, connected=True)
        transcripts = [[numbers[word] for word in item.words] for item in batch]
        rows: list[tuple[float, ...]] = []
        for number, path in enumerate(forced_alignment(scene.model, scene.scores, transcripts), first):
            frames = [frame for word in path.words(scene.model) for frame in (word.start, word.stop)]
            edges = [0.0, *(boundary_time(frame, method.front_end.framing) for frame in frames)]
            edges.append(sentences[number].seconds)
            for position in range(len(frames) // 2):
                before, start, end, after = edges[2 * position : 2 * position + 4]
                start, end = max(start - _PAUSE_KEPT_SECONDS, before), min(end + _PAUSE_KEPT_SECONDS, after)
                rows.append((number, position, round(start, 3), round(end, 3)))
        return rows

    return [row for rows in parallel_map(align, range(0, len(sentences), _BATCH)) for row in rows]
