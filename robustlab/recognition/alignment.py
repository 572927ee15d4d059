"""Forced alignment of a recording with its transcript: when each word and each phone is said."""

from collections.abc import Sequence
from dataclasses import dataclass

from robustlab.audio.preparation import Utterance
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.text import printable
from robustlab.corpora.labels import canonical_word, named, words_in
from robustlab.corpora.sentences import LONGEST_SECONDS
from robustlab.features.spectra import Framing, Signals
from robustlab.hmm.decoding import Segment, forced_alignment
from robustlab.recognition.fitting import Fitted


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
    """

    label: str
    start: float
    end: float
    phones: tuple["Interval", ...] = ()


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
    """

    words: tuple[Interval, ...]
    seconds: float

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


def word_numbers(words: Sequence[str], vocabulary: Sequence[str]) -> list[int]:
    """Their places in the `vocabulary`. "7" and "seven" stand for each other."""
    numbers = {canonical_word(word): number for number, word in enumerate(vocabulary)}
    numbers |= {word: number for number, word in enumerate(vocabulary)}
    if unknown := [
        word for word in dict.fromkeys(words) if not {word, canonical_word(word)} & numbers.keys()
    ]:
        raise ParameterError(
            f"The recogniser lacks these words: {named(unknown)}. Train it with a lexicon that has them."
        )
    return [numbers[word if word in numbers else canonical_word(word)] for word in words]


def align(fitted: Fitted, utterance: Utterance, text: str, name: str) -> Alignment:
    """`utterance` is a whole recording, from `prepare_sentence`."""
    words = words_of(text)
    numbers = word_numbers(words, fitted.model.words)
    framing, padding = fitted.method.front_end.framing, fitted.method.preparation.padding_ms / 1000
    seconds = round(len(utterance.samples) / utterance.rate - 2 * padding, 4)
    if seconds > LONGEST_SECONDS:
        raise ParameterError(f"{name} lasts {seconds:.0f} s, and the limit is {LONGEST_SECONDS}. Divide it.")
    if fitted.model.units.fewest_frames(numbers) * framing.hop_ms > 1000 * seconds:
        raise ParameterError(
            f"{name}: the transcript is too long for its audio, with {len(words)} words in {seconds:.1f} s."
        )
    scene = fitted.process(Signals([utterance.samples]), connected=True)
    (path,) = forced_alignment(scene.model, scene.scores, [numbers])

    def times(segment: Segment) -> tuple[float, float]:
        start, end = (boundary_time(frame, framing) - padding for frame in (segment.start, segment.stop))
        return round(min(max(start, 0), seconds), 4), round(min(max(end, 0), seconds), 4)

    found = zip(words, path.words(scene.model), path.phones(scene.model), strict=True)
    return Alignment(
        tuple(
            Interval(word, *times(segment), tuple(Interval(phone.word, *times(phone)) for phone in phones))
            for word, segment, phones in found
        ),
        seconds,
    )
