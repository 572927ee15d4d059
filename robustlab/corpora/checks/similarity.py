"""Whether recordings that share a label sound like one word, or like one speaker.

A word shows in how the spectrum moves; a speaker in its fine detail, which holds their pitch and their room.
"""

from collections.abc import Hashable, Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from robustlab.audio.preparation import Utterance
from robustlab.core.lazy import fft
from robustlab.core.units import SAMPLE_RATE, Array, power_ratio

_WINDOW = np.hanning(256)
_BAND_EDGES = ((np.geomspace(700 + 150, 700 + 3700, 17) - 700) * len(_WINDOW) / SAMPLE_RATE).astype(int)

# One sample of a corpus is scored under several readings of its names.
_cached_embeddings: WeakKeyDictionary[Utterance, tuple[Array, Array]] = WeakKeyDictionary()


def _unit_vector(vector: Array) -> Array:
    return vector.ravel() / (np.linalg.norm(vector) + 1e-9)


def _embeddings(utterance: Utterance) -> tuple[Array, Array]:
    """How the spectrum's broad shape moves through the word, and the fine detail of its average."""
    word = utterance.samples[slice(*utterance.spans[0])]
    frames = sliding_window_view(word[1:] - 0.9 * word[:-1], len(_WINDOW))[::40]
    power = np.abs(fft.rfft(frames * _WINDOW)) ** 2
    bands = np.add.reduceat(power, _BAND_EDGES, axis=1)[:, :-1]
    # Time passes only while there is sound, so that a pause or a faint tail does not shift the rest.
    energy = bands.sum(axis=1)
    weights = np.maximum(np.sqrt(energy / energy.max()) - 0.03, 0)
    weights /= weights.sum()
    slow_cosines = np.cos(np.pi * np.arange(1, 5)[:, None] * (weights.cumsum() - weights / 2))
    cepstra = fft.dct(np.log(bands + bands.max() / power_ratio(25)))[:, 1:8]
    movement = slow_cosines * weights @ (cepstra - weights @ cepstra)
    detail = fft.dct(weights @ np.log(power + power.max() / power_ratio(60)))[14:100]
    return _unit_vector(movement), _unit_vector(detail)


def explained_variance(values: Array, labels: Sequence[Hashable]) -> float:
    """The fraction of the rows' variance that their labels account for, beyond chance (adjusted R²).

    >>> values = np.array([[0.0], [0], [1], [1]])
    >>> [round(explained_variance(values, labels), 2) for labels in ("aabb", "abab", "abcd")]
    [1.0, -0.5, 0.0]
    """
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    groups = np.array([numbers[label] for label in labels])
    total = values.var(axis=0).sum() * len(values)
    if len(numbers) > 0.8 * len(values) or total < 1e-9:
        return 0.0
    means = np.stack([values[groups == number].mean(axis=0) for number in range(len(numbers))])
    within = np.square(values - means[groups]).sum()
    return float(1 - within / (len(values) - len(numbers)) / (total / (len(values) - 1)))


class Similarity:
    """Scores labels for these utterances by the variance that they explain."""

    def __init__(self, utterances: Sequence[Utterance]) -> None:
        for utterance in utterances:
            if utterance not in _cached_embeddings:
                _cached_embeddings[utterance] = _embeddings(utterance)
        self._movement = np.stack([_cached_embeddings[utterance][0] for utterance in utterances])
        self._detail = np.stack([_cached_embeddings[utterance][1] for utterance in utterances])

    def as_words(self, labels: Sequence[Hashable]) -> float:
        return explained_variance(self._movement, labels)

    def as_speakers(self, labels: Sequence[Hashable]) -> float:
        return explained_variance(self._detail, labels)
