"""Forced alignment of a recording with its transcript: when each word and each phone is said."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from robustlab.audio.preparation import Utterance
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError, RobustlabWarning
from robustlab.core.terminal import printable
from robustlab.corpora.labels import DIGIT_NAMES, canonical_word, named, words_in
from robustlab.corpora.lexicon import Phones
from robustlab.corpora.sentences import LONGEST_SECONDS
from robustlab.features.spectra import Framing, Signals
from robustlab.hmm.decoding import Segment, forced_alignment
from robustlab.hmm.models import WordModels
from robustlab.hmm.units import Inventory, Pronunciation
from robustlab.recognition.confidence import loop_ratios
from robustlab.recognition.pipeline import Fitted

_POOR_SCORE = -0.25
"""Chosen on the development speakers of AN4 and of the built-in sentences. See docs/sentences.md."""
_STRETCH_MS = 500
_INNER_MARKS = re.compile(r"[-\u2010-\u2015/_;!?]|(?<!\d)[.,:]|[.,:](?!\d)")  # "3.5" is one number.

Entries = Mapping[str, Sequence[Phones]]


@documented()
@dataclass(frozen=True)
class Interval:
    """A word or a phone, and when it is said.

    Attributes
    ----------
    label : str
        The word or the phone.
    start : float
        In seconds from the start of the recording.
    end : float
        Likewise.
    phones : tuple of Interval
        Those of a word. A whole-word model has one, named as the word is.
    score : float
        How well it fits the audio: the mean log-likelihood ratio of its frames to the best string of any
        phones, scaled to be comparable in noise. Near 0 is a good fit, and below -0.25 is a poor fit.
    """

    label: str
    start: float
    end: float
    phones: tuple["Interval", ...] = ()
    score: float = field(default=0.0, compare=False)


@documented()
@dataclass(frozen=True)
class Alignment:
    """When each word of a transcript is said.

    Attributes
    ----------
    words : tuple of Interval
        In order. The gaps between them are pauses.
    seconds : float
        The length of the recording.
    score : float
        Like a word's, for the half second that fits worst, which may be in a pause. Below -0.25, ``align``
        warns that the transcript does not fit the audio.
    """

    words: tuple[Interval, ...]
    seconds: float
    score: float = field(default=0.0, compare=False)

    @property
    def phones(self) -> tuple[Interval, ...]:
        """Those of all the words, in order."""
        return tuple(phone for word in self.words for phone in word.phones)

    def __str__(self) -> str:
        return printable("\n".join(f"{word.label}\t{word.start:.2f}\t{word.end:.2f}" for word in self.words))

    def textgrid(self) -> str:
        """Write it for Praat, with a tier of words and one of phones.

        Returns
        -------
        str
            The text of a TextGrid file, to be saved as UTF-8.
        """
        lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0"]
        lines += [f"xmax = {self.seconds}", "tiers? <exists>", "size = 2", "item []:"]
        for number, (name, intervals) in enumerate((("words", self.words), ("phones", self.phones)), 1):
            tier = _without_gaps(intervals, self.seconds)
            lines += [f"    item [{number}]:", '        class = "IntervalTier"', f'        name = "{name}"']
            lines += [
                "        xmin = 0",
                f"        xmax = {self.seconds}",
                f"        intervals: size = {len(tier)}",
            ]
            for place, interval in enumerate(tier, 1):
                text = interval.label.replace('"', '""')
                lines += [f"        intervals [{place}]:", f"            xmin = {interval.start}"]
                lines += [f"            xmax = {interval.end}", f'            text = "{text}"']
        return "\n".join(lines) + "\n"


def _without_gaps(intervals: Sequence[Interval], seconds: float) -> list[Interval]:
    """Praat has an empty interval for each pause, and none without length."""
    filled, time = [], 0.0
    for interval in (*intervals, Interval("", seconds, seconds)):
        filled += [Interval("", time, interval.start), interval]
        time = interval.end
    return [interval for interval in filled if interval.end > interval.start]


def boundary_time(frame: int, framing: Framing) -> float:
    """Halfway between the centres of this frame and the one before, in seconds."""
    return (frame * framing.hop + (framing.length - framing.hop) / 2) / framing.rate


def words_of(text: str) -> tuple[str, ...]:
    if not (words := words_in(text)):
        raise ParameterError("The transcript is empty. Give the words that are said.")
    return words


def _looked_up(words: Sequence[str], vocabulary: Sequence[str], entries: Entries) -> list[tuple[str, str]]:
    """Each word, with its spelling in the `vocabulary` or in the lexicon's `entries`.

    A word that neither has is divided at its punctuation, or else is compared without any punctuation.
    """
    digits = [name for name in DIGIT_NAMES if name in entries]  # "7" and "seven" stand for each other.
    spellings = {canonical_word(word): word for word in (*digits, *vocabulary)}
    spellings |= {word: word for word in vocabulary}

    def spelling(word: str) -> str | None:
        return (
            spellings.get(word) or spellings.get(canonical_word(word)) or (word if word in entries else None)
        )

    def bare(word: str) -> str:
        return _INNER_MARKS.sub("", word).replace("'", "")

    found: list[tuple[str, str | None]] = []
    by_letters: dict[str, str] = {}
    for word in words:
        parts = (word,) if spelling(word) else words_in(_INNER_MARKS.sub(" ", word))
        pairs = [(part, spelling(part)) for part in parts]
        if not all(known for _, known in pairs):
            by_letters = by_letters or {bare(known): known for known in (*entries, *vocabulary)}
            pairs = [(word, by_letters[bare(word)])] if bare(word) in by_letters else pairs
        found += pairs
    if unknown := list(dict.fromkeys(word for word, known in found if not known)):
        raise ParameterError(
            f"The recogniser lacks these words: {named(unknown)}. Give a lexicon that has them."
        )
    return [(word, known) for word, known in found if known]


def word_numbers(words: Sequence[str], vocabulary: Sequence[str]) -> list[int]:
    """Their places in the `vocabulary`."""
    return [vocabulary.index(known) for _, known in _looked_up(words, vocabulary, {})]


def _for_words(model: WordModels, words: Sequence[str], entries: Entries) -> WordModels:
    """The same states, for these words alone. A word outside its vocabulary is made of the shared phones."""
    units = model.units
    shared = {unit.name: number for number, unit in reversed(list(enumerate(units.units)))}  # They are first.
    pronunciations, untrained = [], []
    for number, word in enumerate(words):
        if word in model.words:
            runs = [units.pronunciations[way].units for way in units.of_word[model.words.index(word)]]
        else:
            lacking = [[phone for phone in way if phone not in shared] for way in entries[word]]
            runs = [tuple(map(shared.__getitem__, way)) for way in entries[word] if shared.keys() >= set(way)]
            if not runs:
                fewest = min(lacking, key=len)
                untrained.append(f"{word} ({' '.join(dict.fromkeys(fewest))})")
        pronunciations += [Pronunciation(number, run) for run in runs]
    if untrained:
        raise ParameterError(
            f"These words have phones that were never trained: {named(untrained)}. Train models of phones on "
            "speech that has them, or pronounce the words with other phones."
        )
    inventory = Inventory(units.units, tuple(pronunciations))
    return replace(model, words=tuple(words), inventory=inventory, bigram=None)


def align(fitted: Fitted, utterance: Utterance, text: str, name: str) -> Alignment:
    """`utterance` is a whole recording, from `prepare_sentence`."""
    entries = fitted.lexicon.pronunciations if fitted.lexicon else {}
    words, spellings = zip(*_looked_up(words_of(text), fitted.model.words, entries), strict=True)
    vocabulary = list(dict.fromkeys(spellings))
    numbers = [vocabulary.index(word) for word in spellings]
    fewest_frames = _for_words(fitted.model, vocabulary, entries).units.fewest_frames(numbers)
    framing, padding = fitted.method.front_end.framing, fitted.method.preparation.padding_ms / 1000
    seconds = round(len(utterance.samples) / utterance.rate - 2 * padding, 4)
    if seconds > LONGEST_SECONDS:
        raise ParameterError(f"{name} lasts {seconds:.0f} s, and the limit is {LONGEST_SECONDS}. Divide it.")
    if fewest_frames * framing.hop_ms > 1000 * seconds:
        raise ParameterError(
            f"{name}: the transcript is too long for its audio, with {len(words)} words in {seconds:.1f} s."
        )
    scene = fitted.process(Signals([utterance.samples]), connected=True)
    model = _for_words(scene.model, vocabulary, entries)
    (path,) = forced_alignment(model, scene.scores, [numbers])
    ratios = loop_ratios(model, scene.scores.values, path.states)

    def time(frame: int) -> float:
        return round(min(max(boundary_time(frame, framing) - padding, 0), seconds), 4)

    def interval(label: str, segment: Segment, phones: Sequence[Segment] = ()) -> Interval:
        start, stop = segment.start, segment.stop
        score = round(float(ratios[start:stop].sum()) / max(stop - start, 1), 3)
        return Interval(
            label, time(start), time(stop), tuple(interval(one.word, one) for one in phones), score
        )

    length = min(round(_STRETCH_MS / framing.hop_ms), len(ratios))
    stretches = np.convolve(ratios, np.ones(length) / length, "valid")
    worst = int(stretches.argmin())
    intervals = tuple(map(interval, words, path.words(model), path.phones(model)))
    alignment = Alignment(intervals, seconds, round(float(stretches[worst]), 3))
    if alignment.score < _POOR_SCORE:
        start, end = time(worst), time(worst + length)
        there = " ".join(word.label for word in intervals if word.start < end and word.end > start)
        message = (
            f"{name}: the transcript does not fit the audio. It fits worst from {start:.1f} to {end:.1f} s, "
            f"where it has {repr(there) if there else 'no word'}, with a score of {alignment.score:.2f}. "
            "Check the transcript. If it is right, train on speech that is more like this recording."
        )
        warnings.warn(message, RobustlabWarning, stacklevel=3)
    return alignment
