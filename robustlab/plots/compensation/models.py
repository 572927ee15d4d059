"""Model compensation: a word's Gaussians clean, compensated, and as the noise really leaves them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Handle, Heat, Line, Mark, Plot, Rule
from robustlab.charts.colours import BLACK, GREY, GUIDE, ORANGE, PURPLE, RED, Style, points
from robustlab.charts.figures import figure_function
from robustlab.compensation.domains import to_log_mel
from robustlab.compensation.mismatch import mismatch
from robustlab.compensation.models.mc_snsc import McSnsc
from robustlab.core.docstrings import documented
from robustlab.core.units import DB_PER_NEPER, Array, Decibels, power_ratio
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.features.cepstra import Mfcc
from robustlab.features.normalisation import NormalisedMfcc
from robustlab.features.snsc import Compression
from robustlab.hmm.models import Gaussians
from robustlab.plots.compensation.retraining import Retrained, retrained
from robustlab.plots.shared.axes import condition_text, counting_axis, mel_axis, part
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import condition_for
from robustlab.plots.shared.styles import CHOSEN, CLEAN, COMPENSATED, NOISE, NOISY
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method

_BINS = 16
_DENSITY_HEIGHT = 0.2
"""Of a density drawn beside the mismatch function, as a fraction of the axis."""


def _mean_line(gaussians: Gaussians, label: str, style: Style, start: int = 0) -> Line:
    means, deviations = gaussians.means[start:], np.sqrt(gaussians.variances[start:])
    return Line(start + np.arange(len(means)), means, label, style, (means - deviations, means + deviations))


def _mean_lines(clean: Gaussians, compensated: Gaussians, truth: Gaussians, start: int = 0) -> list[Line]:
    return [
        _mean_line(clean, "clean", CLEAN, start),
        _mean_line(compensated, "compensated", COMPENSATED, start),
        _mean_line(truth, "truth", NOISY, start),
    ]


def _density_curve(gaussians: Gaussians, band: int) -> tuple[Array, Array]:
    """Values within three standard deviations, and their densities."""
    deviation = np.sqrt(gaussians.variances[band])
    z = np.linspace(-3, 3, 61)
    return gaussians.means[band] + deviation * z, np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * deviation)


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))


@dataclass(frozen=True)
class InBands:
    """What `retrained` found, in mel bands and decibels."""

    retraining: Retrained
    method: Method
    snr: Decibels | None

    @classmethod
    def of(
        cls,
        method: Method,
        corpus: Corpus,
        condition: Condition,
        word: str | None,
        place: tuple[int, int] | None,
    ) -> "InBands":
        return cls(
            retrained(method, corpus, condition, word or corpus.train.words[0], place), method, condition.snr
        )

    @property
    def _compression(self) -> Compression | None:
        return next((step.compression for step in self.method.steps if isinstance(step, McSnsc)), None)

    @property
    def _unit(self) -> Decibels:
        return self._compression.unit_db if self._compression else 0

    @property
    def _is_normalised(self) -> bool:
        return isinstance(self.method.front_end, NormalisedMfcc)

    @property
    def _quantity(self) -> str:
        if self._compression:
            return "power (dB, 16-bit units)"
        if self._is_normalised:
            return "normalised power (dB)"
        return "power (dB)"

    def _decibels(self, cepstra: Array) -> Array:
        return DB_PER_NEPER * cepstra @ self.retraining.dct

    @cached_property
    def clean(self) -> Gaussians:
        in_bands = to_log_mel(self.retraining.clean, DB_PER_NEPER * self.retraining.dct)
        return Gaussians(in_bands.means + self._unit, in_bands.variances)

    @cached_property
    def compensated(self) -> Gaussians:
        return to_log_mel(self.retraining.compensated, DB_PER_NEPER * self.retraining.dct)

    @cached_property
    def frames(self) -> Array:
        return self._decibels(self.retraining.frames)

    @property
    def truth(self) -> Gaussians:
        """Diagonal over the cepstra, as the model's Gaussians are, so that their widths can be compared."""
        return to_log_mel(self.retraining.truth, DB_PER_NEPER * self.retraining.dct)

    def mismatch_function(self, clean: Array) -> Array:
        """What the noise, at its mean, makes of these clean levels. Shape (levels, bands)."""
        x = (clean[:, None] - self._unit) / DB_PER_NEPER
        noise = self.retraining.noise @ self.retraining.dct
        if self._is_normalised:
            k = 1 + power_ratio(-(60 if self.snr is None else self.snr))
            x, noise = x - np.log(k), noise + np.log((k - 1) / k)
        y = np.logaddexp(x, noise)
        return DB_PER_NEPER * (self._compression(y, noise) if self._compression else y)

    @property
    def noise_level(self) -> Array:
        return self.mismatch_function(np.array([-np.inf]))[0]

    @property
    def most_nonlinear_band(self) -> int:
        """Counted from 1. A wide Gaussian astride the noise level meets the most curvature."""
        gaps = (self.clean.means - self.noise_level) ** 2 / self.clean.variances
        return 1 + int(np.argmax(np.sqrt(self.clean.variances) * np.exp(-2 * gaps)))

    def over_bands(self, title: str, *more: Mark) -> Plot:
        noise = Line(np.arange(len(self.noise_level)), self.noise_level, "noise level", NOISE)
        lines = _mean_lines(self.clean, self.compensated, self.truth)
        level = Axis.around(self._quantity, *(edge for line in lines for edge in line.spread or ()))
        return Plot(title, mel_axis(Mfcc().weights), level, [*lines, noise, *more])

    @property
    def error_text(self) -> str:
        return self._error_text(self.clean.means, self.compensated.means, self.truth.means)

    def _error_text(self, clean: Array, compensated: Array, truth: Array) -> str:
        return f"Error of the means: {_rms(clean - truth):.1f} → {_rms(compensated - truth):.1f} dB"

    def both_domains(self, band: int) -> Chart:
        retraining = self.retraining
        cepstra = _mean_lines(retraining.clean, retraining.compensated, retraining.truth, 1)
        axes = counting_axis("coefficient", 1, len(retraining.dct) - 1), Axis("value", -14, 12)
        bands = self.over_bands("As mel bands", Rule(band, style=CHOSEN, handle=Handle("band", -1)))
        return Chart([bands, Plot("As cepstra", *axes, cepstra)], headline=self.error_text)

    def histogram(self, band: int) -> Plot:
        gaussian = _density_curve(self.compensated, band)
        noise = self.noise_level[band]
        level = Axis.around(f"noisy {self._quantity}", self.frames[:, band], gaussian[0], noise)
        density, edges = np.histogram(self.frames[:, band], _BINS, density=True)
        marks: list[Mark] = [
            Bars((edges[1:] + edges[:-1]) / 2, density, "truth", NOISY, width=edges[1] - edges[0]),
            Line(*gaussian, "compensated", replace(COMPENSATED, marker="", width=2)),
            Rule(noise, "noise level", NOISE),
            Rule(self.truth.means[band], "true mean", Style(RED, "--", width=2.4)),
            Rule(self.compensated.means[band], "predicted mean", Style(BLACK, ":", width=2.4)),
        ]
        top = Axis.around("", 0, density, gaussian[1]).high
        return Plot("What comes out, close up", level, Axis("density (per dB)", 0, top), marks)

    def through_mismatch_function(self, band: int) -> Chart:
        x, going_in = _density_curve(self.clean, band)
        y, coming_out = _density_curve(self.compensated, band)
        frames = self._decibels(self.retraining.clean_frames)[:, band] + self._unit, self.frames[:, band]
        scale = Axis.around(f"clean {self._quantity}", x, y, *frames, self.noise_level[band])
        height = _DENSITY_HEIGHT * (scale.high - scale.low)
        scale = replace(scale, low=scale.low - height)  # Room for the densities.
        grid = np.linspace(scale.low, scale.high, 120)
        floor = np.full(len(x), scale.low)
        going_in, coming_out = (
            floor + height * density / density.max() for density in (going_in, coming_out)
        )
        centre = self.clean.means[band]
        predicted, true = self.compensated.means[band], self.truth.means[band]
        title = "The mismatch function, for one k" if self._is_normalised else "The mismatch function"
        marks: list[Mark] = [
            Line(*frames, "a frame", points(GREY, ".", 5)),
            Line(x, going_in, "clean, going in", CLEAN, (floor, going_in)),
            Line(coming_out, y, "compensated", replace(COMPENSATED, marker="", width=2)),
            Line(grid, self.mismatch_function(grid)[:, band], "mismatch function", Style(PURPLE, width=2.4)),
            *self._tangent(band, grid),
            Rule(self.noise_level[band], "noise level", NOISE, level=True),
            Line([centre, centre, scale.low], [scale.low, predicted, predicted], style=GUIDE),
            Line([centre], [true], "true mean", points(RED, "D", 7)),
            Line([centre], [predicted], "predicted mean", points(BLACK, "o", 6)),
        ]
        plot = Plot(title, scale, replace(scale, label=f"noisy {self._quantity}"), marks)
        # The model ignores correlations between cepstra, so its spread cannot be compared with the frames'.
        goes = "standard deviation goes from {:.1f} to {:.1f} dB".format
        of_frames = goes(*np.std(frames, axis=1))
        of_model = goes(*np.sqrt([self.clean.variances[band], self.compensated.variances[band]]))
        error = f"{abs(predicted - true):.1f} dB too {'low' if predicted < true else 'high'}"
        headline = f"The mean is {error}. The true {of_frames}"
        return Chart([plot, self.histogram(band)], f"The model's {of_model}.", headline=headline)

    def _tangent(self, band: int, grid: Array) -> list[Mark]:
        """At the clean mean, as VTS takes it. It takes none of a normalised or a compressed curve."""
        if self._compression or self._is_normalised:
            return []
        centre = self.clean.means[band]
        height, jacobian = mismatch(centre / DB_PER_NEPER, self.noise_level[band] / DB_PER_NEPER)
        tangent = DB_PER_NEPER * height + jacobian * (grid - centre)
        return [Line(grid, tangent, "tangent", Style(ORANGE, "--", width=2))]

    def overview(self, band: int) -> Chart:
        chart = self.both_domains(band)
        return replace(chart, plots=[*chart.plots, self.histogram(band)], size=(1100, 400))

    def whole_word(self) -> Chart:
        """Each state's mean: those of its Gaussians, summed with their mixture weights."""
        weights, states = self.retraining.weights[..., None], self.retraining.states
        clean, compensated = (
            (weights * gaussians.means).sum(axis=1) for gaussians in (self.clean, self.compensated)
        )
        truth = np.array([self.frames[states == state].mean(axis=0) for state in range(len(clean))])
        scale = Axis.around("", clean, np.max(truth))
        axes = counting_axis("state", 1, len(clean)), mel_axis(Mfcc().weights)
        maps = {"Clean": clean, "Compensated": compensated, "Truth": truth}
        plots = [
            Plot(title, *axes, [Heat(means.T, "dB", (scale.low, scale.high))])
            for title, means in maps.items()
        ]
        return Chart(plots, size=(1100, 400), headline=self._error_text(clean, compensated, truth))


