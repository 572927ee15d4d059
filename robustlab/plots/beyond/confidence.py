"""Whether a confidence means what it says, and what a threshold on it lets through."""

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Handle, Line, Mark, Plot, Rule
from robustlab.charts.colours import BLUE, GUIDE, Style
from robustlab.charts.figures import figure_function
from robustlab.core.errors import CorpusError
from robustlab.core.units import Array
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.error_rates import wilson_interval
from robustlab.plots.shared.styles import CHOSEN, CLEAN, NOISE, NOISY
from robustlab.recognition.calibration import held_out_trials
from robustlab.recognition.catalogue import get_method

_BINS, _FEWEST = 10, 5
_THRESHOLDS = np.linspace(0, 1, 101)
_SHARE = Axis("share (%)", 0, 102)


def _diagram(confidence: Array, right: Array) -> Plot:
    marks: list[Mark] = [Line([0, 1], [0, 100], "as promised", GUIDE)]
    bins = np.minimum(confidence * _BINS, _BINS - 1).astype(int)
    filled = [bins == index for index in range(_BINS) if (bins == index).sum() >= _FEWEST]
    rows = [
        (confidence[own].mean(), 100 * right[own].mean(), *wilson_interval(right[own].sum(), own.sum()))
        for own in filled
    ]
    promised, found, low, high = np.reshape(rows, (-1, 4)).T
    marks.append(Line(promised, found, "really right", Style(BLUE, marker="o"), (low, high)))
    return Plot("Reliability", Axis("confidence", 0, 1), _SHARE, marks)


def _passing(groups: dict[str, Array], threshold: float) -> Plot:
    marks: list[Mark] = [
        Line(_THRESHOLDS, 100 * (own >= _THRESHOLDS[:, None]).mean(axis=1), name, style)
        for (name, own), style in zip(groups.items(), (CLEAN, NOISE, NOISY), strict=True)
        if len(own)
    ]
    marks.append(Rule(threshold, style=CHOSEN, handle=Handle("threshold")))
    return Plot("Called sure", Axis("threshold", 0, 1), _SHARE, marks)


@figure_function
def reliability(*, method: str = "robust", threshold: float = 0.5, corpus: CorpusLike = None) -> Chart:
    """On left-out speakers of the training set, half of whose words were taken out of the vocabulary.

    Each group of speakers is judged by a calibration on the other groups.
    """
    speech, chosen = load_corpus(corpus), get_method(method)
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
    held_out = "speakers" if len(speech.train.speakers) > 1 else "recordings"
    return Chart(
        [_diagram(confidence, trials.right), _passing(groups, threshold)],
        f"{chosen.name} on left-out {held_out} of {speech.label}: {len(confidence)} trials, half with "
        "the word said ruled out, and a quarter in noise. 95% intervals.",
        headline=f"Sure of {right:.0%} of right answers, and of {other:.0%} of other words",
    )
