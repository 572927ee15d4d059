"""From sound to MFCCs, one stage at a time: frames, the STFT, mel bands, their logs and the DCT."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Handle, Heat, Line, Mark, Plot, Rule
from robustlab.charts.colours import GREY, GUIDE, RED, Style
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.units import SAMPLE_RATE, Array, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.features.spectra import band_centres
from robustlab.plots.shared.axes import (
    FREQUENCY,
    counting_axis,
    decibels,
    frame_span,
    mel_axis,
    part,
    time_axis,
)
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.plots.shared.resynthesis import Stages
from robustlab.plots.shared.styles import CHOSEN, CLEAN
from robustlab.recognition.recogniser import Audio

_POWER = Axis("power (dB)", -70, 25)
_LEVELS = (-55, 15)
_FAINT, _KEPT = Style(GREY, width=1), Style(RED, "-", "o", width=2, size=3.5)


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

    def over_time(self, title: str, y: Axis, mark: Mark, plays: str) -> Plot:
        marker = Rule(self.time_ms / 1000, style=CHOSEN, handle=Handle("time_ms", step=0.001))
        return Plot(title, time_axis(self.pair), y, [mark, marker], sound=plays)

    def heat(self, values: Array, label: str = "dB", limits: tuple[float, float] = _LEVELS) -> Heat:
        return Heat(values.T, label, limits, span=frame_span(0, len(values), self.stages.framing))

    def bands(self, title: str, powers: Array) -> Plot:
        return self.over_time(title, mel_axis(self.stages.filters), self.heat(decibels(powers)), "noisy")

    def chart(self, plots: Sequence[Plot], headline: str, resynthesis: str) -> Chart:
        layout, size = ("AC;BC", (920, 520)) if len(plots) == 3 else ("AB", (920, 400))
        return Chart(plots, f"Rebuilt: {resynthesis}. {self.pair.name}.", layout, size, headline)

    def framed(self) -> Chart:
        framing, samples = self.stages.framing, self.pair.clean
        start = self.frame * framing.hop
        cut_out = samples[start : start + framing.length]
        times = np.arange(framing.length) * 1000 / SAMPLE_RATE
        peak = float(np.abs(samples).max())
        marks = [
            Line(times, cut_out, "cut out", _FAINT),
            Line(times, np.abs(cut_out).max() * np.hamming(len(cut_out)), "window", GUIDE),
            Line(times, self.stages.frames[self.frame], "windowed", CLEAN),
        ]
        wave = Line(np.arange(len(samples)) / SAMPLE_RATE, samples, "waveform", replace(CLEAN, width=0.7))
        plots = [
            self.over_time("The word", Axis.around("amplitude", -peak, peak), wave, "clean"),
            Plot(
                "One frame",
                Axis("time (ms)", 0, times[-1]),
                Axis.around("amplitude", cut_out, -cut_out),
                marks,
            ),
        ]
        headline = f"{len(self.stages.frames)} frames of {framing.length} samples"
        return self.chart(plots, headline, "this one frame, held")

    def spectrum(self) -> Chart:
        levels = decibels(self.stages.power)
        kilohertz = self.stages.hertz / 1000
        plots = [
            self.over_time("Spectrogram", FREQUENCY, self.heat(levels), "noisy"),
            Plot("One frame", FREQUENCY, _POWER, [Line(kilohertz, levels[self.frame], "spectrum", CLEAN)]),
        ]
        return self.chart(plots, f"{len(kilohertz)} powers a frame", "from the powers, without their phase")

    def mel(self) -> Chart:
        stages = self.stages
        kilohertz = stages.hertz / 1000
        filters = [
            Line(kilohertz, weights / weights.max(), style=replace(CLEAN if band % 2 else _FAINT, width=1))
            for band, weights in enumerate(stages.filters.T)
        ]
        frame = [
            Line(kilohertz, decibels(stages.power[self.frame]), "spectrum", _FAINT),
            Line(band_centres(stages.filters) / 1000, decibels(stages.bands[self.frame]), "bands", _KEPT),
        ]
        plots = [
            Plot("One frame", FREQUENCY, _POWER, frame),
            Plot("The filters", FREQUENCY, Axis("weight", 0, 1.05), filters),
            self.bands("Mel spectrogram", stages.bands),
        ]
        return self.chart(plots, f"{stages.mel_bands} bands a frame", "a noise, shaped by the bands")

    def log(self, range_db: Decibels) -> Chart:
        bands, kept = self.stages.bands, self.stages.bands_within(range_db)
        linear = self.heat(100 * bands / bands.max(), "% of the loudest", (0, 100))
        plots = [
            self.over_time("Powers", mel_axis(self.stages.filters), linear, "clean"),
            self.bands(f"Their logs, to {range_db:g} dB down", kept),
        ]
        fraction_kept = np.mean(kept[self.pair.speech_frames(self.stages.framing)] > 0)
        headline = (
            f"Kept: {kept.sum() / bands.sum():.1%} of the power, and {fraction_kept:.0%} of the word's cells"
        )
        return self.chart(plots, headline, "a noise, shaped by the cells that are kept")

    def cepstral(self, count: int) -> Chart:
        stages = self.stages
        indices = np.arange(stages.mel_bands)
        cepstra = stages.cepstra(len(indices))[self.frame]
        smoothed = stages.smoothed_bands(count)
        frame = [
            Line(indices, decibels(stages.bands[self.frame]), "log bands", _FAINT),
            Line(indices, decibels(smoothed[self.frame]), "from the cepstra", _KEPT),
        ]
        bars = [
            Bars(indices[1:count], cepstra[1:count], "kept", Style(RED)),
            Bars(indices[count:], cepstra[count:], "dropped", Style(GREY, hatch="///")),
        ]
        coefficients = counting_axis("coefficient", 1, len(indices) - 1), Axis.around("value", cepstra[1:])
        plots = [
            Plot("One frame", mel_axis(stages.filters), _POWER, frame),
            Plot("Its cepstra after c₀", *coefficients, bars),
            self.bands("From the cepstra", smoothed),
        ]
        errors = (decibels(smoothed) - decibels(stages.bands))[self.pair.speech_frames(stages.framing)]
        headline = (
            f"{count} of {len(indices)} cepstra: the bands are {np.sqrt(np.mean(errors**2)):.1f} dB off"
        )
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
