"""From VTS to `robust`, one part at a time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from robustlab.audio.augmentation import clatter
from robustlab.audio.conditions import Condition
from robustlab.audio.files.reading import read_audio, wav_bytes
from robustlab.audio.noises import Noise
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Line, Mark, Plot, Rule
from robustlab.charts.colours import BLUE, GREEN, GREY, RED, Style, points
from robustlab.charts.figures import figure_function
from robustlab.core.parameters import unknown
from robustlab.core.units import SAMPLE_RATE
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recording, Recordings, checksum
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.experiments.results import Result
from robustlab.papers.verdicts import FAILS, HOLDS, UNDECIDED, compare
from robustlab.plots.shared.accuracy import filling_in, lead_text, provenance, strokes
from robustlab.plots.shared.axes import ACCURACY, condition_text
from robustlab.recognition.batches import memory
from robustlab.recognition.catalogue import ROBUST_PARTS, get_method
from robustlab.recognition.method import Method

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
_RAISED = 1.25
_LOOKS = {
    HOLDS: ("helps", points(GREEN, "o", 7)),
    FAILS: ("harms", points(RED, "v", 7)),
    UNDECIDED: ("may be chance", points(GREY, "s", 6)),
}


def _with_higher_voices(corpus: Corpus) -> Corpus:
    """The test recordings are played faster, which raises their formants."""

    def raised(item: Recording) -> Recording:
        content = wav_bytes(read_audio(item.content(), name=item.name) / 2, round(_RAISED * SAMPLE_RATE))
        return replace(item, source=content, checksum=checksum(content))

    test = memory.get(("raised", corpus.test.digest), lambda: list(map(raised, corpus.test)))
    return replace(corpus, recordings=Recordings([*corpus.train, *test]))


@cache
def _clatter() -> Noise:
    random = np.random.default_rng(0)
    return Noise("clatter", np.concatenate([clatter(random) for _ in range(8)]))


def _with_the_first(parts: int) -> Method:
    return get_method("robust", **dict(item for off in ORDER[parts:] for item in ROBUST_PARTS[off].items()))


def _with_whiskers(rows: list[tuple[int, float, float, float]], label: str, style: Style) -> list[Mark]:
    """A row is the parts added, a value, and its interval."""
    added, values, low, high = np.reshape(rows, (-1, 4)).T
    heights = len(ORDER) - added
    return [
        Line(strokes(low, high), heights.repeat(3), style=Style(style.colour)),
        Line(values, heights, label, style),
    ]


@figure_function
def robust_parts(
    *, parts: int = 1, test: str = "another microphone", corpus: CorpusLike = None
) -> Iterator[Chart]:
    """The accuracy with none of the parts of `robust`, and then with each of the first `parts` added."""
    if test not in TESTS:
        raise unknown("test", test, TESTS)
    speech, condition, count = load_corpus(corpus), TESTS[test], int(np.clip(parts, 0, len(ORDER)))
    condition = replace(condition, noise=_clatter()) if test == "clatter" else condition
    setting = condition_text(condition.noise.name, condition.snr, condition.channel)
    if test == "a higher voice":
        speech, setting = _with_higher_voices(speech), f"played {_RAISED} times as fast, {setting}"
    dataset = Dataset(speech)
    names = Axis.of_names("", [*(f"+ {name}" for name in reversed(ORDER)), "VTS"])

    def draw(results: dict[int, Result], progress: str) -> Chart:
        so_far = _with_whiskers(
            [(n, own.accuracy, *own.ci) for n, own in results.items()], "accuracy", points(BLUE, "o", 7)
        )
        gains = {n: compare([own], [results[n - 1]]) for n, own in results.items() if n - 1 in results}
        leads: list[Mark] = [Rule(0)]
        for verdict, look in _LOOKS.items():
            if rows := [(n, gain.lead, *gain.ci) for n, gain in gains.items() if str(gain) == verdict]:
                leads += _with_whiskers(rows, *look)
        scale = Axis.around(ACCURACY.label, [80, 99], *(own.ci for own in results.values()))
        scale = replace(scale, high=min(scale.high, 100))
        spread = Axis.around("points of accuracy", [-4, 8], *(gain.ci for gain in gains.values()))
        headline = f"VTS: {results[0].accuracy:.1f}%" if 0 in results and not count else ""
        if count in gains:
            headline = f"With {ORDER[count - 1]}: {results[count].accuracy:.1f}% ({lead_text(gains[count])})"
        return Chart(
            [
                Plot("So far", scale, names, so_far, legend=False),
                Plot("Each part's gain", spread, names, leads),
            ],
            f"{progress}VTS is robust with every part off. A gain is over the row above, on the same words. "
            f"Test: {setting}. " + provenance(dataset, []),
            headline=headline,
        )

    return filling_in(dataset, {n: Cell(_with_the_first(n), condition) for n in range(count + 1)}, draw)
