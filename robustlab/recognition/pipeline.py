"""A trained method at work: the front end, the steps and the decoder, with a check of what each returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robustlab.compensation.adaptation import SpeakerAdaptation
from robustlab.compensation.scene import Scene
from robustlab.compensation.step import Learnt, Step
from robustlab.core.errors import ParameterError
from robustlab.core.threads import Budget, parallel_map, single_threaded
from robustlab.corpora.connected_words import Phrase
from robustlab.corpora.lexicon import Lexicon
from robustlab.features.frames import Frames
from robustlab.features.front_end import Transformed
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import Decoder, OneWord, WordLoop
from robustlab.hmm.models import WordModels
from robustlab.recognition.batches import (
    BATCH_WORDS,
    Hypotheses,
    NoisySpeech,
    RemixableSignals,
    batched,
    batched_for_adaptation,
)
from robustlab.recognition.method import Method

_SECONDS_AT_ONCE = 70
"""Of long utterances, however many cores there are. Each second takes several megabytes to decode."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """A method with everything that it has learnt."""

    method: Method
    model: WordModels
    learnt: tuple[Learnt, ...]
    lexicon: Lexicon | None = None
    """All of the one that it was trained with, for aligning words beyond its vocabulary. It is not stored."""
    earlier_models: tuple[WordModels, ...] = ()
    """For each step that `retrains`, the models that it starts from. `model` follows the last of them."""
    first_pass_penalty: float | None = None
    """A word penalty for the steps' first passes alone, which recognisers of formats 1 to 7 had."""

    def process(self, signals: Signals, *, connected: bool = False, phrases: Sequence[Phrase] = ()) -> Scene:
        """Run the front end and every step. `phrases` say who speaks, if that is known."""
        features = features_of(self.method, signals)
        if not connected:
            return self.after_steps(signals, features, OneWord(), phrases)
        decoder = WordLoop(self.method.insertion_penalty)
        if self.first_pass_penalty is None:
            return self.after_steps(signals, features, decoder, phrases)
        scene = self.after_steps(signals, features, WordLoop(self.first_pass_penalty), phrases)
        return replace(scene, decoder=decoder)

    def after_steps(
        self, signals: Signals, features: Frames, decoder: Decoder, phrases: Sequence[Phrase]
    ) -> Scene:
        front_end, models = self.method.front_end, iter([*self.earlier_models, self.model])
        scene = Scene(
            signals,
            front_end,
            features,
            next(models),
            decoder,
            padding=front_end.framing.margins(self.method.preparation.padding_ms),
            ids=tuple(phrase.name for phrase in phrases),
            speakers=tuple(phrase.speaker for phrase in phrases),
        )
        for step, learnt in zip(self.method.steps, self.learnt, strict=True):
            before, scene = scene, applied(step, learnt, scene)
            if step.retrains:
                scene = replace(scene, model=next(models), own_scores=None)
            _check_scene(scene, before, type(step).__name__)
        return scene

    def scene_of(self, speech: NoisySpeech) -> Scene:
        """`process`, for one batch of a test."""
        fitted, method = self, self.method
        if speech.enhance:
            signals = Signals(list(map(speech.heard, speech.phrases)))
        else:
            (lead, tail), hop = method._unused_frames, method.front_end.framing.hop
            signals = RemixableSignals(
                speech.phrases, method.preparation, speech.condition, (lead * hop, tail * hop)
            )
            if lead or tail:
                margins = method.margins[0] - lead, method.margins[1] - tail
                fitted = replace(self, model=replace(self.model, margins=margins))
        return fitted.process(signals, connected=speech.connected, phrases=speech.phrases)

    def transcribe(self, speech: NoisySpeech, announce: Callable[[str], None]) -> Hypotheses:
        hypotheses: dict[int, tuple[str, ...]] = {}
        seconds = Budget(_SECONDS_AT_ONCE)

        def longest(batch: list[int]) -> int:
            return round(max(item.seconds for index in batch for item in speech.phrases[index].recordings))

        def decode(batch: list[int]) -> None:
            announce(f"{len(hypotheses)} of {len(speech.phrases)} tested")
            with seconds.share(longest(batch)):
                hypotheses.update(zip(batch, self.scene_of(speech.part(batch))._decoding.words, strict=True))

        batches = batches_for(self.method, speech.phrases)
        # A thread keeps tens of megabytes after it frees them, so batches that must take turns use just one.
        with single_threaded():
            parallel_map(decode, [batch for batch in batches if 2 * longest(batch) > _SECONDS_AT_ONCE])
        parallel_map(decode, [batch for batch in batches if 2 * longest(batch) <= _SECONDS_AT_ONCE])
        return [hypotheses[index] for index in range(len(speech.phrases))]


def features_of(method: Method, signals: Signals) -> Frames:
    features = method.front_end(signals)
    check_features(features, f"The front end of {method.name}")
    return features.like(features.values.astype(np.float32, copy=False))


