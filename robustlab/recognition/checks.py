"""Check the features, models and emission log-likelihoods (scores) that each part of a method returns.

A decoder names a word even when every score is NaN, so a fault would otherwise pass unseen.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from robustlab.compensation.step import Learnt, Scene
from robustlab.core.errors import ParameterError
from robustlab.features.frames import Frames
from robustlab.hmm.models import WordModels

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


def check_scene(after: Any, before: Scene, step: str) -> None:
    """Only what the step has replaced is looked at."""
    if not isinstance(after, Scene):
        raise ParameterError(f"{step}.apply must return a Scene, not {type(after).__name__}.")
    utterances = len(before.features)
    model = after.model
    if after.features is not before.features:
        check_features(after.features, step, utterances)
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
