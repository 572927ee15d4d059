"""Exercises on how a recogniser works, and on measuring it fairly."""

from itertools import combinations

import numpy as np
from numpy.random import Generator

from robustlab.core.units import Array
from robustlab.course.checking import Attempt, close, exercise, name_slips, require


@exercise
def noise_gain(attempt: Attempt, random: Generator) -> None:
    speech = random.laplace(0, random.uniform(2, 5), 400)
    noise = random.normal(0, random.uniform(0.2, 0.8), 400)
    snr = float(random.choice([-5, 10, 20]))
    ratio = np.mean(speech**2) / np.mean(noise**2)
    gain = attempt(speech, noise, snr)
    slips = {
        "That is the gain in power. For samples, take its square root.": ratio / 10 ** (snr / 10),
        "A higher SNR means less noise: check the sign of the exponent.": np.sqrt(ratio * 10 ** (snr / 10)),
        "The gain must also allow for the power of the speech and the noise.": 10 ** (-snr / 20),
    }
    name_slips(gain, slips)
    reached = 10 * np.log10(ratio / gain**2)
    require(abs(reached - snr) < 0.02, f"Asked for {snr:g} dB, your gain gives {reached:.1f} dB.")


@exercise
def triangles(attempt: Attempt, random: Generator) -> None:
    edges = 100 + 10 * np.cumsum(random.integers(6, 40, random.integers(5, 9))).astype(float)
    hertz = np.arange(0, 4001, 5.0)
    bands = len(edges) - 2
    weights = attempt(edges, hertz, shape=(len(hertz), bands))
    require(weights > -1e-9, "Some weights are negative. Outside its triangle a band has weight 0.")
    outside = (hertz[:, None] <= edges[:-2]) | (hertz[:, None] >= edges[2:])
    require(weights[outside] < 1e-6, "Band b must have no weight below edges[b], or above edges[b + 2].")
    require(hertz[weights.argmax(axis=0)] == edges[1:-1], "Band b must be highest at edges[b + 1].")
    require(close(weights.max(axis=0), 1), "Each triangle must reach 1 at its top.")
    corners = np.isin(hertz, edges)[1:-1]
    require(np.abs(np.diff(weights, 2, axis=0))[~corners] < 1e-5, "The sides of a triangle must be straight.")


@exercise
def viterbi(attempt: Attempt, random: Generator) -> None:
    frames, states = int(random.integers(7, 10)), int(random.integers(3, 5))
    log_emissions = random.normal(-4, 3, (frames, states))
    self_loop = random.uniform(0.2, 0.9, states)

    def log_likelihood(path: Array) -> float:
        transitions = np.where(np.diff(path), 1 - self_loop[path[:-1]], self_loop[path[:-1]])
        return float(log_emissions[np.arange(frames), path].sum() + np.log(transitions).sum())

    shapes = {"the log-likelihood": (), "the path": (frames,)}
    reported, path = attempt.pair(log_emissions, self_loop, shapes=shapes)
    require(path[0] == 0, f"A path must start in state 0. Yours starts in {path[0]:g}.")
    require(
        path[-1] == states - 1,
        f"A path must end in the last state, {states - 1}. Yours ends in {path[-1]:g}.",
    )
    require(
        np.isin(np.diff(path), (0, 1)),
        f"A path may only stay or move on by one. Yours is {path.astype(int)}.",
    )
    path = path.astype(int)
    emissions_alone = log_emissions[np.arange(frames), path].sum()
    name_slips(reported, {"The transitions are missing: add log(a) or log(1 − a) for each.": emissions_alone})
    require(
        close(reported, log_likelihood(path)),
        f"Your path's log-likelihood is {log_likelihood(path):.2f}, and you report {reported:.2f}. "
        "Count the first frame, and let a move add log(1 − a) of the state that it leaves. "
        "Or is the path traced back a frame late?",
    )
    boundaries = combinations(range(1, frames), states - 1)
    best = max(log_likelihood(np.searchsorted(moves, np.arange(frames), "right")) for moves in boundaries)
    require(
        close(reported, best),
        f"Your path's log-likelihood is {reported:.2f}, but another's is {best:.2f}. No path can be chosen "
        "until the last frame: keep the best way into every state.",
    )


