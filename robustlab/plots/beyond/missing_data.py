"""Missing data: the mask that is estimated from the audio, beside the true one that only an oracle knows."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Charts, Heat, Plot
from robustlab.charts.colours import BLUE, GREY, ORANGE, Style
from robustlab.charts.figures import figure_function
from robustlab.compensation.models.missing_data import MissingData
from robustlab.core.errors import ParameterError
from robustlab.core.threads import stoppable
from robustlab.core.units import DB_PER_NEPER, Array, Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.experiments.oracle import OracleCell, true_mask
from robustlab.experiments.results import Result
from robustlab.features.cepstra import LogMel
from robustlab.features.frames import Frames
from robustlab.features.spectra import Framing, Signals
from robustlab.plots.shared.accuracy import accuracy_bars, filling_in, provenance
from robustlab.plots.shared.axes import (
    ACCURACY,
    condition_text,
    decibels,
    frame_span,
    mel_axis,
    part,
    time_axis,
)
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method
from robustlab.recognition.recogniser import Audio

_FRONT_END = LogMel()


MaskRule: TypeAlias = Callable[[Array], Array]
"""From one utterance's band levels in dB, shape (frames, bands), to whether each cell is reliable."""


class _WithOwnMask(MissingData):
    rule: MaskRule

    def mask(self, logs: Frames, framing: Framing) -> Array:
        found = [np.asarray(stoppable(partial(self.rule, DB_PER_NEPER * own))) for own in logs]
        if any(own.dtype != bool or own.shape != given.shape for own, given in zip(found, logs, strict=True)):
            raise ParameterError("A mask must hold True or False for each frame and band.")
        return np.vstack(found)


def _one_word(sound: StereoPair, method: Method) -> Chart:
    (step,), signals = method.steps, Signals([sound.noisy])
    assert isinstance(step, MissingData)
    estimated = step.mask(_FRONT_END.statics(signals), _FRONT_END.framing)
    true = true_mask(_FRONT_END, [sound.utterance], sound.condition)

    found, span = (estimated & true).sum(), frame_span(0, len(true), _FRONT_END.framing)
    word = Heat(decibels(sound.bands(_FRONT_END)[0]).T, "clean (dB)", (-45, 10), "backdrop", span)

    def plot(title: str, mask: Array) -> Plot:
        cells = Heat(mask.T.astype(float), "reliable", (0, 1), "shares", span)
        return Plot(
            title, time_axis(sound), mel_axis(_FRONT_END.weights), [word, cells], legend=False, sound="noisy"
        )

    return Chart(
        [plot("Reliable cells, estimated", estimated), plot("Reliable cells, true (oracle)", true)],
        f"Blue is reliable, over the clean word in grey. Within the word, speech beats the noise in "
        f"{true[sound.speech_frames(_FRONT_END.framing)].mean():.0%} of the cells. {sound.name}; "
        f"{condition_text(sound.condition.noise.name, sound.condition.snr)}.",
        "A;B",
        (560, 520),
        f"Cells: {found} found, {true.sum() - found} missed, {estimated.sum() - found} false",
    )


def _accuracy(method: Method, noise: str, snr: Decibels | None, corpus: CorpusLike) -> Iterator[Chart]:
    dataset, condition = Dataset(load_corpus(corpus)), Condition(load_noise(noise), snr)
    ours = get_method(method.name, bounded=method.values["bounded"])
    rival = (
        {"ours": ours} if isinstance(method.steps[0], _WithOwnMask) else {"no mask": replace(ours, steps=())}
    )
    cells = {name: Cell(own, condition) for name, own in rival.items()} | {
        "yours" if "ours" in rival else "estimated": Cell(method, condition),
        "oracle": OracleCell(ours, condition),
    }
    styles = Style(GREY), Style(BLUE), Style(ORANGE, hatch="///")

    def draw(results: dict[str, Result], progress: str) -> Chart:
        marks = [
            mark
            for place, (name, style) in enumerate(zip(cells, styles, strict=True))
            for mark in accuracy_bars([place], [results.get(name)], name, style)
        ]
        figures = [f"{name} {results[name].accuracy:.1f}%" for name in list(cells)[1:] if name in results]
        return Chart(
            [
                Plot(
                    "Accuracy",
                    Axis.of_names("", list(cells)),
                    replace(ACCURACY, high=110),
                    marks,
                    legend=False,
                )
            ],
            f"{progress}The oracle has seen the clean speech. {provenance(dataset, [method])}",
            size=(440, 400),
            headline=", ".join(figures).capitalize(),
        )

    return filling_in(dataset, cells, draw)


@figure_function
def masks(
    recording: Audio | None = None,
    *,
    show: str = "word",
    mask_db: Decibels = 5,
    bounded: bool = True,
    mask: MaskRule | None = None,
    noise: str = "white",
    snr: Decibels | None = 0,
    corpus: CorpusLike = None,
) -> Charts:
    """`show` is one "word"'s estimated and true mask, or the "accuracy" that each kind of mask leads to.

    `mask` is an estimate of your own: from the levels in dB, (frames, bands), to the reliable cells.
    """
    method = get_method("missing-data", mask_db=mask_db, bounded=bounded)
    if mask:
        method = replace(method, steps=[_WithOwnMask(rule=mask, bounded=bounded)])

    def word() -> Charts:
        return _one_word(stereo_pair(recording, corpus=corpus, noise=noise, snr=snr), method)

    return part(show, {"word": word, "accuracy": lambda: _accuracy(method, noise, snr, corpus)})
