"""The calibration of a confidence measure, and what a rejection threshold on it lets through."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.caching.keys import fingerprint
from robustlab.charts.chart import GUIDE, PLAIN, Axis, Chart, Charts, Handle, Line, Mark, Plot, Rule
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import CorpusError
from robustlab.core.units import Array
from robustlab.corpora.loading import CorpusLike
from robustlab.experiments.error_rates import wilson_interval
from robustlab.plots.shared.axes import CHOSEN, RIGHT, WRONG
from robustlab.plots.shared.names import name_of_method
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import load_words
from robustlab.recognition.batches import memory
from robustlab.recognition.calibration import held_out_trials
from robustlab.recognition.catalogue import get_method

_BINS = 10
_FEWEST_IN_A_BIN = 5
_THRESHOLDS = np.linspace(0, 1, 101)
_GROUPS = {
    "right answers": replace(RIGHT, dashes="-", marker=""),
    "wrong answers": replace(WRONG, dashes="--", marker=""),
    "unknown words": replace(PLAIN, dashes="-."),
}


def _reliability_diagram(confidence: Array, right: Array) -> Plot:
    marks: list[Mark] = [Line([0, 1], [0, 100], "ideal", GUIDE)]
    bins = np.minimum(confidence * _BINS, _BINS - 1).astype(int)
    filled = [bins == index for index in range(_BINS) if (bins == index).sum() >= _FEWEST_IN_A_BIN]
    rows = [
        (
            confidence[in_bin].mean(),
            100 * right[in_bin].mean(),
            *wilson_interval(right[in_bin].sum(), in_bin.sum()),
        )
        for in_bin in filled
    ]
    promised, observed, low, high = np.reshape(rows, (-1, 4)).T
    marks.append(Line(promised, observed, "measured", replace(RIGHT, dashes="-"), (low, high)))
    return Plot(
        "Reliability",
        Axis("confidence", 0, 1),
        Axis("answers that are right (%)", 0, 102),
        marks,
    )


def _acceptance_curves(groups: dict[str, Array], threshold: float) -> Plot:
    marks: list[Mark] = [
        Line(_THRESHOLDS, 100 * (confidences >= _THRESHOLDS[:, None]).mean(axis=1), name, _GROUPS[name])
        for name, confidences in groups.items()
        if len(confidences)
    ]
    marks.append(Rule(threshold, style=CHOSEN, handle=Handle("threshold")))
    return Plot("What is accepted", Axis("confidence threshold", 0, 1), Axis("accepted (%)", 0, 102), marks)


@documented(PLOT)
@figure_function
def reliability(*, method: str = "robust", threshold: float = 0.5, corpus: CorpusLike = None) -> Charts:
    """Plot a reliability diagram of the confidence, and what a threshold on it accepts.

    It is measured on unseen speakers, held out from the training set. In half the trials the reference word
    is out of vocabulary (OOV). Each group of speakers is judged by a calibration on the other groups.

    Parameters
    ----------
    threshold : float, optional
        The least confidence that is called sure, from 0 to 1.

    Returns
    -------
    matplotlib.figure.Figure
        Accuracy against confidence, and the fractions of right, wrong and OOV answers that are accepted.

    Raises
    ------
    CorpusError
        If the corpus is too small to calibrate on.
    """
    speech = load_words(corpus)
    chosen = get_method(method)
    key = fingerprint("honest confidence", chosen, speech.train)
    held_out = "unseen speakers" if len(speech.train.speakers) > 1 else "held-out recordings"
    caption = (
        f"{name_of_method(chosen)} on {held_out} of {speech.label}, with noise in a quarter of the trials. "
        "An unknown word is one left out of the vocabulary. The band is the 95% confidence interval."
    )

    def measured() -> tuple[Array, Array, Array]:
        trials = held_out_trials(chosen, speech.train, Condition())
        if trials is None:
            raise CorpusError(
                f"{speech.label} is too small to calibrate on: that takes 3 words and 20 files."
            )
        return trials.honest_confidence(), trials.right, trials.untaught

    def draw(confidence: Array, right: Array, unknown: Array) -> Chart:
        members = right, ~right & ~unknown, unknown
        groups = {name: confidence[member] for name, member in zip(_GROUPS, members, strict=True)}
        kept, _, passed = (np.sum(group >= threshold) / max(len(group), 1) for group in groups.values())
        return Chart(
            [_reliability_diagram(confidence, right), _acceptance_curves(groups, threshold)],
            caption,
            "AABBB",
            headline=f"This threshold accepts {kept:.0%} of right answers, and {passed:.0%} of unknown words",
        )

    def after_training() -> Iterator[Chart]:
        empty = draw(np.zeros(0), np.zeros(0, bool), np.zeros(0, bool))
        yield replace(empty, caption=f"Computing… {caption}", headline="")
        yield draw(*memory.get(key, measured))

    known = memory.peek(key)
    return draw(*known) if known else after_training()
