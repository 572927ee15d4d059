"""Exercises that change the features."""

import numpy as np
from numpy.random import Generator

from robustlab.core.units import Array
from robustlab.course.checking import Attempt, close, exercise, name_slips, require


def _powers(random: Generator) -> Array:
    """Neither square nor of one level, so that a wrong axis shows."""
    frames = int(random.integers(20, 30))
    return random.lognormal(0, 1.5, (frames, random.integers(4, 9))) * random.lognormal(0, 2, (frames, 1))


@exercise
def shares(attempt: Attempt, random: Generator) -> None:
    """Normalised powers."""
    bands = _powers(random)
    found = attempt(bands, shape=bands.shape)
    slips = {
        "You divided by the whole utterance. Each frame, a row, has its own total.": bands / bands.sum(),
        "You summed over time. Sum over the bands: axis=1, keepdims=True.": bands / bands.sum(axis=0),
    }
    name_slips(found, slips)
    require(
        close(found.sum(axis=1), 1),
        f"A frame's normalised powers must add up to 1. One has {found.sum(axis=1)[0]:.3g}.",
    )
    require(
        close(found / found[:, :1], bands / bands[:, :1]),
        "A band with twice the power must get twice the normalised power.",
    )


@exercise
def unshift(attempt: Attempt, random: Generator) -> None:
    speech = _powers(random)
    total = speech.sum(axis=1, keepdims=True)
    noise = total * random.uniform(0.2, 3, total.shape)
    noisy = (speech + noise / speech.shape[1]) / (total + noise)
    k = (total + noise) / total
    found = attempt(noisy, k, shape=speech.shape)
    shift_of_noisy = (noisy - 1 / speech.shape[1]) * (1 - k) / k
    hint = "The shift is a function of the clean values, which you lack. Solve for them."
    name_slips(found, {hint: noisy - shift_of_noisy})
    miss = np.abs(found - speech / total).max()
    require(miss < 1e-3, f"With the true k the clean values should come back exactly. One is {miss:.2f} off.")
    found = attempt(noisy, 2 * k, shape=speech.shape)
    require(found > -1e-9, "With too large a k some of your values are negative. No power is.")
    require(close(found.sum(axis=1), 1), "With too large a k a frame's values no longer add up to 1.")


@exercise
def is_peak(attempt: Attempt, random: Generator) -> None:
    bands = _powers(random)
    threshold = float(random.uniform(1.5, 4))
    rows = np.arange(len(bands))
    chosen = random.integers(bands.shape[1], size=len(bands))
    others = (bands.sum(axis=1) - bands[rows, chosen]) / (bands.shape[1] - 1)
    for factor, error in ((1.01, "is not called a peak"), (0.99, "is called a peak")):
        bands[rows, chosen] = factor * threshold * others
        require(
            attempt.mask(bands, threshold, shape=bands.shape)[rows, chosen] == (factor > 1),
            f"A band at {factor} times the threshold {error}. Leave the band itself out of the sum, "
            "and divide by the number of the other bands.",
        )


@exercise
def steady_peaks(attempt: Attempt, random: Generator) -> None:
    bands = _powers(random)
    threshold = float(random.uniform(2, 4))
    bands[:, -1] = 0
    clean = attempt.mask(bands, threshold, shape=bands.shape)
    papers = bands > threshold * (bands.sum(axis=1, keepdims=True) - bands) / (bands.shape[1] - 1)
    require(
        clean == papers,
        "In a frame whose weakest band is 0, you should find just what the paper's rule finds.",
    )
    noisy = bands + bands.mean(axis=1, keepdims=True) * random.uniform(0.5, 5, (len(bands), 1))
    changed = np.sum(attempt.mask(noisy, threshold, shape=bands.shape) != clean)
    require(
        not changed,
        f"One power added to all the bands of a frame changed {changed} answers. Each frame has its own.",
    )


@exercise
def root(attempt: Attempt, random: Generator) -> None:
    """SNSC's exponent α."""
    a0, beta, gamma = random.uniform(0.4, 0.9), random.uniform(0.5, 1.5), random.uniform(1.5, 3)
    steps = np.array([-3, -0.1, 0.5, 1, 2, 40])
    risen = (attempt(beta + gamma * steps, a0, beta, gamma, shape=steps.shape) - a0) / (1 - a0)
    require(np.abs(risen[:2]) < 1e-6, "Below β the exponent must stay at A₀: you need the unit step.")
    require(close(risen[-1], 1), "In a band far above the noise the exponent must reach 1.")
    require(
        close(-np.log(1 - risen[2:5]), steps[2:5]),
        "Each γ of SNR past β must shrink the gap to 1 by a factor of e. Measure from β, and divide by γ.",
    )


@exercise
def press(attempt: Attempt, random: Generator) -> None:
    """A spectral compression that does not depend on the unit."""
    above = np.linspace(-4, 12, 161)
    noise = np.full(len(above), random.uniform(2, 8))
    compressed = attempt(noise + above, noise, shape=above.shape)
    shift = random.uniform(-15, -5)
    require(
        close(attempt(noise + above + shift, noise + shift, shape=above.shape) - shift, compressed),
        "In another unit both logs shift alike, and your result must shift with them. Let only their "
        "difference decide how far a band moves.",
    )
    fall = noise + above - compressed
    require(np.abs(fall[above > 7]) < 0.1, "A band that is 7 or more above the noise must stay where it is.")
    require(
        0.999 <= fall[40] <= 4.001,
        f"A band at the noise level must fall by 1 to 4. Yours falls by {fall[40]:.1f}.",
    )
    require(np.diff(compressed) > 0, "A louder band must stay louder, or information is lost.")


