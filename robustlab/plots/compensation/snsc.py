"""What SNR-dependent non-uniform spectral compression (SNSC) does to a frame, and to a mean of the model."""

from dataclasses import replace

import numpy as np

from robustlab.charts.chart import PLAIN, Axis, Chart, Line, Plot, points
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.units import DB_PER_NEPER, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.features.cepstra import log_power
from robustlab.features.snsc import Compression, SnscMfcc, compression_root
from robustlab.features.spectra import Signals
from robustlab.plots.compensation.models import InBands, holding, rms
from robustlab.plots.shared.axes import (
    CLEAN,
    COMPENSATED,
    NOISE,
    NOISY,
    TRUE,
    condition_text,
    mel_axis,
    part,
    recording_text,
)
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, word_pair
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.recogniser import Audio

_LEVEL = Axis("power (dB)", 40, 105)
"""In the unit of 16-bit samples."""


def _one_frame(pair: StereoPair, compression: Compression) -> Chart:
    """The frame with the strongest upper third of bands, so that several peaks stand above the noise."""
    front_end = SnscMfcc(compression=compression)
    bands = front_end.band_powers(Signals([pair.noisy]))
    logs = bands.like(log_power(bands.values))
    frame = logs.values[np.quantile(pair.bands(front_end)[0], 2 / 3, axis=1).argmax()]
    noise = front_end.background.beside_logs(logs, front_end.framing)[0]

    shape = compression.a0, compression.beta, compression.gamma
    grid = np.linspace(-3, 8, 111)
    exponents = [
        Line(grid, compression_root(grid, *shape), f"lowest: A₀ = {compression.a0:g}", PLAIN, label_at=-3),
        Line(frame - noise, compression_root(frame - noise, *shape), "a band", points(NOISY.colour, "o", 5)),
    ]
    exponent = holding(Axis("exponent α", 0.4, 1.05), compression.a0, step=0.1)
    index = np.arange(len(frame))
    before, after = DB_PER_NEPER * (frame + compression.unit), DB_PER_NEPER * compression(frame, noise)
    noise_level = DB_PER_NEPER * (noise + compression.unit)
    level = holding(_LEVEL, before, after)
    shading = np.full(len(frame), level.low), noise_level
    spectra = [
        Line(index, noise_level, "noise level", replace(NOISE, width=1), shading),
        Line(index, before, "noisy", NOISY),
        Line(index, after, "compressed", COMPENSATED),
    ]
    snr = Axis("how far the band is above the noise, ln(Y/N)", -3, 8)
    return Chart(
        [
            Plot("Each band's exponent rises from A₀ to 1", snr, exponent, exponents),
            Plot("One frame", mel_axis(front_end.weights), level, spectra),
        ],
        "SNR-dependent spectral compression (SNSC) raises each band's power to an exponent. "
        + recording_text(pair),
        "B;A",
        (640, 520),
        f"Compression lowers the noisiest band by {(before - after)[np.argmin(frame - noise)]:.0f} dB",
    )


def _one_mean(pair: StereoPair, compression: Compression) -> Chart:
    """The quietest state, which noise moves furthest; but not the first or last, which are near silence."""
    plain, compressed = (
        InBands.of(method, pair.corpus, pair.condition, pair.word, None)
        for method in (get_method("vts"), get_method("mc-snsc", **compression.values))
    )
    means = compressed.state_means
    state = 1 + means[0][1:-1].mean(axis=1).argmin()
    clean, compensated, truth = (each[state] for each in means)
    noisy = plain.state_means[1][state] + compression.unit_db
    bands = np.arange(len(clean))
    lines = [
        Line(bands, clean, "clean model", CLEAN),
        Line(bands, noisy, "with noise added", NOISY),
        Line(bands, compensated, "then turned down (MC-SNSC)", replace(COMPENSATED, marker="", width=3)),
        Line(bands, truth, "real speech, turned down", points(TRUE.colour, "o", 4)),
    ]
    level = holding(_LEVEL, *(line.y for line in lines))
    setting = condition_text(pair.condition.noise.name, pair.condition.snr)
    return Chart(
        [
            Plot(
                f"The model's state {state + 1}",
                mel_axis(SnscMfcc().weights),
                level,
                lines,
            )
        ],
        "Compression turns the noisy bands of the speech down, so MC-SNSC does the same to its clean model, "
        f"after adding the noise. The dots are the mean of real frames of {pair.corpus.label}, with "
        f"{setting}. The clean model is {rms(clean - truth):.1f} dB from them.",
        headline=f"The violet model is {rms(compensated - truth):.1f} dB from the real noisy speech",
    )


@documented(PLOT)
@figure_function
def snsc_views(
    recording: Audio | None = None,
    *,
    show: str = "all",
    a0: float = 0.85,
    beta: float = 0.0,
    gamma: float = 1.0,
    noise: str = "white",
    snr: Decibels | None = 5,
    corpus: CorpusLike = None,
) -> Chart:
    """Plot SNR-dependent non-uniform spectral compression (SNSC), which raises each band to an exponent α.

    Parameters
    ----------
    show : {"all", "frame", "mean"}, optional
        ``"frame"`` is α against the band's SNR, and a loud frame before and after compression.
        ``"mean"`` is one state's mean: clean, after VTS, and after MC-SNSC. ``"all"`` has both.
    a0 : float, optional
        A₀, the exponent for a band that is lost in noise.
    beta : float, optional
        β, the band SNR at which α starts to rise. That SNR is ln(Y/N), the natural log of noisy power over
        noise power, and is not in dB.
    gamma : float, optional
        γ, how slowly α rises towards 1, in the units of `beta`.

    Returns
    -------
    matplotlib.figure.Figure
        The plots that `show` names.

    References
    ----------
    Ning, Leung, Chu and Wei (2006). Novel model compensation for features based on SNR-dependent non-uniform
    spectral compression.
    """
    pair = word_pair(recording, corpus=corpus, noise=noise, snr=snr)
    compression = Compression(a0=a0, beta=beta, gamma=gamma)

    def overview() -> Chart:
        frame, mean = _one_frame(pair, compression), _one_mean(pair, compression)
        caption = f"{frame.caption} {mean.caption}"
        return Chart([*frame.plots, *mean.plots], caption, "AB;CC", (920, 560), mean.headline)

    parts = {
        "all": overview,
        "frame": lambda: _one_frame(pair, compression),
        "mean": lambda: _one_mean(pair, compression),
    }
    return part(show, parts)
