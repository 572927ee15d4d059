"""Exercises that change the models, or their emission likelihoods."""

import numpy as np
from numpy.random import Generator

from robustlab.core.importing import special
from robustlab.core.units import Array
from robustlab.course.checking import Attempt, close, exercise, name_slips, require

_STEP = 1e-5


def _tangent_variance(x: Array, n: Array, variance_x: Array | float, variance_n: Array | float) -> Array:
    y = np.logaddexp(x, n)
    speech_jacobian = (np.logaddexp(x + _STEP, n) - y) / _STEP
    noise_jacobian = (np.logaddexp(x, n + _STEP) - y) / _STEP
    return speech_jacobian**2 * variance_x + noise_jacobian**2 * variance_n


@exercise
def noisy_variance(attempt: Attempt, random: Generator) -> None:
    variances = random.uniform(3, 6), random.uniform(0.2, 0.8)
    n = random.normal(0, 2, 20)
    for gap, kept, winner in ((30, variances[0], "speech"), (-30, variances[1], "noise")):
        found = attempt(n + gap, n, *variances, shape=n.shape)
        require(
            close(found, kept),
            f"Where the {winner} is far the stronger, its own variance must be what is left.",
        )
    x = n + random.normal(0, 2, 20)
    require(
        close(attempt(x, n, *variances, shape=n.shape), _tangent_variance(x, n, *variances)),
        "Both extremes are right, but not what lies between. "
        "Scaling a variable by G scales its variance by G².",
    )


@exercise
def noisy_moments(attempt: Attempt, random: Generator) -> None:
    n = random.normal(0, 2, 8)
    x = n + np.linspace(-3, 6, 8)
    variance_x, variance_n = random.uniform(4, 8, 8), random.uniform(0.3, 1, 8)
    draws = random.standard_normal((2, 20_000, 1))
    truth = np.logaddexp(x + np.sqrt(variance_x) * draws[0], n + np.sqrt(variance_n) * draws[1])
    means, variances = attempt.pair(
        x, n, variance_x, variance_n, shapes={"the means": (8,), "the variances": (8,)}
    )
    hint = "That is the tangent. Send many points of each Gaussian through the mismatch function."
    name_slips(means, {hint: np.logaddexp(x, n)})
    together = np.logaddexp(x + np.sqrt(variance_x) * draws[0], n + np.sqrt(variance_n) * draws[0])
    require(
        not np.allclose(variances, together.var(axis=0), rtol=0.15),
        "Speech and noise vary independently, so each needs draws of its own.",
    )
    miss = np.abs((means - truth.mean(axis=0)) / truth.std(axis=0)).max()
    require(
        miss < 0.15,
        f"A mean is {miss:.2f} standard deviations from the truth; get it under 0.15. Do the points "
        "spread by the square root of the variance? Are there enough of them?",
    )
    ratio = variances / truth.var(axis=0)
    worst = ratio[np.abs(ratio - 1).argmax()]
    require(
        abs(worst - 1) < 0.5,
        f"A variance is {worst:.2f} times the truth. Speech and noise both vary, and independently.",
    )


@exercise
def log_evidence(attempt: Attempt, random: Generator) -> None:
    means, deviations = random.normal(0, 2, 6), random.uniform(0.5, 3, 6)
    z = random.normal(0, 1, 6)
    reliable = np.arange(6) % 2 == 0
    densities = -(z**2) / 2 - np.log(deviations * np.sqrt(2 * np.pi))
    bounds = special.log_ndtr(z)

    def evidence(mask: Array) -> Array:
        return attempt(means + z * deviations, mask, means, deviations)

    require(
        close(evidence(np.ones(6, bool)), densities.sum()),
        "If every band is reliable, the evidence is the sum of their log densities.",
    )
    slips = {
        "An unreliable band still says that the speech was no louder: add its bound.": 0,
        "Noise only adds, so the speech lies below y, not above it.": special.log_ndtr(-z).sum(),
        "You believe every band. Use the density only where `reliable` is true.": densities.sum(),
    }
    unreliable = evidence(np.zeros(6, bool))
    name_slips(unreliable, slips)
    require(
        close(unreliable, bounds.sum()), "If no band is reliable, the evidence is the sum of log P(x ≤ y)."
    )
    require(
        close(evidence(reliable) + evidence(~reliable), densities.sum() + bounds.sum()),
        "Each band must count once, by its density or by its bound.",
    )


