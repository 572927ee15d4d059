"""The one picture of the recogniser, in which every lesson marks its place."""

from robustlab.core.docstrings import documented
from robustlab.core.parameters import unknown
from robustlab.course.diagrams.sketch import FOCUS, INK, Sketch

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
