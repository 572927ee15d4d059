"""The network's loss as it trains, and then its accuracy beside that of `robust`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Line, Plot
from robustlab.charts.colours import BLUE, GREY, Style
from robustlab.charts.figures import figure_function
from robustlab.compensation.models.hybrid import Network
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.experiments.results import Result
from robustlab.plots.shared.accuracy import accuracy_bars, filling_in, label_of, provenance, signed
from robustlab.plots.shared.axes import ACCURACY, counting_axis
from robustlab.recognition.catalogue import SPOILINGS, get_method
from robustlab.recognition.fitting import learning

_ROOM = Condition(snr=10, channel="room")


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
    """`method` is "neural" or "robust-neural". It is tested in a room, white noise, babble and `noise`."""
    if trained_without != "nothing" and trained_without not in SPOILINGS:
        raise unknown("kind of spoiling", trained_without, SPOILINGS)
    if not get_method(method).learns_gradually:
        raise ParameterError(f"{method} has no network. Choose neural or robust-neural.")
    dataset, learner = (
        Dataset(load_corpus(corpus)),
        get_method(method, passes=passes, **SPOILINGS.get(trained_without, {})),
    )
    (network,), rival = (step for step in learner.steps if isinstance(step, Network)), get_method("robust")
    tests = {"in a room": _ROOM} | {
        name: Condition(load_noise(name), snr) for name in ("white", "babble", str(noise))
    }
    names = [Path(test).stem[:12] for test in tests]
    cells = {
        (own.name, test): Cell(own, condition)
        for own in (learner, rival)
        for test, condition in tests.items()
    }
    losses: Array = np.zeros(0)

    def draw(results: dict[tuple[str, str], Result], progress: str) -> Chart:
        loss = Line(np.arange(1, len(losses) + 1), losses, "loss", Style(BLUE, marker="o"))
        bars = [
            mark
            for own, side, style in ((rival, -0.22, Style(GREY, hatch="///")), (learner, 0.22, Style(BLUE)))
            for mark in accuracy_bars(
                np.arange(len(tests)) + side,
                [results.get((own.name, test)) for test in tests],
                label_of(own),
                style,
                width=0.42,
            )
        ]
        if len(results) < len(cells):
            headline = network.progress({"losses": losses}).capitalize() if len(losses) else ""
        else:
            lead = {
                name: results[learner.name, test].accuracy - results[rival.name, test].accuracy
                for name, test in zip(names, tests, strict=True)
            }
            best, worst = max(lead, key=lead.__getitem__), min(lead, key=lead.__getitem__)
            ends = (f"{signed(lead[name], 0)} ({name})" for name in (worst, best))
            headline = "Lead over robust: from {} to {}".format(*ends)
        return Chart(
            [
                Plot(
                    "Training",
                    counting_axis("pass", 1, passes),
                    Axis("loss, −log P(true state)", 0, 4),
                    [loss],
                    legend=False,
                ),
                Plot("Accuracy", Axis.of_names("test", names), replace(ACCURACY, high=110), bars),
            ],
            f"{progress}The noises are at {snr:g} dB. The room is 0.7 s, with white noise at 10 dB. "
            + provenance(dataset, [learner]),
            "AABBB",
            headline=headline,
        )

    yield draw({}, "Computing the first pass… ")
    for learnt in learning(network, learner, dataset.corpus.train, Condition()):
        losses = learnt["losses"]
        if len(losses) < passes:
            yield draw({}, f"Computing pass {len(losses) + 1}… ")
    yield from filling_in(dataset, cells, draw)
