"""Train a method's acoustic models, and what its steps learn. Both are cached by content and settings."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import takewhile
from typing import Any, TypeVar

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.preparation import Utterance
from robustlab.caching import disk
from robustlab.caching.keys import fingerprint, is_persistent, one_run
from robustlab.caching.memory import Memory, resumed
from robustlab.compensation.scene import Scene
from robustlab.compensation.step import Example, GradualStep, Learnt, Step
from robustlab.core.errors import ParameterError
from robustlab.core.terminal import announcer
from robustlab.core.threads import parallel_map
from robustlab.core.units import Array
from robustlab.corpora.connected_words import Phrase, isolated
from robustlab.corpora.recordings import Recordings
from robustlab.features.frames import Frames
from robustlab.features.front_end import FrontEnd
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import KnownWords
from robustlab.hmm.models import Gaussians, WordModels
from robustlab.hmm.training import Examples, train
from robustlab.hmm.units import whole_words
from robustlab.recognition.batches import TrainingSignals, batched, mixed
from robustlab.recognition.imported_models import fitted_to, in_corpus_spelling
from robustlab.recognition.language import Vocabulary, vocabulary_of, with_language_model
from robustlab.recognition.method import Method, require_models
from robustlab.recognition.pipeline import Fitted, applied, as_arrays, batches_for, features_of

T = TypeVar("T")

_TRAINING_BATCH = 45
_BATCHES_A_SUM = 12  # The counts of all the batches together would fill the memory.

memory = Memory(megabytes=20)


def fit(method: Method, recordings: Recordings, test: Condition) -> Fitted:
    """Only methods that train on noisy or stereo data look at more of `test` than its line."""
    method = require_models(method).resolved(recordings)
    with one_run():
        trained = _through_stages(method, recordings, method.training.conditions(test), test)
        learnt = tuple(
            _learn(step, replace(method, steps=method.steps[:place]), recordings, test)
            for place, step in enumerate(method.steps)
        )
        return replace(trained, method=method, learnt=learnt, lexicon=method.language.lexicon_for(recordings))


def _through_stages(
    method: Method, recordings: Recordings, conditions: Sequence[Condition], test: Condition
) -> Fitted:
    """Train models on the front end's features, and again after each step that `retrains`.

    The result has those steps alone. The others only compensate, and training has nothing to compensate.
    """
    fitted = Fitted(replace(method, steps=()), _model(method, recordings, conditions), ())
    for step in _stages_of(method):
        stage = _Stage(fitted, step, _learn(step, fitted.method, recordings, test))
        fitted = Fitted(
            replace(method, steps=(*fitted.method.steps, step)),
            _model(method, recordings, conditions, stage),
            (*fitted.learnt, stage.learnt),
            earlier_models=(*fitted.earlier_models, fitted.model),
        )
    return fitted


def _stages_of(method: Method) -> list[Step]:
    return [step for step in method.steps if step.retrains]


@dataclass(frozen=True, eq=False)
class _Stage:
    """A step that `retrains`, with all that comes before it. The models that follow it are not there yet."""

    before: Fitted
    step: Step
    learnt: Learnt

    @property
    def method(self) -> Method:
        return replace(self.before.method, steps=(*self.before.method.steps, self.step))

    @property
    def identity(self) -> list[object]:
        return [self.method.steps, [list(learnt.items()) for learnt in (*self.before.learnt, self.learnt)]]

    def output(self, signals: Signals, features: Frames, phrases: Sequence[Phrase]) -> Scene:
        vocabulary = Vocabulary(self.before.model.words, None)
        decoder = KnownWords([vocabulary.numbers(phrase.words) for phrase in phrases])
        return applied(self.step, self.learnt, self.before.after_steps(signals, features, decoder, phrases))


def model_arrays(model: WordModels) -> Learnt:
    """What training finds."""
    gaussians = model.gaussians
    return {
        "means": gaussians.means,
        "variances": gaussians.variances,
        "weights": model.weights,
        "stay": model.stay,
        "log_likelihoods": np.array(model.log_likelihoods),
        "unscored": np.array(model.unscored, int),
    }


def model_from(method: Method, vocabulary: Vocabulary, arrays: Learnt) -> WordModels:
    return WordModels(
        vocabulary.words,
        Gaussians(arrays["means"], arrays["variances"]),
        arrays["weights"],
        arrays["stay"],
        unscored=tuple(map(int, arrays.get("unscored", method.front_end.unscored))),
        margins=method.margins,
        inventory=vocabulary.inventory,
        bigram=vocabulary.bigram,
        log_likelihoods=tuple(arrays.get("log_likelihoods", np.empty(0)).tolist()),
    )


def vocabulary_for(method: Method, recordings: Recordings) -> Vocabulary:
    """Raises if the transcripts do not go with the lexicon, so it can be called before any training."""
    if method.model is None:
        return vocabulary_of(recordings, method.language, method.topology.states)
    given = in_corpus_spelling(method.model, recordings.words)
    return with_language_model(Vocabulary(given.words, given.inventory), recordings, method.language)


def recalled(key: str) -> Learnt | None:
    """The cached arrays: from memory, or else from the disk."""
    if (arrays := memory.peek(key)) is not None:
        return arrays
    stored = disk.read("models", key)
    return None if stored is None else _keep_in_memory(key, dict(np.load(io.BytesIO(stored))))


def cached(key: str, compute: Callable[[], Learnt]) -> Learnt:
    if (known := recalled(key)) is not None:
        return known
    arrays: dict[str, Any] = compute()
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    disk.write("models", key, buffer.getvalue())
    return _keep_in_memory(key, arrays)


def _keep_in_memory(key: str, arrays: Learnt) -> Learnt:
    for array in arrays.values():
        array.flags.writeable = False  # A step that edited them in place would corrupt every later result.
    return memory.get(key, lambda: arrays)


def _for_training(condition: Condition) -> Condition:
    """With other noise draws than the test, and without what makes no difference: equal work has one key."""
    training = replace(condition, training=True)
    return training.without_noise if training.snr is None else training


def _model(
    method: Method, recordings: Recordings, conditions: Sequence[Condition], stage: _Stage | None = None
) -> WordModels:
    vocabulary = vocabulary_for(method, recordings)
    if method.model is not None:
        if stages := _stages_of(method):
            name = type(stages[0]).__name__
            raise ParameterError(f"{method.name} trains new models after {name}, so it cannot take model=.")
        return replace(fitted_to(method, recordings.words), bigram=vocabulary.bigram)
    conditions = [_for_training(condition) for condition in conditions]
    all_clean = all(condition.is_clean for condition in conditions)
    if method.steps:
        first_steps = takewhile(lambda step: not step.retrains, method.steps)
        method = replace(
            method, steps=[step for step in first_steps if step.corrects_features and not all_clean]
        )
    key = fingerprint(recordings, conditions, method.steps, _model_settings(method), stage and stage.identity)
    arrays = cached(key, lambda: _train(method, recordings, conditions, stage, key))
    return replace(model_from(method, vocabulary, arrays), trained_on="clean" if all_clean else "noisy")


def _model_settings(method: Method) -> tuple[object, ...]:
    return (
        method.preparation,
        method.front_end,
        method.topology,
        method.variances,
        method.endpoints,
        method.model,
        method.language.units,
        method.language.frequent,
        method.language.phone_states,
        method.language.read_lexicon,
    )


def _examples(
    method: Method, recordings: Recordings, conditions: Sequence[Condition], stage: _Stage | None
) -> Examples:
    """One by one, so that training can let go of each once it has its own copy."""
    vocabulary = vocabulary_for(method, recordings)
    by_transcript: dict[tuple[int, ...], list[Array]] = {}
    for condition in conditions:
        extracted = _training_features(method, recordings, condition, stage)
        for item, features in zip(recordings, extracted, strict=True):
            by_transcript.setdefault(vocabulary.numbers(item.words), []).append(features)
    for transcript in sorted(by_transcript):
        utterances = by_transcript.pop(transcript)
        size = max(_TRAINING_BATCH // max(len(transcript), 1), 1)
        for start in range(0, len(utterances), size):
            yield transcript, Frames.stack(utterances[start : start + size])


def _train(
    method: Method, recordings: Recordings, conditions: Sequence[Condition], stage: _Stage | None, key: str
) -> Learnt:
    vocabulary = vocabulary_for(method, recordings)
    front_end = method.front_end
    if stage:
        first = isolated(Recordings(recordings[:1]))
        signals = mixed(first, method.preparation, conditions[0])
        front_end = stage.output(signals, features_of(method, signals), first).front_end
    padding = front_end.framing.frames_within(method.preparation.padding_ms + recordings._kind.own_silence_ms)
    lead, tail = (stage.method if stage else method)._unused_frames
    options: dict[str, Any] = {
        "padding_frames": padding - tail,
        "unscored": front_end.unscored,
        "margins": (method.margins[0] - lead, method.margins[1] - tail),
    }

    def trained(examples: Examples) -> Learnt:
        announce = announcer()
        model = train(
            vocabulary.words,
            examples,
            method.topology,
            vocabulary.inventory or whole_words(vocabulary.words, method.topology.states),
            vocabulary.stages,
            limits=partial(method.variances.limits, front_end),
            announce=lambda progress: announce(f"{method.name}: {progress}"),
            **options,
        )
        return model_arrays(model)

    if is_persistent(key):
        return trained(_examples(method, recordings, conditions, stage))
    # A user's code has just run. The rest is ours, and the features themselves say whether it is known.
    settings = method.topology, method.variances, front_end.deltas, front_end.level_first, *options.values()
    listed = list(_examples(method, recordings, conditions, stage))
    return cached(fingerprint(listed, vocabulary.inventory, settings), lambda: trained(listed))


def _training_features(
    method: Method, recordings: Recordings, condition: Condition, stage: _Stage | None
) -> list[Array]:
    phrases = isolated(recordings)
    corrector = None
    whole = replace(method, steps=(*method.steps, *stage.method.steps)) if stage else method
    trim = [method.front_end.framing.hop * frames for frames in whole._unused_frames]
    if method.steps and not condition.is_clean:
        learnt = tuple(_learn(step, method, recordings, condition) for step in method.steps)
        corrector = Fitted(method, _model(method, recordings, [condition.clean]), learnt)

    def extract(batch: list[int]) -> Frames:
        spoken = [phrases[index] for index in batch]
        signals = TrainingSignals(spoken, method.preparation, condition, trim)
        features = (
            corrector.process(signals, phrases=spoken).features if corrector else features_of(method, signals)
        )
        return stage.output(signals, features, spoken).features if stage else features

    batches = batches_for(whole, phrases, _TRAINING_BATCH)
    by_index: dict[int, Array] = {}
    for batch, features in zip(batches, parallel_map(extract, batches), strict=True):
        by_index.update(zip(batch, features, strict=True))
    return [by_index[index] for index in range(len(phrases))]


def _learn(step: Step, method: Method, recordings: Recordings, test: Condition) -> Learnt:
    """`method` has the steps before this one."""
    if isinstance(step, GradualStep):
        announce = announcer()
        for learnt in learning(step, method, recordings, test):
            announce(f"{method.name}: {step.progress(learnt)}")
        return learnt
    if type(step).learn is Step.learn:
        return {}
    key, data = _key_and_data(step, method, recordings, test)
    return cached(key, lambda: as_arrays(step.learn(data), type(step).__name__))


def learning(step: GradualStep, method: Method, recordings: Recordings, test: Condition) -> Iterator[Learnt]:
    """What a step has learnt after each stage, such as an epoch; or only the last, if that is cached."""
    key, data = _key_and_data(step, method, recordings, test)
    if (known := recalled(key)) is not None:
        yield known
        return
    for learnt in resumed(key, lambda: step.stages(data)):
        yield learnt
    cached(key, lambda: as_arrays(learnt, type(step).__name__))


def _key_and_data(
    step: Step, method: Method, recordings: Recordings, test: Condition
) -> tuple[str, "_TrainingData"]:
    method = replace(method, steps=_stages_of(method))
    steps = *method.steps, step
    condition = _for_training(test) if any(one.stereo for one in steps) else None
    key = fingerprint(recordings, test.clean, condition, steps, _model_settings(method))
    return key, _TrainingData(method, recordings, test, step)


@dataclass(frozen=True, eq=False)
class _TrainingData:
    """What the `step`'s `learn` is given. The steps of `method` are the stages before it."""

    method: Method
    recordings: Recordings
    test: Condition
    step: Step

    @property
    def front_end(self) -> FrontEnd:
        return self.method.front_end

    @cached_property
    def fitted(self) -> Fitted:
        return _through_stages(self.method, self.recordings, [self.test.clean], self.test)

    @property
    def model(self) -> WordModels:
        return self.fitted.model

    @property
    def line(self) -> str:
        return self.test.line

    def _batches(self) -> list[list[Phrase]]:
        phrases = isolated(self.recordings)
        self.model  # noqa: B018 (trained here once, not by each thread that asks)
        stages = _stages_of(replace(self.method, steps=(*self.method.steps, self.step)))
        scope = replace(self.method, steps=stages).scope
        return [[phrases[index] for index in batch] for batch in batched(phrases, scope, _TRAINING_BATCH)]

    def each(self, look: Callable[[Example], T]) -> list[T]:
        return parallel_map(lambda batch: look(_Example(self, batch)), self._batches())

    def total(self, count: Callable[[Example], Learnt]) -> Learnt:
        batches = self._batches()
        totals: list[Learnt] = []
        for start in range(0, len(batches), _BATCHES_A_SUM):
            group = batches[start : start + _BATCHES_A_SUM]
            parts = totals + parallel_map(lambda batch: count(_Example(self, batch)), group)
            totals = [{name: np.sum([part[name] for part in parts], axis=0) for name in parts[0]}]
        return totals[0]


