"""Diagrams of today's recognisers."""

from robustlab.course.diagrams.sketch import FOCUS, INK, NOISE, NOISY, SPEECH, Sketch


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


ALL = (ctc, attention, masked_prediction)
