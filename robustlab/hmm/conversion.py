"""To and from `hmmlearn.hmm.GMMHMM`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError, RobustlabError
from robustlab.core.units import Array
from robustlab.hmm.models import Gaussians, WordModels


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
    )
