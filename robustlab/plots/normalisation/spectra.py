"""Spectral normalisation in noise: one frame, the papers' Figures 1 and 2, and the accuracy."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.chart import Chart, Charts, Line
from robustlab.charts.colours import BLACK, points
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.units import Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.features.normalisation import MultiNormalised, Normalised
from robustlab.plots.normalisation.conditions import dataset_under, method_under, papers_accuracies
from robustlab.plots.normalisation.figures import PaperFigures
from robustlab.plots.shared.accuracy import curves_against_snr
from robustlab.plots.shared.axes import part
from robustlab.plots.shared.names import name_of_method
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import stereo_pair
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.external import require_ours
from robustlab.recognition.recogniser import Audio

_COMPARED = ("mfcc", "mfcc-no-c0", "norm", "multinorm")


def _accuracy(
    conditions: str, settings: dict[str, float], test: Condition, method: str, corpus: CorpusLike
) -> Iterator[Chart]:
    methods = [method_under(conditions, name).set_known(settings) for name in _COMPARED]
    published = []
    if test.noise.name == "white" and method in ("norm", "multinorm"):  # The paper tried no other noise.
        crosses = points(BLACK, "x", 7)
        published = [Line(*papers_accuracies(method), f"{name_of_method(method)}, in the paper", crosses)]
    dataset = dataset_under(conditions, load_corpus(corpus))
    charts = curves_against_snr(dataset, methods, test, headline_for=method, beside=published)
    note = "" if conditions == "standard" else " The conditions are modelled on the paper's."
    return (replace(chart, caption=chart.caption + note) for chart in charts)


@documented(PLOT)
@figure_function
def normalised_spectra(
    recording: Audio | None = None,
    *,
    show: str = "figures",
    frame: int | None = None,
    method: str = "norm",
    noise: str = "white",
    snr: Decibels | None = 0,
    subband_size: int = 16,
    peak_threshold: float = 3.0,
    conditions: str = "standard",
    snr_of: str = "utterance",
    corpus: CorpusLike = None,
) -> Charts:
    """Plot normalised sub-band powers, clean and noisy: each sub-band's power over its frame's total.

    Parameters
    ----------
    show : {"figures", "figure 1", "figure 2", "frame", "accuracy"}, optional
        Two frames of the paper's Figure 1, the start of the word, or of its Figure 2, voiced and unvoiced
        speech, on average over many samples of the noise; ``"figures"`` for both; one frame in one sample of
        the noise; or the accuracy of both methods and of MFCCs, with the paper's for `method` as crosses.
    frame : int, optional
        For ``"frame"``: which one, counted from 0. By default a loud one in which the noise shows.
    method : {"norm", "multinorm"}, optional
        Spectral normalisation, or multi-normalisation.
    conditions : {"standard", "paper", "reproduction"}, optional
        Our standard protocol; what the paper states, such as frames of 45 ms; or that with our choices for
        what it leaves open, which are a long FFT, tight endpoints and a model for each speaker. An FFT bin is
        31, 16 or 4 Hz wide.
    snr_of : {"utterance", "frame"}, optional
        For the figures: what `snr` is measured against. With ``"frame"`` the noise follows each frame's
        power, so that weak and strong sounds are compared at one SNR.

    Returns
    -------
    matplotlib.figure.Figure
        The plots that `show` names, with the peaks that are found in the noise.

    References
    ----------
    Lima, Almeida, Tavares and Silva (2003). Spectral multi-normalisation for robust speech recognition.
    """
    settings = {"subband_size": subband_size, "peak_threshold": peak_threshold}
    if show == "accuracy":
        return _accuracy(conditions, settings, Condition(load_noise(noise), snr), method, corpus)
    detector = cast(MultiNormalised, method_under(conditions, "multinorm").front_end.set(**settings))
    front_end = require_ours(get_method(method)).front_end
    if not isinstance(front_end, Normalised):
        front_end = Normalised()
    front_end = front_end.set_known(detector.values)
    pair = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    figures = PaperFigures(pair, detector, front_end, snr_of)
    parts = {
        "figures": figures.both,
        "figure 1": figures.figure_1,
        "figure 2": figures.figure_2,
        "frame": lambda: figures.one_frame(frame),
    }
    return part(show, parts)
