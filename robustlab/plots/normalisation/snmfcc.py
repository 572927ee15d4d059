"""Spectrally normalised MFCCs (SNMFCC), stage by stage."""

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Line, Mark, Plot, Rule
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.features.cepstra import log_power
from robustlab.features.frames import Frames
from robustlab.features.normalisation import Snmfcc
from robustlab.plots.normalisation.figures import top_band_text
from robustlab.plots.shared.axes import counting_axis, decibels, mel_axis, part, recording_text
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import stereo_pair
from robustlab.plots.shared.styles import CLEAN, NOISY, THRESHOLD
from robustlab.recognition.recogniser import Audio


def _stage(title: str, x: Axis, y: Axis, clean_and_noisy: Array, *more: Mark, first: int = 0) -> Plot:
    index = np.arange(first, clean_and_noisy.shape[1])
    clean, noisy = clean_and_noisy[:, first:]
    return Plot(title, x, y, [Line(index, clean, "clean", CLEAN), Line(index, noisy, "noisy", NOISY), *more])


def _cepstral_distance(cepstra: Array) -> float:
    """Without c0, which is only the level."""
    return float(np.linalg.norm(cepstra[0, 1:] - cepstra[1, 1:]))


@documented(PLOT)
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
    """Plot the stages of spectrally normalised MFCCs (SNMFCC) for the loudest frame, clean and noisy.

    Parameters
    ----------
    show : {"all", "shares", "cepstra"}, optional
        ``"shares"`` is the mel powers and the multi-normalised powers. ``"cepstra"`` is their logs and the
        cosine transform of those. ``"all"`` has the four.
    log_floor : float, optional
        The floor on a normalised power, before its log is taken.

    Returns
    -------
    matplotlib.figure.Figure
        The stages. With the cepstra, the headline has their distance from clean to noisy, and that of MFCCs.

    References
    ----------
    Lima and others (2004). Spectral normalisation MFCC derived features for robust speech recognition.
    """
    pair = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    front_end = Snmfcc(peak_threshold=peak_threshold, log_floor=log_floor)
    clean, noisy = pair.bands(front_end)
    loudest = clean.sum(axis=1).argmax()
    powers = np.stack([clean[loudest], noisy[loudest]])
    logs = front_end.compress(Frames.stack([powers]))
    cepstra = logs @ front_end.dct.T
    bands = mel_axis(front_end.weights)

    shares = front_end.shares(powers)
    floor = Rule(np.log(log_floor), "log floor", THRESHOLD, level=True, label_at=shares[0].argmax() - 1)
    log_axis = Axis("log normalised power", 2 * np.floor(np.log(shares[0].min() + 1e-6) / 2), 0.5)
    cepstral_axis = Axis.around("value", [-9, 9], cepstra[:, 1:])
    coefficients = counting_axis("cepstral coefficient", 1, cepstra.shape[1] - 1)
    stages = [
        _stage("Step 1: mel spectrum", bands, Axis("power (dB)", -50, 20), decibels(powers)),
        _stage("Step 2: multi-normalise", bands, Axis("normalised power", 0, 1), shares),
        _stage("Step 3: take the log", bands, log_axis, logs, floor),
        _stage("Step 4: cosine transform", coefficients, cepstral_axis, cepstra, first=1),
    ]
    plots = part(show, {"all": lambda: stages, "shares": lambda: stages[:2], "cepstra": lambda: stages[2:]})
    plain_distance = _cepstral_distance(log_power(powers) @ front_end.dct.T)
    headline = f"Noise moves SNMFCC by {_cepstral_distance(cepstra):.1f}, MFCC by {plain_distance:.1f}"
    drawn = "The loudest frame. The numbers above are distances between cepstra."
    if show == "shares":
        headline, drawn = top_band_text(*shares), "The loudest frame, before and after it is normalised."
    layout, width = ("AB;CD", 920) if len(plots) == 4 else ("A;B", 640)
    return Chart(plots, f"{drawn} {recording_text(pair)}", layout, (width, 520), headline)
