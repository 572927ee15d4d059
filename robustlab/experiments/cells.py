"""One method in one condition, which is a cell of a table; and the runner that tests and caches cells."""

import json
from collections.abc import Container, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

from robustlab.audio.conditions import Condition
from robustlab.caching import disk
from robustlab.caching.keys import fingerprint
from robustlab.core.errors import ParameterError
from robustlab.core.terminal import announcer
from robustlab.core.threads import parallel_map, single_threaded
from robustlab.core.units import Array
from robustlab.corpora.connected_words import Phrase
from robustlab.corpora.splits import Fold
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.enhancers import Enhancer, Quality, quality_of
from robustlab.experiments.results import Result, Trial
from robustlab.experiments.text_scoring import trial_of, unit_of
from robustlab.experiments.workers import run_elsewhere
from robustlab.recognition.batches import Hypotheses, NoisySpeech, Transcriber, noise_for
from robustlab.recognition.external import OutsideMethod
from robustlab.recognition.fitting import fit
from robustlab.recognition.method import Method

_WORTH_A_THREAD = 100
"""Training recordings. With fewer, threads spend more on passing the interpreter lock than they gain."""


@dataclass(frozen=True, eq=False)
class Cell:
    """One method in one condition, on any speech."""

    method: Method
    condition: Condition
    enhancer: Enhancer = field(default_factory=Enhancer)

    def on(self, dataset: Dataset) -> "Experiment":
        """Here the method reads its files and takes its defaults, once and on this machine."""
        return Experiment(replace(self, method=self.method.resolved(dataset.recordings)), dataset)

    def evaluate(self, dataset: Dataset) -> Result:
        ((_, result),) = run_experiments([self.on(dataset)])
        return cast(Result, result)

    def recogniser(self, fold: Fold, condition: Condition) -> Transcriber:
        if isinstance(self.method, OutsideMethod):
            return self.method
        return fit(self.method, fold.train, condition)

    def run(self, dataset: Dataset) -> Hypotheses:
        """Train and test each fold. The method must be resolved."""
        folds = dataset.folds

        def test(index: int) -> Hypotheses:
            announce, speech = announcer(), self.speech(dataset, index)
            label = self.method.name + (f", fold {index + 1} of {len(folds)}" if len(folds) > 1 else "")
            if self.method.has_models:
                announce(f"{label}: training")
            recogniser = self.recogniser(folds[index][0], speech.condition)
            return recogniser.transcribe(speech, lambda progress: announce(f"{label}: {progress}"))

        # One speaker's work is too little to divide. Those folds share no speech, so memory does not grow.
        is_plain = self.method.has_models and not self.method.steps and not dataset.extra
        is_small = dataset.split == "within-speakers" and is_plain
        side_by_side = is_small and len(folds[0][0].train) >= _WORTH_A_THREAD
        by_fold = (parallel_map if side_by_side else map)(test, range(len(folds)))
        return [words for hypotheses in by_fold for words in hypotheses]

    def speech(self, dataset: Dataset, fold_number: int) -> NoisySpeech:
        (fold, phrases), preparation = dataset.folds[fold_number], self.method.preparation
        noise = noise_for(self.condition.noise, fold.train, preparation.rate)
        enhance = self.enhancer.apply if self.enhancer.is_active else None
        connected = dataset.task == "connected"
        return NoisySpeech(phrases, preparation, replace(self.condition, noise=noise), connected, enhance)


class Attempt(Cell):
    """A cell of a search, whose settings may contradict each other. It then has no hypotheses."""

    def run(self, dataset: Dataset) -> Hypotheses:
        try:
            return super().run(dataset)
        except ParameterError:
            return []


