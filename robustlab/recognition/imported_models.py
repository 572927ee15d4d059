"""Models that were trained elsewhere: whether they fit a method's features, and a corpus's words."""

import warnings
from dataclasses import replace

import numpy as np

from robustlab.audio.preparation import white_floor
from robustlab.core.errors import ParameterError, RobustlabWarning
from robustlab.core.units import DB_PER_NEPER
from robustlab.corpora.labels import canonical_word, listed
from robustlab.features.cepstra import Mfcc
from robustlab.features.normalisation import SubBands
from robustlab.features.spectra import Signals
from robustlab.hmm.models import Gaussians, WordModels
from robustlab.recognition.method import Method


def _background(method: Method) -> Signals:
    return Signals([white_floor(method.preparation.rate, method.preparation, np.random.default_rng(0))])


def _sign_of_other_features(gaussians: Gaussians, method: Method) -> str | None:
    """The standard form fixes the level of the background and of the speech, so also the means' range."""
    front_end, floor_db = method.front_end, method.preparation.floor_db
    if type(front_end) not in (Mfcc, SubBands):
        return None
    background = front_end.statics(_background(method)).values.mean(axis=0)
    means = gaussians.means.reshape(-1, gaussians.means.shape[-1])[:, : len(background)]
    if not isinstance(front_end, Mfcc):
        if means.min() < -0.01 * np.abs(means).max():
            return "some of its band powers are negative"
        return None
    levels = DB_PER_NEPER * front_end.dct[0, 0] * (means[:, 0] - background[0])
    if front_end.c0 and not (-12 < levels.min() < floor_db - 10 and levels.max() < floor_db + 10):
        return (
            f"its c0 would put its Gaussians {levels.min():.0f} to {levels.max():.0f} dB above the "
            f"background, not 0 to about {floor_db:g}"
        )
    if np.abs(means[:, 1:]).max() > 30:
        return "its cepstra are too large, as liftered ones are"
    return None


def warn_of_other_features(gaussians: Gaussians, method: Method) -> None:
    if sign := _sign_of_other_features(gaussians, method):
        message = f"The model does not look trained on robustlab.extract_features: {sign}."
        warnings.warn(
            f"{message} With other features the result means nothing.", RobustlabWarning, stacklevel=3
        )


def fitted_to(method: Method, words: tuple[str, ...]) -> WordModels:
    """The method's given model as training would have left it: with the corpus's `words`, in their order."""
    model, front_end = method.model, method.front_end
    assert model is not None
    if fault := model.shape_fault():
        raise ParameterError(f"The model has {fault}.")
    model_words = [canonical_word(str(word)) for word in model.words]
    if sorted(model_words) != sorted(words):
        raise ParameterError(f"The model has {listed(sorted(model_words))}, but the corpus {listed(words)}.")
    order = np.r_[model.chains[[model_words.index(word) for word in words], 1:-1].ravel(), -1]
    means, variances = model.gaussians.means[order], model.gaussians.variances[order]
    width = front_end(_background(method)).values.shape[1]
    unscored = front_end.unscored
    if unscored and means.shape[-1] == width - len(unscored):
        if method.steps:
            raise ParameterError(
                f"{method.name} needs c0, to find each Gaussian's spectrum, and the model has none."
            )
        columns = np.subtract(unscored, range(len(unscored)))
        means, variances = np.insert(means, columns, 0, axis=-1), np.insert(variances, columns, 1, axis=-1)
    if means.shape[-1] != width:
        raise ParameterError(
            f"The model has {means.shape[-1]} features and {method.name} gives {width}. "
            "Pass the parameters that its features were made with, such as deltas= and c0=."
        )
    gaussians = Gaussians(means.astype(np.float32), variances.astype(np.float32))
    warn_of_other_features(gaussians, method)
    rebuilt = WordModels(words, gaussians, model.weights[order], model.stay[order])
    return replace(rebuilt, unscored=unscored, margins=method.margins)
