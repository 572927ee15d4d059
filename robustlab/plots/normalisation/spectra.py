"""Shares in noise: one frame, Figures 1 and 2 of the papers, and the shift that they predict."""

from dataclasses import dataclass, replace

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Heat, Line, Mark, Plot, Rule
from robustlab.charts.colours import BLACK, BLUE, GREY, GUIDE, Style, points
from robustlab.charts.figures import figure_function
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.features.normalisation import MultiNormalised, Normalised, SubBands, normalise, predicted_shift
from robustlab.features.spectra import band_centres
from robustlab.plots.shared.axes import condition_text, decibels, frame_handle, frame_span, part, time_axis
from robustlab.plots.shared.probes import (
    StereoPair,
    stereo_pair,
    telling_frame,
    unvoiced_stretch,
    voiced_stretch,
)
from robustlab.plots.shared.styles import CHOSEN, CLEAN, MODELLED, NOISY, THRESHOLD
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.recogniser import Audio

_FIGURE_1_FRAMES, _FIGURE_2_FRAMES, _HOP_MS = 24, 10, 10
_SHARE, _FREQUENCY = Axis("share", 0, 1.05), Axis("frequency (kHz)", 0, 4)
_FRAME_EDGE = Style(GREY, width=0.4)


@dataclass(frozen=True)
class _Shares:
    """One utterance under one way to normalise it."""

    sound: StereoPair
    detector: MultiNormalised
    front_end: Normalised

    def one_frame(self, frame: int | None) -> Chart:
        every = self.sound.bands(self.detector)
        frame = telling_frame(self.sound) if frame is None else int(np.clip(frame, 0, len(every[0]) - 1))
        bands = np.stack([own[frame] for own in every])
        (clean, noisy), peaks = self.front_end.shares(bands), self.detector.peaks(bands)[1]
        kilohertz, threshold = band_centres(self.detector.weights) / 1000, self.detector.peak_threshold
        marks: list[Mark] = [
            Line(kilohertz, clean, "clean", replace(CLEAN, marker="o", size=3.5)),
            Line(kilohertz, noisy, "noisy", replace(NOISY, marker="s", size=3.5)),
            Line(kilohertz[peaks], noisy[peaks], "peak", points(BLACK, "*", 9)),
            # c > θ (1 − c) / (B − 1), solved for the share c.
            Rule(threshold / (len(clean) - 1 + threshold), "threshold", THRESHOLD, level=True),
        ]
        handle, top = frame_handle(self.detector.framing), clean.argmax()
        chosen = Rule(handle.origin + frame * handle.step, style=CHOSEN, handle=handle)
        return Chart(
            [
                self._spectrogram(chosen),
                Plot("That frame", _FREQUENCY, _SHARE, marks),
            ],
            layout="A;B",
            size=(640, 520),
            headline=f"Largest share: {clean[top]:.2f} clean, {noisy[top]:.2f} noisy",
        )

    def _spectrogram(self, chosen: Rule) -> Plot:
        """In equal bands and without pre-emphasis, as the shares are."""
        levels = decibels(self.sound.bands(SubBands(subband_size=4))[1])
        heat = Heat(levels.T, "dB", (-20, 20), span=frame_span(0, len(levels), self.detector.framing))
        return Plot("Choose a frame", time_axis(self.sound), _FREQUENCY, [heat, chosen], sound="noisy")

    def figure_1(self) -> Chart:
        title = "Figure 1: the word's first 240 ms"
        plot, moved = self._end_to_end(title, self.sound, slice(0, _FIGURE_1_FRAMES))
        return Chart([plot], headline=f"Noise moves {moved:.0%} of the shares to other sub-bands")

    def figure_2(self) -> Chart:
        hissing, unvoiced = unvoiced_stretch(self.sound, _FIGURE_2_FRAMES)
        borrowed = "" if hissing is self.sound else f', from "{hissing.word}"'
        voiced = voiced_stretch(self.sound, _FIGURE_2_FRAMES)
        upper, in_vowel = self._end_to_end("Figure 2: voiced", self.sound, voiced)
        lower, in_hiss = self._end_to_end(f"Figure 2: mostly unvoiced{borrowed}", hissing, unvoiced)
        headline = f"Shares moved: {in_vowel:.0%} if voiced, {in_hiss:.0%} if unvoiced"
        return Chart([upper, lower], layout="A;B", size=(920, 480), headline=headline)

    def figures(self) -> Chart:
        return Chart([*self.figure_1().plots, *self.figure_2().plots], layout="A;B;C", size=(920, 720))

    def _end_to_end(self, title: str, source: StereoPair, frames: slice) -> tuple[Plot, float]:
        """With how much of a frame's shares the noise moves to other sub-bands."""
        speech = source.speech_frames(self.detector.framing)
        clean, noisy = (bands[speech][frames] for bands in source.bands(self.detector))
        before, after = (self.front_end.shares(bands).ravel() for bands in (clean, noisy))
        x, peaks = (
            (np.arange(len(after)) + 0.5) * _HOP_MS / noisy.shape[1],
            self.detector.peaks(noisy).ravel(),
        )
        marks: list[Mark] = [Rule(edge * _HOP_MS, style=_FRAME_EDGE) for edge in range(1, len(noisy))]
        marks += [
            Line(x, before, "clean", replace(CLEAN, width=1.4)),
            Line(x, after, "noisy", replace(NOISY, width=1.4)),
            Line(x[peaks], after[peaks], "peak found in noise", points(BLACK, "*", 7)),
        ]
        label = "time (ms); each 10 ms is one frame, from its lowest sub-band to its highest"
        axes = Axis(label, 0, (frames.stop - frames.start) * _HOP_MS), _SHARE
        added = (noisy.sum() - clean.sum()) / clean.sum()
        if source.condition.snr is not None and added > 0:
            title += f"; SNR here {-decibels(added):.0f} dB".replace("-", "−")
        return Plot(title, *axes, marks), np.abs(after - before).sum() / 2 / len(noisy)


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
    corpus: CorpusLike = None,
) -> Chart:
    """Shares, clean and noisy. `method` is "norm" or "multinorm".

    `show` is "figure 1" or "figure 2", with frames laid end to end, or both "figures"; or one "frame" against
    frequency, by default one in which noise shows.
    """
    sound = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    detector = MultiNormalised(subband_size=subband_size, peak_threshold=peak_threshold)
    front_end = get_method(method).set_known(detector.values).front_end
    shares = _Shares(sound, detector, front_end if isinstance(front_end, Normalised) else Normalised())
    parts = {"figures": shares.figures, "figure 1": shares.figure_1, "figure 2": shares.figure_2}
    chart = part(show, parts | {"frame": lambda: shares.one_frame(frame)})
    setting = f"{method}, {detector.weights.shape[1]} sub-bands; {condition_text(noise, snr)}"
    return replace(chart, caption=f"{setting}. {sound.name}.")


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
    """C(N) against what the noise really did. k comes from the SNR of the "utterance" or of each "frame"."""
    sound = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    front_end = Normalised(subband_size=subband_size)
    speech = sound.speech_frames(front_end.framing)
    clean, noisy = sound.bands(front_end)
    background = noisy[: speech.start - 2].mean(axis=0)
    clean, noisy = clean[speech], noisy[speech]
    known: Array | float = (
        snr if snr_of == "utterance" else decibels(clean.sum(axis=1, keepdims=True) / background.sum())
    )
    predicted, measured = predicted_shift(normalise(clean), known), normalise(noisy) - normalise(clean)
    shift, miss = (np.sqrt(np.square(own).mean()) for own in (measured, measured - predicted))

    kilohertz = band_centres(front_end.weights) / 1000
    means = [
        Line(kilohertz, measured.mean(axis=0), "measured", NOISY),
        Line(kilohertz, predicted.mean(axis=0), "predicted", MODELLED),
    ]
    cloud: list[Mark] = [
        Line(predicted.ravel(), measured.ravel(), "one sub-band of one frame", points(BLUE, ".")),
        Line([-1, 1], [-1, 1], "perfect", GUIDE),
    ]
    # The axes have room for noise alone, so that they stand still while the SNR moves.
    utmost = np.stack([normalise(background), np.full_like(background, 1 / len(background))])[:, None]
    reach = utmost - normalise(clean)
    both = Axis.around("predicted shift", reach, measured)
    return Chart(
        [
            Plot(
                "Mean shift over the word",
                _FREQUENCY,
                Axis.around("noisy − clean share", reach.mean(1)),
                means,
            ),
            Plot("Every frame", both, replace(both, label="measured shift"), cloud),
        ],
        f"The shares move by {shift:.3f} rms, and the formula misses by {miss:.3f}. "
        f"{sound.name}; {condition_text(noise, snr)}.",
        headline=f"The formula explains {1 - (miss / shift) ** 2:.0%} of the squared shift"
        if miss < shift
        else "The formula fails: it is worse than predicting no shift",
        tone="" if miss < shift else "bad",
    )