@dataclass(frozen=True, eq=False)
class Experiment:
    """A cell on a dataset. Get one from `Cell.on`."""

    cell: Cell
    dataset: Dataset

    @property
    def method(self) -> Method:
        return self.cell.method

    @cached_property
    def key(self) -> str:
        cell = self.cell
        # An attempt that succeeds is the plain cell. Any other kind of cell tests something else.
        kind = "" if type(cell) in (Cell, Attempt) else type(cell).__name__
        return fingerprint(kind, self.dataset, cell.method, cell.condition, cell.enhancer)

    def stored(self) -> Hypotheses:
        """Empty unless they are cached."""
        return list(map(tuple, json.loads(disk.read("results", self.key) or "[]")))

    def store(self, hypotheses: Hypotheses) -> None:
        if hypotheses:
            disk.write("results", self.key, json.dumps(hypotheses).encode())

    def known(self) -> Result | None:
        return self.result(hypotheses) if (hypotheses := self.stored()) else None

    def audio(self, only: Container[str] | None = None) -> Iterator[tuple[Phrase, Array]]:
        """Each test phrase, or `only` those of these names, as the recogniser hears it."""
        for number in range(len(self.dataset.folds)):
            speech = self.cell.speech(self.dataset, number)
            for phrase in speech.phrases:
                if only is None or phrase.name in only:
                    yield phrase, speech.heard(phrase)

    def quality(self) -> Quality:
        preparation, condition = self.method.preparation, self.cell.condition
        key = fingerprint("quality", self.dataset, preparation, condition, self.cell.enhancer)
        if (stored := disk.read("results", key)) is not None:
            return Quality(*json.loads(stored))
        announcer()("measuring SI-SDR and STOI")
        pairs = (
            (condition.clean.speech(phrase.utterance(preparation)), heard) for phrase, heard in self.audio()
        )
        measured = quality_of(pairs, preparation.rate)
        disk.write("results", key, json.dumps(measured).encode())
        return measured

    def with_quality(self, result: Result) -> Result:
        return replace(result, **self.quality()._asdict())

    def _trial(self, phrase: Phrase, words: tuple[str, ...], unit: str) -> Trial:
        if isinstance(self.method, OutsideMethod):
            return trial_of(phrase, words[0], self.method.external.normaliser, unit)
        spelt_alike = self.dataset.spelt_alike
        return Trial(phrase.name, spelt_alike(phrase.words), spelt_alike(words), phrase.speaker)

    def result(self, hypotheses: Hypotheses) -> Result:
        dataset, condition, enhancer = self.dataset, self.cell.condition, self.cell.enhancer
        name, params = self.method.name, self.method.values
        if (model := self.method.model) is not None:
            name += " (given model)"
            params["gaussians"] = model.weights.shape[1]
            with suppress(ParameterError):  # A model of phones has no such number.
                params["states"] = model.states_per_word
        unit = unit_of(dataset.phrases)
        return Result(
            method=name,
            trained_on=self.method.trained_on,
            params=params,
            corpus=dataset.label,
            split="all" if dataset.is_all_test else dataset.split,
            task=dataset.task,
            noise=condition.noise.name,
            snr=condition.snr,
            channel=str(condition.channel),
            line=condition.line,
            level_spread=condition.level_spread,
            seed=condition.seed,
            skipped=sum(len(corpus.skipped) for corpus in dataset.corpora),
            vocabulary=tuple(
                sorted({word for fold, _ in dataset.folds for word in (fold.train or fold.test).words})
            ),
            speakers=dataset.speakers,
            tested_on=dataset.tested_on,
            trials=tuple(
                self._trial(phrase, words, unit)
                for phrase, words in zip(dataset.phrases, hypotheses, strict=True)
            ),
            by_speaker=dataset.folds[0][0].test.are_sentences and dataset.unseen_speakers,
            enhancer=enhancer.name,
            mix_back=enhancer.mix_back,
            unit=unit,
        )


def run_experiments(
    experiments: Sequence[Experiment],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    in_order: bool = False,
) -> Iterator[tuple[int, Result | None]]:
    """Each experiment's index and result, as it finishes and is cached. An impossible `Attempt` gives None.

    Many of them go to other processes, unless they are to run `in_order`. Those that are equal run once.
    """
    by_key: dict[str, list[int]] = {}
    for index, experiment in enumerate(experiments):
        by_key.setdefault(experiment.key, []).append(index)
    waiting = dict(enumerate(by_key.values()))

    def finished(number: int, hypotheses: Hypotheses) -> Iterator[tuple[int, Result | None]]:
        for index in waiting.pop(number):
            yield index, experiments[index].result(hypotheses) if hypotheses else None

    distinct = [experiments[first] for first, *_ in waiting.values()]
    if not in_order:
        work = [(experiment.dataset, experiment.cell) for experiment in distinct]
        for number, hypotheses in run_elsewhere(work, jobs=jobs, scheduler=scheduler):
            distinct[number].store(hypotheses)
            yield from finished(number, hypotheses)
    for number in list(waiting):
        experiment = distinct[number]
        if not (hypotheses := experiment.stored()):  # Another picture may have finished it meanwhile.
            with single_threaded() if jobs == 1 else nullcontext():
                hypotheses = experiment.cell.run(experiment.dataset)
            experiment.store(hypotheses)
        yield from finished(number, hypotheses)
