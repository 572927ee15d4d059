"""The truth that model compensation aims at, by single-pass retraining on stereo data.

The clean training frames are force-aligned, and each Gaussian is re-estimated from its frames in noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.caching.keys import fingerprint
from robustlab.compensation.scene import require_mfcc
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.units import Array
from robustlab.corpora.connected_words import Phrase
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import canonical_word
from robustlab.features.frames import Frames
from robustlab.features.noise_estimation import Background
from robustlab.hmm.decoding import aligned_states
from robustlab.hmm.emissions import log_gaussian_densities, mix
from robustlab.hmm.models import Gaussians
from robustlab.recognition.batches import RemixableSignals, memory, mixed
from robustlab.recognition.fitting import fit
from robustlab.recognition.method import Method
from robustlab.recognition.pipeline import Fitted

_MOST_IN_NOISE = 40
_MOST_ALIGNED = 300


@dataclass(frozen=True)
class Retrained:
    """Some Gaussians of one word, with the training frames aligned to them. All are static cepstra."""

    clean: Gaussians
    compensated: Gaussians
    weights: Array
    """The mixture weights."""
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
class _Alignment:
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
    model = fitted.model
    dct = require_mfcc(method.front_end).dct
    word = canonical_word(word)
    if word not in model.words:
        raise unknown("word", word, model.words)
    size = model.states_per_word, model.weights.shape[1]
    if place and not all(1 <= number <= most for number, most in zip(place, size, strict=True)):
        raise ParameterError(f"A word has states 1 to {size[0]} and Gaussians 1 to {size[1]}.")

    key = fingerprint("alignment", corpus.train, method.front_end, method.topology, word)
    alignment = memory.get(key, lambda: _forced_alignment(fitted, corpus, word))
    chain = model.chains[model.words.index(word), 1:-1]
    wanted = (chain[place[0] - 1], place[1] - 1) if place else (chain, slice(None))
    is_wanted = np.isin(alignment.states, wanted[0])
    if place:
        is_wanted &= alignment.gaussians == wanted[1]
    utterances = np.unique(alignment.features.owners[is_wanted])
    if not len(utterances):
        raise ParameterError("No training frame belongs to this Gaussian. Choose another.")
    utterances = utterances[:: math.ceil(len(utterances) / _MOST_IN_NOISE)]
    is_sampled = np.isin(alignment.features.owners, utterances)

    signals = RemixableSignals(
        [alignment.phrases[index] for index in utterances], method.preparation, condition
    )
    scene = fitted.process(signals)
    unprocessed = method.front_end.statics(signals)
    clean = model.gaussians.streams(len(dct))[0]
    compensated = scene.model.gaussians.streams(len(dct))[0]
    shape = clean.means.shape
    return Retrained(
        Gaussians(clean.means[wanted], clean.variances[wanted]),
        Gaussians(compensated.means.reshape(shape)[wanted], compensated.variances.reshape(shape)[wanted]),
        model.weights[wanted],
        alignment.features.values[is_sampled & is_wanted, : len(dct)],
        scene.statics.values[is_wanted[is_sampled]],
        alignment.states[is_sampled & is_wanted] - chain[0],
        unprocessed.values[Background().mask(unprocessed, method.front_end.framing)].mean(axis=0),
        dct,
    )


def _forced_alignment(fitted: Fitted, corpus: Corpus, word: str) -> _Alignment:
    model, method = fitted.model, fitted.method
    phrases = [Phrase((item,)) for item in corpus.train if item.word == word]
    phrases = phrases[:: math.ceil(len(phrases) / _MOST_ALIGNED)]
    features = method.front_end(mixed(phrases, method.preparation, Condition()))
    log_densities = log_gaussian_densities(model, features)
    words = np.full((len(phrases), 1), model.words.index(word))
    states = aligned_states(model, features.like(mix(log_densities)), words)
    gaussians = log_densities[:, np.arange(len(states)), states].argmax(axis=0)
    return _Alignment(phrases, features, states, gaussians)