@exercise
def reliable_cells(attempt: Attempt, random: Generator) -> None:
    deviations = np.repeat([1.0, 6.0], 8)
    levels = random.uniform(-50, -10, 16) + deviations * random.standard_normal((120, 16))
    levels[45:75] += 5 * deviations
    found = attempt.mask(levels, shape=levels.shape)
    for name, bands in (("steady", slice(8)), ("restless", slice(8, 16))):
        case = f"In bands whose noise is {name}, and varies by {deviations[bands][0]:g} dB,"
        false_alarms = np.vstack([found[20:42, bands], found[78:100, bands]]).mean()
        hits = found[48:72, bands].mean()
        rise = 5 * deviations[bands][0]
        require(
            false_alarms < 0.06,
            f"{case} you trust {false_alarms:.0%} of the bare noise. Each band needs a margin of its own.",
        )
        require(
            hits > 0.75,
            f"{case} you trust only {hits:.0%} of speech that is {rise:g} dB above it.",
        )


@exercise
def state_scores(attempt: Attempt, random: Generator) -> None:
    """A hybrid's emission log-likelihoods, from its posteriors."""
    counts = random.permutation([2, 5, 11, 30])
    likelihoods = random.lognormal(0, 1, (7, 4))
    posteriors = likelihoods * counts / (likelihoods @ counts)[:, None]
    found = attempt(posteriors, random.permutation(np.arange(4).repeat(counts)), shape=posteriors.shape)

    def leads(scores: Array) -> Array:
        """What is common to all the states of a frame cannot change the winner."""
        return scores - scores[:, :1]

    slips = {
        "Without the priors, a state wins frames merely for being common.": leads(np.log(posteriors)),
        "The decoder adds scores, so it needs their logs.": leads(posteriors / counts * counts.sum()),
        "Divide by the priors; do not multiply.": leads(np.log(posteriors * counts)),
    }
    name_slips(leads(found), slips)
    require(
        close(leads(found), leads(np.log(likelihoods))),
        "Two states' scores must differ as their log p(x | s) do.",
    )


@exercise
def loss_slope(attempt: Attempt, random: Generator) -> None:
    """The gradient of the cross-entropy."""
    weights = random.normal(0, 0.5, (5, 3))
    inputs = random.normal(0, 1, (8, 5))
    classes = random.integers(3, size=8)

    def cross_entropy(nudged: Array) -> float:
        return float(-special.log_softmax(inputs @ nudged, axis=1)[np.arange(8), classes].mean())

    nudges = _STEP * np.eye(weights.size).reshape(-1, *weights.shape)
    changes = [cross_entropy(weights + nudge) - cross_entropy(weights - nudge) for nudge in nudges]
    measured = np.reshape(changes, weights.shape) / (2 * _STEP)
    found = attempt(weights, inputs, classes, shape=weights.shape)
    slips = {
        "The sign is turned: the gradient points uphill, and descent subtracts it.": -measured,
        "The cross-entropy is a mean over the rows, so divide by their number.": 8 * measured,
    }
    name_slips(found, slips)
    worst = np.unravel_index(np.abs(found - measured).argmax(), weights.shape)
    require(
        close(found, measured, 0.01),
        f"Nudging one weight changes the cross-entropy at a rate of {measured[worst]:.3f}, "
        f"and you give {found[worst]:.3f}. Does your softmax sum to 1 along each row?",
    )


@exercise
def bigram(attempt: Attempt, random: Generator) -> None:
    words = int(random.integers(5, 9))
    common, rare, unseen, *_ = random.permutation(words).tolist()
    sentences = [[rare, common]] * 20 + [[common, common, common]] * 10 + [[rare]] * 2
    table = attempt(sentences, words, shape=(words + 1, words + 1))
    require(table > 0, "Some pair has no probability, so it could never be recognised. Smooth the counts.")
    require(
        close(table.sum(axis=1), 1) or not close(table.sum(axis=0), 1),
        "Your columns sum to 1. The word before is the row, so the rows must.",
    )
    require(close(table.sum(axis=1), 1), "Each row must sum to 1: something follows every word.")
    require(
        table[rare, common] > 0.5,
        f"Word {rare} is followed by word {common} 20 times in 22. You give that {table[rare, common]:.2f}.",
    )
    require(
        table[words, rare] > table[words, common] > table[words, unseen],
        "The last row is for the first word of a sentence. Put the edge before each sentence.",
    )
    require(
        table[common, words] > table[common, common],
        "The last column is for the end of a sentence. Put the edge after each sentence.",
    )
