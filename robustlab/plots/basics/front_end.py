"""From sound to MFCCs, one stage at a time: frames, the STFT, mel bands, their logs and the DCT."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustlab.charts.chart import (
    GREY,
    GUIDE,
    SERIES,
    Axis,
    Bars,
    Chart,
    Handle,
    Heat,
    Line,
    Mark,
    Plot,
    Rule,
    Style,
)
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.importing import fft
from robustlab.core.units import SAMPLE_RATE, Array, Decibels, power_ratio
from robustlab.corpora.labels import counted
from robustlab.corpora.loading import CorpusLike
from robustlab.features.cepstra import Mfcc, dct_matrix, log_power
from robustlab.features.spectra import (
    Framing,
    band_centres,
    mel_filterbank,
    stft,
    windowed_frames,
)
from robustlab.plots.shared.axes import (
    CHOSEN,
    CLEAN,
    FREQUENCY,
    counting_axis,
    decibels,
    frame_span,
    mel_axis,
    part,
    recording_text,
    time_axis,
)
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.recognition.recogniser import Audio

# Resynthesis: turn each stage of the front end back into sound, to hear what it has kept.

_GRIFFIN_LIM_ITERATIONS = 24
_HELD_FRAMES = 60


def overlap_add(frames: Array, framing: Framing, length: int) -> Array:
    """The inverse STFT's last step: the waveform whose windowed frames are closest to these."""
    window = np.hamming(framing.length)
    places = (framing.hop * np.arange(len(frames))[:, None] + np.arange(framing.length)).ravel()
    total = np.bincount(places, (frames[:, : framing.length] * window).ravel(), length)
    return total / np.maximum(np.bincount(places, np.tile(window**2, len(frames)), length), 0.05)


@dataclass(frozen=True, eq=False)
class Stages:
    """One waveform on its way to cepstra. It has no pre-emphasis, which would only make it sound thin."""

    samples: Array
    frame_ms: float = 25
    mel_bands: int = 23

    @cached_property
    def framing(self) -> Framing:
        return Framing(frame_ms=self.frame_ms, hop_ms=min(10, self.frame_ms / 2), preemphasis=0)

    @cached_property
    def frames(self) -> Array:
        return windowed_frames([self.samples], self.framing).values

    @cached_property
    def spectra(self) -> Array:
        return stft([self.samples], self.framing).values

    @cached_property
    def power(self) -> Array:
        return np.abs(self.spectra) ** 2

    @cached_property
    def hertz(self) -> Array:
        return fft.rfftfreq(self.framing.fft_size, 1 / self.framing.rate)

    @cached_property
    def filters(self) -> Array:
        return mel_filterbank(self.mel_bands, self.framing.fft_size, Mfcc.low_hz, Mfcc.high_hz)

    @cached_property
    def bands(self) -> Array:
        return self.power @ self.filters

    def bands_within(self, range_db: Decibels) -> Array:
        """Without the cells that lie further below the loudest."""
        return self.bands * (self.bands >= self.bands.max() * power_ratio(-range_db))

    def cepstra(self, count: int) -> Array:
        return log_power(self.bands) @ dct_matrix(count, self.mel_bands).T

    def smoothed_bands(self, cepstra: int) -> Array:
        return np.exp(self.cepstra(cepstra) @ dct_matrix(cepstra, self.mel_bands))

    def inverse_stft(self, spectra: Array) -> Array:
        return overlap_add(fft.irfft(spectra), self.framing, len(self.samples))

    def held(self, frame: int) -> Array:
        """One frame, again and again."""
        length = _HELD_FRAMES * self.framing.hop + self.framing.length
        return overlap_add(np.tile(self.frames[frame], (_HELD_FRAMES, 1)), self.framing, length)

    @cached_property
    def _white_spectra(self) -> Array:
        """The spectra of a white noise of power 1."""
        noise = np.random.default_rng(0).standard_normal(len(self.samples))
        spectra = stft([noise], self.framing).values
        return spectra / np.sqrt(np.mean(np.abs(spectra) ** 2))

    def griffin_lim(self) -> Array:
        """A waveform from the magnitudes alone: keep them, and borrow the phase of the last attempt."""
        spectra = self._white_spectra
        for _ in range(_GRIFFIN_LIM_ITERATIONS):
            attempt = self.inverse_stft(np.abs(self.spectra) * np.exp(1j * np.angle(spectra)))
            spectra = stft([attempt], self.framing).values
        return attempt

    def shaped_noise(self, bands: Array) -> Array:
        """Noise with these band powers. They hold no pitch to give it."""
        centres = band_centres(self.filters)
        to_bins = np.array([np.interp(self.hertz, centres, impulse) for impulse in np.eye(len(centres))])
        return self.inverse_stft(np.sqrt(bands @ to_bins) * self._white_spectra)


# From sound to MFCCs, one stage at a time: frames, the STFT, mel bands, their logs and the DCT.

