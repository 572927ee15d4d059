"""Which states of the pool each word passes through.

A unit is a run of states: a phone that many words share, a phone of one word alone, or a whole word.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from robustlab.core.units import Array


@dataclass(frozen=True)
class Unit:
    name: str
    states: int
    parent: int | None = None
    """For a word's own phone, the shared one that it starts as."""


@dataclass(frozen=True)
class Pronunciation:
    word: int
    units: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Inventory:
    """The units' states lie in the pool in the units' order, and silence comes last."""

    units: tuple[Unit, ...]
    pronunciations: tuple[Pronunciation, ...]
    """In the order of their words. Every word has at least one."""

    @cached_property
    def first_states(self) -> Array:
        """Where each unit begins in the pool, and then where silence is."""
        return np.cumsum([0, *(unit.states for unit in self.units)])

    @property
    def silence(self) -> int:
        return int(self.first_states[-1])

    @cached_property
    def of_word(self) -> list[list[int]]:
        """Each word's pronunciations, by their numbers."""
        numbers: list[list[int]] = [[] for _ in range(self.pronunciations[-1].word + 1)]
        for number, pronunciation in enumerate(self.pronunciations):
            numbers[pronunciation.word].append(number)
        return numbers

    def states_of(self, units: Sequence[int]) -> list[int]:
        return [state for unit in units for state in range(*self.first_states[unit : unit + 2])]

    @cached_property
    def chains(self) -> list[list[int]]:
        """The states of each pronunciation."""
        return [self.states_of(pronunciation.units) for pronunciation in self.pronunciations]

    def fewest_frames(self, transcript: Sequence[int]) -> int:
        """The shortest path through these words, with a frame of silence at each end."""
        return 2 + sum(min(len(self.chains[number]) for number in self.of_word[word]) for word in transcript)

    @property
    def has_own_phones(self) -> bool:
        return any(unit.parent is not None for unit in self.units)

    def all_shared(self) -> "Inventory":
        """The same pool, with every word's own phones replaced by their parents."""
        shared = self._parents
        return Inventory(
            self.units,
            tuple(
                Pronunciation(one.word, tuple(shared[unit] for unit in one.units))
                for one in self.pronunciations
            ),
        )

    @property
    def _parents(self) -> list[int]:
        return [number if unit.parent is None else unit.parent for number, unit in enumerate(self.units)]

    @property
    def parent_states(self) -> Array:
        """For each state, the one that it starts as. For most that is itself."""
        return np.array([*self.states_of(self._parents), self.silence])

    def as_arrays(self) -> dict[str, Array]:
        return {
            "unit_names": np.array([unit.name for unit in self.units]),
            "unit_states": np.array([unit.states for unit in self.units]),
            "pronounced_words": np.array([one.word for one in self.pronunciations]),
            "pronunciation_lengths": np.array([len(one.units) for one in self.pronunciations]),
            "pronunciation_units": np.concatenate([one.units for one in self.pronunciations]),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Inventory":
        units = map(Unit, arrays["unit_names"].tolist(), arrays["unit_states"].tolist())
        runs = np.split(arrays["pronunciation_units"], arrays["pronunciation_lengths"].cumsum()[:-1])
        words = arrays["pronounced_words"].tolist()
        pronunciations = (
            Pronunciation(word, tuple(run.tolist())) for word, run in zip(words, runs, strict=True)
        )
        return cls(tuple(units), tuple(pronunciations))

    def fits(self, words: int, states: int) -> bool:
        """Whether it describes that many words, in a pool of that size. The trellis checks no index."""
        return self._is_sound and (len(self.of_word), self.silence + 1) == (words, states)

    @cached_property
    def _is_sound(self) -> bool:
        pronounced = [one.word for one in self.pronunciations]
        used = {unit for one in self.pronunciations for unit in one.units}
        return (
            all(unit.states > 0 for unit in self.units)
            and all(one.units for one in self.pronunciations)
            and used <= set(range(len(self.units)))
            and pronounced == sorted(pronounced)
            and set(pronounced) == set(range(max(pronounced, default=0) + 1))
        )


@cache
def whole_words(words: tuple[str, ...], states: int) -> Inventory:
    """The special case in which nothing is shared: each word is one unit.

    >>> whole_words(("no", "yes"), 3).chains
    [[0, 1, 2], [3, 4, 5]]
    """
    return Inventory(
        tuple(Unit(word, states) for word in words),
        tuple(Pronunciation(number, (number,)) for number in range(len(words))),
    )
