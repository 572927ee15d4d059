"""Strings of connected words, joined from a speaker's isolated ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustlab.audio.preparation import Preparation, Utterance, white_floor
from robustlab.core.units import sample_count
from robustlab.corpora.recordings import Recording, Recordings

_LONGEST = 7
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
        return tuple(item.word for item in self.recordings)

    @property
    def speaker(self) -> str:
        return self.recordings[0].speaker

    def utterance(self, settings: Preparation) -> Utterance:
        parts = [item.utterance(settings) for item in self.recordings]
        if len(parts) == 1:
            return parts[0]
        identity = tuple(number for part in parts for number in part.identity)
        random = np.random.default_rng(identity)
        pieces, spans = [parts[0].samples[: parts[0].spans[0][0]]], []
        for part in parts:
            start, stop = part.spans[0]
            position = sum(map(len, pieces))
            spans.append((position, position + stop - start))
            gap = white_floor(sample_count(random.uniform(*_GAP_MS)), settings, random)
            pieces += [part.samples[start:stop], part.samples[stop:] if part is parts[-1] else gap]
        return Utterance(np.concatenate(pieces), tuple(spans), identity)


def isolated(recordings: Recordings) -> list[Phrase]:
    return [Phrase((item,)) for item in recordings]


def connected(recordings: Recordings) -> list[Phrase]:
    """Deal each speaker's recordings, each once, into strings of one to seven words."""
    random = np.random.default_rng(0)
    phrases = []
    for speaker in recordings.speakers:
        own = [item for item in recordings if item.speaker == speaker]
        deck = [own[index] for index in random.permutation(len(own))]
        while deck:
            length = random.integers(1, _LONGEST + 1)
            phrases.append(Phrase(tuple(deck[:length])))
            deck = deck[length:]
    return phrases


TASKS = {"isolated": isolated, "connected": connected}
