"""What SNR-dependent non-uniform spectral compression (SNSC) does to a frame, and to a mean of the model."""

from dataclasses import replace

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Line, Plot
from robustlab.charts.colours import RED, points
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.units import DB_PER_NEPER, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.features.cepstra import log_power
from robustlab.features.snsc import Compression, SnscMfcc, compression_root
from robustlab.features.spectra import Signals
from robustlab.plots.compensation.models import InBands
from robustlab.plots.shared.axes import condition_text, mel_axis, part
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.plots.shared.styles import CLEAN, COMPENSATED, NOISE, NOISY
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.recogniser import Audio


def _loudest_frame(pair: StereoPair, compression: Compression) -> Chart:
    front_end = SnscMfcc(compression=compression)
    bands = front_end.band_powers(Signals([pair.noisy]))
    logs = bands.like(log_power(bands.values))
    loudest = pair.bands(front_end)[0].sum(axis=1).argmax()
    frame = logs.values[loudest]
    noise = front_end.background.beside_logs(logs, front_end.framing)[0]

    shape = compression.a0, compression.beta, compression.gamma
    grid = np.linspace(-3, 8, 111)
    exponents = [
        Line(grid, compression_root(grid, *shape), "α", CLEAN),
        Line(
            frame - noise, compression_root(frame - noise, *shape), "this frame's bands", points(RED, "o", 4)
        ),
    ]
    index = np.arange(len(frame))
    before, after = DB_PER_NEPER * (frame + compression.unit), DB_PER_NEPER * compression(frame, noise)
    spectra = [
        Line(index, DB_PER_NEPER * (noise + compression.unit), "noise N", NOISE),
        Line(index, before, "noisy Y", NOISY),
        Line(index, after, "compressed", replace(COMPENSATED, size=3)),
    ]
    level = Axis.around("power (dB)", *(line.y for line in spectra))
    return Chart(
        [
            Plot("The exponent", Axis("band SNR, ln(Y/N)", -3, 8), Axis("α", 0.25, 1.03), exponents),
            Plot("The loudest frame", mel_axis(front_end.weights), level, spectra),
        ],
        layout="A;B",
        size=(640, 520),
        headline=f"Peak over valley: {np.ptp(before):.0f} dB becomes {np.ptp(after):.0f} dB",
    )


def _one_mean(pair: StereoPair, compression: Compression) -> Chart:
    in_bands = InBands.of(
        get_method("mc-snsc", **compression.values), pair.corpus, pair.condition, pair.word, (3, 1)
    )
    return Chart([in_bands.over_bands("A Gaussian of this word's third state")], headline=in_bands.error_text)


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
        ``"frame"`` is α against the band's SNR, and the loudest frame before and after compression.
        ``"mean"`` is one Gaussian of the word's model, compensated by MC-SNSC. ``"all"`` has both.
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
    pair = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    compression = Compression(a0=a0, beta=beta, gamma=gamma)

    def overview() -> Chart:
        frame, mean = _loudest_frame(pair, compression), _one_mean(pair, compression)
        return replace(mean, plots=[*frame.plots, *mean.plots], layout="AB;CC", size=(920, 560))

    parts = {
        "all": overview,
        "frame": lambda: _loudest_frame(pair, compression),
        "mean": lambda: _one_mean(pair, compression),
    }
    return replace(part(show, parts), caption=f"{pair.name}; {condition_text(noise, snr)}.")
