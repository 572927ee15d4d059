"""SNMFCC, stage by stage."""

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Line, Mark, Plot, Rule
from robustlab.charts.figures import figure_function
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.features.cepstra import log_power
from robustlab.features.frames import Frames
from robustlab.features.normalisation import Snmfcc
from robustlab.plots.shared.axes import condition_text, counting_axis, decibels, mel_axis, part
from robustlab.plots.shared.probes import stereo_pair
from robustlab.plots.shared.styles import CLEAN, NOISY, THRESHOLD
from robustlab.recognition.recogniser import Audio


def _stage(title: str, x: Axis, y: Axis, pair: Array, *more: Mark, first: int = 0) -> Plot:
    index, (clean, noisy) = np.arange(first, pair.shape[1]), pair[:, first:]
    return Plot(title, x, y, [Line(index, clean, "clean", CLEAN), Line(index, noisy, "noisy", NOISY), *more])


def _apart(cepstra: Array) -> float:
    """Without c0, which is only the level."""
    return float(np.linalg.norm(cepstra[0, 1:] - cepstra[1, 1:]))


@figure_function
def snmfcc_steps(
    recording: Audio | None = None,
    *,
    show: str = "all",
    noise: str = "white",
    snr: Decibels | None = 10,
    peak_threshold: float = 3.0,
    log_floor: float = 0.002,
    corpus: CorpusLike = None,
) -> Chart:
    """The loudest frame, clean and noisy. `show` the stages up to the "shares", the "cepstra", or "all"."""
    sound = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    front_end = Snmfcc(peak_threshold=peak_threshold, log_floor=log_floor)
    clean, noisy = sound.bands(front_end)
    loudest = clean.sum(axis=1).argmax()
    pair = np.stack([clean[loudest], noisy[loudest]])
    logs = front_end.compress(Frames.stack([pair]))
    cepstra, bands = logs @ front_end.dct.T, mel_axis(front_end.weights)

    floor = Rule(np.log(log_floor), "log floor", THRESHOLD, level=True)
    depth = Axis("log share", min(-8, 4 * np.floor(logs.min() / 4)), 0.5)
    shape = Axis.around("value", [-6, 6], cepstra[:, 1:])
    stages = [
        _stage("1  Mel power", bands, Axis("power (dB)", -50, 20), decibels(pair)),
        _stage("2  Multi-normalised", bands, Axis("share", 0, 0.8), front_end.shares(pair)),
        _stage("3  Log", bands, depth, logs, floor),
        _stage(
            "4  Cosine transform",
            counting_axis("coefficient", 1, cepstra.shape[1] - 1),
            shape,
            cepstra,
            first=1,
        ),
    ]
    plots = part(show, {"all": lambda: stages, "shares": lambda: stages[:2], "cepstra": lambda: stages[2:]})
    return Chart(
        plots,
        f"The loudest frame of {sound.name}; {condition_text(noise, snr)}.",
        "AB;CD" if len(plots) == 4 else "A;B",
        (920 if len(plots) == 4 else 640, 520),
        f"Cepstra {_apart(cepstra):.1f} apart; plain ones {_apart(log_power(pair) @ front_end.dct.T):.1f}",
    )
