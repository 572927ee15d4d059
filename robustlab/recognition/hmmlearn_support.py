"""Work with hmmlearn: convert models both ways, and use our features and compensation with your model."""

import copy
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from robustlab.core.docstrings import EXPERIMENT, documented
from robustlab.core.errors import ParameterError, RobustlabError, RobustlabWarning
from robustlab.core.units import Array
from robustlab.features.spectra import Signals
from robustlab.hmm.models import Gaussians, WordModels
from robustlab.recognition.catalogue import get_method, methods
from robustlab.recognition.imported_models import warn_of_other_features
from robustlab.recognition.method import Method, require_models
from robustlab.recognition.pipeline import Fitted, features_of
from robustlab.recognition.recogniser import AUDIO_INPUT, Audio, utterance_of

# To and from `hmmlearn.hmm.GMMHMM`.


@documented()
def to_hmmlearn(model: WordModels) -> dict[str, Any]:
    """Convert our word models to hmmlearn's.

    hmmlearn lets a path end in any state, so it agrees with us wherever the best path finishes the word.

    Parameters
    ----------
    model : WordModels
        Such as ``robustlab.train("mfcc").model``.

    Returns
    -------
    dict of str to hmmlearn.hmm.GMMHMM
        One for each word: silence, the word's states, silence. They score `extract_features`.

    Raises
    ------
    RobustlabError
        If hmmlearn is not installed.

    Examples
    --------
    >>> import robustlab as rl
    >>> hmms = rl.to_hmmlearn(rl.train("mfcc", corpus="builtin").model)
    >>> hmms["7"].means_.shape  # States, mixture components, features.
    (8, 4, 26)
    """
    try:
        from hmmlearn.hmm import GMMHMM
    except ImportError:
        raise RobustlabError(
            "hmmlearn is not installed. It has no wheel for Python 3.14: use 3.13."
        ) from None
    converted = {}
    for word, chain in zip(model.words, model.chains, strict=True):
        self_loops = np.append(model.stay[chain[:-1]], 1)
        hmm = GMMHMM(len(chain), n_mix=model.weights.shape[1], covariance_type="diag", init_params="")
        hmm.startprob_ = np.eye(len(chain))[0]
        hmm.transmat_ = _left_to_right(self_loops)
        hmm.weights_ = model.weights[chain]
        hmm.means_ = model.scored(model.gaussians.means[chain]).astype(float)
        hmm.covars_ = model.scored(model.gaussians.variances[chain]).astype(float)
        hmm.n_features = hmm.means_.shape[-1]
        hmm.trained_on_ = model.trained_on
        converted[word] = hmm
    return converted


def _left_to_right(self_loops: Array) -> Array:
    """The transition matrix in which each state loops, or moves to the next."""
    return np.diag(self_loops) + np.diag(1 - self_loops[:-1], k=1)


def gaussians_of(hmm: Any) -> Gaussians:
    """The Gaussians of a fitted, diagonal GMMHMM."""
    if not all(hasattr(hmm, name) for name in ("means_", "covars_", "weights_", "transmat_")):
        raise ParameterError(f"Expected a fitted hmmlearn GMMHMM, not this {type(hmm).__name__}.")
    if hmm.covariance_type != "diag":
        raise ParameterError(f"The covariance_type is {hmm.covariance_type!r}. Train with 'diag'.")
    gaussians = Gaussians(np.array(hmm.means_), np.array(hmm.covars_))
    if not (np.isfinite(gaussians.means).all() and (gaussians.variances > 0).all()):
        raise ParameterError("The model has NaN means or collapsed variances. Train it with a covars_prior.")
    return gaussians


@documented()
def from_hmmlearn(hmms: Mapping[str, Any]) -> WordModels:
    """Convert hmmlearn's models to ours: the reverse of `to_hmmlearn`.

    Parameters
    ----------
    hmms : mapping of str to hmmlearn.hmm.GMMHMM
        One for each word, all of one shape, with diagonal covariances. Each is left-to-right without skips,
        and begins and ends with the same silence state.

    Returns
    -------
    WordModels
        Give it to `evaluate`, `sweep` or `train` as ``model=``.

    Raises
    ------
    RobustlabError
        For models of any other form, which are not approximated.

    Examples
    --------
    >>> import robustlab as rl
    >>> hmms = rl.to_hmmlearn(rl.train("mfcc", corpus="builtin").model)
    >>> rl.from_hmmlearn(hmms).states_per_word
    6
    """
    if not hmms:
        raise ParameterError("There are no models to convert.")
    first = next(iter(hmms.values()))
    for word, hmm in hmms.items():
        if gaussians_of(hmm).means.shape != first.means_.shape or len(hmm.means_) < 3:
            raise ParameterError(
                f"The model of {word!r} needs the shape of the others, and 3 states or more."
            )
        if not np.allclose(hmm.transmat_, _left_to_right(np.diag(hmm.transmat_))):
            raise ParameterError(f"The model of {word!r} is not left-to-right without skips.")
        shared = (
            np.allclose(getattr(hmm, n)[[0, -1]], getattr(first, n)[0])
            for n in ("means_", "covars_", "weights_")
        )
        if not all(shared):
            raise ParameterError(
                f"The model of {word!r} does not begin and end with the shared silence state."
            )

    def pooled(arrays: list[Any]) -> Any:
        return np.concatenate([*(array[1:-1] for array in arrays), arrays[0][:1]])

    models = list(hmms.values())
    return WordModels(
        tuple(hmms),
        Gaussians(pooled([hmm.means_ for hmm in models]), pooled([hmm.covars_ for hmm in models])),
        pooled([hmm.weights_ for hmm in models]).clip(1e-30),
        pooled([np.diag(hmm.transmat_) for hmm in models]).clip(1e-12, 1 - 1e-12),
        trained_on=getattr(first, "trained_on_", "clean"),
    )


