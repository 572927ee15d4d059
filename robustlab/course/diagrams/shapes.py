"""Diagrams of what happens to a signal or a spectrum."""

import numpy as np

from robustlab.core.units import Array
from robustlab.course.diagrams.sketch import FOCUS, INK, NOISE, NOISY, SPEECH, Sketch

_ACROSS = np.linspace(0, 1, 161)


def _vowel(across: Array = _ACROSS) -> Array:
    """A log spectrum with three formants, from about 0 to 1."""
    formants = ((0.14, 0.95), (0.45, 0.7), (0.78, 0.42))
    return np.sum([height * np.exp(-(((across - at) / 0.09) ** 2)) for at, height in formants], axis=0) + 0.04


def _soft_maximum(first: Array, second: Array | float) -> Array:
    return np.logaddexp(14 * first, 14 * np.asarray(second)) / 14


def _wave() -> Array:
    return np.sin(70 * _ACROSS) * np.exp(-(((_ACROSS - 0.5) / 0.22) ** 2))


def mixing() -> Sketch:
    sketch = Sketch("Speech plus a scaled noise gives noisy speech.", 150)
    noise = 0.2 * np.random.default_rng(1).standard_normal(len(_ACROSS))
    for left, wave, colour, words in (
        (10, _wave(), SPEECH, "speech, of power S"),
        (300, noise, NOISE, "noise, of power N"),
        (590, _wave() + noise, NOISY, "noisy speech, S + N"),
    ):
        sketch.line(left + 200 * _ACROSS, 60 - 42 * wave, colour, width=1.5)
        sketch.text(left + 100, 135, words)
    sketch.disc(255, 60, "+")
    sketch.arrow(520, 60, 570, 60)
    return sketch


def front_end() -> Sketch:
    sketch = Sketch("A frame becomes a spectrum, mel bands, their logs, and cepstra.", 180)
    bands = _vowel(np.linspace(0.02, 0.95, 12) ** 1.3)
    sketch.line(10 + 120 * _ACROSS, 75 - 42 * _wave(), SPEECH, width=1.5)
    sketch.line(
        175 + 120 * _ACROSS, 120 - 90 * _vowel() ** 2 * np.abs(np.sin(50 * _ACROSS)), SPEECH, width=1.5
    )
    sketch.bars(340, 120, 90 * bands**3, SPEECH, 10)
    sketch.bars(505, 120, 15 + 75 * bands, SPEECH, 10)
    sketch.bars(670, 120, [85, 48, 20, 30, 14, 8, 5], FOCUS, 17)
    steps = ("FFT", "filters", "log", "DCT")
    results = (
        "a frame:\n200 samples",
        "its spectrum:\n129 powers",
        "mel bands:\n23 powers",
        "their logs:\n23 levels",
        "cepstra:\n13 numbers",
    )
    for index, words in enumerate(results):
        sketch.text(70 + 165 * index, 152, words)
    for index, words in enumerate(steps):
        sketch.arrow(136 + 165 * index, 75, 169 + 165 * index, 75)
        sketch.text(152 + 165 * index, 16, words, bold=True)
    return sketch


def _spectrum(
    sketch: Sketch, levels: Array, colour: str, *, dashed: bool = False, width: float = 2.5
) -> None:
    sketch.line(60 + 520 * _ACROSS, 185 - 165 * levels, colour, dashed=dashed, width=width)


def _spectral_axes(description: str) -> Sketch:
    sketch = Sketch(description, 215)
    sketch.line([60, 60, 580], [10, 185, 185], width=1)
    sketch.text(30, 90, "log\npower")
    sketch.text(320, 202, "frequency")
    return sketch


def flood() -> Sketch:
    sketch = _spectral_axes("Noise fills the valleys of a spectrum as water would, and leaves its peaks.")
    sketch.area([60, 580], 185 - 165 * 0.5, 185, NOISE)
    _spectrum(sketch, _vowel(), SPEECH)
    _spectrum(sketch, _soft_maximum(_vowel(), 0.5), NOISY, dashed=True)
    for y, words in (
        (25, "peaks stand clear: y ≈ x"),
        (98, "valleys fill: y ≈ n"),
        (165, "the speech beneath is lost"),
    ):
        sketch.text(610, y, words, anchor="start")
    sketch.arrow(604, 25, 152, 25)
    sketch.arrow(604, 98, 584, 100)
    sketch.arrow(604, 165, 516, 165)
    return sketch


def pressing() -> Sketch:
    sketch = _spectral_axes("Compression lowers the bands near the noise level, and spares the clear ones.")
    noisy = _soft_maximum(_vowel(), 0.5)
    compressed = noisy * (1 - 0.5 * np.exp(-(noisy - 0.5) / 0.1))
    _spectrum(sketch, noisy, NOISY, dashed=True)
    _spectrum(sketch, compressed, SPEECH)
    for index in (47, 100, 150):
        x = 60 + 520 * _ACROSS[index]
        sketch.arrow(x, 188 - 165 * noisy[index], x, 181 - 165 * compressed[index], colour=FOCUS)
    for y, words in ((25, "a clear band: α ≈ 1"), (100, "noisy, log Y"), (143, "a masked band: α ≈ A₀")):
        sketch.text(595, y, words, anchor="start")
    sketch.arrow(589, 25, 152, 25)
    return sketch


