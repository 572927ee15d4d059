"""Train a method, test it in one condition, and cache its hypotheses."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from robustlab.audio.channels import ChannelLike
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.caching import disk
from robustlab.caching.keys import fingerprint, one_run
from robustlab.compensation.step import Scene
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.progress import PATIENCE_SECONDS, Progress, announcer
from robustlab.core.shared_parameters import EXPERIMENT
from robustlab.core.text import printable
from robustlab.core.threads import parallel_map
from robustlab.core.units import Decibels
from robustlab.corpora.connected_words import TASKS, Phrase, isolated
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import canonical_word
from robustlab.corpora.loading import CorpusLike, load_corpus, load_pair
from robustlab.corpora.splits import SPLITS, Fold
from robustlab.experiments.results import Result, Trial
from robustlab.hmm.models import WordModels
from robustlab.recognition.batches import RemixableSignals, batched, noise_for
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.defaults import suited_to
from robustlab.recognition.fitting import Fitted, Hypotheses, fit, transcribe
from robustlab.recognition.method import Method


@dataclass(frozen=True, eq=False)
class Dataset:
    """What is trained on and what is tested."""

    corpus: Corpus
    test_corpus: Corpus | None = None
    split: str = "official"
    task: str = "isolated"

    def __post_init__(self) -> None:
        if self.task not in TASKS:
            raise unknown("task", self.task, TASKS)
        if self.test_corpus and self.split != "official":
            raise ParameterError("A test corpus is tested whole, so it cannot go with a split. Choose one.")
        if any(corpus.recordings.are_sentences for corpus in self.corpora):
            object.__setattr__(self, "task", "connected")

    @classmethod
    def load(
        cls, corpus: CorpusLike, test_corpus: CorpusLike, split: str, task: str, pattern: str | None
    ) -> "Dataset":
        if test_corpus:
            trained, tested = load_pair(corpus, test_corpus, pattern)
            return cls(trained, tested, split, task)
        return cls(load_corpus(corpus, pattern=pattern), None, split, task)

    @cached_property
    def folds(self) -> list[tuple[Fold, list[Phrase]]]:
        if self.test_corpus:
            folds = [Fold(self.corpus.recordings, self.test_corpus.recordings)]
        else:
            folds = self.corpus.folds(self.split)
        # Isolated words stay isolated for a recogniser of sentences, though it may find several in one.
        phrases = isolated if self.corpus.recordings.are_sentences else TASKS[self.task]
        return [(fold, phrases(fold.test)) for fold in folds]

    @cached_property
    def unseen_speakers(self) -> bool:
        """Whether the test speakers are several, named, and unknown to training."""
        speakers = [(set(fold.test.speakers), {"", *fold.train.speakers}) for fold, _ in self.folds]
        several = len({name for tested, _ in speakers for name in tested}) > 1
        return several and all(tested.isdisjoint(known) for tested, known in speakers)

    def spelt_alike(self, words: tuple[str, ...]) -> tuple[str, ...]:
        """A corpus of words has "7" where one of sentences has "seven"."""
        tested = self.test_corpus
        is_mixed = tested and tested.recordings.are_sentences != self.corpus.recordings.are_sentences
        return tuple(map(canonical_word, words)) if is_mixed else words

    @cached_property
    def digest(self) -> str:
        return fingerprint(self.task, [(fold.train, fold.test) for fold, _ in self.folds])

    @property
    def corpora(self) -> list[Corpus]:
        return [self.corpus, self.test_corpus] if self.test_corpus else [self.corpus]

    @cached_property
    def speakers(self) -> int:
        names: set[str] = set()
        for fold, _ in self.folds:
            names.update(fold.train.named_speakers, fold.test.named_speakers)
        return len(names)

    @property
    def tested_on(self) -> str:
        if self.test_corpus:
            return f"all of {self.test_corpus.label}"
        if self.split == "official":
            return self.corpus.tested_on
        return SPLITS[self.split]

    def portable(self) -> "Dataset":
        test_corpus = self.test_corpus.portable() if self.test_corpus else None
        return replace(self, corpus=self.corpus.portable(), test_corpus=test_corpus)


@dataclass(frozen=True, eq=False)
class Cell:
    """One method in one condition."""

    method: Method
    condition: Condition

    def key(self, dataset: Dataset) -> str:
        return fingerprint(dataset, self.suited_to(dataset).method, self.condition)

    def suited_to(self, dataset: Dataset) -> Self:
        """With its method's files read, and the defaults for this speech."""
        method = suited_to(self.method, dataset.corpus.recordings)
        return self if method is self.method else replace(self, method=method)

    def fitted(self, fold: Fold) -> tuple[Fitted, Condition]:
        method = suited_to(self.method, fold.train)
        noise = noise_for(self.condition.noise, fold.train, method.preparation.rate)
        condition = replace(self.condition, noise=noise)
        return fit(method, fold.train, condition), condition

    def run(self, dataset: Dataset) -> Hypotheses:
        """The hypothesis for each test phrase."""
        hypotheses: Hypotheses = []
        for number, (fold, phrases) in enumerate(dataset.folds, 1):
            label = self.method.name
            if len(dataset.folds) > 1:
                label += f", fold {number} of {len(dataset.folds)}"
            hypotheses += self.suited_to(dataset)._test(fold, phrases, dataset.task, label)
        return hypotheses

    def process(self, fitted: Fitted, phrases: Sequence[Phrase], condition: Condition, task: str) -> Scene:
        signals = RemixableSignals(phrases, fitted.method.preparation, condition)
        return fitted.process(signals, connected=task == "connected")

    def _test(self, fold: Fold, phrases: Sequence[Phrase], task: str, label: str) -> Hypotheses:
        announce = announcer()
        finished: list[int] = []
        announce(f"{label}: training")
        fitted, condition = self.fitted(fold)

        def decode(batch: list[int]) -> Hypotheses:
            announce(f"{label}: {len(finished)} of {len(phrases)} tested")
            scene = self.process(fitted, [phrases[index] for index in batch], condition, task)
            words = transcribe(scene, self.method)
            finished.extend(batch)
            return words

        batches = batched(phrases, self.method.scope)
        hypotheses: dict[int, tuple[str, ...]] = {}
        for batch, words in zip(batches, parallel_map(decode, batches), strict=True):
            hypotheses.update(zip(batch, words, strict=True))
        return [hypotheses[index] for index in range(len(phrases))]

    def result(self, dataset: Dataset, hypotheses: Hypotheses) -> Result:
        phrases = [phrase for _, fold_phrases in dataset.folds for phrase in fold_phrases]
        name, params = self.method.name, self.suited_to(dataset).method.values
        if (model := self.method.model) is not None:
            name += " (given model)"
            params |= {"states": model.states_per_word, "gaussians": model.weights.shape[1]}
        return Result(
            method=name,
            trained_on=self.method.trained_on,
            params=params,
            corpus=printable(" → ").join(corpus.label for corpus in dataset.corpora),
            split="all" if dataset.test_corpus else dataset.split,
            task=dataset.task,
            noise=self.condition.noise.name,
            snr=self.condition.snr,
            channel=str(self.condition.channel),
            line=self.condition.line,
            level_spread=self.condition.level_spread,
            seed=self.condition.seed,
            skipped=sum(len(corpus.skipped) for corpus in dataset.corpora),
            vocabulary=tuple(sorted({word for fold, _ in dataset.folds for word in fold.train.words})),
            speakers=dataset.speakers,
            tested_on=dataset.tested_on,
            trials=tuple(
                Trial(
                    phrase.name, dataset.spelt_alike(phrase.words), dataset.spelt_alike(words), phrase.speaker
                )
                for phrase, words in zip(phrases, hypotheses, strict=True)
            ),
            by_speaker=dataset.folds[0][0].test.are_sentences and dataset.unseen_speakers,
        )

    def known(self, dataset: Dataset) -> Result | None:
        """The result, if it is cached."""
        hypotheses = cached_hypotheses(self.key(dataset))
        return None if hypotheses is None else self.result(dataset, hypotheses)

    def evaluate(self, dataset: Dataset) -> Result:
        if known := self.known(dataset):
            return known
        hypotheses = self.run(dataset)
        cache_hypotheses(self.key(dataset), hypotheses)
        return self.result(dataset, hypotheses)


