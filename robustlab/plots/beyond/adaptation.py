"""Speaker adaptation: MLLR moves the models' means toward one speaker's frames, and the error rate falls."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustlab.caching.keys import fingerprint
from robustlab.charts.chart import GUIDE, Axis, Chart, Charts, Handle, Line, Mark, Plot, Rule, points
from robustlab.charts.drawing import figure_function
from robustlab.compensation.scene import Scene
from robustlab.core.docstrings import SENTENCE_CORPUS, documented
from robustlab.core.errors import CorpusError
from robustlab.core.parameters import unknown
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike, is_given, load_corpus
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Result
from robustlab.hmm.decoding import aligned_states
from robustlab.plots.beyond.parts import effect_headline
from robustlab.plots.shared.accuracy import cell_for, error_bar_points, filling_in, provenance
from robustlab.plots.shared.axes import CHOSEN, CLEAN, COMPENSATED, NOISY, TRUE, condition_text, part
from robustlab.plots.shared.parameters import PLOT
from robustlab.recognition.batches import memory
from robustlab.recognition.fitting import fit
from robustlab.recognition.pipeline import Fitted

SECONDS = (0, 2, 4, 6, 10, 15, 20, 30)
_STATES_SHOWN, _COMMONEST_STATES = 6, 30
_MOST_UTTERANCES = 50
_SHOWN = [0, 1]
"""The two cepstra on the axes."""
_ACROSS, _UP = "c0, the level", "c1, the tilt of the spectrum"


@dataclass(frozen=True)
class _Speaker:
    """One test speaker's utterances, and the true state of each frame."""

    cell: Cell
    dataset: Dataset
    name: str

    def _scene(self, cell: Cell, fitted: Fitted) -> Scene:
        speech = cell.speech(self.dataset, 0)
        own = [index for index, phrase in enumerate(speech.phrases) if phrase.speaker == self.name]
        return fitted.scene_of(speech.part(own[:: math.ceil(len(own) / _MOST_UTTERANCES)]))

    def truth(self, fitted: Fitted) -> tuple[Array, Array]:
        """The states by forced alignment of the clean speech, and the clean frames. No slider moves them."""

        def aligned() -> tuple[Array, Array]:
            clean = replace(self.cell, condition=self.cell.condition.clean)
            scene = self._scene(clean, Fitted(replace(fitted.method, steps=()), fitted.model, ()))
            numbers = {word: number for number, word in enumerate(scene.model.words)}
            said = {phrase.name: phrase.words for phrase in self.dataset.phrases}
            transcripts = [[numbers[word] for word in said[name] if word in numbers] for name in scene.ids]
            return aligned_states(scene.model, scene.scores, transcripts), scene.features.values

        return memory.get(fingerprint("true states", self.dataset, self.name), aligned)

    def chart(self, caption: str) -> Chart:
        fitted = fit(self.cell.method, self.dataset.corpus.train, self.cell.condition)
        states, clean = self.truth(fitted)
        scene = self._scene(self.cell, fitted)
        frames, weights = scene.features.values, fitted.model.weights[..., None]
        # Each utterance has a model of its own if its speaker is unknown. The first stands for them.
        adapted = scene.model.gaussians.means.reshape(-1, *fitted.model.gaussians.means.shape)[0]
        before, after = ((weights * means).sum(axis=1) for means in (fitted.model.gaussians.means, adapted))

        counts = np.bincount(states, minlength=len(before))[:-1]
        if not counts.any():
            raise CorpusError(
                f"{self.name or 'The speaker'} says no word that was trained. Choose another speaker."
            )
        commonest = np.argsort(-counts, kind="stable")[: min(_COMMONEST_STATES, np.count_nonzero(counts))]
        centres = np.array([frames[states == state].mean(axis=0) for state in commonest])
        spread = np.sqrt(fitted.model.merged().gaussians.variances[commonest, 0])
        was, now = (np.linalg.norm((means[commonest] - centres) / spread) for means in (before, after))
        headline = "With too little speech, the means stay where they were"
        if not np.array_equal(before, after):
            change = "nearer to" if now <= was else "further from"
            headline = f"MLLR brings the means {abs(1 - now / was):.0%} {change} this speaker's frames"

        shown = _far_apart(before[commonest][:, _SHOWN], _STATES_SHOWN)
        x, y = _SHOWN
        start, end, goal = before[commonest[shown]], after[commonest[shown]], centres[shown]
        dots = frames[np.isin(states, commonest[shown])]
        across, up = (error_bar_points(start[:, axis], end[:, axis]) for axis in _SHOWN)
        left_across, left_up = (error_bar_points(end[:, axis], goal[:, axis]) for axis in _SHOWN)
        marks: list[Mark] = [
            Line(dots[:, x], dots[:, y], "frames", points(NOISY.colour, "o", 2.5)),
            Line(left_across, left_up, style=GUIDE),
            Line(across, up, style=replace(COMPENSATED, marker="")),
            Line(goal[:, x], goal[:, y], "their centre", points(TRUE.colour, "x", 11)),
            Line(start[:, x], start[:, y], "trained mean", points(CLEAN.colour, "s", 9)),
            Line(end[:, x], end[:, y], "adapted mean", points(COMPENSATED.colour, "o", 10)),
        ]
        in_view = np.vstack([clean[np.isin(states, commonest[shown])], start, np.zeros_like(start)])
        axes = Axis.around(_ACROSS, in_view[:, x]), Axis.around(_UP, in_view[:, y])
        return Chart([Plot("States", *axes, marks)], caption, size=(560, 440), headline=headline)


