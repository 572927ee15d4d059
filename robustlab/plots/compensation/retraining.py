"""The truth that model compensation aims at: what a model's own training frames become in noise."""

from dataclasses import dataclass

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.caching.keys import fingerprint
from robustlab.compensation.step import require_mfcc
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.units import Array
from robustlab.corpora.connected_words import Phrase
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import canonical_word
from robustlab.features.background import Background
from robustlab.features.frames import Frames
from robustlab.hmm.decoding import aligned_states
from robustlab.hmm.emissions import log_gaussian_densities, mix
from robustlab.hmm.models import Gaussians
from robustlab.recognition.batches import RemixableSignals, memory, mixed
from robustlab.recognition.fitting import Fitted, fit
from robustlab.recognition.method import Method

_UTTERANCES = 40


@dataclass(frozen=True)
class Retrained:
    """Some Gaussians of one word, with the training frames that they own. All are static cepstra."""

    clean: Gaussians
    compensated: Gaussians
    weights: Array
    clean_frames: Array
    frames: Array
    """The same frames in the noise."""
    states: Array
    """Each frame's state within the word, from 0."""
    noise: Array
    """The mean of the frames around the word, before any step of the method."""
    dct: Array

    @property
    def truth(self) -> Gaussians:
        return Gaussians(self.frames.mean(axis=0), self.frames.var(axis=0))


@dataclass(frozen=True)
class _Owners:
    """Clean utterances of one word, and for each frame its state and its likeliest Gaussian there."""

    phrases: list[Phrase]
    features: Frames
    states: Array
    gaussians: Array


def retrained(
    method: Method, corpus: Corpus, condition: Condition, word: str, place: tuple[int, int] | None = None
) -> Retrained:
    """The Gaussian at `place`, a state and a Gaussian that count from 1; or else all of the word's.

    The noise is estimated once, from all the utterances together.
    """
    fitted = fit(method.set_ours({"scope": "global"}), corpus.train, condition)
    model, dct, word = fitted.model, require_mfcc(method.front_end).dct, canonical_word(word)
    if word not in model.words:
        raise unknown("word", word, model.words)
    size = model.states_per_word, model.weights.shape[1]
    if place and not all(1 <= number <= most for number, most in zip(place, size, strict=True)):
        raise ParameterError(f"A word has states 1 to {size[0]} and Gaussians 1 to {size[1]}.")

    key = fingerprint("owners", corpus.train, method.front_end, method.topology, word)
    owners = memory.get(key, lambda: _owners(fitted, corpus, word))
    chain = model.chains[model.words.index(word), 1:-1]
    wanted = (chain[place[0] - 1], place[1] - 1) if place else (chain, slice(None))
    owned = np.isin(owners.states, wanted[0]) & (owners.gaussians == wanted[1] if place else True)
    users = np.unique(owners.features.owners[owned])
    if not len(users):
        raise ParameterError("No training frame belongs to this Gaussian. Choose another.")
    users = users[:: -(-len(users) // _UTTERANCES)]
    heard = np.isin(owners.features.owners, users)

    signals = RemixableSignals([owners.phrases[index] for index in users], method.preparation, condition)
    scene, plain = fitted.process(signals), method.front_end.statics(signals)
    clean, moved = (own.streams(len(dct))[0] for own in (model.gaussians, scene.model.gaussians))
    shape = clean.means.shape
    return Retrained(
        Gaussians(clean.means[wanted], clean.variances[wanted]),
        Gaussians(moved.means.reshape(shape)[wanted], moved.variances.reshape(shape)[wanted]),
        model.weights[wanted],
        owners.features.values[heard & owned, : len(dct)],
        scene.statics.values[owned[heard]],
        owners.states[heard & owned] - chain[0],
        plain.values[Background().mask(plain, method.front_end.framing)].mean(axis=0),
        dct,
    )


def _owners(fitted: Fitted, corpus: Corpus, word: str) -> _Owners:
    model, method = fitted.model, fitted.method
    said = [Phrase((item,)) for item in corpus.train if item.word == word]
    said = said[:: -(-len(said) // 300)]
    features = method.front_end(mixed(said, method.preparation, Condition()))
    shares = log_gaussian_densities(model, features)
    states = aligned_states(model, features.like(mix(shares)), np.full(len(said), model.words.index(word)))
    return _Owners(said, features, states, shares[:, np.arange(len(states)), states].argmax(axis=0))
