"""What one evaluation found: the accuracy, the error rates, a confidence interval, and each trial."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from robustlab.core.docstrings import documented
from robustlab.core.terminal import printable
from robustlab.core.units import Array, Decibels
from robustlab.corpora.corpus import summary
from robustlab.corpora.labels import counted
from robustlab.experiments.error_rates import (
    Pair,
    align_words,
    edit_distance,
    string_interval,
    wilson_interval,
)

MARKS = {"clean": "", "noisy": "†", "stereo": "‡", "elsewhere": ""}
MARKS_EXPLAINED = "† trained on noisy speech   ‡ learnt from stereo (clean and noisy) data"
RATES = {"word": "WER", "character": "CER"}


def _per_cent(count: int, total: int) -> float:
    return 100 * count / total if total else np.nan


def _rounded(figure: float) -> float | None:
    """JSON has no NaN."""
    return None if np.isnan(figure) else round(figure, 2)


@documented()
@dataclass(frozen=True)
class Trial:
    """One test utterance, with its reference and its hypothesis.

    Attributes
    ----------
    name : str
        The name of the recording, or of the string.
    spoken : tuple of str
        The reference: the words that were said.
    heard : tuple of str
        The hypothesis: the words that were recognised.
    speaker : str
        Who says it. Empty when unknown.
    texts : tuple of str
        For an outside recogniser, the reference and the hypothesis as they were written, before both were
        normalised into `spoken` and `heard`. Empty for any other.
    doubtful : bool
        Whether their spellings could not be matched for certain, as with "527" for "five twenty seven".
    """

    name: str
    spoken: tuple[str, ...]
    heard: tuple[str, ...]
    speaker: str = field(default="", compare=False)
    texts: tuple[str, ...] = field(default=(), compare=False)
    doubtful: bool = field(default=False, compare=False, repr=False)

    @property
    def alignment(self) -> list[Pair]:
        """(Reference, hypothesis) pairs of words: (None, word) is an insertion, (word, None) a deletion."""
        if len(self.spoken) == len(self.heard) == 1:
            return [(self.spoken[0], self.heard[0])]
        return align_words(self.spoken, self.heard)


@documented()
@dataclass(frozen=True, repr=False)
class Result:
    """One method in one condition, with every setting that made it and every trial.

    The figures are `accuracy`, `wer`, `cer`, `ci` and `n`. To study the errors, see `mistakes`,
    `error_counts` and `confusions`. Whatever is heard where a reference is empty counts as insertions. If
    every reference is empty, the percentages are NaN, and `error_counts` gives the insertions.

    Attributes
    ----------
    method : str
        The method's name.
    trained_on : {"clean", "noisy", "stereo", "elsewhere"}
        What the method learnt from. Tables mark noisy speech with †, and stereo (parallel) data with ‡. An
        outside recogniser was trained elsewhere.
    params : dict
        The value of each of the method's parameters.
    corpus : str
        The corpus's name, followed by the test corpus's if there is one.
    split : str
        As given to `evaluate`, or ``"all"`` if a whole corpus was tested.
    task : {"isolated", "connected"}
        Single words; or strings of them, or sentences.
    noise : str
        The noise's name, or its file.
    snr : float or None
        Signal-to-noise ratio (SNR) in dB. None if no noise was added.
    channel : str
        What the test speech passed through before the noise.
    line : str
        The filter on all speech and noise, in training too.
    level_spread : float
        The standard deviation of each test utterance's random gain, in dB.
    seed : int
        What chose the random noise, rooms and gains.
    skipped : int
        The number of the corpus's recordings that could not be used.
    vocabulary : tuple of str
        The words of the training speech.
    speakers : int
        The number in training and test together. 0 if the corpus does not name them.
    tested_on : str
        How the test recordings were chosen, in words.
    trials : tuple of Trial
        Each test utterance's reference and hypothesis.
    by_speaker : bool
        Whether `ci` is resampled by speaker, as it is for sentences by unseen speakers.
    enhancer : str
        What enhanced the test audio, or ``"none"``.
    mix_back : float
        The fraction of the noisy signal that was mixed into the enhancer's result.
    si_sdr : float or None
        With ``quality=True``, the mean scale-invariant signal-to-distortion ratio of the test audio, in dB.
    stoi : float or None
        Likewise its short-time objective intelligibility, from 0 to 1.
    unit : {"word", "character"}
        What `accuracy`, `ci`, `n`, `errors`, `error_counts` and `confusions` count. It is the character for
        sentences in a script without spaces, such as Chinese, Japanese or Thai.
    """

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
    vocabulary: tuple[str, ...]
    speakers: int
    tested_on: str
    trials: tuple[Trial, ...]
    by_speaker: bool = False
    enhancer: str = "none"
    mix_back: float = 0.0
    si_sdr: float | None = None
    stoi: float | None = None
    unit: str = "word"

    @cached_property
    def scored(self) -> tuple[Trial, ...]:
        """The `trials` as they are scored: divided into characters, if that is the `unit`."""
        if self.unit == "word":
            return self.trials
        return tuple(
            replace(trial, spoken=tuple("".join(trial.spoken)), heard=tuple("".join(trial.heard)))
            for trial in self.trials
        )

    @cached_property
    def lengths(self) -> Array:
        """The length of each trial's reference in the `unit`, shape (trials,)."""
        return np.array([len(trial.spoken) for trial in self.scored], int)

    @cached_property
    def errors(self) -> Array:
        """The number of errors in each trial, shape (trials,)."""
        return np.array([edit_distance(trial.spoken, trial.heard) for trial in self.scored], int)

    @cached_property
    def n(self) -> int:
        """The number of words in the references, or of characters if that is the `unit`."""
        return int(self.lengths.sum())

    @property
    def accuracy(self) -> float:
        """Accuracy in per cent: 100 (n − deletions − substitutions − insertions) / n."""
        return _per_cent(self.n - int(self.errors.sum()), self.n)

    @property
    def error_rate(self) -> float:
        """100 − `accuracy`: the `wer` or the `cer`, by the `unit`. Insertions can take it above 100."""
        return _per_cent(int(self.errors.sum()), self.n)

    @property
    def wer(self) -> float:
        """Word error rate (WER) in per cent. In a script without spaces, a whole clause is one word."""
        return (self if self.unit == "word" else replace(self, unit="word")).error_rate

    @property
    def cer(self) -> float:
        """Character error rate (CER) in per cent. Spaces do not count, in any script.

        A character is a Unicode code point of a trial's `spoken` or `heard` words.
        """
        return (self if self.unit == "character" else replace(self, unit="character")).error_rate

    @cached_property
    def ci(self) -> tuple[float, float]:
        """The 95% confidence interval of `accuracy`, as (low, high) in per cent.

        It is Wilson's for isolated words. For strings it is also at least as wide as a bootstrap over them,
        and `by_speaker` as one over the speakers.
        """
        word_for_word = all(len(trial.spoken) == len(trial.heard) == 1 for trial in self.scored)
        if self.task == "isolated" and word_for_word:
            return wilson_interval(self.n - int(self.errors.sum()), self.n)
        words = self.lengths
        low, high = string_interval(self.errors, words)
        if self.by_speaker:
            speakers = np.unique([trial.speaker for trial in self.trials], return_inverse=True)[1]
            bounds = string_interval(np.bincount(speakers, self.errors), np.bincount(speakers, words))
            low, high = min(low, bounds[0]), max(high, bounds[1])
        return low, high

    @property
    def mistakes(self) -> list[Trial]:
        """The trials whose hypothesis differs from their reference."""
        return [trial for trial, errors in zip(self.trials, self.errors, strict=True) if errors]

    def error_counts(self) -> dict[str, int]:
        """Count the errors of each kind.

        Returns
        -------
        dict of str to int
            The ``"deletions"``, ``"substitutions"`` and ``"insertions"``.
        """
        counts = {"deletions": 0, "substitutions": 0, "insertions": 0}
        for index in np.flatnonzero(self.errors):
            for reference, hypothesis in self.scored[index].alignment:
                if hypothesis is None:
                    counts["deletions"] += 1
                elif reference is None:
                    counts["insertions"] += 1
                elif hypothesis != reference:
                    counts["substitutions"] += 1
        return counts

    def confusions(self) -> tuple[list[str], Array]:
        """Compute the confusion matrix. Deletions and insertions are left out.

        Returns
        -------
        words : list of str
            The labels of the rows and of the columns.
        counts : ndarray, shape (words, words)
            How often each reference word (row) was recognised as each word (column).
        """
        pairs = [pair for trial in self.scored for pair in trial.alignment]
        words = sorted({word for pair in pairs for word in pair if word is not None})
        counts = np.zeros((len(words), len(words)), int)
        for reference, hypothesis in pairs:
            if reference is not None and hypothesis is not None:
                counts[words.index(reference), words.index(hypothesis)] += 1
        return words, counts

    @property
    def snr_label(self) -> str:
        """The SNR as text, such as ``"5 dB"`` or ``"clean"``."""
        return "clean" if self.snr is None else f"{self.snr:g} dB"

    @property
    def understood(self) -> str:
        """How the corpus was read, in one line: its vocabulary, its speakers and its test set."""
        return summary(self.vocabulary, self.speakers, self.tested_on)

    def row(self) -> dict[str, Any]:
        """Give everything but the trials as plain data, as ``robustlab evaluate --json`` prints it.

        Returns
        -------
        dict
            The columns that `sweep` describes, with the confidence interval as one list, ``ci``. A figure
            that is NaN is None here.
        """
        figures = {
            "accuracy": _rounded(self.accuracy),
            "ci": [_rounded(bound) for bound in self.ci],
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
            | {"vocabulary": list(self.vocabulary), "wer": _rounded(self.wer)}
            | {"enhancer": self.enhancer, "mix_back": self.mix_back}
            | self._quality
            | {"cer": _rounded(self.cer), "unit": self.unit}
        )

    @property
    def _quality(self) -> dict[str, float | None]:
        if self.si_sdr is None:
            return {}
        return {"si_sdr": round(self.si_sdr, 2), "stoi": None if self.stoi is None else round(self.stoi, 4)}

    @property
    def enhancer_label(self) -> str:
        """The enhancer with what is mixed back, such as ``"wiener + 20% noisy"``."""
        return f"{self.enhancer} + {100 * self.mix_back:g}% noisy" if self.mix_back else self.enhancer

    def __repr__(self) -> str:
        return printable(f"{self.headline}\n  {self.understood}")

    @property
    def headline(self) -> str:
        """One line with the method, the condition, the accuracy or the CER, and its confidence interval."""
        condition = "clean" if self.snr is None else f"{self.noise} at {self.snr:g} dB"
        departures = {
            f"{self.channel} channel": self.channel != "none",
            f"{self.line} line": self.line != "none",
            "tight endpoints": self.params.get("endpoints") == "tight",
            "no c0": self.params.get("c0") is False and not self.method.endswith("no-c0"),
            f"random level (sd {self.level_spread:g} dB)": self.level_spread,
            f"after {self.enhancer_label}": self.enhancer != "none",
        }
        condition += "".join(f", {text}" for text, applies in departures.items() if applies)
        low, high = self.ci
        if not self.n:
            figure, basis = (
                f"{counted(int(self.errors.sum()), self.unit)} inserted",
                "every reference is empty",
            )
        elif self.unit == "word":
            figure, basis = f"{self.accuracy:.1f}%", f"95% interval {low:.1f} to {high:.1f}, n = {self.n}"
        else:
            figure = f"CER {self.cer:.1f}%"
            basis = f"95% interval {100 - high:.1f} to {100 - low:.1f}, n = {counted(self.n, self.unit)}"
        corpus = self.corpus.replace(" → ", ", then ")
        return f"{self.method}{MARKS[self.trained_on]}, {condition}: {figure} ({basis}, {corpus})"
