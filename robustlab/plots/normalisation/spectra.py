"""Spectral normalisation in noise: one frame, the papers' Figures 1 and 2, and the accuracy."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Charts, Heat, Line, Mark, Plot, Rule
from robustlab.charts.colours import BLACK, SERIES, points
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.units import Decibels
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.features.normalisation import MultiNormalised, Normalised, SubBands
from robustlab.features.spectra import band_centres
from robustlab.plots.normalisation.conditions import (
    CONDITIONS,
    dataset_under,
    method_under,
    papers_accuracies,
)
from robustlab.plots.normalisation.figures import PaperFigures
from robustlab.plots.shared.accuracy import curves_against_snr
from robustlab.plots.shared.axes import (
    FREQUENCY,
    condition_text,
    decibels,
    frame_handle,
    frame_span,
    part,
    time_axis,
)
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, stereo_pair, telling_frame
from robustlab.plots.shared.styles import CHOSEN, CLEAN, NOISY, THRESHOLD
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.external import require_ours
from robustlab.recognition.recogniser import Audio

_COMPARED = ("mfcc", "mfcc-no-c0", "norm", "multinorm")
_SPECTROGRAM_BAND_HZ = 60


def _spectrogram(pair: StereoPair, detector: MultiNormalised, frame: int) -> Plot:
    """In equal bands and without pre-emphasis, as the normalised powers are."""
    framing = detector.framing
    bands = SubBands(framing=framing, subband_size=round(_SPECTROGRAM_BAND_HZ / framing.bin_hz))
    levels = decibels(pair.bands(bands)[1])
    top = 5 * float(np.ceil(levels.max() / 5))
    heat = Heat(levels.T, "dB", (top - 40, top), span=frame_span(0, len(levels), framing))
    handle = frame_handle(framing)
    chosen = Rule(handle.origin + frame * handle.step, style=CHOSEN, handle=handle)
    return Plot("Choose a frame", time_axis(pair), FREQUENCY, [heat, chosen], sound="noisy")


def _one_frame(
    pair: StereoPair, detector: MultiNormalised, front_end: Normalised, frame: int | None
) -> Chart:
    all_clean, all_noisy = pair.bands(detector)
    if frame is None:
        frame = telling_frame(pair, detector.framing)
    frame = int(np.clip(frame, 0, len(all_clean) - 1))
    bands = np.stack([all_clean[frame], all_noisy[frame]])
    clean, noisy = front_end.shares(bands)
    peaks = detector.peaks(bands)[1]
    kilohertz = band_centres(detector.weights) / 1000
    # c > θ (1 − c) / (B − 1), solved for the normalised power c.
    threshold = detector.peak_threshold / (len(clean) - 1 + detector.peak_threshold)
    marks: list[Mark] = [
        Line(kilohertz, clean, "clean", replace(CLEAN, marker="o", size=3)),
        Line(kilohertz, noisy, "noisy", replace(NOISY, marker="s", size=3)),
        Line(kilohertz[peaks], noisy[peaks], "peak", points(BLACK, "*", 9)),
        Rule(threshold, "threshold", THRESHOLD, level=True),
    ]
    scale = Axis("normalised power", 0, Axis.around("", 0, clean, noisy, threshold).high)
    top = clean.argmax()
    return Chart(
        [_spectrogram(pair, detector, frame), Plot("That frame", FREQUENCY, scale, marks)],
        layout="A;B",
        size=(640, 520),
        headline=f"Top normalised power: {clean[top]:.2f} clean, {noisy[top]:.2f} noisy",
    )


def _accuracy(
    conditions: str, settings: dict[str, float], test: Condition, method: str, corpus: CorpusLike
) -> Iterator[Chart]:
    methods = [method_under(conditions, name).set_known(settings) for name in _COMPARED]
    published = []
    if test.noise.name == "white":  # The paper tried no other.
        for name, style in zip(_COMPARED, SERIES, strict=False):
            snrs, accuracies = papers_accuracies(name)
            if not np.isnan(accuracies).all():
                published.append(Line(snrs, accuracies, f"paper's {name}", points(style.colour, "x", 7)))
    dataset = dataset_under(conditions, load_corpus(corpus))
    for chart in curves_against_snr(dataset, methods, test, headline_for=method, beside=published):
        note = " Crosses are the paper's figures, on its corpus." if published else ""
        yield replace(chart, caption=chart.caption + note)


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
        The paper's Figure 1, the start of the word, or its Figure 2, voiced and unvoiced speech, with frames
        laid end to end; ``"figures"`` for both; one frame against frequency; or the accuracy of both methods
        and of MFCCs, with the paper's figures as points.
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
    detector = cast(MultiNormalised, method_under(conditions, "multinorm").front_end.set(**settings))
    if show == "accuracy":
        return _accuracy(conditions, settings, Condition(load_noise(noise), snr), method, corpus)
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
        "frame": lambda: _one_frame(pair, detector, front_end, frame),
    }
    chart = part(show, parts)
    bands = f"{detector.weights.shape[1]} sub-bands of {subband_size * detector.framing.bin_hz:.4g} Hz"
    setting = f"{method}, {bands}, {CONDITIONS[conditions]}; {condition_text(noise, snr)}"
    return replace(chart, caption=f"{chart.caption} {setting}. {pair.name}.".strip())