_POWER = Axis("power (dB)", -70, 25)
_LEVELS = (-55, 15)
_FAINT, _KEPT = Style(GREY, width=1), Style(SERIES[1].colour, "-", "o", size=3.5)
_ONE_FRAME = "The frame at the orange line"
LONGEST_FRAME_MS = 60


@dataclass(frozen=True, eq=False)
class _StagePictures:
    pair: StereoPair
    stages: Stages
    time_ms: int

    @classmethod
    def of(cls, pair: StereoPair, time_ms: int | None, **settings: float) -> "_StagePictures":
        stages = Stages(pair.clean, **settings)  # type: ignore[arg-type]
        return cls(pair, stages, loudest_moment(pair) if time_ms is None else time_ms)

    @property
    def frame(self) -> int:
        framing = self.stages.framing
        nearest = round((self.time_ms - framing.frame_ms / 2) / framing.hop_ms)
        return int(np.clip(nearest, 0, len(self.stages.frames) - 1))

    def over_time(self, title: str, y: Axis, mark: Mark, plays: str = "noisy") -> Plot:
        marker = Rule(self.time_ms / 1000, style=CHOSEN, handle=Handle("time_ms", step=0.001))
        return Plot(title, time_axis(self.pair), y, [mark, marker], sound=plays)

    def heat(self, values: Array, label: str = "dB", limits: tuple[float, float] = _LEVELS) -> Heat:
        return Heat(values.T, label, limits, span=frame_span(0, len(values), self.stages.framing))

    def bands(self, title: str, powers: Array) -> Plot:
        return self.over_time(title, mel_axis(self.stages.filters), self.heat(decibels(powers)))

    def chart(self, plots: Sequence[Plot], headline: str, resynthesis: str) -> Chart:
        layout, size = ("CA;CB", (920, 520)) if len(plots) == 3 else ("AB", (920, 400))
        caption = f"{recording_text(self.pair)} The rebuilt sound is {resynthesis}."
        return Chart(plots, caption, layout, size, headline)

    def framed(self) -> Chart:
        framing, samples = self.stages.framing, self.pair.clean
        start = self.frame * framing.hop
        cut_out = samples[start : start + framing.length]
        times = np.arange(framing.length) * 1000 / SAMPLE_RATE
        amplitude = Axis.around("amplitude", samples, -samples)
        marks = [
            Line(times, cut_out, "cut out", _FAINT),
            Line(times, np.abs(cut_out).max() * np.hamming(len(cut_out)), "window", GUIDE),
            Line(times, self.stages.frames[self.frame], "windowed", CLEAN),
        ]
        wave = Line(np.arange(len(samples)) / SAMPLE_RATE, samples, "waveform", replace(CLEAN, width=0.7))
        plots = [
            self.over_time("The word", amplitude, wave, "clean"),
            Plot(_ONE_FRAME, Axis("time (ms)", 0, max(LONGEST_FRAME_MS, times[-1])), amplitude, marks),
        ]
        frames = "overlapping frames" if framing.length > framing.hop else "frames"
        headline = f"The sound is cut into {len(self.stages.frames)} {frames} of {framing.frame_ms:g} ms"
        return self.chart(plots, headline, "this one frame, repeated")

    def spectrum(self) -> Chart:
        levels = decibels(self.stages.power)
        kilohertz = self.stages.hertz / 1000
        plots = [
            self.over_time("Spectrogram", FREQUENCY, self.heat(levels)),
            Plot(_ONE_FRAME, FREQUENCY, _POWER, [Line(kilohertz, levels[self.frame], "spectrum", CLEAN)]),
        ]
        headline = f"The FFT gives each frame's power at {len(kilohertz)} frequencies"
        return self.chart(plots, headline, "made from the powers, without their phase")

    def mel(self) -> Chart:
        stages = self.stages
        kilohertz = stages.hertz / 1000
        filters = [
            Line(kilohertz, weights / weights.max(), style=Style(_KEPT.colour, width=1))
            for weights in stages.filters.T
        ]
        frame = [
            Line(kilohertz, decibels(stages.power[self.frame]), "spectrum", _FAINT),
            Line(band_centres(stages.filters) / 1000, decibels(stages.bands[self.frame]), "bands", _KEPT),
        ]
        plots = [
            Plot(_ONE_FRAME, FREQUENCY, _POWER, frame),
            Plot("The filters, one for each band", FREQUENCY, Axis("weight", 0, 1.05), filters),
            self.bands("Mel spectrogram", stages.bands),
        ]
        headline = f"The filters pool {len(kilohertz)} frequencies into {stages.mel_bands} mel bands"
        return self.chart(plots, headline, "a noise, shaped by the bands")

    def log(self, range_db: Decibels) -> Chart:
        bands, kept = self.stages.bands, self.stages.bands_within(range_db)
        axes = time_axis(self.pair), mel_axis(self.stages.filters)
        linear = self.heat(100 * bands / bands.max(), "% of the loudest", (0, 100))
        plots = [
            Plot("Without the log", *axes, [linear], sound="clean"),
            Plot(f"With the log: the top {range_db:g} dB", *axes, [self.heat(decibels(kept))], sound="noisy"),
        ]
        fraction_kept = np.mean(kept[self.pair.speech_frames(self.stages.framing)] > 0)
        power = f"{kept.sum() / bands.sum():.1%}".replace("100.0%", "Over 99.9%")
        headline = f"{power} of the power lies in {fraction_kept:.0%} of the word's cells"
        return self.chart(plots, headline, "a noise, shaped by the cells that are kept")

    def cepstral(self, count: int) -> Chart:
        stages = self.stages
        indices = np.arange(stages.mel_bands)
        every_frame = stages.cepstra(len(indices))
        cepstra = every_frame[self.frame]
        smoothed = stages.smoothed_bands(count)
        frame = [
            Line(indices, decibels(stages.bands[self.frame]), "bands", _FAINT),
            Line(indices, decibels(smoothed[self.frame]), "rebuilt", _KEPT),
        ]
        bars = [
            Bars(indices[1:count], cepstra[1:count], "kept", _KEPT),
            Bars(indices[count:], cepstra[count:], "dropped", Style(GREY, hatch="///")),
        ]
        axes = counting_axis("coefficient", 1, len(indices) - 1), Axis.around("value", every_frame[:, 1:])
        plots = [
            Plot(_ONE_FRAME, mel_axis(stages.filters), _POWER, frame),
            Plot("Its cepstra (c₀ is kept too, but not drawn)", *axes, bars),
            self.bands("Rebuilt from the cepstra", smoothed),
        ]
        errors = (decibels(smoothed) - decibels(stages.bands))[self.pair.speech_frames(stages.framing)]
        error = np.sqrt(np.mean(errors**2))
        headline = f"With {counted(count, 'coefficient')}, the rebuilt bands have an error of {error:.1f} dB"
        return self.chart(plots, headline, "a noise, shaped by the cepstra")


