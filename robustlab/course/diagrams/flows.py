"""Diagrams of what leads to what: the recogniser, the methods, and today's networks."""

from itertools import pairwise, product

import numpy as np

from robustlab.core.docstrings import documented
from robustlab.core.parameters import unknown
from robustlab.course.diagrams.sketch import FOCUS, INK, NOISE, NOISY, SPEECH, Sketch


def chain() -> Sketch:
    sketch = Sketch(
        "A chain of three states. Each may stay or move on, and has a density for its frames.", 240
    )
    turn = np.linspace(2.4, 7.0, 24)
    colours = SPEECH, NOISY, NOISE
    for index, (x, colour, frames) in enumerate(zip((230, 430, 630), colours, (4, 7, 3), strict=True)):
        sketch.disc(x, 75, str(index + 1), colour, 24)
        sketch.arrow(*np.column_stack([x + 19 * np.cos(turn), 38 + 19 * np.sin(turn)]).ravel())
        sketch.text(x + 26, 24, "self-loop", anchor="start")
        sketch.arrow(x + 27, 75, x + (173 if index < 2 else 110), 75)
        sketch.text(x + 80, 90, "move on")
        sketch.bell(x, 170, (14, 24, 10)[index], (44, 32, 54)[index], colour)
        sketch.bars(x - 12 * frames + 2, 228, [28] * frames, colour, 24)
    for y, words in ((75, "hidden states"), (150, "emission densities"), (214, "observed frames")):
        sketch.text(10, y, words, anchor="start", bold=True)
    return sketch


def em() -> Sketch:
    sketch = Sketch("The E step turns Gaussians into posteriors, and the M step turns those back.", 130)
    sketch.box(150, 65, "each state's\nGaussian", SPEECH, 190, 80)
    sketch.box(650, 65, "each state's posterior\nat each frame", NOISY, 190, 80)
    sketch.arrow(250, 45, 550, 45)
    sketch.text(400, 26, "E: which state made this frame?")
    sketch.arrow(550, 85, 250, 85)
    sketch.text(400, 104, "M: fit each state to its frames")
    return sketch


def two_ways() -> Sketch:
    sketch = Sketch(
        "Two ways to a noisy model: train in the noise, or add the noise to the clean model.", 200
    )
    for y, kind, colour in ((35, "clean", SPEECH), (165, "noisy", NOISY)):
        sketch.row(y, (170, f"{kind} speech", colour), (490, f"{kind} model", colour))
        sketch.line([570, 750], y + 22, width=1)
    sketch.bell(645, 57, 22, 34, SPEECH)
    sketch.bell(690, 187, 11, 52, NOISY)
    sketch.text(330, 20, "train, once")
    sketch.text(330, 148, "train, for every noise")
    sketch.arrow(170, 60, 170, 140)
    sketch.text(160, 100, "add noise to\nevery recording", anchor="end")
    sketch.arrow(490, 60, 490, 140, colour=FOCUS)
    sketch.text(502, 100, "add noise to\nevery Gaussian", anchor="start", bold=True)
    return sketch


def a_filter_a_state() -> Sketch:
    sketch = Sketch(
        "One filter must guess the speech. With a filter for each state, the state supplies it.", 220
    )
    sketch.row(
        30,
        (90, "noisy frame", NOISY),
        (330, "one filter:\nS is a guess", INK),
        (570, "score with\nevery state", SPEECH),
        width=160,
    )
    sketch.box(90, 150, "noisy frame", NOISY, 160)
    for state, y in enumerate((105, 150, 195), 1):
        sketch.arrow(172, 150, 238, y)
        sketch.box(330, y, f"filter from state {state}'s S", FOCUS, 180, 34)
        sketch.arrow(422, y, 488, y)
        sketch.box(570, y, f"score with state {state}", SPEECH, 160, 34)
    sketch.text(670, 30, "enhancement", anchor="start", bold=True)
    sketch.text(670, 150, "state-based", anchor="start", bold=True)
    return sketch


def errors() -> Sketch:
    sketch = Sketch("Two strings aligned, with a substitution, a deletion and an insertion.", 150)
    pairs = [
        ("four", "four", ""),
        ("nine", "five", "substitution"),
        ("one", "one", ""),
        ("eight", "", "deletion"),
        ("two", "two", ""),
        ("zero", "zero", ""),
        ("", "six", "insertion"),
    ]
    for index, (reference, hypothesis, error) in enumerate(pairs):
        x = 155 + 99 * index
        for y, word in ((25, reference), (90, hypothesis)):
            if word:
                sketch.box(x, y, word, NOISY if error else SPEECH, 84, 34)
            else:
                sketch.text(x, y, "—")
        sketch.line(x, [44, 71], width=1, dashed=bool(error))
        sketch.text(x, 130, error)
    sketch.text(10, 25, "reference", anchor="start", bold=True)
    sketch.text(10, 90, "hypothesis", anchor="start", bold=True)
    return sketch