@exercise
def m_step(attempt: Attempt, random: Generator) -> None:
    frames = random.normal(3, 2, (12, 4))
    states = 3
    shapes = {"the means": (states, 4), "the variances": (states, 4)}
    alignment = random.permutation(np.arange(12) % states)
    groups = np.array([frames[alignment == state] for state in range(states)])
    means, variances = attempt.pair(frames, np.eye(states)[alignment], shapes=shapes)
    require(
        close(means, groups.mean(axis=1)),
        "With posteriors of 0 and 1, a state's mean must be that of its own frames. "
        "Divide by the sum of its posteriors.",
    )
    slips = {
        "Those are standard deviations. Return their squares.": groups.std(axis=1),
        "That is the mean square. Measure each frame from the state's mean.": np.mean(groups**2, axis=1),
    }
    name_slips(variances, slips)
    require(
        close(variances, groups.var(axis=1)),
        "With posteriors of 0 and 1, a state's variance must be np.var of its frames.",
    )
    # A posterior of three tenths counts as three copies of the frame.
    copies = random.multinomial(10, np.ones(states) / states, 12)
    repeated = [frames.repeat(counts, axis=0) for counts in copies.T]
    means, variances = attempt.pair(frames, copies / 10, shapes=shapes)
    require(
        close(means, [group.mean(axis=0) for group in repeated])
        and close(variances, [group.var(axis=0) for group in repeated]),
        "It works for posteriors of 0 and 1, but not between. One of ½ counts a frame half, in both sums.",
    )


@exercise
def noisy_log_power(attempt: Attempt, random: Generator) -> None:
    x, n = random.normal(0, 2, (2, 30))
    y = attempt(x, n, shape=x.shape)
    slips = {
        "Adding logs multiplies powers. Noise adds powers: leave the log first.": x + n,
        "The larger is close, but where both are equal the power doubles.": np.maximum(x, n),
        "That is the noisy power. Take its log again.": np.exp(x) + np.exp(n),
    }
    name_slips(y, slips)
    require(
        close(np.exp(y) - np.exp(n), np.exp(x)),
        "Undo your log and take the noise's power away: the speech's should be left.",
    )


@exercise
def speech_frames(attempt: Attempt, random: Generator) -> None:
    """Voice activity detection (VAD)."""
    for deviation, rise, background in ((0.3, 3, "steady"), (2, 20, "restless")):
        start, stop = int(random.integers(26, 40)), int(random.integers(85, 100))
        level = random.uniform(-60, 0)
        levels = level + deviation * random.standard_normal(stop + int(random.integers(26, 40)))
        levels[np.r_[start : start + 20, start + 27 : stop]] += rise
        found = attempt.mask(levels, shape=levels.shape)
        case = (
            f"In a {background} background, which varies by {deviation} dB, with a word {rise} dB above it,"
        )
        advice = "Measure from the background, in units of its standard deviation."
        outside = np.r_[found[: start - 3], found[stop + 3 :]]
        stray = "One stray frame can drag an endpoint far out: smooth the levels, or raise the threshold."
        require(
            outside.mean() < 0.15,
            f"{case} you take {outside.mean():.0%} of the noise for speech. "
            + (advice if outside.mean() > 0.8 or np.diff(found).sum() > 2 else stray),
        )
        require(
            found[start:stop].mean() > 0.7,
            f"{case} you find {found[start:stop].mean():.0%} of the word. {advice}",
        )
        require(
            found[start + 3 : stop - 3],
            'A word may fall silent in the middle, as "six" does. Keep that part too.',
        )


# Exercises on measuring fairly: the word error rate (WER), confidence intervals and the SNR.


@exercise
def word_accuracy(attempt: Attempt, random: Generator) -> None:
    words = int(random.integers(50, 300))
    require(close(attempt(words, 0, 0, 0), 100), "With no error it is 100: give the accuracy, in per cent.")
    errors = random.integers(1, 15, 3).tolist()
    for index, kind in enumerate(("deletion", "substitution", "insertion")):
        more = errors.copy()
        more[index] += 1
        cost = attempt(words, *errors) - attempt(words, *more)
        require(
            close(cost, 100 / words),
            f"Of {words} words, one more {kind} must cost {100 / words:.2f} points, and costs {cost:.2f}.",
        )


