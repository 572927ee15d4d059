"""One method in one condition: train it, test it, and cache its hypotheses."""

import json
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

from robustlab.audio.conditions import Condition
from robustlab.audio.preparation import Preparation
from robustlab.caching import disk
from robustlab.caching.keys import fingerprint
from robustlab.compensation.step import Scene
from robustlab.core.errors import ParameterError
from robustlab.core.terminal import announcer
from robustlab.core.threads import parallel_map, raise_if_stale
from robustlab.core.units import Array
from robustlab.corpora.connected_words import Phrase
from robustlab.corpora.splits import Fold
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.enhancers import Enhancer, Quality, quality_of
from robustlab.experiments.results import Result, Trial
from robustlab.experiments.text_scoring import trial_of, unit_of
from robustlab.features.spectra import Signals
from robustlab.recognition.batches import RemixableSignals, noise_for
from robustlab.recognition.defaults import suited_to
from robustlab.recognition.external import OutsideMethod
from robustlab.recognition.fitting import Fitted, Hypotheses, batches_for, fit, transcribe
from robustlab.recognition.method import Method

_WORTH_A_THREAD = 100
"""Training recordings. With fewer, threads spend more on passing the interpreter lock than they gain."""


@dataclass(frozen=True, eq=False)
class Cell:
    """One method in one condition."""

    method: Method
    condition: Condition
    enhancer: Enhancer = Enhancer()  # noqa: RUF009 (it is frozen)

    def key(self, dataset: Dataset) -> str:
        return fingerprint(dataset, self.suited_to(dataset).method, self.condition, self.enhancer)

    def suited_to(self, dataset: Dataset) -> Self:
        """With its method's files read, and the defaults for this speech."""
        method = suited_to(self.method, dataset.recordings)
        return self if method is self.method else replace(self, method=method)

    def fitted(self, fold: Fold) -> tuple[Fitted, Condition]:
        method = suited_to(self.method, fold.train)
        condition = self._with_noise(fold, method.preparation.rate)
        return fit(method, fold.train, condition), condition

    def _with_noise(self, fold: Fold, rate: int) -> Condition:
        return replace(self.condition, noise=noise_for(self.condition.noise, fold.train, rate))

    def _heard(self, phrase: Phrase, preparation: Preparation, condition: Condition) -> Array:
        return self.enhancer.apply(
            condition.mix(phrase.utterance(preparation)), preparation.rate, phrase.name
        )

    def preparation(self, dataset: Dataset) -> Preparation:
        return self.suited_to(dataset).method.preparation

    def audio(self, dataset: Dataset, only: Container[str] | None = None) -> Iterator[tuple[Phrase, Array]]:
        """Each test phrase, or `only` those of these names, as the recogniser hears it."""
        preparation = self.preparation(dataset)
        for fold, phrases in dataset.folds:
            condition = self._with_noise(fold, preparation.rate)
            for phrase in phrases:
                if only is None or phrase.name in only:
                    yield phrase, self._heard(phrase, preparation, condition)

    def quality(self, dataset: Dataset) -> Quality:
        preparation = self.preparation(dataset)
        key = fingerprint("quality", dataset, preparation, self.condition, self.enhancer)
        if (stored := disk.read("results", key)) is not None:
            return Quality(*json.loads(stored))
        pairs = (
            (self.condition.clean.speech(phrase.utterance(preparation)), heard)
            for phrase, heard in self.audio(dataset)
        )
        measured = quality_of(pairs, preparation.rate)
        disk.write("results", key, json.dumps(measured).encode())
        return measured

    def _transcribe(self, method: OutsideMethod, dataset: Dataset) -> Hypotheses:
        announce, rate, total = announcer(), self.preparation(dataset).rate, len(dataset.phrases)
        texts: Hypotheses = []
        for phrase, heard in self.audio(dataset):
            raise_if_stale()
            announce(f"{method.name}: utterance {len(texts) + 1} of {total}")
            texts.append((method.text_of(heard, rate, phrase.name),))
        return texts

    def run(self, dataset: Dataset) -> Hypotheses:
        """The hypothesis for each test phrase. An outside recogniser's is its text, in one piece."""
        if isinstance(self.method, OutsideMethod):
            return self._transcribe(self.method, dataset)
        cell, folds = self.suited_to(dataset), dataset.folds

        def test(index: int) -> Hypotheses:
            place = f", fold {index + 1} of {len(folds)}" if len(folds) > 1 else ""
            return cell._test(*folds[index], dataset.task, cell.method.name + place)

        # One speaker's work is too little to divide. Those folds share no speech, so memory does not grow.
        is_one_speaker = dataset.split == "within-speakers" and not (dataset.lent or cell.method.steps)
        side_by_side = is_one_speaker and len(folds[0][0].train) >= _WORTH_A_THREAD
        by_fold = (parallel_map if side_by_side else map)(test, range(len(folds)))
        return [words for hypotheses in by_fold for words in hypotheses]

    def process(self, fitted: Fitted, phrases: Sequence[Phrase], condition: Condition, task: str) -> Scene:
        method, connected = fitted.method, task == "connected"
        if self.enhancer.is_active:
            heard = [self._heard(phrase, method.preparation, condition) for phrase in phrases]
            return fitted.process(Signals(heard), connected=connected)
        (lead, tail), hop = method._spare_frames, method.front_end.framing.hop
        if lead or tail:
            margins = method.margins[0] - lead, method.margins[1] - tail
            fitted = replace(fitted, model=replace(fitted.model, margins=margins))
        signals = RemixableSignals(phrases, method.preparation, condition, (lead * hop, tail * hop))
        return fitted.process(signals, connected=connected)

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

        batches = batches_for(self.method, phrases)
        hypotheses: dict[int, tuple[str, ...]] = {}
        for batch, words in zip(batches, parallel_map(decode, batches), strict=True):
            hypotheses.update(zip(batch, words, strict=True))
        return [hypotheses[index] for index in range(len(phrases))]

    def _trial(self, dataset: Dataset, phrase: Phrase, words: tuple[str, ...], unit: str) -> Trial:
        if isinstance(self.method, OutsideMethod):
            return trial_of(phrase, words[0], self.method.external.normaliser, unit)
        return Trial(
            phrase.name, dataset.spelt_alike(phrase.words), dataset.spelt_alike(words), phrase.speaker
        )

    def result(self, dataset: Dataset, hypotheses: Hypotheses) -> Result:
        name, params = self.method.name, self.suited_to(dataset).method.values
        if (model := self.method.model) is not None:
            name += " (given model)"
            params |= {"states": model.states_per_word, "gaussians": model.weights.shape[1]}
        unit = unit_of(dataset.phrases)
        return Result(
            method=name,
            trained_on=self.method.trained_on,
            params=params,
            corpus=dataset.label,
            split="all" if dataset.is_all_test else dataset.split,
            task=dataset.task,
            noise=self.condition.noise.name,
            snr=self.condition.snr,
            channel=str(self.condition.channel),
            line=self.condition.line,
            level_spread=self.condition.level_spread,
            seed=self.condition.seed,
            skipped=sum(len(corpus.skipped) for corpus in dataset.corpora),
            vocabulary=tuple(
                sorted({word for fold, _ in dataset.folds for word in (fold.train or fold.test).words})
            ),
            speakers=dataset.speakers,
            tested_on=dataset.tested_on,
            trials=tuple(
                self._trial(dataset, phrase, words, unit)
                for phrase, words in zip(dataset.phrases, hypotheses, strict=True)
            ),
            by_speaker=dataset.folds[0][0].test.are_sentences and dataset.unseen_speakers,
            enhancer=self.enhancer.name,
            mix_back=self.enhancer.mix_back,
            unit=unit,
        )

    def with_quality(self, dataset: Dataset, result: Result) -> Result:
        announcer()("measuring SI-SDR and STOI")
        return replace(result, **self.quality(dataset)._asdict())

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
