"""Strings of connected words, joined from a speaker's isolated ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustlab.audio.preparation import Preparation, Utterance, white_floor
from robustlab.core.units import sample_count
from robustlab.corpora.recordings import Recording, Recordings

_MAX_WORDS = 7
_GAP_MS = (0, 250)


@dataclass(frozen=True)
class Phrase:
    """What one trial says: a single recording, or several in a row."""

    recordings: tuple[Recording, ...]

    @cached_property
    def name(self) -> str:
        return " + ".join(item.name for item in self.recordings)

    @cached_property
    def words(self) -> tuple[str, ...]:
        return tuple(word for item in self.recordings for word in item.words)

    @property
    def speaker(self) -> str:
        return self.recordings[0].speaker

    def utterance(self, settings: Preparation) -> Utterance:
        parts = [item.utterance(settings) for item in self.recordings]
        if len(parts) == 1:
            return parts[0]
        identity = tuple(number for part in parts for number in part.identity)
        random = np.random.default_rng(identity)
        leading_padding = parts[0].samples[: parts[0].spans[0][0]]
        pieces = [leading_padding]
        spans = []
        for part in parts:
            start, stop = part.spans[0][0], part.spans[-1][1]
            position = sum(map(len, pieces))
            spans.append((position, position + stop - start))
            gap = white_floor(sample_count(random.uniform(*_GAP_MS), settings.rate), settings, random)
            pieces += [part.samples[start:stop], part.samples[stop:] if part is parts[-1] else gap]
        return Utterance(np.concatenate(pieces), tuple(spans), identity, rate=settings.rate)


def isolated(recordings: Recordings) -> list[Phrase]:
    return [Phrase((item,)) for item in recordings]


def connected(recordings: Recordings) -> list[Phrase]:
    """Shuffle each speaker's recordings, and join them, each once, into strings of one to seven words.

    Sentences are connected already.
    """
    if recordings.are_sentences:
        return isolated(recordings)
    random = np.random.default_rng(0)
    phrases = []
    for speaker in recordings.speakers:
        of_speaker = [item for item in recordings if item.speaker == speaker]
        remaining = [of_speaker[index] for index in random.permutation(len(of_speaker))]
        while remaining:
            length = random.integers(1, _MAX_WORDS + 1)
            phrases.append(Phrase(tuple(remaining[:length])))
            remaining = remaining[length:]
    return phrases


TASKS = {"isolated": isolated, "connected": connected}
