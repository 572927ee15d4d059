"""Normalised sub-band powers in noise: one frame, the papers' Figures 1 and 2, and the predicted shift."""

from dataclasses import dataclass, replace

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Heat, Line, Mark, Plot, Rule
from robustlab.charts.colours import BLACK, BLUE, GREY, GUIDE, Style, points
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.features.normalisation import MultiNormalised, Normalised, SubBands, normalise, predicted_shift
from robustlab.features.spectra import band_centres
from robustlab.plots.shared.axes import condition_text, decibels, frame_handle, frame_span, part, time_axis
from robustlab.plots.shared.parameters import PLOT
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

_FIGURE_1_FRAMES = 24
_FIGURE_2_FRAMES = 10
_HOP_MS = 10
_NORMALISED_POWER = Axis("normalised power", 0, 1.05)
_FREQUENCY = Axis("frequency (kHz)", 0, 4)
_FRAME_EDGE = Style(GREY, width=0.4)


@dataclass(frozen=True)
class _NormalisedPowers:
    """One utterance under one way to normalise it."""

    pair: StereoPair
    detector: MultiNormalised
    front_end: Normalised

    def one_frame(self, frame: int | None) -> Chart:
        all_clean, all_noisy = self.pair.bands(self.detector)
        frame = telling_frame(self.pair) if frame is None else int(np.clip(frame, 0, len(all_clean) - 1))
        bands = np.stack([all_clean[frame], all_noisy[frame]])
        clean, noisy = self.front_end.shares(bands)
        peaks = self.detector.peaks(bands)[1]
        kilohertz = band_centres(self.detector.weights) / 1000
        threshold = self.detector.peak_threshold
        marks: list[Mark] = [
            Line(kilohertz, clean, "clean", replace(CLEAN, marker="o", size=3.5)),
            Line(kilohertz, noisy, "noisy", replace(NOISY, marker="s", size=3.5)),
            Line(kilohertz[peaks], noisy[peaks], "peak", points(BLACK, "*", 9)),
            # c > θ (1 − c) / (B − 1), solved for the normalised power c.
            Rule(threshold / (len(clean) - 1 + threshold), "threshold", THRESHOLD, level=True),
        ]
        handle = frame_handle(self.detector.framing)
        top = clean.argmax()
        chosen = Rule(handle.origin + frame * handle.step, style=CHOSEN, handle=handle)
        return Chart(
            [
                self._spectrogram(chosen),
                Plot("That frame", _FREQUENCY, _NORMALISED_POWER, marks),
            ],
            layout="A;B",
            size=(640, 520),
            headline=f"Top normalised power: {clean[top]:.2f} clean, {noisy[top]:.2f} noisy",
        )

    def _spectrogram(self, chosen: Rule) -> Plot:
        """In equal bands and without pre-emphasis, as the normalised powers are."""
        levels = decibels(self.pair.bands(SubBands(subband_size=4))[1])
        heat = Heat(levels.T, "dB", (-20, 20), span=frame_span(0, len(levels), self.detector.framing))
        return Plot("Choose a frame", time_axis(self.pair), _FREQUENCY, [heat, chosen], sound="noisy")

    def figure_1(self) -> Chart:
        title = "Figure 1: the word's first 240 ms"
        plot, moved = self._end_to_end(title, self.pair, slice(0, _FIGURE_1_FRAMES))
        return Chart([plot], headline=f"Noise moves {moved:.0%} of the normalised power to other sub-bands")

    def figure_2(self) -> Chart:
        unvoiced_source, unvoiced = unvoiced_stretch(self.pair, _FIGURE_2_FRAMES)
        borrowed = "" if unvoiced_source is self.pair else f', from "{unvoiced_source.word}"'
        voiced = voiced_stretch(self.pair, _FIGURE_2_FRAMES)
        upper, moved_if_voiced = self._end_to_end("Figure 2: voiced", self.pair, voiced)
        lower, moved_if_unvoiced = self._end_to_end(
            f"Figure 2: mostly unvoiced{borrowed}", unvoiced_source, unvoiced
        )
        headline = (
            f"Normalised power moved: {moved_if_voiced:.0%} if voiced, {moved_if_unvoiced:.0%} if unvoiced"
        )
        return Chart([upper, lower], layout="A;B", size=(920, 480), headline=headline)

    def figures(self) -> Chart:
        return Chart([*self.figure_1().plots, *self.figure_2().plots], layout="A;B;C", size=(920, 720))

    def _end_to_end(self, title: str, source: StereoPair, frames: slice) -> tuple[Plot, float]:
        """With how much of a frame's normalised power the noise moves to other sub-bands."""
        speech_frames = source.speech_frames(self.detector.framing)
        clean, noisy = (bands[speech_frames][frames] for bands in source.bands(self.detector))
        before, after = (self.front_end.shares(bands).ravel() for bands in (clean, noisy))
        x = (np.arange(len(after)) + 0.5) * _HOP_MS / noisy.shape[1]
        peaks = self.detector.peaks(noisy).ravel()
        marks: list[Mark] = [Rule(edge * _HOP_MS, style=_FRAME_EDGE) for edge in range(1, len(noisy))]
        marks += [
            Line(x, before, "clean", replace(CLEAN, width=1.4)),
            Line(x, after, "noisy", replace(NOISY, width=1.4)),
            Line(x[peaks], after[peaks], "peak found in noise", points(BLACK, "*", 7)),
        ]
        label = "time (ms); each 10 ms is one frame, from its lowest sub-band to its highest"
        axes = Axis(label, 0, (frames.stop - frames.start) * _HOP_MS), _NORMALISED_POWER
        added = (noisy.sum() - clean.sum()) / clean.sum()
        if source.condition.snr is not None and added > 0:
            title += f"; SNR here {-decibels(added):.0f} dB".replace("-", "−")
        return Plot(title, *axes, marks), np.abs(after - before).sum() / 2 / len(noisy)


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
    corpus: CorpusLike = None,
) -> Chart:
    """Plot normalised sub-band powers, clean and noisy: each sub-band's power over its frame's total.

    Parameters
    ----------
    show : {"figures", "figure 1", "figure 2", "frame"}, optional
        The paper's Figure 1, the start of the word, or its Figure 2, voiced and unvoiced speech, with frames
        laid end to end; ``"figures"`` for both; or one frame against frequency.
    frame : int, optional
        For ``"frame"``: which one, counted from 0. By default a loud one in which the noise shows.
    method : {"norm", "multinorm"}, optional
        Spectral normalisation, or multi-normalisation.

    Returns
    -------
    matplotlib.figure.Figure
        The plots that `show` names, with the peaks that are found in the noise.

    References
    ----------
    Lima, Almeida, Tavares and Silva (2003). Spectral multi-normalisation for robust speech recognition.
    """
    pair = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    detector = MultiNormalised(subband_size=subband_size, peak_threshold=peak_threshold)
    front_end = get_method(method).set_known(detector.values).front_end
    pictures = _NormalisedPowers(
        pair, detector, front_end if isinstance(front_end, Normalised) else Normalised()
    )
    parts = {"figures": pictures.figures, "figure 1": pictures.figure_1, "figure 2": pictures.figure_2}
    chart = part(show, parts | {"frame": lambda: pictures.one_frame(frame)})
    setting = f"{method}, {detector.weights.shape[1]} sub-bands; {condition_text(noise, snr)}"
    return replace(chart, caption=f"{setting}. {pair.name}.")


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
    rms_shift = np.sqrt(np.square(measured).mean())
    rms_error = np.sqrt(np.square(measured - predicted).mean())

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
    noise_alone = np.stack([normalise(background), np.full_like(background, 1 / len(background))])[:, None]
    largest_shifts = noise_alone - normalise(clean)
    shift_axis = Axis.around("predicted shift", largest_shifts, measured)
    mean_axis = Axis.around("noisy − clean normalised power", largest_shifts.mean(axis=1))
    chart = Chart(
        [
            Plot("Mean shift over the word", _FREQUENCY, mean_axis, means),
            Plot("Every frame", shift_axis, replace(shift_axis, label="measured shift"), cloud),
        ],
        f"The normalised powers move by {rms_shift:.3f} rms, and the formula misses by {rms_error:.3f}. "
        f"{pair.name}; {condition_text(noise, snr)}.",
    )
    if rms_error < rms_shift:
        explained = 1 - (rms_error / rms_shift) ** 2
        return replace(chart, headline=f"The formula explains {explained:.0%} of the squared shift")
    return replace(chart, headline="The formula fails: it is worse than predicting no shift", tone="bad")
