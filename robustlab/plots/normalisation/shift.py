"""The paper's formula for the shift of a normalised power, against what the noise really does."""

from dataclasses import replace

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Line, Mark, Plot, Rule
from robustlab.charts.colours import GUIDE, PLAIN, points
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.features.normalisation import Normalised, normalise, predicted_shift
from robustlab.features.spectra import band_centres
from robustlab.plots.shared.axes import FREQUENCY, decibels, recording_text
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import stereo_pair
from robustlab.plots.shared.styles import COMPENSATED, TRUE
from robustlab.recognition.recogniser import Audio


@documented(PLOT)
@figure_function
def normalisation_shift(
    recording: Audio | None = None,
    *,
    noise: str = "white",
    snr: Decibels = 0,
    subband_size: int = 16,
    snr_of: str = "utterance",
    corpus: CorpusLike = None,
) -> Chart:
    """Plot the predicted shift C(N) of the normalised sub-band powers, against what the noise really did.

    Parameters
    ----------
    snr : float, optional
        Signal-to-noise ratio (SNR) in dB.
    snr_of : {"utterance", "frame"}, optional
        Whose SNR gives the formula its k = 1 + 10^(−SNR/10): the whole utterance's, or each frame's own.

    Returns
    -------
    matplotlib.figure.Figure
        The mean shift against frequency, and measured against predicted for every frame and sub-band.

    References
    ----------
    Lima, Almeida, Tavares and Silva (2003). Spectral multi-normalisation for robust speech recognition.
    """
    pair = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    front_end = Normalised(subband_size=subband_size)
    speech_frames = pair.speech_frames(front_end.framing)
    clean, noisy = pair.bands(front_end)
    background = noisy[: speech_frames.start - 2].mean(axis=0)
    clean, noisy = clean[speech_frames], noisy[speech_frames]
    assumed_snr: Array | float = snr
    if snr_of != "utterance":
        assumed_snr = decibels(clean.sum(axis=1, keepdims=True) / background.sum())
    predicted = predicted_shift(normalise(clean), assumed_snr)
    measured = normalise(noisy) - normalise(clean)
    explained = 1 - np.square(measured - predicted).sum() / np.square(measured).sum()

    kilohertz = band_centres(front_end.weights) / 1000
    means: list[Mark] = [
        Rule(0, level=True),
        Line(kilohertz, measured.mean(axis=0), "measured", TRUE),
        Line(kilohertz, predicted.mean(axis=0), "the paper's formula", COMPENSATED),
    ]
    # The axes have room for noise alone, so that they stand still while the SNR moves.
    noise_alone = np.stack([normalise(background), np.full_like(background, 1 / len(background))])[:, None]
    largest_shifts = noise_alone - normalise(clean)
    shift_axis = Axis.around("predicted shift", largest_shifts, measured)
    mean_axis = Axis.around("shift: noisy share − clean share", largest_shifts.mean(axis=1))
    cloud: list[Mark] = [
        Line(predicted.ravel(), measured.ravel(), "one sub-band of one frame", points(PLAIN.colour, ".")),
        Line([-1, 1], [-1, 1], "perfect prediction", GUIDE),
    ]
    chart = Chart(
        [
            Plot("Mean of all frames", FREQUENCY, mean_axis, means),
            Plot("Every frame", shift_axis, replace(shift_axis, label="measured shift"), cloud),
        ],
        "The shift is the change that noise makes to each band's share of the frame's power. The paper's "
        "formula predicts the shift from the clean share and the SNR, and is judged by its squared error. "
        + recording_text(pair),
    )
    if explained > 0:
        headline = f"The paper's formula explains {explained:.0%} of the change in each band's share of power"
        return replace(chart, headline=headline)
    return replace(
        chart, headline="The paper's formula fails: it is worse than predicting no change", tone="bad"
    )