# Our features and our compensation, for a model that you trained yourself with hmmlearn.


def _warn(message: str) -> None:
    warnings.warn(message, RobustlabWarning, stacklevel=3)


def _method(method: str | Method, params: dict[str, Any]) -> Method:
    """A preset leaves alone what compensating a user's model depends on. Asking by name still counts."""
    base, chosen = require_models(get_method(method)), get_method(method, **params)
    kept = {"c0", "mean_powers"} - params.keys()
    return chosen.set_ours({name: value for name, value in base.values.items() if name in kept})


@documented(AUDIO_INPUT, EXPERIMENT)
def extract_features(
    audio: Audio, method: str | Method = "mfcc", *, rate: int | None = None, **params: Any
) -> Array:
    """Compute the features of one word, as the recogniser does in training.

    The word is resampled to 8 kHz, endpointed by voice activity detection (VAD), levelled and padded. Only
    the method's front end is run. `toolbox.features` takes a whole signal as it is.

    Returns
    -------
    ndarray, shape (frames, features)
        The static features and their deltas. For ``"mfcc"``, 13 of each, every 10 ms.

    Raises
    ------
    RobustlabError
        If the audio cannot be read, or holds no speech.

    Warns
    -----
    RobustlabWarning
        If other words in the recording are dropped, or the method has steps after its front end.

    Examples
    --------
    >>> import robustlab as rl
    >>> recording = rl.load_corpus("builtin").test[0]
    >>> rl.extract_features(recording).shape[1]
    26
    >>> rl.extract_features(recording, "mfcc", deltas=2).shape[1]
    39
    """
    chosen = _method(method, params)
    word = utterance_of(audio, rate, chosen.preparation)
    if word.left_out:
        _warn(
            f"extract_features keeps one word, and has dropped the other {word.left_out} that it found. "
            "toolbox.features takes the whole signal."
        )
    if chosen.steps:
        steps = ", ".join(type(step).__name__ for step in chosen.steps)
        message = f"extract_features runs only the front end of {chosen.name}, and ignores {steps}."
        if any(step.corrects_features for step in chosen.steps):
            message += " For corrected features, give toolbox.features a trained recogniser."
        _warn(message)
    features = features_of(chosen, Signals([word.samples])).values
    return np.delete(features, chosen.front_end.unscored, axis=1).astype(float)


def _fits_any_model(method: Method) -> bool:
    return bool(method.steps) and all(step.fits_any_model for step in method.steps)


@documented(AUDIO_INPUT, EXPERIMENT)
def compensate(
    hmm: Any, audio: Audio, method: str | Method = "vts", *, rate: int | None = None, **params: Any
) -> Any:
    """Adapt an hmmlearn model of clean speech to the noise in one recording.

    This is model compensation: the noise is estimated from the recording's two ends, and each Gaussian is
    moved to where that noise puts it. Score the result on ``extract_features(audio)``, or after ``"mc-snsc"``
    on ``extract_features(audio, "snsc")``.

    Parameters
    ----------
    hmm : hmmlearn.hmm.GMMHMM
        With diagonal covariances and any topology, trained on `extract_features` of clean speech, with c0.
    method : str or Method, optional
        ``"vts"``, ``"dpmc"``, ``"pmc"``, ``"wiener-means"``, ``"mmc"`` or ``"mc-snsc"``.
    **params
        Values for the method's parameters. Include those that made the features, such as ``deltas=2``.

    Returns
    -------
    hmmlearn.hmm.GMMHMM
        A copy of `hmm` with other means and variances.

    Raises
    ------
    RobustlabError
        If the method needs more than the Gaussians, or gives another number of features than the model has.

    Warns
    -----
    RobustlabWarning
        If the model does not look trained on `extract_features`.

    References
    ----------
    Moreno, Raj and Stern (1996), for the vector Taylor series (VTS).

    Gales and Young (1993), for parallel model combination (PMC).

    Examples
    --------
    >>> import robustlab as rl
    >>> recording = rl.load_corpus("builtin").test[0]
    >>> clean = rl.to_hmmlearn(rl.train("mfcc", corpus="builtin").model)[recording.word]
    >>> noisy = rl.toolbox.mix(recording.utterance().samples, "white", snr=5, rate=8000)
    >>> adapted = rl.compensate(clean, noisy, "vts", rate=8000)
    >>> features = rl.extract_features(noisy, rate=8000)
    >>> bool(adapted.score(features) > clean.score(features))
    True
    """
    chosen = _method(method, params)
    clean = gaussians_of(hmm)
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
    model = WordModels(("word",), clean, hmm.weights_, np.diag(hmm.transmat_))
    fitted = Fitted(chosen, model, learnt=tuple({} for _ in chosen.steps))
    noisy = fitted.process(signals).model.gaussians
    compensated = copy.deepcopy(hmm)
    compensated.means_ = noisy.means[0].astype(float)
    compensated.covars_ = noisy.variances[0].astype(float)
    return compensated
