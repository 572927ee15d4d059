"""Missing data: the time-frequency mask that is estimated from the audio, beside the oracle mask."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.chart import PLAIN, Axis, Chart, Charts, Heat, Line, Mark, Plot
from robustlab.charts.drawing import figure_function
from robustlab.compensation.models.missing_data import MissingData
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.threads import stoppable
from robustlab.core.units import DB_PER_NEPER, Array, Decibels
from robustlab.corpora.labels import counted
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.oracle import OracleCell, true_mask
from robustlab.experiments.results import Result
from robustlab.features.cepstra import LogMel
from robustlab.features.frames import Frames
from robustlab.features.spectra import Framing, Signals
from robustlab.plots.shared.accuracy import accuracy_bars, filling_in, provenance
from robustlab.plots.shared.axes import (
    ACCURACY,
    COMPENSATED,
    TRUE,
    WRONG,
    decibels,
    frame_span,
    frame_times,
    mel_axis,
    part,
    recording_text,
    time_axis,
)
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method
from robustlab.recognition.recogniser import Audio

_FRONT_END = LogMel()


MaskRule: TypeAlias = Callable[[Array], Array]
"""From one utterance's band levels in dB, shape (frames, bands), to whether each cell is reliable."""


class _WithUserMask(MissingData):
    rule: MaskRule

    def mask(self, logs: Frames, framing: Framing) -> Array:
        estimates = [np.asarray(stoppable(partial(self.rule, DB_PER_NEPER * levels))) for levels in logs]
        for estimate, levels in zip(estimates, logs, strict=True):
            if estimate.dtype != bool or estimate.shape != levels.shape:
                raise ParameterError("A mask must hold True or False for each frame and band.")
        return np.vstack(estimates)


def _one_word(pair: StereoPair, method: Method) -> Chart:
    (step,) = method.steps
    assert isinstance(step, MissingData)
    estimated = step.mask(_FRONT_END.statics(Signals([pair.noisy])), _FRONT_END.framing)
    true = true_mask(_FRONT_END, [pair.utterance], pair.condition)

    missed = int((true & ~estimated).sum())
    frames, bands = np.nonzero(estimated & ~true)
    false = Line(frame_times(frames, _FRONT_END.framing), bands, "false", replace(WRONG, size=4.5))
    span = frame_span(0, len(true), _FRONT_END.framing)
    word = Heat(decibels(pair.bands(_FRONT_END)[0]).T, "clean (dB)", (-45, 10), "backdrop", span)

    def plot(title: str, mask: Array, *over: Mark) -> Plot:
        cells = Heat(mask.T.astype(float), "reliable", (0, 1), "fractions", span)
        return Plot(
            title,
            time_axis(pair),
            mel_axis(_FRONT_END.weights),
            [word, cells, *over],
            legend=False,
            sound="noisy",
        )

    return Chart(
        [
            plot("Estimated mask: blue is speech, × is noise taken for speech", estimated & true, false),
            plot("True mask (oracle): blue is where speech beats the noise", true),
        ],
        f"Speech wins {true[pair.speech_frames(_FRONT_END.framing)].mean():.0%} of the word's cells. "
        f"Grey is the clean word. {recording_text(pair)}",
        "A;B",
        (560, 520),
        f"The mask misses {counted(missed, 'cell')}, and trusts {len(frames)} falsely",
    )


def _accuracy(method: Method, noise: str, snr: Decibels | None, corpus: CorpusLike) -> Iterator[Chart]:
    dataset = Dataset(load_corpus(corpus))
    condition = Condition(load_noise(noise), snr)
    built_in = get_method(method.name, bounded=method.values["bounded"])
    if isinstance(method.steps[0], _WithUserMask):
        cells = {"ours": Cell(built_in, condition), "yours": Cell(method, condition)}
    else:
        unmasked = replace(built_in, steps=())
        cells = {"no mask": Cell(unmasked, condition), "estimated": Cell(method, condition)}
    cells["oracle"] = OracleCell(built_in, condition)
    names = rival, estimate, _ = list(cells)
    styles = replace(PLAIN, hatch="///"), replace(COMPENSATED, hatch=""), TRUE

    def draw(results: dict[str, Result], progress: str) -> Chart:
        marks = [
            mark
            for place, (name, style) in enumerate(zip(names, styles, strict=True))
            for mark in accuracy_bars([place], [results.get(name)], name, style)
        ]
        headline = ""
        if estimate in results and "oracle" in results:
            ours, best = results[estimate].accuracy, results["oracle"].accuracy
            headline = f"This mask gets {ours:.0f}%, the oracle {best:.0f}%"
        return Chart(
            [
                Plot(
                    "Word accuracy",
                    Axis.of_names("which mask the recogniser is given", names),
                    replace(ACCURACY, high=110),
                    marks,
                    legend=False,
                )
            ],
            progress + provenance(dataset, [method], intervals="Whiskers"),
            size=(440, 400),
            headline=headline,
        )

    return filling_in(dataset, {name: cells[name] for name in (estimate, "oracle", rival)}, draw)


@documented(PLOT)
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
    """Plot the time-frequency masks of missing-data recognition, or the accuracy that they lead to.

    Parameters
    ----------
    show : {"word", "accuracy"}, optional
        One word's estimated mask and its oracle mask; or the accuracy with no mask, the estimated one and
        the oracle's.
    mask_db : float, optional
        The estimated local SNR above which a cell is reliable, in dB.
    bounded : bool, optional
        Take an unreliable cell as an upper bound on the speech (bounded marginalisation), or else ignore it.
    mask : callable, optional
        Your own estimate. It gets one utterance's band levels in dB, shape (frames, bands), and returns a
        Boolean array of that shape, True where a cell is reliable.

    Returns
    -------
    matplotlib.figure.Figure
        The two masks over the clean spectrogram, or a bar for each accuracy.

    References
    ----------
    Cooke, Green, Josifovski and Vizinho (2001). Robust automatic speech recognition with missing and
    unreliable acoustic data.
    """
    method = get_method("missing-data", mask_db=mask_db, bounded=bounded)
    if mask:
        method = replace(method, steps=[_WithUserMask(rule=mask, bounded=bounded)])

    def word() -> Charts:
        return _one_word(stereo_pair(recording, corpus=corpus, noise=noise, snr=snr), method)

    return part(show, {"word": word, "accuracy": lambda: _accuracy(method, noise, snr, corpus)})
