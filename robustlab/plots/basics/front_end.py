"""From sound to MFCCs, one stage at a time: frames, the STFT, mel bands, their logs and the DCT."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Handle, Heat, Line, Mark, Plot, Rule
from robustlab.charts.colours import GREY, GUIDE, SERIES, Style
from robustlab.charts.figures import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.units import SAMPLE_RATE, Array, Decibels
from robustlab.corpora.labels import counted
from robustlab.corpora.loading import CorpusLike
from robustlab.features.spectra import band_centres
from robustlab.plots.shared.axes import (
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
from robustlab.plots.shared.resynthesis import Stages
from robustlab.plots.shared.styles import CHOSEN, CLEAN
from robustlab.recognition.recogniser import Audio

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