def loudest_moment(pair: StereoPair) -> int:
    """In milliseconds."""
    return 10 * int(Stages(pair.clean).power.sum(axis=1).argmax()) + 10


@documented(PLOT)
@figure_function
def feature_stages(
    recording: Audio | None = None,
    *,
    show: str = "cepstra",
    time_ms: int | None = None,
    frame_ms: float = 25,
    mel_bands: int = 23,
    range_db: Decibels = 60,
    cepstra: int = 13,
    corpus: CorpusLike = None,
) -> Chart:
    """Plot one stage on the way from a waveform to its mel-frequency cepstral coefficients (MFCCs).

    Parameters
    ----------
    show : {"frames", "spectrum", "mel", "log", "cepstra"}, optional
        The stage: the windowed frames; their power spectra, by the short-time Fourier transform (STFT); the
        mel filterbank and its outputs; their logs; or the cepstra, and the spectrum that they stand for.
    time_ms : int, optional
        The time of the frame that is shown in detail, in ms. By default the loudest.
    frame_ms : float, optional
        The length of a frame, in ms.
    mel_bands : int, optional
        The number of mel filters.
    range_db : float, optional
        For ``"log"``: cells more than this many dB below the loudest are dropped.
    cepstra : int, optional
        For ``"cepstra"``: how many coefficients are kept, counting c₀.

    Returns
    -------
    matplotlib.figure.Figure
        That stage, without pre-emphasis.

    References
    ----------
    Davis and Mermelstein (1980). Comparison of parametric representations for monosyllabic word recognition
    in continuously spoken sentences.
    """
    pictures = _StagePictures.of(
        stereo_pair(recording, corpus=corpus), time_ms, frame_ms=frame_ms, mel_bands=mel_bands
    )
    parts = {
        "frames": pictures.framed,
        "spectrum": pictures.spectrum,
        "mel": pictures.mel,
        "log": lambda: pictures.log(range_db),
        "cepstra": lambda: pictures.cepstral(cepstra),
    }
    return part(show, parts)


def rebuilt(
    recording: Audio | None = None,
    *,
    show: str,
    time_ms: int | None = None,
    frame_ms: float = 25,
    mel_bands: int = 23,
    range_db: Decibels = 60,
    cepstra: int = 13,
    corpus: CorpusLike = None,
) -> Array:
    """The sound of what `feature_stages` draws."""
    pictures = _StagePictures.of(
        stereo_pair(recording, corpus=corpus), time_ms, frame_ms=frame_ms, mel_bands=mel_bands
    )
    stages = pictures.stages
    parts = {
        "frames": lambda: stages.held(pictures.frame),
        "spectrum": stages.griffin_lim,
        "mel": lambda: stages.shaped_noise(stages.bands),
        "log": lambda: stages.shaped_noise(stages.bands_within(range_db)),
        "cepstra": lambda: stages.shaped_noise(stages.smoothed_bands(cepstra)),
    }
    return part(show, parts)
