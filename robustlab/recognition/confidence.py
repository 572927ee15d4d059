"""How far to trust the best guess. A decoder always names a word, even for a cough."""

import numpy as np

from robustlab.audio.preparation import Utterance
from robustlab.compensation.step import Scene
from robustlab.core.lazy import special
from robustlab.core.units import Array
from robustlab.features.voicing import voicing
from robustlab.hmm.decoding import aligned_states, decode_string, word_scores
from robustlab.hmm.spans import scored_rows, taken

SURE = 0.5

# A logistic regression for `robust`: right answers on held-out FSDD training speech, in and out of noise,
# against words left out of the vocabulary and bursts of noise.
_BIAS, _PER_MARGIN, _PER_STRAIN, _PER_LENGTH = 7.8, 0.6, -3.9, 2.4
_LEAST_VOICING, _VOICING_WIDTH = 0.43, 0.02
# The log-probability that a second word must gain. Chosen on development speech, alone and in pairs.
_SECOND_WORD = 40.0


def holds_several_words(scene: Scene, utterance: Utterance) -> bool:
    """Pauses part its recording, or its one stretch of speech is better explained as a string."""
    if utterance.left_out:
        return True
    (scores,), (start, stop) = scene.scores, utterance.spans[0]
    hop = len(utterance.samples) / len(scores)
    found = decode_string(scene.model, scores, _SECOND_WORD)
    # A method that is lost in noise finds words in the padding too.
    return sum(start < hop * (part.start + part.stop) / 2 < stop for part in found) > 1


def confidence(scene: Scene) -> Array:
    """From 0 to 1 for each utterance: high when it is voiced, the word is well ahead, and its path is easy.

    Strain is what the path loses by keeping to the word's states, when each frame could have had any.
    """
    model, scores = scene.model, scene.scores
    totals = word_scores(model, scores)
    margin = totals.max(axis=1) - np.sort(totals)[:, -2:][:, 0]
    path = aligned_states(model, scores, totals.argmax(axis=1))
    losses = scores.like(scores.values.max(axis=1) - scores.values[np.arange(len(path)), path])
    strain = taken(losses, scored_rows(scores, model.margins, 1)).sum()
    length = np.maximum(scores.like((path != len(model.stay) - 1).astype(int)).sum(), 1)
    fit = (
        _BIAS + _PER_MARGIN * np.log1p(margin) + _PER_STRAIN * np.log1p(strain) + _PER_LENGTH * np.log(length)
    )
    voiced = (voicing(scene.signals.waveforms) - _LEAST_VOICING) / _VOICING_WIDTH
    return special.expit(np.minimum(fit, voiced))
