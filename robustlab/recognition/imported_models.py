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
from robustlab.hmm.models import SILENCE, Gaussians, WordModels
from robustlab.hmm.training import with_states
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


def in_corpus_spelling(model: WordModels, words: tuple[str, ...]) -> WordModels:
    """The model with the corpus's spelling of its `words`, such as "eight" for "8"."""
    if fault := model.shape_fault():
        raise ParameterError(f"The model has {fault}.")
    spellings = {canonical_word(word): word for word in words} | {word: word for word in words}
    own = tuple(
        spellings.get(word) or spellings.get(canonical_word(word), word) for word in map(str, model.words)
    )
    mismatch = ParameterError(f"The model has {listed(sorted(own))}, but the corpus {listed(words)}.")
    if model.inventory:  # It may know more words, from its lexicon.
        if not set(own) >= set(words):
            raise mismatch
        return replace(model, words=own)
    if sorted(own) != sorted(words):
        raise mismatch
    order = np.r_[model.chains[[own.index(word) for word in words], 1:-1].ravel(), SILENCE]
    return replace(with_states(model, order), words=words)


def fitted_to(method: Method, words: tuple[str, ...]) -> WordModels:
    """The method's given model as training would have left it."""
    assert method.model is not None
    model, front_end = in_corpus_spelling(method.model, words), method.front_end
    means, variances = model.gaussians.means, model.gaussians.variances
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
    if model.trained_on == "clean":  # Noise moves the means out of the range that clean speech has.
        warn_of_other_features(gaussians, method)
    return WordModels(
        model.words,
        gaussians,
        model.weights,
        model.stay,
        unscored=unscored,
        margins=method.margins,
        inventory=model.inventory,
        trained_on=model.trained_on,
    )