def splits() -> Sketch:
    sketch = Sketch(
        "Training speech fits the models, development speech chooses, and test speech reports.", 170
    )
    for x, width, name, use, colour in (
        (215, 410, "training", "fit the models", SPEECH),
        (505, 160, "development", "choose the settings:\nas often as you like", FOCUS),
        (705, 160, "test", "report:\nonce", NOISY),
    ):
        sketch.box(x, 30, name, colour, width)
        sketch.arrow(x, 55, x, 85)
        sketch.text(x, 108, use)
    sketch.arrow(505, 132, 505, 152, 215, 152, 215, 122)
    sketch.text(360, 140, "try again")
    sketch.line(605, [4, 160], dashed=True)
    return sketch


def conditions() -> Sketch:
    sketch = Sketch(
        "A verdict rests on a few stated conditions, and on more that a paper leaves unsaid.", 210
    )
    sketch.box(460, 26, "“A beats B”", FOCUS, 190, 40)
    for x, words in ((300, "the method"), (460, "the corpus"), (620, "the SNR")):
        sketch.box(x, 85, words, SPEECH, 140, 36)
        sketch.line([x, 460 + (x - 460) / 3], [67, 46], width=1)
    sketch.line([10, 790], 120, dashed=True)
    unsaid = (
        "is c₀\nscored?",
        "is the padding\nscored?",
        "is the level\nknown?",
        "where is the\nnoise's power?",
        "was the rival\ntuned too?",
    )
    for index, words in enumerate(unsaid):
        sketch.box(190 + 135 * index, 170, words, NOISY, 124, 52)
    sketch.text(10, 85, "stated", anchor="start", bold=True)
    sketch.text(10, 170, "often unsaid", anchor="start", bold=True)
    return sketch


def adaptation() -> Sketch:
    sketch = Sketch(
        "Guess the noise and the channel, compensate the models, align, and improve the guess.", 170
    )
    sketch.row(
        45,
        (85, "a guess at\nn and q", NOISE),
        (295, "compensate the\nclean models", SPEECH),
        (505, "align them with\nthe utterance", INK),
        (715, "residual: observed\n− expected", NOISY),
        width=156,
    )
    sketch.arrow(715, 70, 715, 120, 85, 120, 85, 71, colour=FOCUS)
    sketch.text(400, 142, "loud bands correct the channel q, and masked bands the noise n", bold=True)
    return sketch


def hybrid() -> Sketch:
    sketch = Sketch(
        "A network turns neighbouring frames into a posterior for each state, for the search.", 210
    )
    sketch.bars(14, 135, [110] * 7, NOISY, 16)
    layers = [
        (200 + 80 * depth, 80 + 28 * (np.arange(count) - (count - 1) / 2))
        for depth, count in enumerate((5, 5, 3))
    ]
    for (x, heights), (following, others) in pairwise(layers):
        for y, other in product(heights, others):
            sketch.line([x + 9, following - 9], [y, other], width=0.4)
    for x, heights in layers:
        for y in heights:
            sketch.disc(x, y, colour=FOCUS, radius=9)
    sketch.arrow(132, 80, 182, 80)
    sketch.arrow(375, 80, 412, 80)
    sketch.bars(422, 120, [8, 70, 24, 5], SPEECH, 22)
    sketch.arrow(515, 80, 548, 80)
    sketch.row(80, (600, "divide by\nP(state)", INK), (740, "the same\nsearch", INK), width=100)
    for x, words in ((68, "400 ms of\nlog spectra"), (280, "the network"), (465, "P(state | frames)")):
        sketch.text(x, 175, words)
    return sketch


def sentence() -> Sketch:
    sketch = Sketch(
        "The lexicon turns each word into phones, and each phone is three states of one pool.", 215
    )
    phones = "N", "AY", "N", "", "W", "AH", "N"
    for x, word in ((270, "nine"), (630, "one")):
        sketch.box(x, 25, word, SPEECH, 250, 34)
    for index, phone in enumerate(phones):
        x, colour = 180 + 90 * index, FOCUS if phone == "N" else INK
        if not phone:
            sketch.text(x, 95, "perhaps\na pause")
            sketch.disc(x, 160, radius=9)
            continue
        sketch.arrow(x, 44, x, 74)
        sketch.box(x, 95, phone, colour, 70, 34)
        sketch.arrow(x, 114, x, 144)
        for offset in (-25, 0, 25):
            sketch.disc(x + offset, 160, colour=colour, radius=9)
    sketch.text(450, 198, "Every N is the same three states, and they learn from all of them.")
    for y, name in ((25, "words"), (95, "phones"), (160, "states")):
        sketch.text(10, y, name, anchor="start", bold=True)
    return sketch


# Diagrams of today's recognisers.


def _titles(sketch: Sketch, *rows: tuple[float, str]) -> None:
    for y, name in rows:
        sketch.text(10, y, name, anchor="start", bold=True)


