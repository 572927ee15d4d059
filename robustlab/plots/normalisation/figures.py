"""Figures 1 and 2 of the normalisation papers: frames of normalised powers, laid end to end."""

from dataclasses import dataclass, replace

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Line, Mark, Plot, Rule
from robustlab.charts.colours import BLACK, GREY, Style, points
from robustlab.core.units import Array
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recording
from robustlab.features.normalisation import FLAT, MultiNormalised, Normalised
from robustlab.features.spectra import Signals, band_centres
from robustlab.plots.normalisation.mean_shift import DRAWS, NoisyFrames
from robustlab.plots.shared.axes import frame_span, frame_times, signed
from robustlab.plots.shared.probes import StereoPair, examples, stereo_pair, unvoiced_stretch, voiced_stretch
from robustlab.plots.shared.styles import CLEAN, NOISY

# In frames of the standard 10 ms.
_FIGURE_1_FRAMES = 24
_FIGURE_2_FRAMES = 10
_MOST_POINTS = 200
"""Across a plot. With more, neighbouring peaks run together."""
_FRAME_EDGE = Style(GREY, width=1)
_ONE_DRAW = Style(GREY, width=0.8)


@dataclass(frozen=True)
class _Stretch:
    """Some speech frames of an utterance, counted in the standard 10 ms from its first."""

    pair: StereoPair
    speech_frames: slice

    def frames(self, front_end: Normalised) -> Array:
        """Those of `front_end` that are centred in it."""
        speech = self.pair.speech_frames(FLAT)
        start = speech.start + self.speech_frames.start
        stop = min(speech.start + self.speech_frames.stop, speech.stop)
        low, high = frame_span(start, stop, FLAT)
        times = frame_times(np.arange(front_end.framing.count(len(self.pair.clean))), front_end.framing)
        return np.flatnonzero((low <= times) & (times < high))


@dataclass(frozen=True)
class PaperFigures:
    """One utterance under one way to normalise it."""

    pair: StereoPair
    detector: MultiNormalised
    front_end: Normalised
    snr_of: str

    def figure_1(self) -> Chart:
        stretch = _Stretch(self.pair, slice(0, _FIGURE_1_FRAMES))
        plot, shift, chance = self._end_to_end("Figure 1: the word's first 240 ms", stretch)
        return Chart(
            [plot],
            f"One draw strays from the mean of {DRAWS} by {chance:.0%}.",
            headline=f"On average, noise moves {shift:.0%} of the normalised power",
        )

    def figure_2(self) -> Chart:
        voiced = _Stretch(self.pair, voiced_stretch(self.pair, _FIGURE_2_FRAMES))
        unvoiced = _Stretch(*unvoiced_stretch(self.pair, _FIGURE_2_FRAMES))
        borrowed = "" if unvoiced.pair is self.pair else f', from "{unvoiced.pair.word}"'
        upper, voiced_shift, voiced_chance = self._end_to_end("Figure 2: voiced", voiced)
        lower, unvoiced_shift, unvoiced_chance = self._end_to_end(f"Mostly unvoiced{borrowed}", unvoiced)
        lower = replace(lower, y=upper.y if upper.y.high > lower.y.high else lower.y, legend=False)
        where = "at one SNR" if self.snr_of == "frame" else "in one noise"
        return Chart(
            [upper, lower],
            f"The shift is the normalised power that moves, in the mean of {DRAWS} draws. One draw strays "
            f"from that mean by {voiced_chance:.0%} if voiced, and {unvoiced_chance:.0%} if unvoiced.",
            layout="A;B",
            size=(920, 480),
            headline=f"Mean shift {where}: {voiced_shift:.0%} if voiced, {unvoiced_shift:.0%} if unvoiced",
        )

    def both(self) -> Chart:
        return Chart([*self.figure_1().plots, *self.figure_2().plots], layout="A;B;C", size=(920, 720))

    def _end_to_end(self, title: str, stretch: _Stretch) -> tuple[Plot, float, float]:
        """A few of the stretch's frames, with the mean shift and the chance over them all."""
        frames = stretch.frames(self.front_end)
        spectra = NoisyFrames.of(stretch.pair, self.front_end, frames, self.snr_of)
        mean, shift, chance = spectra.shift_and_chance()

        bands = mean.shape[1]
        count = int(np.clip(_MOST_POINTS // bands, 1, len(frames)))
        shown = ((np.arange(count) + 0.5) * len(frames) / count).astype(int)
        clean = self.front_end.shares(spectra.clean[shown]).ravel()
        noisy = self.front_end.shares(spectra.noisy[shown]).ravel()
        peaks = self.detector.peaks(spectra.noisy[shown]).ravel()
        x = np.arange(count * bands)
        marks: list[Mark] = [Rule(edge * bands - 0.5, style=_FRAME_EDGE) for edge in range(1, count)]
        marks += [
            Line(x, clean, "clean", replace(CLEAN, width=1.6)),
            Line(x, noisy, "one draw", _ONE_DRAW),
            Line(x, mean[shown].ravel(), "noisy, on average", replace(NOISY, width=1.6)),
            Line(x[peaks], noisy[peaks], "peak in that draw", points(BLACK, "*", 6)),
        ]
        if stretch.pair.condition.snr is not None:
            title += f", at {signed(spectra.snr, 0)} dB"
        scale = Axis("normalised power", 0, Axis.around("", 0, clean, noisy).high)
        return Plot(title, self._axis(stretch.pair, frames[shown]), scale, marks), shift, chance

    def _axis(self, pair: StereoPair, frames: Array) -> Axis:
        """Sub-bands by their place in the row, with each frame's time in the word under its middle."""
        kilohertz = band_centres(self.front_end.weights) / 1000
        framing, bands = self.front_end.framing, len(kilohertz)
        times = 1000 * (frame_times(frames, framing) - pair.utterance.spans[0][0] / framing.rate)
        ticks = {(place + 0.5) * bands - 0.5: f"{time:.0f}" for place, time in enumerate(times)}
        readings = tuple(f"{time:.0f} ms, {centre:.2f} kHz" for time in times for centre in kilohertz)
        label = f"time (ms); each frame runs from {kilohertz[0]:.1f} to {kilohertz[-1]:.1f} kHz"
        return Axis(label, -0.5, len(readings) - 0.5, ticks, readings)


def richest_in_harmonics(corpus: Corpus, front_end: Normalised) -> Recording:
    """The example whose Figure 1 has most peaks that stand clear of the bands beside them."""

    def peaks_a_frame(item: Recording) -> float:
        pair = stereo_pair(item, corpus=corpus)
        frames = _Stretch(pair, slice(0, _FIGURE_1_FRAMES)).frames(front_end)
        bands = front_end.band_powers(Signals([pair.clean])).values[frames]
        around = np.pad(bands, ((0, 0), (1, 1)))
        is_sharp = (
            (bands > around[:, :-2])
            & (bands > around[:, 2:])
            & (bands > 3 * np.minimum(around[:, :-2], around[:, 2:]))
        )
        is_tall = bands > bands.max(axis=1, keepdims=True) / 4
        is_vowel = bands.sum(axis=1) > bands.sum(axis=1).max() / 10  # A hiss has chance peaks.
        return float((is_sharp & is_tall)[is_vowel].sum() / _FIGURE_1_FRAMES)

    return max(examples(corpus)[:60], key=peaks_a_frame)
