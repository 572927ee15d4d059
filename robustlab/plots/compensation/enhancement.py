"""Filter a noisy word bin by bin: by subtraction, by the Wiener filter, or by a rule of the user's."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Heat, Line, Plot
from robustlab.charts.figures import figure_function
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.threads import stoppable
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.features.subtraction import subtract_power
from robustlab.features.wiener import wiener_gains
from robustlab.plots.shared.axes import condition_text, decibels, frame_span, frame_times, time_axis
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.plots.shared.resynthesis import Stages
from robustlab.plots.shared.styles import CLEAN
from robustlab.recognition.recogniser import Audio

Rule: TypeAlias = Callable[[Array], Array]
"""From each cell's power over the noise's, shape (frames, bins), to its gain in amplitude."""

RULES: dict[str, Rule] = {
    "subtraction": lambda heard: np.sqrt(subtract_power(heard, np.ones(1), 0) / (heard + 1e-12)),
    "wiener": lambda heard: wiener_gains(heard, 0 * heard[0], 0.98)[0],
}
_LEAST_GAIN, _BACKGROUND_FRAMES = 0.03, 20


@dataclass(frozen=True, eq=False)
class Filtered:
    sound: StereoPair
    rule: str | Rule

    @cached_property
    def stages(self) -> Stages:
        return Stages(self.sound.noisy)

    @staticmethod
    def background(cells: Array) -> Array:
        return np.vstack([cells[:_BACKGROUND_FRAMES], cells[-_BACKGROUND_FRAMES:]])

    @cached_property
    def gains(self) -> Array:
        if isinstance(self.rule, str) and self.rule not in RULES:
            raise unknown("rule", self.rule, RULES)
        rule, power = RULES[self.rule] if isinstance(self.rule, str) else self.rule, self.stages.power
        gains = np.asarray(stoppable(lambda: rule(power / self.background(power).mean(axis=0))), float)
        if gains.shape != power.shape or not np.isfinite(gains).all():
            raise ParameterError(f"A rule must return a finite gain for each cell, shape {power.shape}.")
        return np.maximum(gains, _LEAST_GAIN)

    @property
    def samples(self) -> Array:
        return self.stages.sound_of(self.gains * self.stages.spectra)


@figure_function
def filtered_word(
    recording: Audio | None = None,
    *,
    rule: str | Rule = "subtraction",
    noise: str = "white",
    snr: Decibels | None = 5,
    corpus: CorpusLike = None,
) -> Chart:
    """`rule` is "subtraction", "wiener", or a function from cells' power over the noise's to their gains."""
    filtered = Filtered(sound := stereo_pair(recording, corpus=corpus, noise=noise, snr=snr), rule)
    stages, gains = filtered.stages, filtered.gains
    left, span = gains**2 * stages.power, frame_span(0, len(gains), stages.framing)

    def spectrogram(title: str, power: Array, plays: str) -> Plot:
        heat = Heat(decibels(power).T, "dB", (-35, 10), span=span)
        return Plot(title, time_axis(sound), Axis("frequency (kHz)", 0, 4), [heat], sound=plays)

    strongest = Stages(sound.clean).power.sum(axis=0).argmax()
    gain = Line(frame_times(np.arange(len(gains)), stages.framing), gains[:, strongest], "gain", CLEAN)
    title, scale = f"The gain at {stages.hertz[strongest]:.0f} Hz", Axis("gain", 0, 1.05)
    removed = decibels(filtered.background(stages.power).sum()) - decibels(filtered.background(left).sum())
    flicker = decibels(filtered.background(gains) ** 2).std()
    return Chart(
        [
            spectrogram("Noisy", stages.power, "clean"),
            spectrogram("Filtered", left, "noisy"),
            Plot(title, time_axis(sound), scale, [gain], legend=False, sound="noisy"),
        ],
        f"The flicker is the gain's deviation, where there is noise alone. No gain is under {_LEAST_GAIN}. "
        f"{sound.name}; {condition_text(noise, snr)}.",
        "AC;BC",
        (920, 520),
        f"The background falls by {removed:.0f} dB, and flickers by {flicker:.0f} dB",
    )
