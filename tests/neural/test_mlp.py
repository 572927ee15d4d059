import numpy as np
import pytest

from robustlab.neural.mlp import Adam, loss_and_gradients, network_outputs, random_layers


def test_the_gradients_are_finite_differences(random):
    layers = [array + random.normal(0, 0.1, array.shape) for array in random_layers([5, 7, 6, 3], random)]
    inputs, classes = random.normal(size=(11, 5)), random.integers(3, size=11)
    for array, gradient in zip(layers, loss_and_gradients(layers, inputs, classes)[1], strict=True):
        for place in np.ndindex(array.shape):
            losses = []
            for step in (1e-6, -2e-6, 1e-6):
                array[place] += step
                losses.append(loss_and_gradients(layers, inputs, classes)[0])
            assert gradient[place] == pytest.approx((losses[0] - losses[1]) / 2e-6, abs=1e-6)


def test_it_learns_the_posterior_that_bayes_rule_gives(random):
    """For unit Gaussians at ±1, and priors of 3 to 1, the log odds are 2x − log 3."""
    layers = random_layers([1, 16, 16, 2], random)
    descent = Adam(layers, decay=0)
    for step in range(600):
        classes = (random.random(512) < 0.25).astype(int)
        inputs = random.normal(2 * classes - 1)[:, None]
        descent.step(loss_and_gradients(layers, inputs, classes)[1], 0.01 * (1 - step / 600))
    x = np.linspace(-1, 1.5, 6)
    np.testing.assert_allclose(
        np.diff(network_outputs(layers, x[:, None])[1])[:, 0], 2 * x - np.log(3), atol=0.15
    )