def shares() -> Sketch:
    sketch = Sketch("White noise pulls every normalised power toward one over the number of bands.", 200)
    clean = np.array([0.08, 0.62, 0.2, 0.06, 0.04])
    for left, powers, colour, words in (
        (40, clean, SPEECH, "the speech's spectrum,\nwith the weight 1/k"),
        (320, np.full(5, 0.2), NOISE, "the noise's, all 1/B,\nwith the weight 1 − 1/k"),
        (600, clean / 2 + 0.1, NOISY, "the noisy spectrum\nlies between"),
    ):
        sketch.bars(left, 145, 210 * powers, colour, 32)
        sketch.text(left + 77, 175, words)
    sketch.line([40, 770], 103, width=1, dashed=True)
    sketch.text(18, 103, "1/B")
    sketch.disc(258, 70, "+")
    sketch.arrow(510, 70, 570, 70)
    return sketch


def peaks() -> Sketch:
    sketch = Sketch("The weakest band's power is taken from the other bands, and handed to the peak.", 210)
    noisy = np.array([30, 85, 40, 24, 32])
    reduced = noisy - [24, 0, 24, 0, 24]
    steps = (
        "1. The weakest band\nstands for the noise",
        "2. Take that from the\nothers, but not the peak",
        "3. Give it all\nto the peak",
    )
    for index, words in enumerate(steps):
        left = 40 + 280 * index
        sketch.bars(left, 165, noisy if index == 0 else reduced, NOISY if index < 2 else SPEECH, 32)
        sketch.text(left + 77, 190, words)
    sketch.line([30, 210], 141, NOISE, dashed=True)
    for band in (0, 2, 4):
        sketch.bars(320 + 32 * band, 165 - noisy[band] + 24, [24], FOCUS, 32)
    sketch.bars(632, 80, [72], FOCUS, 32)
    sketch.arrow(225, 100, 295, 100)
    sketch.arrow(505, 100, 575, 100)
    return sketch


def channel() -> Sketch:
    sketch = Sketch(
        "A channel shifts the loud frames by a constant. Noise sets the level of the quiet ones.", 215
    )
    word = 0.08 + 0.85 * np.exp(-(((_ACROSS - 0.5) / 0.24) ** 4))
    sketch.line([60, 60, 580], [10, 185, 185], width=1)
    _spectrum(sketch, word, SPEECH)
    _spectrum(sketch, _soft_maximum(word - 0.25, 0.36), NOISY, dashed=True)
    sketch.arrow(320, 35, 320, 69, colour=FOCUS)
    sketch.text(330, 52, "q", anchor="start", bold=True)
    sketch.arrow(110, 168, 110, 130, colour=NOISE)
    sketch.text(120, 150, "q + r", anchor="start", bold=True)
    sketch.text(30, 90, "log\npower")
    sketch.text(320, 202, "time, in one band")
    for y, words in (
        (40, "loud frames:\nonly the channel shows"),
        (125, "z, on the desk"),
        (172, "x, on the headset"),
    ):
        sketch.text(595, y, words, anchor="start")
    return sketch


def echo() -> Sketch:
    sketch = Sketch("A microphone's response is over within one frame. A room's lasts for dozens.", 190)
    time = np.linspace(0, 1, 500)
    wiggle = np.random.default_rng(2).standard_normal(len(time))
    for y, decay, size, colour, words in (
        (45, 0.006, 16, SPEECH, "microphone"),
        (120, 0.3, 9, NOISY, "room"),
    ):
        response = np.where(time > 0, size * wiggle * np.exp(-time / decay), 0)
        response[1] = 36
        sketch.line(130 + 650 * time, y - response, colour, width=1.2)
        sketch.text(10, y, words, anchor="start", bold=True)
    sketch.bars(126, 158, [154], FOCUS, 40)
    sketch.text(142, 175, "one frame")
    sketch.text(745, 175, "half a second")
    return sketch


def bound() -> Sketch:
    sketch = Sketch(
        "A reliable cell is scored by the density. Any other is scored by the area below it.", 190
    )
    z = np.linspace(-3, 0.6, 30)
    sketch.area(600 + 50 * z, 130 - 100 * np.exp(-(z**2) / 2), 130, FOCUS)
    for x, words in ((200, "reliable: x = y\nthe height at y"), (600, "unreliable: x ≤ y\nthe area below y")):
        every = np.linspace(-3.4, 3.4, 61)
        sketch.line(x + 50 * every, 130 - 100 * np.exp(-(every**2) / 2), SPEECH)
        sketch.line([x - 170, x + 170], 130, width=1)
        sketch.line(x + 30, [130, 15], INK, width=1, dashed=True)
        sketch.text(x + 42, 18, "y", bold=True)
        sketch.text(x, 162, words)
    sketch.line(230, [130, 130 - 100 * np.exp(-0.18)], FOCUS, width=6)
    return sketch


def floor() -> Sketch:
    sketch = Sketch("A floor hides faint noise. Loud noise tops it, unless it is first brought down.", 200)
    ripple = 0.025 * (np.sin(47 * _ACROSS) + np.sin(83 * _ACROSS))
    cases = (
        (0.15 + ripple, "faint noise stays\nunder the floor"),
        (0.55 + ripple, "loud noise\ntops it"),
        (0.12 + ripple, "so bring the noise\ndown first"),
    )
    for index, (noise, words) in enumerate(cases):
        across = 20 + 270 * index + 220 * _ACROSS
        speech = np.where(_vowel() > 0.55, _vowel(), 0) if index == 2 else _vowel()
        sketch.area(across, 145 - 135 * 0.33, 145, FOCUS)
        sketch.line(across, 145 - 135 * noise, NOISE, width=1.2)
        sketch.line(
            across,
            145 - 135 * _soft_maximum(_soft_maximum(speech, noise), 0.33),
            NOISY if index == 1 else SPEECH,
        )
        sketch.text(across.mean(), 175, words)
    sketch.arrow(770, 70, 770, 122, colour=NOISE)
    return sketch


ALL = (mixing, front_end, flood, pressing, shares, peaks, channel, echo, bound, floor)
