"""Speech enhancement of one word's STFT: by spectral subtraction, the Wiener filter, or a user's rule."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Heat, Line, Mark, Plot
from robustlab.charts.colours import GUIDE
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.threads import stoppable
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.features.subtraction import subtract_power
from robustlab.features.wiener import wiener_gains
from robustlab.plots.shared.axes import (
    FREQUENCY,
    decibels,
    frame_span,
    frame_times,
    recording_text,
    time_axis,
)
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.plots.shared.resynthesis import Stages
from robustlab.recognition.recogniser import Audio

GainRule: TypeAlias = Callable[[Array], Array]
"""From each cell's a posteriori SNR, its power over the noise's, to its amplitude gain: (frames, bins)."""


def _subtraction_gains(a_posteriori_snr: Array) -> Array:
    return np.sqrt(subtract_power(a_posteriori_snr, np.ones(1), 0) / (a_posteriori_snr + 1e-12))


def _wiener_gains(a_posteriori_snr: Array) -> Array:
    return wiener_gains(a_posteriori_snr, np.zeros_like(a_posteriori_snr[0]), 0.98)[0]


RULES: dict[str, GainRule] = {"subtraction": _subtraction_gains, "wiener": _wiener_gains}
_LEAST_GAIN = 0.03
_BACKGROUND_FRAMES = 20


@dataclass(frozen=True, eq=False)
class Filtered:
    pair: StereoPair
    rule: str | GainRule

    @cached_property
    def stages(self) -> Stages:
        return Stages(self.pair.noisy)

    @staticmethod
    def background(cells: Array) -> Array:
        return np.vstack([cells[:_BACKGROUND_FRAMES], cells[-_BACKGROUND_FRAMES:]])

    @cached_property
    def gains(self) -> Array:
        if isinstance(self.rule, str) and self.rule not in RULES:
            raise unknown("rule", self.rule, RULES)
        rule = RULES[self.rule] if isinstance(self.rule, str) else self.rule
        power = self.stages.power
        a_posteriori_snr = power / self.background(power).mean(axis=0)
        gains = np.asarray(stoppable(lambda: rule(a_posteriori_snr)), float)
        if gains.shape != power.shape or not np.isfinite(gains).all():
            raise ParameterError(f"A rule must return a finite gain for each cell, shape {power.shape}.")
        return np.maximum(gains, _LEAST_GAIN)

    @property
    def samples(self) -> Array:
        return self.stages.inverse_stft(self.gains * self.stages.spectra)


@documented(PLOT)
@figure_function
def filtered_word(
    recording: Audio | None = None,
    *,
    rule: str | GainRule = "subtraction",
    noise: str = "white",
    snr: Decibels | None = 5,
    corpus: CorpusLike = None,
) -> Chart:
    """Plot one noisy word before and after speech enhancement, bin by bin.

    Parameters
    ----------
    rule : {"subtraction", "wiener"} or callable, optional
        Power spectral subtraction; the Wiener filter, with a decision-directed a priori SNR; or your own
        gain rule. That gets each cell's a posteriori SNR, as a ratio of powers, shape (frames, bins), and
        returns gains in amplitude, of the same shape.

    Returns
    -------
    matplotlib.figure.Figure
        Both spectrograms, and the gain over time in the word's strongest bin.

    References
    ----------
    Boll (1979). Suppression of acoustic noise in speech using spectral subtraction.

    Ephraim and Malah (1984). Speech enhancement using a minimum mean-square error short-time spectral
    amplitude estimator.
    """
    pair = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    filtered = Filtered(pair, rule)
    stages, gains = filtered.stages, filtered.gains
    enhanced = gains**2 * stages.power
    span = frame_span(0, len(gains), stages.framing)

    def spectrogram(title: str, power: Array, plays: str) -> Plot:
        heat = Heat(decibels(power).T, "dB", (-35, 10), span=span)
        return Plot(title, time_axis(pair), FREQUENCY, [heat], sound=plays)

    strongest_bin = Stages(pair.clean).power.sum(axis=0).argmax()
    times = frame_times(np.arange(len(gains)), stages.framing)
    word = times[pair.speech_frames(stages.framing)][[0, -1]]
    marks: list[Mark] = [
        Line(word, [1.1, 1.1], "the word", GUIDE, ([0, 0], [1.1, 1.1]), label_at=word[0]),
        Line(times, gains[:, strongest_bin], "gain"),
    ]
    title = f"The filter's gain at {stages.hertz[strongest_bin]:.0f} Hz"
    scale = Axis("gain (0 blocks, 1 passes)", 0, 1.1)
    removed = decibels(filtered.background(stages.power).sum()) - decibels(
        filtered.background(enhanced).sum()
    )
    flicker = decibels(filtered.background(gains) ** 2).std()
    return Chart(
        [
            spectrogram("Noisy", stages.power, "clean"),
            spectrogram("Filtered", enhanced, "noisy"),
            Plot(title, time_axis(pair), scale, marks, legend=False, sound="noisy"),
        ],
        "Speckles around the word are heard as musical noise. The flicker is the standard deviation of the "
        f"gain there. No gain is under {_LEAST_GAIN}. {recording_text(pair)}",
        "AC;BC",
        (920, 520),
        f"The average noise power falls by {removed:.0f} dB, and what is left flickers by {flicker:.0f} dB",
    )