@dataclass(frozen=True, eq=False)
class _Example:
    """One batch of `_TrainingData`."""

    data: _TrainingData
    phrases: Sequence[Phrase]

    @property
    def words(self) -> Array:
        if any(len(phrase.words) != 1 for phrase in self.phrases):
            raise ParameterError(
                "A sentence has several words: read a batch's `transcripts`, not its `words`."
            )
        return np.ravel(self.transcripts)

    @property
    def transcripts(self) -> Sequence[tuple[int, ...]]:
        vocabulary = vocabulary_for(self.data.method, self.data.recordings)
        return [vocabulary.numbers(phrase.words) for phrase in self.phrases]

    @cached_property
    def scene(self) -> Scene:
        features = features_of(self.data.method, self.clean)
        return self.data.fitted.after_steps(self.clean, features, KnownWords(self.transcripts), self.phrases)

    @property
    def utterances(self) -> Sequence[Utterance]:
        return [phrase.utterance(self.data.method.preparation) for phrase in self.phrases]

    @cached_property
    def clean(self) -> Signals:
        return TrainingSignals(self.phrases, self.data.method.preparation, self.data.test.clean)

    @cached_property
    def noisy(self) -> Signals:
        if not self.data.step.stereo:
            raise ParameterError("Only a step that declares `stereo = True` may learn from noisy speech.")
        return TrainingSignals(self.phrases, self.data.method.preparation, _for_training(self.data.test))
