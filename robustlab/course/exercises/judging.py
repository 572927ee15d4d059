"""Exercises on measuring fairly: the word error rate (WER), confidence intervals and the SNR."""

import numpy as np
from numpy.random import Generator

from robustlab.course.checking import Attempt, close, exercise, name_slips, require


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