@exercise
def edit_distance(attempt: Attempt, random: Generator) -> None:
    reference = [str(word) for word in random.permutation(10)[:7]]
    cases = [
        (reference, 0),
        ([*reference[:3], "oh", *reference[4:]], 1),
        (reference[1:], 1),
        (["oh", *reference], 1),
        ([*reference[1:], "oh"], 2),
        ([reference[1], reference[0], *reference[2:]], 2),
        (["oh", "oh", *reference[:2], *reference[3:6], "nought"], 4),
        (reference[::-1], 6),
        ([], 7),
    ]
    for hypothesis, errors in cases:
        for first, second in ((reference, hypothesis), (hypothesis, reference)):
            found = attempt(first, second)
            require(
                found == errors,
                f'From "{" ".join(first)}" to "{" ".join(second)}" takes {errors} edits, '
                f"and you count {found:g}.",
            )


@exercise
def margin(attempt: Attempt, random: Generator) -> None:
    accuracy = float(random.uniform(55, 90))
    words = int(random.integers(200, 900))
    spread = np.std(100 * random.binomial(words, accuracy / 100, 100_000) / words)
    ratio = attempt(accuracy, words) / spread
    require(not close(ratio, 1, 0.03), "That is one standard error. 95% needs 1.96 of them.")
    require(not close(ratio, 0.0196, 0.04), "Give it in points of per cent, like the accuracy.")
    require(
        close(ratio, 1.96, 0.035),
        f"Of many tests of {words} words at {accuracy:.0f}%, 95% fall within {1.96 * spread:.1f} points. "
        f"You give {ratio * spread:.2g}.",
    )


@exercise
def lead_margin(attempt: Attempt, random: Generator) -> None:
    for differing in (0.06, 0.3):
        first = (random.random(1000) < 0.7).astype(int)
        second = first ^ (random.random(1000) < differing)
        leads = 100 * random.choice(first - second, (2000, 1000)).mean(axis=1)
        found = attempt(first, second)
        true = 1.96 * leads.std()
        apart = 196 * np.sqrt((first.var() + second.var()) / 1000)
        require(
            differing > 0.1 or not close(found, apart, 0.1),
            "That is for two separate tests. Here both had the same words: "
            "one that both miss is no evidence.",
        )
        require(not close(100 * found, true, 0.12), "Give it in points of per cent, like the accuracy.")
        require(
            close(found, true, 0.12),
            f"Drawing the words again moves the lead by up to {true:.1f} points, 95 times in 100. "
            f"You give {found:.2g}.",
        )


@exercise
def telephone_snr(attempt: Attempt, random: Generator) -> None:
    turns = 2 * np.pi * np.arange(8000) / 8000
    snr = float(random.uniform(3, 20))
    speech = 10 ** (snr / 20) * np.sin(random.integers(800, 1500) * turns)
    noise = np.sin(2100 * turns)
    found = attempt(speech, noise)
    slips = {
        "That is a ratio of powers. Give it in dB.": 10 ** (snr / 10),
        "That is twice too much. A ratio of powers takes 10 log₁₀, not 20.": 2 * snr,
        "That is half. Square the magnitudes, to have powers.": snr / 2,
    }
    name_slips(found, slips)
    require(
        abs(found - snr) < 0.5, f"For two tones within the band, {snr:.1f} dB apart, you give {found:.1f}."
    )
    for hertz in (60, 3900):
        tone = np.sin(hertz * turns)
        require(abs(attempt(speech, noise + 3 * tone) - snr) < 0.5, f"Noise at {hertz} Hz must not count.")
        require(
            abs(attempt(speech + 10 * tone, noise) - snr) < 0.5,
            f"Speech at {hertz} Hz must not count either.",
        )


@exercise
def si_sdr(attempt: Attempt, random: Generator) -> None:
    turns = 2 * np.pi * np.arange(800) / 800
    clean, other = np.sin(20 * turns), np.sin(random.integers(30, 90) * turns)
    ratio = float(random.uniform(4, 12))
    estimate = clean + 10 ** (-ratio / 20) * other
    found = attempt(clean, estimate)
    slips = {
        "That is a ratio of powers. Give it in dB.": 10 ** (ratio / 10),
        "That is twice too much. A ratio of powers takes 10 log₁₀, not 20.": 2 * ratio,
        "That is half. Square the samples, to have powers.": ratio / 2,
        "It is upside down: the target goes above the line.": -ratio,
    }
    name_slips(found, slips)
    require(close(found, ratio), f"For a tone with another {ratio:.1f} dB below it, you give {found:.1f}.")
    require(
        close(attempt(clean, 0.3 * estimate), ratio) and close(attempt(3 * clean, estimate), ratio),
        "Turning either signal up or down must change nothing. First scale the clean one to fit.",
    )
