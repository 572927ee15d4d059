"""The batched maths again, for one Gaussian or one frame, to be read beside its equation.

Tests hold each equal to what the methods run. `dct` is C, shape (cepstra, bands).
"""

import numpy as np

from robustlab.core.units import Array


def forward_backward(emissions: Array, self_loop: Array) -> Array:
    """The posteriors γ, from the emission likelihoods p(frame | state). Both have shape (frames, states)."""
    frames, states = emissions.shape
    # transitions[i, j] = P(next state is j | now in i)
    transitions = np.diag(self_loop) + np.diag(1 - self_loop[:-1], k=1)
    alpha, beta = np.zeros((frames, states)), np.zeros((frames, states))
    alpha[0, 0] = beta[-1, -1] = 1  # Every path starts in the first state, and ends in the last.
    for t in range(1, frames):
        alpha[t] = (alpha[t - 1] @ transitions) * emissions[t]
        alpha[t] /= alpha[t].sum()  # It would underflow. The factor cancels below.
    for t in reversed(range(frames - 1)):
        beta[t] = transitions @ (emissions[t + 1] * beta[t + 1])
        beta[t] /= beta[t].sum()
    return alpha * beta / (alpha * beta).sum(axis=1, keepdims=True)


def vts(
    mean: Array, variance: Array, noise_mean: Array, noise_variance: Array, dct: Array
) -> tuple[Array, Array]:
    """The noisy mean and variance of one Gaussian over static cepstra."""
    x, n = dct.T @ mean, dct.T @ noise_mean  # To log bands.
    y = np.log(np.exp(x) + np.exp(n))
    speech_fraction = np.exp(x) / (np.exp(x) + np.exp(n))

    jacobian = dct @ np.diag(speech_fraction) @ dct.T  # G
    noise_jacobian = np.eye(len(mean)) - jacobian
    covariance = jacobian @ np.diag(variance) @ jacobian.T
    covariance += noise_jacobian @ np.diag(noise_variance) @ noise_jacobian.T
    return dct @ y, np.diag(covariance)


def noise_part(x: Array, n: Array, q: Array, dct: Array) -> Array:
    """r, for the cepstra of one frame's speech, of the noise, and of the channel."""
    noise_over_speech = np.exp(dct.T @ (n - q - x))
    return dct @ np.log(1 + noise_over_speech)


def corrected_mean(mean: Array, noise_mean: Array, dct: Array) -> Array:
    """One state's cepstral mean, less the cepstrum of its Wiener filter."""
    speech, noise = np.exp(dct.T @ mean), np.exp(dct.T @ noise_mean)
    wiener = speech / (speech + noise)
    return mean - dct @ np.log(wiener)


def projected_distance(frame: Array, mean: Array, variance: Array) -> float:
    """The weighted square distance from a frame to the nearest multiple of a mean."""
    scale = max(np.sum(frame * mean / variance) / np.sum(mean**2 / variance), 0)
    return np.sum((frame - scale * mean) ** 2 / variance)
