"""Our features and our compensation, for a model that you trained yourself with hmmlearn."""

import copy
import warnings
from typing import Any

import numpy as np

from robustlab.core.errors import ParameterError, RobustlabWarning
from robustlab.core.units import Array
from robustlab.features.spectra import Signals
from robustlab.hmm.conversion import gaussians_of
from robustlab.hmm.models import WordModels
from robustlab.recognition.catalogue import get_method, methods
from robustlab.recognition.fitting import Fitted, features_of
from robustlab.recognition.imported_models import warn_of_other_features
from robustlab.recognition.method import Method
from robustlab.recognition.recogniser import Audio, utterance_of


def _warn(message: str) -> None:
    warnings.warn(message, RobustlabWarning, stacklevel=3)


def _method(method: str | Method, params: dict[str, Any]) -> Method:
    """A preset leaves alone what compensating a user's model depends on. Asking by name still counts."""
    base, chosen = get_method(method), get_method(method, **params)
    kept = {"c0", "mean_powers"} - params.keys()
    return chosen.set_ours({name: value for name, value in base.values.items() if name in kept})


def extract_features(
    audio: Audio, method: str | Method = "mfcc", *, rate: int | None = None, **params: Any
) -> Array:
    """The front end's features of one word in the standard form, shape (frames, features).

    The word is endpointed, levelled and padded, at 8 kHz. `toolbox.features` takes a signal as it is.
    """
    chosen = _method(method, params)
    word = utterance_of(audio, rate, chosen.preparation)
    if word.left_out:
        _warn(
            f"extract_features keeps one word, and has dropped the other {word.left_out} that it found. "
            "toolbox.features takes the whole signal."
        )
    if chosen.steps:
        corrects = any(step.corrects_features for step in chosen.steps)
        _warn(
            f"extract_features runs only the front end of {chosen.name}, and ignores "
            f"{', '.join(type(step).__name__ for step in chosen.steps)}."
            + " For corrected features, give toolbox.features a trained recogniser."
            * corrects
        )
    features = features_of(chosen, Signals([word.samples])).values
    return np.delete(features, chosen.front_end.unscored, axis=1).astype(float)


def _fits_any_model(method: Method) -> bool:
    return bool(method.steps) and all(step.fits_any_model for step in method.steps)


def compensate(
    hmm: Any, audio: Audio, method: str | Method = "vts", *, rate: int | None = None, **params: Any
) -> Any:
    """A copy of a diagonal GMMHMM of any topology, moved into the noise that `audio` was recorded in.

    `hmm` is trained on `extract_features` of clean speech. Score the copy on `extract_features(audio)`,
    or after "mc-snsc" on `extract_features(audio, "snsc")`.
    """
    chosen, clean = _method(method, params), gaussians_of(hmm)
    if chosen.front_end.unscored:
        raise ParameterError("Compensation needs c0, to find each Gaussian's spectrum. Train with c0=True.")
    if not _fits_any_model(chosen) or chosen.values.get("estimate_gain") or chosen.values.get("mean_powers"):
        usable = ", ".join(name for name, other in methods().items() if _fits_any_model(other))
        raise ParameterError(f"{chosen.name}, as set, needs more than the Gaussians. These do not: {usable}.")
    signals = Signals([utterance_of(audio, rate, chosen.preparation).samples])
    if (width := features_of(chosen, signals).values.shape[1]) != clean.means.shape[-1]:
        raise ParameterError(
            f"The model has {clean.means.shape[-1]} features and {chosen.name} gives {width}. "
            "Pass the parameters that its features were made with, such as deltas= and cepstra=."
        )
    warn_of_other_features(clean, chosen)
    model = WordModels(("own",), clean, hmm.weights_, np.diag(hmm.transmat_))
    moved = Fitted(chosen, model, ({},) * len(chosen.steps)).process(signals).model.gaussians
    compensated = copy.deepcopy(hmm)
    compensated.means_, compensated.covars_ = moved.means[0].astype(float), moved.variances[0].astype(float)
    return compensated
