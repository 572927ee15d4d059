"""A word's model: clean, compensated, and as the noise really leaves it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Bars, Chart, Handle, Heat, Line, Mark, Plot, Rule
from robustlab.charts.colours import GREY, GUIDE, PURPLE, Style, points
from robustlab.charts.figures import figure_function
from robustlab.compensation.domains import to_log_mel
from robustlab.compensation.models.mc_snsc import McSnsc
from robustlab.core.units import DB_PER_NEPER, Array, Decibels, power_ratio
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.features.cepstra import Mfcc
from robustlab.features.normalisation import NormalisedMfcc
from robustlab.features.snsc import Compression
from robustlab.hmm.models import Gaussians
from robustlab.plots.compensation.retraining import Retrained, retrained
from robustlab.plots.shared.axes import condition_text, counting_axis, mel_axis, part
from robustlab.plots.shared.probes import condition_for
from robustlab.plots.shared.styles import CHOSEN, CLEAN, MODELLED, NOISE, NOISY
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.method import Method

_BINS = 16
_BELL_HEIGHT = 0.2
"""On the bend, as a share of the axis."""


def _with_spread(gaussians: Gaussians, label: str, style: Style, start: int = 0) -> Line:
    means, deviations = gaussians.means[start:], np.sqrt(gaussians.variances[start:])
    return Line(start + np.arange(len(means)), means, label, style, (means - deviations, means + deviations))


def _three(clean: Gaussians, compensated: Gaussians, truth: Gaussians, start: int = 0) -> list[Line]:
    return [
        _with_spread(clean, "clean", CLEAN, start),
        _with_spread(compensated, "compensated", MODELLED, start),
        _with_spread(truth, "truth", NOISY, start),
    ]


def _bell(gaussians: Gaussians, band: int) -> tuple[Array, Array]:
    """Values within three deviations, and their densities."""
    deviation, z = np.sqrt(gaussians.variances[band]), np.linspace(-3, 3, 61)
    return gaussians.means[band] + deviation * z, np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * deviation)


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))


@dataclass(frozen=True)
class InBands:
    """What `retrained` found, in mel bands and decibels."""

    found: Retrained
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
    def _is_shares(self) -> bool:
        return isinstance(self.method.front_end, NormalisedMfcc)

    @property
    def _quantity(self) -> str:
        return (
            "power (dB, 16-bit units)"
            if self._compression
            else "share (dB)"
            if self._is_shares
            else "power (dB)"
        )

    def _decibels(self, cepstra: Array) -> Array:
        return DB_PER_NEPER * cepstra @ self.found.dct

    @cached_property
    def clean(self) -> Gaussians:
        own = to_log_mel(self.found.clean, DB_PER_NEPER * self.found.dct)
        return Gaussians(own.means + self._unit, own.variances)

    @cached_property
    def compensated(self) -> Gaussians:
        return to_log_mel(self.found.compensated, DB_PER_NEPER * self.found.dct)

    @cached_property
    def frames(self) -> Array:
        return self._decibels(self.found.frames)

    @property
    def truth(self) -> Gaussians:
        return Gaussians(self.frames.mean(axis=0), self.frames.var(axis=0))

    def bend(self, clean: Array) -> Array:
        """What the noise, at its mean, makes of these clean levels. Shape (levels, bands)."""
        x, noise = (clean[:, None] - self._unit) / DB_PER_NEPER, self.found.noise @ self.found.dct
        if self._is_shares:
            k = 1 + power_ratio(-(60 if self.snr is None else self.snr))
            x, noise = x - np.log(k), noise + np.log((k - 1) / k)
        y = np.logaddexp(x, noise)
        return DB_PER_NEPER * (self._compression(y, noise) if self._compression else y)

    @property
    def noise_level(self) -> Array:
        return self.bend(np.array([-np.inf]))[0]

    @property
    def most_bent_band(self) -> int:
        """That whose clean bell is wide and straddles the noise level. It counts from 1."""
        gaps = (self.clean.means - self.noise_level) ** 2 / self.clean.variances
        return 1 + int(np.argmax(np.sqrt(self.clean.variances) * np.exp(-2 * gaps)))

    def over_bands(self, title: str, *more: Mark) -> Plot:
        noise = Line(np.arange(len(self.noise_level)), self.noise_level, "noise level", NOISE)
        lines = _three(self.clean, self.compensated, self.truth)
        level = Axis.around(self._quantity, *(edge for line in lines for edge in line.spread or ()))
        return Plot(title, mel_axis(Mfcc().weights), level, [*lines, noise, *more])

    @property
    def misses(self) -> str:
        return self._misses(self.clean.means, self.compensated.means, self.truth.means)

    def _misses(self, clean: Array, compensated: Array, truth: Array) -> str:
        return f"Error of the means: {_rms(clean - truth):.1f} → {_rms(compensated - truth):.1f} dB"

    def both_domains(self, band: int) -> Chart:
        found = self.found
        cepstra = _three(found.clean, found.compensated, found.truth, 1)
        axes = counting_axis("coefficient", 1, len(found.dct) - 1), Axis("value", -14, 12)
        bands = self.over_bands("As mel bands", Rule(band, style=CHOSEN, handle=Handle("band", -1)))
        return Chart([bands, Plot("As cepstra", *axes, cepstra)], headline=self.misses)

    def histogram(self, band: int) -> Plot:
        bell, noise = _bell(self.compensated, band), self.noise_level[band]
        level = Axis.around(f"noisy {self._quantity}", self.frames[:, band], bell[0], noise)
        density, edges = np.histogram(self.frames[:, band], _BINS, density=True)
        marks: list[Mark] = [
            Bars((edges[1:] + edges[:-1]) / 2, density, "truth", NOISY, width=edges[1] - edges[0]),
            Line(*bell, "compensated", replace(MODELLED, marker="", width=2)),
            Rule(noise, "noise level", NOISE),
        ]
        top = Axis.around("", 0, density, bell[1]).high
        return Plot("What comes out, close up", level, Axis("density (per dB)", 0, top), marks)

    def through_the_bend(self, band: int) -> Chart:
        (x, going_in), (y, coming_out) = _bell(self.clean, band), _bell(self.compensated, band)
        frames = self._decibels(self.found.clean_frames)[:, band] + self._unit, self.frames[:, band]
        scale = Axis.around(f"clean {self._quantity}", x, y, *frames, self.noise_level[band])
        height = _BELL_HEIGHT * (scale.high - scale.low)
        scale = replace(scale, low=scale.low - height)  # Room for the bells.
        grid, floor = np.linspace(scale.low, scale.high, 120), np.full(len(x), scale.low)
        going_in, coming_out = (floor + height * bell / bell.max() for bell in (going_in, coming_out))
        centre = self.clean.means[band], self.compensated.means[band]
        marks: list[Mark] = [
            Line(*frames, "a frame", points(GREY, ".", 5)),
            Line(x, going_in, "clean, going in", CLEAN, (floor, going_in)),
            Line(coming_out, y, "compensated, coming out", replace(MODELLED, marker="", width=2)),
            Line(
                grid,
                self.bend(grid)[:, band],
                "the bend" + ", for one k" * self._is_shares,
                Style(PURPLE, width=2.4),
            ),
            Rule(self.noise_level[band], "noise level", NOISE, level=True),
            Line([centre[0], centre[0], scale.low], [scale.low, centre[1], centre[1]], style=GUIDE),
        ]
        bend = Plot("The bend", scale, replace(scale, label=f"noisy {self._quantity}"), marks)
        widths = np.sqrt([own.variances[band] for own in (self.clean, self.compensated, self.truth)])
        headline = "Spread: {:.1f} dB clean, {:.1f} dB compensated, {:.1f} dB in truth".format(*widths)
        return Chart([bend, self.histogram(band)], headline=headline)

    def overview(self, band: int) -> Chart:
        chart = self.both_domains(band)
        return replace(chart, plots=[*chart.plots, self.histogram(band)], size=(1100, 400))

    def whole_word(self) -> Chart:
        """Each state's mean, over all its Gaussians."""
        weights, states = self.found.weights[..., None], self.found.states
        clean, compensated = ((weights * own.means).sum(axis=1) for own in (self.clean, self.compensated))
        truth = np.array([self.frames[states == state].mean(axis=0) for state in range(len(clean))])
        scale = Axis.around("", clean, np.max(truth))
        axes = counting_axis("state", 1, len(clean)), mel_axis(Mfcc().weights)
        maps = {"Clean": clean, "Compensated": compensated, "Truth": truth}
        plots = [
            Plot(title, *axes, [Heat(own.T, "dB", (scale.low, scale.high))]) for title, own in maps.items()
        ]
        return Chart(plots, size=(1100, 400), headline=self._misses(clean, compensated, truth))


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
    """One Gaussian in noise. Counting starts at 1.

    `show` is the "bend" that one band goes through; the "means" ± one deviation, as bands and as cepstra;
    "all", which adds the band's histogram to those; or the whole "word" as maps.
    """
    speech, place = load_corpus(corpus), None if show == "word" else (state, gaussian)
    seen = InBands.of(get_method(method), speech, condition_for(speech, noise, snr), word, place)
    index = int(np.clip(band, 1, seen.frames.shape[1])) - 1
    parts = {
        "all": lambda: seen.overview(index),
        "bend": lambda: seen.through_the_bend(index),
        "means": lambda: seen.both_domains(index),
        "word": seen.whole_word,
    }
    errors = f"Errors are rms, before and after {method}. " * (show != "bend")
    source = f"{errors}The truth is {len(seen.frames)} training frames of {speech.label}"
    return replace(part(show, parts), caption=f"{source}; {condition_text(noise, snr)}.")