def batches_for(method: Method, phrases: Sequence[Phrase], size: int = BATCH_WORDS) -> list[list[int]]:
    """Words without their spare frames are short, and no step enlarges them, so a batch holds more."""
    pooling = [step for step in method.steps if step.shared_by != "utterance"]
    if pooling and all(isinstance(step, SpeakerAdaptation) for step in pooling):
        return batched_for_adaptation(phrases, size)
    return batched(phrases, method.scope, 4 * size if any(method._unused_frames) else size)


# A decoder names a word even when every score is NaN, so without these checks a fault would pass unseen.

_LARGEST = 1e15  # Its square still fits float32.


def _is_bounded(values: Any) -> bool:
    """False for NaN too."""
    return bool(np.min(values) > -_LARGEST and np.max(values) < _LARGEST)


def _check_rows(frames: Any, subject: str, utterances: int | None) -> None:
    if not isinstance(frames, Frames) or not isinstance(frames.values, np.ndarray):
        raise ParameterError(f"{subject} that are not Frames. Wrap an array in scene.features.like(...).")
    if frames.values.ndim != 2 or not frames.is_consistent or utterances not in (None, len(frames)):
        raise ParameterError(
            f"{subject} shaped {frames.values.shape}. They need a row for each of {frames.offsets[-1]} "
            "frames, and some frames for each utterance."
        )


def check_features(features: Any, source: str, utterances: int | None = None) -> None:
    _check_rows(features, f"{source} gives features", utterances)
    if np.iscomplexobj(features.values):
        raise ParameterError(f"{source} gives complex features. Take their magnitude or their real part.")
    if not _is_bounded(features.values):
        raise ParameterError(
            f"{source} gives NaN or infinity. Is it taking the log of zero, or of a negative number?"
        )


def as_arrays(learnt: Any, step: str) -> Learnt:
    """Anything else could be stored only as a pickle."""
    if not isinstance(learnt, Mapping):
        raise ParameterError(f"{step}.learn must return a dict of arrays, not {type(learnt).__name__}.")
    arrays = {name: np.array(value) for name, value in learnt.items()}
    for name, array in arrays.items():
        if array.dtype.hasobject:
            raise ParameterError(f"{step}.learn gives {name!r} as a Python object. Return arrays of numbers.")
    return arrays


def applied(step: Step, learnt: Learnt, before: Scene) -> Scene:
    after, name = step.apply(before, learnt), type(step).__name__
    if not isinstance(after, Scene):
        raise ParameterError(f"{name}.apply must return a Scene, not {type(after).__name__}.")
    if after.features is not before.features:
        check_features(after.features, name, len(before.features))
    if (
        after.front_end is not before.front_end
        and isinstance(after.front_end, Transformed)
        and not step.retrains
    ):
        raise ParameterError(f"{name} calls with_features, so the models must follow: set retrains = True.")
    return after


def _check_scene(after: Scene, before: Scene, step: str) -> None:
    """Only what the step has replaced is looked at."""
    utterances, model = len(before.features), after.model
    means = model.gaussians.means
    size = (*np.shape(model.weights)[-2:], after.features.values.shape[1])
    if means.shape not in (size, (1, *size), (utterances, *size)):
        raise ParameterError(
            f"After {step} the means are shaped {means.shape}. With these features and weights they must be "
            f"{size}: (states, mixtures, features), or that with an axis of utterances in front."
        )
    if model is not before.model:
        _check_model(model, utterances, step)
    if after.own_scores is not None and after.own_scores is not before.own_scores:
        _check_scores(after.own_scores, utterances, len(model.stay), step)


def _check_scores(scores: Frames, utterances: int, states: int, step: str) -> None:
    _check_rows(scores, f"{step} gives scores", utterances)
    if (columns := scores.values.shape[1]) != states:
        raise ParameterError(
            f"{step} gives scores with {columns} columns. They need one for each of {states} states, "
            "with silence last."
        )
    if scores.values.dtype.kind not in "fiub" or scores.values.dtype == np.float16:
        raise ParameterError(f"{step} gives scores of type {scores.values.dtype}. Use float32 or float64.")
    # A score of −∞ rules a state out, but some state must be left.
    if not np.isfinite(scores.values.max(axis=1)).all():
        raise ParameterError(f"{step} gives scores that are NaN or infinite. Check its logs and divisions.")


def _check_model(model: WordModels, utterances: int, step: str) -> None:
    if fault := model.shape_fault(utterances):
        raise ParameterError(f"{step} gives {fault}.")
    variances = model.gaussians.variances
    validity = {
        "means": _is_bounded(model.gaussians.means),
        "variances": np.max(variances) < np.inf,
        "priors": np.max(model.log_priors) < np.inf,  # −∞ rules a word out.
    }
    for name, is_valid in validity.items():
        if not is_valid:
            raise ParameterError(
                f"{step} gives {name} that are NaN or infinite. Check its logs and divisions."
            )
    if (least := float(np.min(variances))) < _LARGEST**-2:
        raise ParameterError(
            f"{step} gives a variance of {least:g}. Variances must be positive: set a floor."
        )
    if not (np.min(model.weights) >= 0 and 0 <= np.min(model.stay) <= np.max(model.stay) <= 1):
        raise ParameterError(f"{step} gives mixture weights or transitions that are not probabilities.")
