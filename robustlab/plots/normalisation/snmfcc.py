"""Spectrally normalised MFCCs (SNMFCC), stage by stage."""

from dataclasses import replace

import numpy as np

from robustlab.charts.chart import SERIES, Axis, Bars, Chart, Line, Mark, Plot, Rule
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.features.cepstra import log_power
from robustlab.features.frames import Frames
from robustlab.features.normalisation import Snmfcc
from robustlab.plots.shared.axes import (
    CLEAN,
    NOISY,
    THRESHOLD,
    counting_axis,
    decibels,
    mel_axis,
    part,
    recording_text,
)
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import stereo_pair
from robustlab.recognition.recogniser import Audio

_SHARE = Axis("share of the power", -42, 5, {-10 * n: f"{100 / 10**n:g}%" for n in range(5)})
"""Its places are in dB, since on a linear scale the weak bands could not be seen."""


def _stage(title: str, x: Axis, y: Axis, clean_and_noisy: Array, *more: Mark) -> Plot:
    clean, noisy = clean_and_noisy
    index = np.arange(len(clean))
    return Plot(title, x, y, [Line(index, clean, "clean", CLEAN), Line(index, noisy, "noisy", NOISY), *more])


def _cepstral_changes(plain: Array, normalised: Array) -> Plot:
    """In the colours that the two methods have in the panel's accuracy curves."""
    places = np.arange(1, len(plain) + 1)
    bars = [
        Bars(places - 0.2, plain, "MFCC", SERIES[0], width=0.4),
        Bars(places + 0.2, normalised, "SNMFCC", replace(SERIES[2], hatch="///"), width=0.4),
    ]
    scale = Axis("distance moved", 0, Axis.around("", [0, 7], plain, normalised).high)
    coefficients = counting_axis("cepstral coefficient", 1, len(plain))
    return Plot("Step 4: cepstra. How far does noise move each?", coefficients, scale, bars)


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
        ``"shares"`` is the mel powers and the multi-normalised powers. ``"cepstra"`` is their logs, and
        how far the noise moves each cepstral coefficient of SNMFCC and of MFCC. ``"all"`` has the four.
    log_floor : float, optional
        The floor on a normalised power, before its log is taken.

    Returns
    -------
    matplotlib.figure.Figure
        The stages. With the cepstra, the headline compares the two methods' distances from clean to noisy.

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
    # Without c0, which is only the level.
    plain, normalised = (np.abs(front_end.dct[1:] @ (y - x)) for x, y in (log_power(powers), logs))
    bands = mel_axis(front_end.weights)

    shares = front_end.shares(powers)
    floor = Rule(np.log(log_floor), "log floor", THRESHOLD, level=True, label_at=shares[0].argmax() - 1)
    log_axis = Axis("log normalised power", 2 * np.floor(np.log(shares[0].min() + 1e-6) / 2), 0.5)
    before, after = (decibels(each).clip(_SHARE.low) for each in (powers / powers[0].sum(), shares))
    of_clean = replace(_SHARE, label="power (clean is 100%)")
    stages = [
        _stage("Step 1: the mel spectrum, before normalising", bands, of_clean, before),
        _stage("Step 2: after multi-normalising", bands, _SHARE, after),
        _stage("Step 3: the log of each band's share", bands, log_axis, logs, floor),
        _cepstral_changes(plain, normalised),
    ]
    plots = part(show, {"all": lambda: stages, "shares": lambda: stages[:2], "cepstra": lambda: stages[2:]})
    if snr is None:
        headline = "Without noise, the two curves are the same"
    elif show == "shares":
        change = abs(shares[1, shares[0].argmax()] / shares[0].max() - 1)
        headline = f"After normalising, noise changes the strongest band by {change:.0%}"
    else:
        ratio = np.linalg.norm(normalised) / np.linalg.norm(plain)
        headline = f"Noise moves SNMFCC {ratio:.0%} as far as it moves plain MFCC"
    drawn = "SNMFCC is spectrally normalised MFCC. This is the loudest frame."
    layout, width = ("AB;CD", 920) if len(plots) == 4 else ("A;B", 640)
    return Chart(plots, f"{drawn} {recording_text(pair)}", layout, (width, 520), headline)