@exercise
def remove_channel(attempt: Attempt, random: Generator) -> None:
    cepstra = random.normal(2, 3, (30, 5))
    found = attempt(cepstra, shape=cepstra.shape)
    coloured = attempt(cepstra + random.normal(0, 3, 5), shape=cepstra.shape)
    require(
        close(found, coloured),
        "Adding one vector q to every frame changed your result. Each coefficient has its own offset, "
        "which is the same at all times.",
    )
    require(
        np.linalg.matrix_rank(found - found.mean(axis=0), 1e-6) == 5,
        "The channel is gone, but so is some of the speech. Every coefficient must still vary over time.",
    )


@exercise
def steady_gains(attempt: Attempt, random: Generator) -> None:
    expected = np.ones((160, 60))
    expected[60:110, 5:25], expected[60:110, 35:55] = 101, 7
    gains = attempt(expected * random.exponential(size=expected.shape), shape=expected.shape)
    require((gains >= 0) & (gains <= 1 + 1e-9), "A gain must lie between 0 and 1.")
    background = np.maximum(gains[5:50], 0.03)
    removed = -10 * np.log10(np.mean(background**2))
    flicker = np.std(20 * np.log10(background))
    smoothed = np.corrcoef(background[1:].ravel(), background[:-1].ravel())[0, 1] > 0.3
    if smoothed:
        advice = "Near 0, a small change is many dB: give the gain a floor, or take away more than the mean."
    else:
        advice = "One cell is poor evidence: ask its neighbours."
    require(flicker < 6, f"In bare noise your gain flickers by {flicker:.1f} dB; keep it under 6. {advice}")
    require(removed > 12, f"Your gain in bare noise is {removed:.0f} dB down. It should be 12 or more.")
    for name, bins, least in (("Loud", slice(8, 22), 0.8), ("Faint", slice(38, 52), 0.4)):
        passed = gains[70:105, bins].mean()
        require(passed > least, f"{name} speech gets a mean gain of {passed:.2f}, and needs over {least}.")
    require(
        gains[50:54, 8:22].mean() < 0.5,
        "Your gain opens over 60 ms before the speech, and lets the noise in. Ask fewer frames.",
    )


@exercise
def speech_power(attempt: Attempt, random: Generator) -> None:
    word = random.lognormal(random.uniform(-5, 5), 1, random.integers(30, 60))
    noise = random.uniform(0.5, 3)
    for added, case, advice in (
        (0, "Without noise", "Leave the background's frames out."),
        (noise * word.mean(), "In noise", "Powers add, so the word's frames hold the noise too."),
    ):
        ratio = attempt(np.pad(word, 20) + added) / word.mean()
        require(close(ratio, 1, 0.02), f"{case}, you give {ratio:.2f} times the word's mean power. {advice}")
    masked = np.r_[np.full(20, 1.1), np.ones(40), np.full(20, 1.1)] * noise
    require(
        attempt(masked) > 1e-4 * noise,
        "By chance the ends may be louder than the word. Then return a small part of the noise's power: "
        "we divide by it.",
    )


@exercise
def estimate_noise(attempt: Attempt, random: Generator) -> None:
    bands = _powers(random)
    count = int(random.integers(1, 6))
    shape = bands.shape[1:]
    found = attempt(bands, count, shape=shape)
    with_speech = bands.copy()
    with_speech[count:-count] *= 100
    require(
        close(attempt(with_speech, count, shape=shape), found),
        "The frames in the middle hold speech. Leave them out.",
    )
    require(
        close(attempt(bands[::-1], count, shape=shape), found),
        "Use both ends alike: twice the frames give a steadier estimate.",
    )
    require(
        close(2 * count * found, bands[:count].sum(axis=0) + bands[-count:].sum(axis=0)),
        "Return the mean of the powers, over `count` frames at each end.",
    )


@exercise
def follow_noise(attempt: Attempt, random: Generator) -> None:
    floor = random.uniform(0.05, 0.2)
    word = np.zeros((100, 12))
    word[35:65] = random.uniform(300, 900, (30, 12))
    clean = attempt(word + 1e-4 * random.gamma(5, 0.2, word.shape), floor, shape=word.shape)
    require(
        np.abs(clean[:30] - np.log(floor)) < 0.3,
        "In quiet, the frames around the word must come out near log(floor).",
    )
    noise = floor * random.uniform(5, 20, 12) * random.gamma(5, 0.2, word.shape)
    noisy = attempt(word + noise, floor, shape=word.shape)
    require(
        np.abs(noisy - np.log(word + floor))[35:65] < 0.2,
        "A loud band must come out near its log, as it was.",
    )
    lift = np.mean(np.abs(noisy - clean)[word == 0])
    require(
        lift < 1.6,
        f"Noise lifts your background by {lift:.1f}, and the models know only the floor. "
        "Bring the noise down to it.",
    )
    require(
        lift < 0.25,
        f"Noise still lifts your background by {lift:.1f}; get it under 0.25. "
        "It is often above its own mean.",
    )
