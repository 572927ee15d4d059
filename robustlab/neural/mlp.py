"""A multilayer perceptron (MLP), and its training by gradient descent on the cross-entropy.

Its `layers` are a list of arrays: the first layer's weights, its biases, the second's weights, and so on.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from robustlab.core.docstrings import documented
from robustlab.core.units import Array


def random_layers(sizes: Sequence[int], random: np.random.Generator) -> list[Array]:
    """Scaled so that a signal neither grows nor fades on its way through."""
    layers = []
    for inputs, outputs in pairwise(sizes):
        layers += [random.normal(0, inputs**-0.5, (inputs, outputs)), np.zeros(outputs)]
    return [array.astype(np.float32) for array in layers]


@documented()
def network_outputs(layers: Sequence[Array], inputs: Array) -> tuple[list[Array], Array]:
    """Run a multilayer perceptron forward: ReLU hidden layers, and then a softmax.

    Parameters
    ----------
    layers : sequence of ndarray
        The first layer's weights, shape (inputs, units), its biases, the second layer's weights, and so on.
    inputs : ndarray, shape (frames, inputs)
        One row for each frame.

    Returns
    -------
    activations : list of ndarray
        What enters each layer.
    log_posteriors : ndarray, shape (frames, classes)
        log P(class | input).

    Examples
    --------
    >>> import numpy as np
    >>> from robustlab import maths
    >>> _, log_posteriors = maths.network_outputs([np.eye(2), [0, 0]], [[np.log(3), 0]])
    >>> np.exp(log_posteriors)
    array([[0.75, 0.25]])
    """
    activations = [inputs]
    for weights, biases in zip(layers[:-2:2], layers[1:-2:2], strict=True):
        activations.append(np.maximum(activations[-1] @ weights + biases, 0))
    logits = activations[-1] @ layers[-2] + layers[-1]
    # Any lower gives subnormal numbers, which are very slow.
    logits = np.maximum(logits - logits.max(axis=1, keepdims=True), -30)
    return activations, logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))


def loss_and_gradients(layers: Sequence[Array], inputs: Array, classes: Array) -> tuple[float, list[Array]]:
    """The cross-entropy, which is the mean of −log P(true class), and its gradients by back-propagation."""
    activations, log_posteriors = network_outputs(layers, inputs)
    true = np.arange(len(classes)), classes
    error = np.exp(log_posteriors)
    error[true] -= 1
    error /= len(classes)
    gradients: list[Array] = []
    for depth in reversed(range(len(activations))):
        gradients = [activations[depth].T @ error, error.sum(axis=0), *gradients]
        if depth:
            error = (error @ layers[2 * depth].T) * (activations[depth] > 0)
    return float(-log_posteriors[true].mean()), gradients


class Adam:
    """Kingma and Ba's optimiser: each weight follows its recent gradients, over their root mean square."""

    def __init__(self, layers: Sequence[Array], decay: float) -> None:
        """`layers` are changed in place. `decay` draws every weight toward 0, so that few grow large."""
        self._layers = layers
        self._decay = decay
        self._steps = 0
        self._means = [np.zeros_like(array) for array in layers]
        self._squares = [np.zeros_like(array) for array in layers]

    def step(self, gradients: Sequence[Array], rate: float) -> None:
        self._steps += 1
        # Both averages start from 0, and so are too small at first.
        unbiased = rate * (1 - 0.99**self._steps) ** 0.5 / (1 - 0.9**self._steps)
        for array, gradient, mean, square in zip(
            self._layers, gradients, self._means, self._squares, strict=True
        ):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            array *= 1 - rate * self._decay
            array -= unbiased * mean / (np.sqrt(square) + 1e-8)