def _far_apart(places: Array, count: int) -> list[int]:
    """The first, and then each time the one that is furthest from those chosen."""
    chosen = [0]
    while len(chosen) < min(count, len(places)):
        chosen.append(int(np.linalg.norm(places[:, None] - places[chosen], axis=-1).min(axis=1).argmax()))
    return chosen


def _means(speaker: _Speaker, setting: str) -> Iterator[Chart]:
    who = f"Speaker {speaker.name}" if speaker.name else "An unknown speaker"
    caption = (
        f"{who} of {speaker.dataset.corpus.label}, with {setting}. "
        "Each solid line joins a state's mean before and after. "
        "The headline measures all the features of this speaker's 30 commonest states."
    )
    empty = Plot("States", Axis(_ACROSS, -20, 20), Axis(_UP, -10, 10), [])
    yield Chart([empty], f"Computing… {caption}", size=(560, 440))
    yield speaker.chart(caption)


def _errors(dataset: Dataset, cell: Cell, seconds: float, setting: str) -> Iterator[Chart]:
    cells = {
        amount: replace(cell, method=cell.method.set(adaptation_seconds=amount))
        for amount in (seconds, *SECONDS)
    }
    amounts = sorted(cells)

    def draw(results: dict[float, Result], progress: str) -> Chart:
        rates = np.array([results[amount].error_rate if amount in results else np.nan for amount in amounts])
        bounds = np.array([results[amount].ci if amount in results else (np.nan,) * 2 for amount in amounts])
        marks: list[Mark] = [
            Line(amounts, rates, "MLLR", COMPENSATED, (100 - bounds[:, 1], 100 - bounds[:, 0])),
            Rule(seconds, style=CHOSEN, handle=Handle("seconds")),
        ]
        headline = ""
        if 0 in results:
            marks.append(Rule(rates[0], "not adapted", NOISY, level=True))
            headline = f"Without adapting, the {results[0].unit} error rate is {rates[0]:.1f}%"
        if seconds:
            has_both = 0 in results and seconds in results
            headline = (
                effect_headline("adapting", results[0], results[seconds], as_errors=True) if has_both else ""
            )
        axes = (
            Axis("speech adapted on, for each speaker (s)", -1, amounts[-1] + 1),
            Axis("error rate (%)", 0, next((top for top in (25, 50) if not (rates > 0.8 * top).any()), 100)),
        )
        caption = f"{progress}All test speakers, with {setting}. {provenance(dataset, [])}"
        return Chart(
            [Plot("Errors: lower is better", *axes, marks)], caption, size=(480, 440), headline=headline
        )

    return filling_in(dataset, cells, draw)


@documented(PLOT | SENTENCE_CORPUS)
@figure_function
def adaptation(
    *,
    show: str = "means",
    seconds: float = 20,
    speaker: str | None = None,
    noise: str = "white",
    snr: Decibels | None = 20,
    corpus: CorpusLike = "sentences",
) -> Charts:
    """Plot what maximum likelihood linear regression (MLLR) does to the means, and to the error rate.

    The transform is estimated from some seconds of a speaker's speech, without its transcript. All of that
    speaker's utterances are then decoded with it.

    Parameters
    ----------
    show : {"means", "errors"}, optional
        One speaker's frames, with some states' means before and after; or the word error rate (WER) of all
        the test speakers, against `seconds`.
    seconds : float, optional
        How much speech each transform is estimated from. Pauses do not count.
    speaker : str, optional
        A speaker of the corpus's test set. By default the first.

    Returns
    -------
    matplotlib.figure.Figure
        The plot that `show` names.

    References
    ----------
    Leggetter and Woodland (1995). Maximum likelihood linear regression for speaker adaptation of continuous
    density hidden Markov models.
    """
    dataset = Dataset(load_corpus(corpus if is_given(corpus) else "sentences"))
    speakers = dataset.corpus.test.speakers
    if speaker is not None and speaker not in speakers:
        raise unknown("test speaker", speaker, speakers)
    cell, setting = (
        cell_for("mllr", noise, snr, "none", adaptation_seconds=seconds),
        condition_text(noise, snr),
    )
    name = speakers[0] if speaker is None else speaker
    parts: dict[str, Callable[[], Charts]] = {
        "means": lambda: _means(_Speaker(cell.on(dataset).cell, dataset, name), setting),
        "errors": lambda: _errors(dataset, cell, seconds, setting),
    }
    return part(show, parts)
