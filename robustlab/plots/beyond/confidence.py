"""The calibration of a confidence measure, and what a rejection threshold on it lets through."""

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Handle, Line, Mark, Plot, Rule
from robustlab.charts.colours import BLUE, GUIDE, Style
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import CorpusError
from robustlab.core.units import Array
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.error_rates import wilson_interval
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.styles import CHOSEN, CLEAN, NOISE, NOISY
from robustlab.recognition.calibration import held_out_trials
from robustlab.recognition.catalogue import get_method

_BINS = 10
_FEWEST_IN_A_BIN = 5
_THRESHOLDS = np.linspace(0, 1, 101)
_FRACTION = Axis("fraction (%)", 0, 102)


def _reliability_diagram(confidence: Array, right: Array) -> Plot:
    marks: list[Mark] = [Line([0, 1], [0, 100], "as promised", GUIDE)]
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
    marks.append(Line(promised, observed, "really right", Style(BLUE, marker="o"), (low, high)))
    return Plot("Reliability", Axis("confidence", 0, 1), _FRACTION, marks)


def _acceptance_curves(groups: dict[str, Array], threshold: float) -> Plot:
    marks: list[Mark] = [
        Line(_THRESHOLDS, 100 * (confidences >= _THRESHOLDS[:, None]).mean(axis=1), name, style)
        for (name, confidences), style in zip(groups.items(), (CLEAN, NOISE, NOISY), strict=True)
        if len(confidences)
    ]
    marks.append(Rule(threshold, style=CHOSEN, handle=Handle("threshold")))
    return Plot("Called sure", Axis("threshold", 0, 1), _FRACTION, marks)


@documented(PLOT)
@figure_function
def reliability(*, method: str = "robust", threshold: float = 0.5, corpus: CorpusLike = None) -> Chart:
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
    speech = load_corpus(corpus)
    chosen = get_method(method)
    trials = held_out_trials(chosen, speech.train, Condition())
    if trials is None:
        raise CorpusError(f"{speech.label} is too small to calibrate on: that takes 3 words and 20 files.")
    confidence = trials.honest_confidence()
    groups = {
        "right": confidence[trials.right],
        "wrong": confidence[~trials.right & ~trials.untaught],
        "other words": confidence[trials.untaught],
    }
    right, other = (
        np.sum(groups[name] >= threshold) / max(len(groups[name]), 1) for name in ("right", "other words")
    )
    held_out = "unseen speakers" if len(speech.train.speakers) > 1 else "held-out recordings"
    return Chart(
        [_reliability_diagram(confidence, trials.right), _acceptance_curves(groups, threshold)],
        f"{chosen.name} on {held_out} of {speech.label}: {len(confidence)} trials, half with "
        "the word said ruled out, and a quarter in noise. 95% CIs.",
        headline=f"Sure of {right:.0%} of right answers, and of {other:.0%} of other words",
    )
