"""A neural network's cross-entropy at each epoch, and then its accuracy beside that of `robust`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.chart import PLAIN, SERIES, Axis, Chart, Line, Mark, Plot, Style
from robustlab.charts.drawing import figure_function
from robustlab.compensation.models.hybrid import Network
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Result
from robustlab.experiments.verdicts import FAILS, HOLDS, compare
from robustlab.plots.shared.accuracy import accuracy_bars, filling_in, provenance
from robustlab.plots.shared.axes import ACCURACY, counting_axis
from robustlab.plots.shared.names import label_of, name_of_method
from robustlab.plots.shared.parameters import PLOT
from robustlab.recognition.catalogue import AUGMENTATIONS, get_method
from robustlab.recognition.fitting import learning
from robustlab.recognition.method import Method

_ROOM = Condition(snr=10, channel="room")
_RIVAL, _LEARNER = replace(PLAIN, hatch="///"), SERIES[1]


def _training_charts(
    method: str, epochs: int, trained_without: str, noise: str, snr: Decibels, corpus: CorpusLike
) -> Iterator[Chart]:
    if trained_without != "nothing" and trained_without not in AUGMENTATIONS:
        raise unknown("kind of data augmentation", trained_without, AUGMENTATIONS)
    if not get_method(method).learns_gradually:
        raise ParameterError(f"{method} has no network. Choose neural or robust-neural.")
    dataset = Dataset(load_corpus(corpus))
    learner = get_method(method, passes=epochs, **AUGMENTATIONS.get(trained_without, {}))
    (network,) = (step for step in learner.steps if isinstance(step, Network))
    rival = get_method("robust")
    conditions = {"in a room": _ROOM} | {
        name: Condition(load_noise(name), snr) for name in ("white", "babble", str(noise))
    }
    names = [Path(test).stem[:12] for test in conditions]
    cells = {
        (tested.name, test): Cell(tested, condition)
        for tested in (learner, rival)
        for test, condition in conditions.items()
    }
    cross_entropies: Array = np.zeros(0)

    def draw(results: dict[tuple[str, str], Result], progress: str) -> Chart:
        def accuracies(tested: Method, offset: float, style: Style) -> list[Mark]:
            row = [results.get((tested.name, test)) for test in conditions]
            label = "Robust, without a network" if tested is rival else label_of(tested)
            return accuracy_bars(np.arange(len(row)) + offset, row, label, style, width=0.42)

        curve = Line(np.arange(1, len(cross_entropies) + 1), cross_entropies, "cross-entropy", _LEARNER)
        bars = accuracies(rival, -0.22, _RIVAL) + accuracies(learner, 0.22, _LEARNER)
        headline = ""
        if len(results) == len(cells):
            verdicts = [
                str(compare([results[learner.name, test]], [results[rival.name, test]]))
                for test in conditions
            ]
            headline = (
                f"{name_of_method(learner)} clearly beats Robust in {verdicts.count(HOLDS) or 'none'} "
                f"of the tests, and clearly loses in {verdicts.count(FAILS) or 'none'}"
            )
        elif len(cross_entropies):
            headline = f"After epoch {len(cross_entropies)}, the training loss is {cross_entropies[-1]:.2f}"
        loss = Axis("loss (cross-entropy)", 0, 4)
        return Chart(
            [
                Plot("Training the network", counting_axis("epoch", 1, epochs), loss, [curve], legend=False),
                Plot("Testing", Axis.of_names("test condition", names), replace(ACCURACY, high=110), bars),
            ],
            f"{progress}The method Robust is trained on clean speech, and corrects its models for the noise. "
            f"The noises are at {snr:g} dB, and the room (RT60 0.7 s) has "
            f"white noise at 10 dB. {provenance(dataset, [learner], intervals='Whiskers')}",
            "AABBB",
            headline=headline,
        )

    yield draw({}, "Computing the first epoch… ")
    for learnt in learning(network, learner, dataset.corpus.train, Condition()):
        cross_entropies = learnt["losses"]
        if len(cross_entropies) < epochs:
            yield draw({}, f"Computing epoch {len(cross_entropies) + 1}… ")
    yield from filling_in(dataset, cells, draw)


@documented(PLOT)
@figure_function
def network_training(
    *,
    method: str = "neural",
    passes: int = 4,
    trained_without: str = "nothing",
    noise: str = "gusts",
    snr: Decibels = 0,
    corpus: CorpusLike = None,
) -> Iterator[Chart]:
    """Train a hybrid neural network, and plot its cross-entropy and its accuracy beside ``"robust"``.

    Both are tested in a room, and in white noise, babble and `noise`.

    Parameters
    ----------
    method : {"neural", "robust-neural"}, optional
        The network alone, or its log-likelihoods added to those of ``"robust"``.
    passes : int, optional
        The number of training epochs.
    trained_without : str, optional
        The kind of data augmentation to leave out: ``"nothing"``, ``"named noises"``, ``"babble"``,
        ``"random colours"``, ``"clatter"``, ``"rooms"``, ``"tilts"``, ``"speeds"``, ``"any noise"``, or
        ``"any spoiling"`` for no augmentation at all.
    snr : float, optional
        Signal-to-noise ratio (SNR) of the three noises, in dB.

    Returns
    -------
    matplotlib.figure.Figure
        The cross-entropy at each epoch, and a pair of bars for each test.

    Raises
    ------
    ParameterError
        If `method` has no network.

    References
    ----------
    Bourlard and Morgan (1994). Connectionist speech recognition: a hybrid approach.
    """
    return _training_charts(method, passes, trained_without, noise, snr, corpus)
