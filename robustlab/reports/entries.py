"""The results of a report, each with the names by which it is grouped."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from robustlab.experiments.cells import Cell
from robustlab.experiments.results import MARKS, Result

K = TypeVar("K", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Entry:
    cell: Cell
    result: Result
    recogniser: str
    """With the values of the parameters that were swept."""

    @classmethod
    def of(cls, cell: Cell, result: Result, swept: Sequence[str]) -> "Entry":
        values = [f"{name}={result.params[name]}" for name in swept if name in result.params]
        return cls(cell, result, " ".join([result.method + MARKS[result.trained_on], *values]))

    @property
    def enhancer(self) -> str:
        return self.result.enhancer_label

    @property
    def system(self) -> str:
        return self.recogniser if self.enhancer == "none" else f"{self.recogniser}, after {self.enhancer}"

    @property
    def _path(self) -> list[str]:
        """What the speech goes through, whatever the noise."""
        result = self.result
        parts = {
            f"{result.channel} channel": result.channel != "none",
            f"{result.line} line": result.line != "none",
            f"random level (σ = {result.level_spread:g} dB)": result.level_spread > 0,
        }
        return [text for text, applies in parts.items() if applies]

    @property
    def environment(self) -> str:
        """Its condition but for the SNR."""
        return ", ".join([f"Noise: {self.result.noise}", *self._path])

    @property
    def condition(self) -> str:
        result = self.result
        return ", ".join(
            ["clean" if result.snr is None else f"{result.noise} at {result.snr_label}", *self._path]
        )


def grouped(entries: Iterable[Entry], key: Callable[[Entry], K]) -> dict[K, list[Entry]]:
    groups: dict[K, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(key(entry), []).append(entry)
    return groups


def without_repeats(entries: Iterable[Entry]) -> list[Entry]:
    """Clean speech was run once for each noise."""
    return [same[0] for same in grouped(entries, lambda entry: (entry.system, entry.condition)).values()]
