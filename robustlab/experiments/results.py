"""What one evaluation found."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from robustlab.core.text import printable
from robustlab.core.units import Array, Decibels
from robustlab.corpora.corpus import summary
from robustlab.experiments.error_rates import Pair, align_words, string_interval, wilson_interval

MARKS = {"clean": "", "noisy": "†", "stereo": "‡"}
MARKS_EXPLAINED = "† trained on noisy speech   ‡ learnt from clean and noisy twins"


@dataclass(frozen=True)
class Trial:
    name: str
    spoken: tuple[str, ...]
    heard: tuple[str, ...]

    @property
    def alignment(self) -> list[Pair]:
        if len(self.spoken) == len(self.heard) == 1:
            return [(self.spoken[0], self.heard[0])]
        return align_words(self.spoken, self.heard)


@dataclass(frozen=True, repr=False)
class Result:
    """One method in one condition, with every setting that made it and every trial."""

    method: str
    trained_on: str
    params: dict[str, Any]
    corpus: str
    split: str
    task: str
    noise: str
    snr: Decibels | None
    channel: str
    line: str
    level_spread: Decibels
    seed: int
    skipped: int
    """Recordings of the corpus that could not be used."""
    vocabulary: tuple[str, ...]
    """The words that the recogniser chose among."""
    speakers: int
    """In training and test together. 0 if the corpus does not name them."""
    tested_on: str
    """How the test recordings were chosen, in words."""
    trials: tuple[Trial, ...]

    @cached_property
    def errors(self) -> Array:
        """The number of wrong words in each trial."""
        return np.array(
            [
                0 if trial.spoken == trial.heard else sum(said != heard for said, heard in trial.alignment)
                for trial in self.trials
            ]
        )

    @cached_property
    def n(self) -> int:
        """The number of words spoken."""
        return sum(len(trial.spoken) for trial in self.trials)

    @property
    def accuracy(self) -> float:
        """100 (n − deletions − substitutions − insertions) / n."""
        return 100 * (self.n - int(self.errors.sum())) / self.n

    @property
    def ci(self) -> tuple[float, float]:
        """The 95% interval of `accuracy`."""
        if self.task == "isolated":
            return wilson_interval(self.n - int(self.errors.sum()), self.n)
        return string_interval(self.errors, np.array([len(trial.spoken) for trial in self.trials]))

    @property
    def mistakes(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.spoken != trial.heard]

    def error_counts(self) -> dict[str, int]:
        pairs = [pair for trial in self.mistakes for pair in trial.alignment if pair[0] != pair[1]]
        deletions, insertions = (sum(pair[side] is None for pair in pairs) for side in (1, 0))
        return {
            "deletions": deletions,
            "substitutions": len(pairs) - deletions - insertions,
            "insertions": insertions,
        }

    def confusions(self) -> tuple[list[str], Array]:
        """The words, and how often each (row) was heard as each (column)."""
        pairs = [pair for trial in self.trials for pair in trial.alignment]
        words = sorted({word for pair in pairs for word in pair if word is not None})
        counts = np.zeros((len(words), len(words)), int)
        for said, heard in pairs:
            if said is not None and heard is not None:
                counts[words.index(said), words.index(heard)] += 1
        return words, counts

    @property
    def snr_label(self) -> str:
        return "clean" if self.snr is None else f"{self.snr:g} dB"

    @property
    def understood(self) -> str:
        """What was taken for the words, the speakers and the test."""
        return summary(self.vocabulary, self.speakers, self.tested_on)

    def row(self) -> dict[str, Any]:
        """Everything but the trials, as `robustlab evaluate --json` prints it."""
        figures = {
            "accuracy": round(self.accuracy, 2),
            "ci": [round(bound, 2) for bound in self.ci],
            "n": self.n,
        }
        setting = ["channel", "task", "corpus", "split", "seed", "trained_on", "skipped", "params"]
        # New columns go last, so that the older ones keep their places.
        setting += ["line", "level_spread", "snr_label", "speakers", "tested_on"]
        return (
            {"method": self.method, "noise": self.noise, "snr": self.snr}
            | figures
            | (self.error_counts() if self.task == "connected" else {})
            | {name: getattr(self, name) for name in setting}
            | {"vocabulary": list(self.vocabulary)}
        )

    def __repr__(self) -> str:
        return printable(f"{self.headline}\n  {self.understood}")

    @property
    def headline(self) -> str:
        condition = "clean" if self.snr is None else f"{self.noise} at {self.snr:g} dB"
        departures = {
            f"{self.channel} channel": self.channel != "none",
            f"{self.line} line": self.line != "none",
            "tight endpoints": self.params.get("endpoints") == "tight",
            "no c0": self.params.get("c0") is False and not self.method.endswith("no-c0"),
            f"random level (sd {self.level_spread:g} dB)": self.level_spread,
        }
        condition += "".join(f", {text}" for text, applies in departures.items() if applies)
        low, high = self.ci
        return (
            f"{self.method}{MARKS[self.trained_on]}, {condition}: {self.accuracy:.1f}% "
            f"(95% interval {low:.1f} to {high:.1f}, n = {self.n}, {self.corpus.replace(' → ', ', then ')})"
        )