def ctc() -> Sketch:
    sketch = Sketch(
        "Each frame gets a letter or a blank. Repeats are merged, and then the blanks are dropped.", 215
    )
    path = "–tthrre–ee"
    for index, label in enumerate(path):
        x = 200 + 60 * index
        sketch.box(x, 25, "", NOISY, 52, 30)
        sketch.arrow(x, 42, x, 62)
        sketch.box(x, 80, label, INK if label == "–" else SPEECH, 52, 30)
    first = 0
    for index, label in enumerate(path):
        if path[index + 1 : index + 2] != label:
            x, width = 200 + 30 * (first + index), 60 * (index - first) + 52
            sketch.box(x, 135, label, INK if label == "–" else SPEECH, width, 30)
            first = index + 1
    sketch.box(470, 190, "three", FOCUS, 592, 30)
    _titles(sketch, (25, "frames"), (80, "one path"), (135, "merge repeats"), (190, "drop blanks"))
    return sketch


def attention() -> Sketch:
    sketch = Sketch("To write the next word, the decoder takes a weighted mean of the encoder's frames.", 230)
    weights = [0.01, 0.01, 0.02, 0.02, 0.04, 0.2, 0.42, 0.22, 0.04, 0.02]
    for index, weight in enumerate(weights):
        x = 200 + 60 * index
        sketch.box(x, 25, "", NOISY, 52, 30)
        sketch.line([x, 560], [42, 118], FOCUS, width=0.3 + 16 * weight)
    sketch.box(560, 135, "weighted mean", FOCUS, 150, 32)
    sketch.arrow(560, 153, 560, 175)
    sketch.row(200, (240, "five", SPEECH), (400, "twenty", SPEECH), (560, "seven", FOCUS), width=110)
    sketch.arrow(400, 175, 400, 135, 482, 135)
    sketch.text(390, 145, "query", anchor="end")
    _titles(sketch, (25, "encoded frames"), (90, "attention weights"), (200, "text so far"))
    return sketch


def masked_prediction() -> Sketch:
    sketch = Sketch("Some frames are hidden. From the rest, the network must pick what was there.", 215)
    for index in range(10):
        is_hidden = index in (4, 5, 6)
        x = 200 + 60 * index
        sketch.box(x, 25, "?" if is_hidden else "", INK if is_hidden else NOISY, 52, 30)
        sketch.arrow(x, 42, x, 68)
    sketch.box(470, 90, "a large network, in which every frame attends to all the others", FOCUS, 592, 38)
    for x, words, colour in (
        (320, "a decoy", NOISE),
        (500, "the hidden sound", SPEECH),
        (680, "a decoy", NOISE),
    ):
        sketch.arrow(500, 111, x, 160, colour=colour)
        sketch.box(x, 182, words, colour, 160, 36)
    _titles(sketch, (25, "frames, no text"), (182, "which was it?"))
    return sketch


# The one picture of the recogniser, in which every lesson marks its place.

_TEST = {
    "noise": "noise and\nchannel",
    "front end": "front end",
    "correction": "correct the\nfeatures",
    "scores": "emission\nlikelihoods",
    "search": "search\n(decoding)",
    "test": "count the\nerrors",
}
_TRAINING = {"training": "training", "models": "acoustic\nmodels", "compensation": "compensate\nthe models"}
_STEP, _BOX = 121, 98


@documented()
def place(*parts: str) -> Sketch:
    """A diagram of the whole recogniser, with some parts marked.

    Parameters
    ----------
    *parts : str
        Any of ``"noise"``, ``"front end"``, ``"correction"`` (feature compensation), ``"scores"`` (emission
        likelihoods), ``"search"`` (decoding), ``"test"``, ``"training"``, ``"models"`` and
        ``"compensation"`` (of the models).

    Returns
    -------
    Sketch
        A notebook displays it as SVG.
    """
    known = [*_TEST, *_TRAINING]
    for part in parts:
        if part not in known:
            raise unknown("part", part, known)
    description = "Noisy speech becomes features, which trained models score to find the word."
    if parts:
        description += f" This lesson is about: {', '.join(parts)}."
    sketch = Sketch(description, 130)
    for y, first, source, stages in ((26, 1, "speech", _TEST), (102, 2, "training\nspeech", _TRAINING)):
        left = 20 + _STEP * first
        boxes = [
            (left + _STEP * index, words, FOCUS if name in parts else INK)
            for index, (name, words) in enumerate(stages.items())
        ]
        sketch.row(y, *boxes, width=_BOX)
        sketch.text(left - 82, y, source, anchor="end")
        sketch.arrow(left - 76, y, left - 51, y)
    sketch.arrow(20 + 4 * _STEP, 77, 20 + 4 * _STEP, 51)
    return sketch


ALL = (
    sentence,
    chain,
    em,
    two_ways,
    a_filter_a_state,
    errors,
    splits,
    conditions,
    adaptation,
    hybrid,
    ctc,
    attention,
    masked_prediction,
)
