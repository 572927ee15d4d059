"""Model compensation: a word's Gaussians clean, compensated, and as the noise really leaves them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from robustlab.audio.conditions import Condition
from robustlab.charts.chart import PLAIN, Axis, Bars, Chart, Heat, Line, Mark, Note, Plot, Rule, points
from robustlab.charts.drawing import figure_function
from robustlab.compensation.mismatch import mismatch, to_log_mel
from robustlab.compensation.models.mc_snsc import McSnsc
from robustlab.core.docstrings import documented
from robustlab.core.units import DB_PER_NEPER, Array, Decibels, power_ratio
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike
from robustlab.features.cepstra import Mfcc
from robustlab.features.normalisation import NormalisedMfcc
from robustlab.features.snsc import Compression
from robustlab.hmm.models import Gaussians
from robustlab.plots.compensation.retraining import Retrained, retrained
from robustlab.plots.shared.axes import (
    CLEAN,
    COMPENSATED,
    NOISE,
    NOISY,
    TRUE,
    condition_text,
    counting_axis,
    mel_axis,
    part,
)
from robustlab.plots.shared.names import name_of_method
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import condition_for, load_words
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method

_BIN_DB = 2.5
_LOUDEST_DB = 15
"""About what a band reaches at an SNR of −10 dB."""
_PREDICTED = replace(COMPENSATED, marker="", width=3)


def holding(axis: Axis, *values: ArrayLike, step: float = 5) -> Axis:
    """`axis` stands still during a drag, unless it must grow by some steps to hold `values`."""
    steps = np.concatenate([np.ravel(array) for array in values]) / step
    low, high = step * np.floor(steps.min()), step * np.ceil(steps.max())
    return replace(axis, low=min(axis.low, float(low)), high=max(axis.high, float(high)))


def _mean_lines(clean: Gaussians, compensated: Gaussians, truth: Gaussians, start: int = 0) -> list[Line]:
    places = np.arange(start, len(clean.means))
    return [
        Line(places, clean.means[start:], "clean model", CLEAN),
        Line(places, compensated.means[start:], "compensated", _PREDICTED),
        Line(places, truth.means[start:], "real noisy speech", TRUE),
    ]


def _density_curve(gaussians: Gaussians, band: int) -> tuple[Array, Array]:
    """Values within three standard deviations, and their densities."""
    deviation = np.sqrt(gaussians.variances[band])
    z = np.linspace(-3, 3, 61)
    return gaussians.means[band] + deviation * z, np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * deviation)


def rms(errors: Array) -> float:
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

    @cached_property
    def clean_frames(self) -> Array:
        return self._decibels(self.retraining.clean_frames) + self._unit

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

    @property
    def state_means(self) -> tuple[Array, Array, Array]:
        """Of a whole word: clean, compensated and true. Each has shape (states, bands)."""
        weights, states = self.retraining.weights[..., None], self.retraining.states
        clean, compensated = (
            (weights * gaussians.means).sum(axis=1) for gaussians in (self.clean, self.compensated)
        )
        truth = [self.frames[states == state].mean(axis=0) for state in range(len(clean))]
        return clean, compensated, np.array(truth)

    def _scale(self, *values: ArrayLike) -> Axis:
        """With room above the clean speech for the loudest noise."""
        top = 0 if self._is_normalised else self._unit + _LOUDEST_DB
        return holding(Axis(self._quantity, top, top), *values)

    def _errors_headline(self, clean: Array, compensated: Array, truth: Array) -> str:
        before, after, name = rms(clean - truth), rms(compensated - truth), name_of_method(self.method)
        return f"The model is {before:.1f} dB from real noisy speech, and {after:.1f} dB after {name}"

    def both_domains(self) -> Chart:
        retraining = self.retraining
        bands = np.arange(len(self.noise_level))
        lines = _mean_lines(self.clean, self.compensated, self.truth)
        level = self._scale(self.clean.means - 5, *(line.y for line in lines))
        noise = Line(bands, self.noise_level, "noise level", NOISE)
        cepstra = _mean_lines(retraining.clean, retraining.compensated, retraining.truth, 1)
        value = holding(Axis("value", -10, 10), *(line.y for line in cepstra))
        coefficient = counting_axis("coefficient", 1, len(retraining.dct) - 1)
        return Chart(
            [
                Plot("Spectrum", mel_axis(Mfcc().weights), level, [noise, *lines]),
                Plot("The same, as cepstra", coefficient, value, cepstra, legend=False),
            ],
            "The mean of one Gaussian of the word's model. The distances are rms over the bands.",
            "AAB",
            headline=self._errors_headline(self.clean.means, self.compensated.means, self.truth.means),
        )

    def distributions(self, band: int) -> Plot:
        clean, compensated = _density_curve(self.clean, band), _density_curve(self.compensated, band)
        level = self._scale(clean[0], self.clean_frames[:, band], self.frames[:, band])
        edges = np.arange(level.low, level.high + _BIN_DB, _BIN_DB)
        shares = np.histogram(self.frames[:, band], edges, density=True)[0]
        density = holding(Axis("probability density (per dB)", 0, 0.3), shares, compensated[1], step=0.05)
        marks: list[Mark] = [
            Bars(edges[1:] - _BIN_DB / 2, shares, "noisy frames", NOISY, width=_BIN_DB),
            Line(*clean, "clean model", CLEAN),
            Line(*compensated, "compensated", _PREDICTED),
        ]
        predicted, true = self.compensated.means[band], self.truth.means[band]
        for name, mean, style, is_on_left in (
            ("predicted", predicted, _PREDICTED, predicted < true),
            ("real", true, TRUE, predicted >= true),
        ):
            note = Note(mean, 0.95 * density.high, f" {name} mean ", style.colour, align="left", bold=True)
            marks.append(Rule(mean, style=replace(style, width=1.6)))
            marks.append(replace(note, align="right") if is_on_left else note)
        return Plot("The model and the real noisy speech", level, density, marks)

    def through_mismatch_function(self, band: int) -> Chart:
        frames = self.clean_frames[:, band], self.frames[:, band]
        distributions = self.distributions(band)
        centre, predicted = self.clean.means[band], self.compensated.means[band]
        x, y = (replace(distributions.x, label=f"{which} {self._quantity}") for which in ("clean", "noisy"))
        grid = np.linspace(x.low, x.high, 120)
        marks: list[Mark] = [
            Line(*frames, "a frame", points(NOISY.colour, ".", 5)),
            Rule(self.noise_level[band], "noise level", NOISE, level=True, label_at=x.high),
            Line(grid, self.mismatch_function(grid)[:, band], "mismatch function", PLAIN),
            *self._tangent(band, grid),
            Line([centre], [predicted], "predicted mean", points(COMPENSATED.colour, "o", 10)),
        ]
        title = f"What noise does to band {band + 1}"
        error = predicted - self.truth.means[band]
        # The model ignores correlations between cepstra, so its spread cannot be compared with the frames'.
        goes = "from {:.1f} to {:.1f} dB".format
        of_frames = goes(*np.std(frames, axis=1))
        of_model = goes(*np.sqrt([self.clean.variances[band], self.compensated.variances[band]]))
        return Chart(
            [Plot(title + (", for one k" if self._is_normalised else ""), x, y, marks), distributions],
            f"In the noise, the frames' standard deviation goes {of_frames}, and the model's {of_model}.",
            headline=f"{name_of_method(self.method)} predicts the mean of the noisy speech "
            f"{abs(error):.1f} dB too {'low' if error < 0 else 'high'}",
        )

    def _tangent(self, band: int, grid: Array) -> list[Mark]:
        """At the clean mean, as VTS takes it. It takes none of a normalised or a compressed curve."""
        if self._compression or self._is_normalised:
            return []
        centre = self.clean.means[band]
        height, jacobian = mismatch(centre / DB_PER_NEPER, self.noise_level[band] / DB_PER_NEPER)
        tangent = DB_PER_NEPER * height + jacobian * (grid - centre)
        style = replace(_PREDICTED, dashes="--", width=2)
        return [Line(grid, tangent, "tangent of VTS", style)]

    def overview(self, band: int) -> Chart:
        chart = self.both_domains()
        return replace(chart, plots=[*chart.plots, self.distributions(band)], layout="", size=(1100, 400))

    def whole_word(self) -> Chart:
        means = self.state_means
        peak = means[0].max()
        scale = holding(Axis("", peak, peak), means[0], peak + 8)  # Higher would wash out the clean map.
        axes = counting_axis("state", 1, len(means[0])), mel_axis(Mfcc().weights)
        plots = [
            Plot(title, *axes, [Heat(values.T, "dB", (scale.low, scale.high))])
            for title, values in zip(("Clean", "Compensated", "Real noisy speech"), means, strict=True)
        ]
        caption = "Each column is the mean spectrum of one state of the word's model. The distances are rms."
        return Chart(plots, caption, size=(1100, 400), headline=self._errors_headline(*means))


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
        ``"bend"`` is one band's mismatch function with its tangent, and the clean and the compensated
        Gaussian over a histogram of the noisy frames. ``"means"`` is the mean, as mel bands and as cepstra.
        ``"all"`` adds the histogram to those. ``"word"`` is the means of all the word's states, as maps.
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
    speech = load_words(corpus)
    place = None if show == "word" else (state, gaussian)
    chosen = get_method(method, phase=0) if method == "dpmc" else get_method(method)
    in_bands = InBands.of(chosen, speech, condition_for(speech, noise, snr), word, place)
    index = int(np.clip(band, 1, in_bands.frames.shape[1])) - 1
    parts = {
        "all": lambda: in_bands.overview(index),
        "bend": lambda: in_bands.through_mismatch_function(index),
        "means": in_bands.both_domains,
        "word": in_bands.whole_word,
    }
    chart = part(show, parts)
    truth = f"{len(in_bands.frames)} training frames of {speech.label}, with {condition_text(noise, snr)}"
    caption = f"{chart.caption} The real noisy speech is {truth}."
    return replace(chart, caption=caption + (" DPMC has phase=0 here." if method == "dpmc" else ""))