@documented(PLOT)
@figure_function
def model_means(
    *,
    show: str = "all",
    method: str = "vts",
    word: str | None = None,
    state: int = 3,
    gaussian: int = 1,
    band: int = 12,
    noise: str = "white",
    snr: Decibels | None = 5,
    corpus: CorpusLike = None,
) -> Chart:
    """Plot one Gaussian of a word's model: clean, compensated, and as the noise really leaves it.

    The truth is measured on stereo data: the Gaussian's own training frames, with the noise added.

    Parameters
    ----------
    show : {"all", "bend", "means", "word"}, optional
        ``"bend"`` is one band's mismatch function with its tangent, and a histogram of what comes out.
        ``"means"`` is the mean ± one standard deviation, as mel bands and as cepstra. ``"all"`` adds the
        histogram to those. ``"word"`` is the means of all the word's states, as maps.
    method : str, optional
        A method that compensates cepstral models, such as ``"pmc"``, ``"vts"``, ``"dpmc"`` or ``"mc-snsc"``.
        ``"dpmc"`` runs with ``phase=0``, because the mismatch function that is drawn has no phase term.
    state : int, optional
        Which state of the word, counted from 1.
    gaussian : int, optional
        Which Gaussian of that state's mixture, counted from 1.
    band : int, optional
        Which mel band, counted from 1.

    Returns
    -------
    matplotlib.figure.Figure
        The plots that `show` names.

    Raises
    ------
    ParameterError
        If the model has no such Gaussian, or no training frame belongs to it.

    References
    ----------
    Gales and Young (1993). PMC for speech recognition in additive and convolutional noise.

    Moreno, Raj and Stern (1996). A vector Taylor series approach for environment-independent speech
    recognition.
    """
    speech = load_corpus(corpus)
    place = None if show == "word" else (state, gaussian)
    chosen = get_method(method, phase=0) if method == "dpmc" else get_method(method)
    in_bands = InBands.of(chosen, speech, condition_for(speech, noise, snr), word, place)
    index = int(np.clip(band, 1, in_bands.frames.shape[1])) - 1
    parts = {
        "all": lambda: in_bands.overview(index),
        "bend": lambda: in_bands.through_mismatch_function(index),
        "means": lambda: in_bands.both_domains(index),
        "word": in_bands.whole_word,
    }
    chart, setting = part(show, parts), condition_text(noise, snr)
    opening = chart.caption or f"Errors are rms, before and after {method}."
    caption = f"{opening} The truth is {len(in_bands.frames)} training frames of {speech.label}; {setting}."
    return replace(chart, caption=caption + (" DPMC has phase=0 here." if method == "dpmc" else ""))
