"""An ablation study: from vector Taylor series (VTS) compensation to `robust`, one part at a time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from robustlab.audio.augmentation import clatter
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import Noise
from robustlab.audio.reading import read_audio, wav_bytes
from robustlab.charts.chart import GREY, PLAIN, Axis, Bars, Chart, Line, Mark, Note, Plot, Rule, Style, points
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.parameters import unknown
from robustlab.core.units import SAMPLE_RATE
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recording, Recordings, checksum
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Result
from robustlab.experiments.verdicts import FAILS, HOLDS, UNDECIDED, compare
from robustlab.plots.shared.accuracy import error_bar_points, filling_in, provenance
from robustlab.plots.shared.axes import ACCURACY, RIGHT, WRONG, condition_text
from robustlab.plots.shared.parameters import PLOT
from robustlab.recognition.batches import memory
from robustlab.recognition.catalogue import ROBUST_PARTS, get_method
from robustlab.recognition.method import Method

# The headline that says whether a change to a recogniser helps or harms.


def effect_headline(change: str, before: Result, after: Result, *, as_errors: bool = False) -> str:
    """By a paired test. `change` is the subject of the sentence, such as "adding heavy tails"."""
    if not before.n:
        inserted = f"the insertions from {before.errors.sum()} to {after.errors.sum()}"
        return f"Every reference is empty: {change} takes {inserted}"
    measure = f"{after.unit} error rate" if as_errors else "accuracy"
    old, new = (f"{result.error_rate if as_errors else result.accuracy:.1f}%" for result in (before, after))
    verb = {HOLDS: "helps", FAILS: "harms"}.get(str(compare([after], [before])))
    if verb is None:
        return f"Too close to call: {change} takes the {measure} from {old} to {new}"
    return f"{change[0].upper()}{change[1:]} {verb}: the {measure} goes from {old} to {new}"


ORDER = (
    "EM on the channel",
    "EM on the noise",
    "sampled moments",
    "phase term",
    "heavy tails",
    "voice warping",
    "larger models",
    "accelerations",
    "high variance floor",
)
TESTS = {
    "another microphone": Condition(snr=15, channel="desk"),
    "loud noise": Condition(snr=0),
    "clatter": Condition(snr=0),
    "a higher voice": Condition(snr=10),
}
_LABELS = [{"voice warping": "voice warping (VTLN)"}.get(part, part) for part in ORDER]
_ROWS = Axis.of_names("", [*(f"+ {label}" for label in reversed(_LABELS)), "plain VTS"])
_SPEED_UP = 1.25
_VERDICT_STYLES = {
    HOLDS: ("helps", RIGHT),
    FAILS: ("harms", WRONG),
    UNDECIDED: (UNDECIDED, points(GREY, "s", 6)),
}


def _with_higher_voices(corpus: Corpus) -> Corpus:
    """The test recordings are played faster, which raises their formants."""

    def raised(item: Recording) -> Recording:
        content = wav_bytes(read_audio(item.content(), name=item.name) / 2, round(_SPEED_UP * SAMPLE_RATE))
        return replace(item, source=content, checksum=checksum(content))

    test = memory.get(("raised", corpus.test.digest), lambda: list(map(raised, corpus.test)))
    return replace(corpus, recordings=Recordings([*corpus.train, *test]))


@cache
def _clatter() -> Noise:
    random = np.random.default_rng(0)
    return Noise("clatter", np.concatenate([clatter(random) for _ in range(8)]))


def _with_the_first(parts: int) -> Method:
    switched_off = {}
    for part in ORDER[parts:]:
        switched_off.update(ROBUST_PARTS[part])
    return get_method("robust", **switched_off)


def _with_error_bars(rows: list[tuple[int, float, float, float]], label: str, style: Style) -> list[Mark]:
    """A row is the parts added, a value, and the ends of its confidence interval."""
    added, values, low, high = np.reshape(rows, (-1, 4)).T
    heights = len(ORDER) - added
    return [
        Line(error_bar_points(low, high), heights.repeat(3), style=Style(style.colour)),
        Line(values, heights, label, style),
    ]


def _accuracy_plot(results: dict[int, Result]) -> Plot:
    heights = [len(ORDER) - added for added in results]
    accuracies = [result.accuracy for result in results.values()]
    marks: list[Mark] = [Bars(heights, accuracies, "accuracy", PLAIN, width=0.7, sideways=True)]
    for accuracy, height in zip(accuracies, heights, strict=True):
        marks.append(Note(accuracy, height, f" {accuracy:.1f}", align="left", bold=True))
    return Plot("Accuracy so far", replace(ACCURACY, high=119), _ROWS, marks, legend=False)


def _gain_plot(results: dict[int, Result]) -> Plot:
    gains = {n: compare([result], [results[n - 1]]) for n, result in results.items() if n - 1 in results}
    marks: list[Mark] = [Rule(0)]
    for verdict, look in _VERDICT_STYLES.items():
        if rows := [(n, gain.lead, *gain.ci) for n, gain in gains.items() if str(gain) == verdict]:
            marks += _with_error_bars(rows, *look)
    scale = Axis.around("gain (points of accuracy)", [-9, 38], *(gain.ci for gain in gains.values()))
    return Plot("Gain over the row above", scale, _ROWS, marks)


@documented(PLOT)
@figure_function
def robust_parts(
    *, parts: int = 1, test: str = "another microphone", corpus: CorpusLike = None
) -> Iterator[Chart]:
    """Plot an ablation of ``"robust"``: the accuracy of plain VTS, and then with each part added.

    Parameters
    ----------
    parts : int, optional
        How many parts to add, from 0 to 9. In order: EM on the channel, EM on the noise, sampled moments,
        the phase term, heavy tails, vocal tract length normalisation (VTLN), larger models, accelerations
        and a high variance floor.
    test : {"another microphone", "loud noise", "clatter", "a higher voice"}, optional
        The test condition: a desk microphone with white noise at 15 dB; white noise at 0 dB; clatter at
        0 dB; or speech played 1.25 times as fast, with white noise at 10 dB.

    Returns
    -------
    matplotlib.figure.Figure
        The accuracy so far and each part's gain with its 95% confidence interval.
    """
    if test not in TESTS:
        raise unknown("test", test, TESTS)
    speech = load_corpus(corpus)
    condition = TESTS[test]
    if test == "clatter":
        condition = replace(condition, noise=_clatter())
    count = int(np.clip(parts, 0, len(ORDER)))
    setting = condition_text(condition.noise.name, condition.snr, condition.channel)
    if test == "a higher voice":
        setting = f"speech played {_SPEED_UP} times as fast, and {setting}"
    caption = f"Each row adds one part to the recogniser in the row above. The test has {setting}. "
    caption += provenance(Dataset(speech), [], intervals="Whiskers")

    def draw(results: dict[int, Result], progress: str) -> Chart:
        headline = ""
        if count in results and count - 1 in results:
            headline = effect_headline(f"adding {_LABELS[count - 1]}", results[count - 1], results[count])
        elif results and not count:
            headline = f"Plain VTS, with no part added, gets {results[0].accuracy:.1f}% right"
        return Chart([_accuracy_plot(results), _gain_plot(results)], progress + caption, headline=headline)

    def charts() -> Iterator[Chart]:
        tested = speech
        if test == "a higher voice":
            if not memory.peek(("raised", speech.test.digest)):
                yield draw({}, "Computing the higher voices… ")
            tested = _with_higher_voices(speech)
        # The headline is about the last part, so the last rows come first.
        cells = {n: Cell(_with_the_first(n), condition) for n in range(count, -1, -1)}
        yield from filling_in(Dataset(tested), cells, draw)

    return charts()