class Attempt(Cell):
    """A cell of a search, whose settings may contradict each other. It then has no hypotheses."""

    def run(self, dataset: Dataset) -> Hypotheses:
        try:
            return super().run(dataset)
        except ParameterError:
            return []


def cached_hypotheses(key: str) -> Hypotheses | None:
    stored = disk.read("results", key)
    return None if stored is None else [tuple(words) for words in json.loads(stored)]


def cache_hypotheses(key: str, hypotheses: Hypotheses) -> None:
    if hypotheses:
        disk.write("results", key, json.dumps(hypotheses).encode())


@documented(EXPERIMENT)
@one_run()
def evaluate(
    method: str | Method | WordModels,
    *,
    corpus: CorpusLike = None,
    test_corpus: CorpusLike = None,
    pattern: str | None = None,
    split: str = "official",
    task: str = "isolated",
    noise: str | os.PathLike[str] = "white",
    snr: Decibels | str | None = None,
    channel: ChannelLike = "none",
    line: str = "none",
    level_spread: Decibels = 0,
    seed: int = 0,
    progress: bool = True,
    **params: Any,
) -> Result:
    """Train a method, and measure its word accuracy and word error rate (WER) in one condition.

    ``robustlab.methods()`` names the methods, and ``robustlab.get_method(name).parameters`` lists the
    parameters that each takes as further keywords. Most methods train on clean speech, and are told nothing
    of the noise. Models and results are cached, so a repeated call is instant. `sweep` runs a whole grid.

    Parameters
    ----------
    method : str, Method or WordModels
        A name such as ``"mfcc"``, ``"vts"`` or ``"robust"``, a `Method`, or models from `from_hmmlearn`.

    Returns
    -------
    Result
        It has the ``accuracy`` and the ``wer`` in per cent, the accuracy's 95% confidence interval ``ci``,
        the number of test words ``n``, and each utterance's reference and hypothesis in ``trials``.

    Raises
    ------
    RobustlabError
        If the corpus cannot be used, or a name or a value is not legal. The message gives the choices.

    Examples
    --------
    >>> import robustlab as rl
    >>> result = rl.evaluate("vts", corpus="builtin", noise="white", snr=5)
    >>> result.n
    200
    >>> result.wer < rl.evaluate("mfcc", corpus="builtin", noise="white", snr=5).wer
    True

    Find a parameter of the method, and change it:

    >>> "phase" in rl.get_method("vts").parameters
    True
    >>> rl.evaluate("vts", corpus="builtin", snr=5, phase=0.5).params["phase"]
    0.5
    """
    condition = Condition(load_noise(noise), snr, channel, seed, line=line, level_spread=level_spread)  # type: ignore[arg-type]
    cell = Cell(get_method(method, **params), condition)
    dataset = Dataset.load(corpus, test_corpus, split, task, pattern)
    with Progress(1, "cell", after=PATIENCE_SECONDS if progress else None):
        return cell.evaluate(dataset)
