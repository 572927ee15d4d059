"""The code that the lessons show equals the code that the methods run."""

from itertools import combinations

import numpy as np
from scipy.optimize import minimize_scalar
from support import DCT, speech_and_noise

from robustlab import maths
from robustlab.compensation.models.projection import projection_gain
from robustlab.course import literal


def test_forward_backward_sums_over_every_path(random):
    emissions = random.random((8, 3))
    self_loop = random.uniform(0.2, 0.9, 3)
    visits = np.zeros((8, 3))
    for moves in combinations(range(1, 8), 2):
        path = np.searchsorted(moves, np.arange(8), "right")
        transitions = np.where(np.diff(path), 1 - self_loop[path[:-1]], self_loop[path[:-1]])
        visits[np.arange(8), path] += emissions[np.arange(8), path].prod() * transitions.prod()
    np.testing.assert_allclose(literal.forward_backward(emissions, self_loop), visits / visits[0, 0])


def test_vts(random):
    speech, noise = speech_and_noise(random, streams=1)
    batched = maths.vts(speech, noise, DCT)
    one = literal.vts(speech.means, speech.variances, noise.means, noise.variances, DCT)
    np.testing.assert_allclose(one, [batched.means, batched.variances], atol=1e-6)


def test_the_noises_part(random):
    x, n, q = random.normal(0, 2, (3, 13))
    np.testing.assert_allclose(
        literal.noise_part(x, n, q, DCT), maths.cdcn_correction(x, n, q, DCT)[0], atol=1e-6
    )


def test_the_corrected_mean(random):
    speech, noise = speech_and_noise(random, streams=1)
    batched = maths.wiener_means(speech, np.exp(speech.means @ DCT), np.exp(noise.means @ DCT), DCT)
    np.testing.assert_allclose(
        literal.corrected_mean(speech.means, noise.means, DCT), batched.means, atol=1e-5
    )


def test_the_projection_is_the_nearest_multiple_and_what_the_method_scores(random):
    mean, variance = random.normal(0, 2, 12), random.uniform(0.5, 3, 12)
    for frame in random.normal(np.outer([0.4, -1], mean)):

        def distance(scale, frame=frame):
            return np.sum((frame - scale * mean) ** 2 / variance)

        least = minimize_scalar(distance, bounds=(0, 5), options={"xatol": 1e-9}).fun
        gain = projection_gain(frame[None], maths.Gaussians(mean[None, None], variance[None, None])).item()
        expected = [least, distance(1) - 2 * gain]
        np.testing.assert_allclose(literal.projected_distance(frame, mean, variance), expected, rtol=1e-6)
