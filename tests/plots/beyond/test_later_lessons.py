from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import robustlab as rl
from robustlab import plots
from robustlab.charts.chart import Chart, Note, last
from robustlab.corpora.recordings import Recordings
from robustlab.experiments.results import Trial
from robustlab.plots.beyond.parts import effect_headline
from robustlab.plots.comparison.connected_words import _row
from robustlab.plots.shared.axes import RIGHT, WRONG
from robustlab.recognition import batches


@pytest.fixture(scope="module")
def nothing_said(few_strings):
    tested = [replace(item, transcript="", word="") for item in few_strings.test[:2]]
    return replace(few_strings, recordings=Recordings([*few_strings.train, *tested]))


@pytest.mark.parametrize("count", [1, 6, 14, 24])
def test_the_words_of_a_sentence_stay_large_and_apart(count):
    """They are all said within the first of five seconds."""
    timed = [("seven", index / count, (index + 1) / count) for index in range(count)]
    notes = [mark for mark in _row(0, timed, ["right"] * count, 5, 56) if isinstance(mark, Note)]
    width = notes[0].size * len("seven") * 5 / 56
    assert len(notes) == count
    assert notes[0].size > 1.05
    for height in {note.y for note in notes}:
        places = [-width / 2, *(note.x for note in notes if note.y == height), 5 + width / 2]
        assert min(right - left for left, right in pairwise(places)) > width


def test_the_axis_of_the_errors_stands_still(tiny):
    charts = [
        chart
        for snr in (-10, 30)
        for chart in plots.connected_words.charts(show="totals", method="mfcc", snr=snr, corpus=tiny)
    ]
    assert len({(chart.plots[0].y.low, chart.plots[0].y.high) for chart in charts}) == 1


@pytest.mark.parametrize(
    ("figure", "show"),
    [
        (plots.connected_words, "string"),
        (plots.connected_words, "phones"),
        (plots.connected_words, "totals"),
        (plots.denoising, "totals"),
    ],
)
def test_an_empty_reference_is_called_that(figure, show, nothing_said):
    chart = last(figure.charts(show=show, method="mfcc", corpus=nothing_said))
    texts = [getattr(mark, "text", None) or mark.label for plot in chart.plots for mark in plot.marks]
    assert "reference is empty" in chart.headline
    assert "nan" not in " ".join([chart.headline, chart.caption, *texts])


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (50, 10, "Enhancing helps: the word error rate goes from 50.0% to 10.0%"),
        (10, 50, "Enhancing harms: the word error rate goes from 10.0% to 50.0%"),
        (12, 10, "Too close to call: enhancing takes the word error rate from 12.0% to 10.0%"),
    ],
)
def test_a_change_helps_or_harms_only_beyond_chance(before, after, expected, tiny):
    result = rl.evaluate("mfcc", corpus=tiny)

    def with_errors(count):
        trials = (Trial(str(index), ("1",), ("6" if index < count else "1",), "") for index in range(100))
        return replace(result, trials=tuple(trials))

    assert effect_headline("enhancing", with_errors(before), with_errors(after), as_errors=True) == expected


def test_a_threshold_redraws_at_once_and_colours_its_answers(tiny):
    last(plots.reliability.charts(method="mfcc", corpus=tiny))
    chart = plots.reliability.charts(method="mfcc", threshold=0, corpus=tiny)
    assert isinstance(chart, Chart)
    assert chart.headline == "This threshold accepts 100% of right answers, and 100% of unknown words"
    colours = {label: line.style.colour for label, line in chart.plots[1].legend_entries.items()}
    assert (colours["right answers"], colours["wrong answers"]) == (RIGHT.colour, WRONG.colour)


@pytest.mark.parametrize(
    ("figure", "setting"),
    [
        (plots.connected_words, {}),
        (plots.connected_words, {"show": "phones"}),
        (plots.denoising, {"show": "sentence", "enhance": lambda samples, rate: pytest.fail("It enhanced.")}),
        (plots.reliability, {}),
        (plots.robust_parts, {"test": "a higher voice"}),
        (plots.network_training, {}),
        (plots.room_effects, {"show": "accuracy"}),
    ],
)
def test_the_first_chart_waits_for_no_slow_work(figure, setting, tiny, monkeypatch):
    batches.memory.clear()  # A picture that another test has drawn would be complete at once.
    for slow in (
        "plots.shared.probes.fit",
        "experiments.cells.fit",
        "plots.beyond.confidence.held_out_trials",
        "plots.beyond.parts._with_higher_voices",
        "plots.beyond.network.learning",
    ):
        monkeypatch.setattr(f"robustlab.{slow}", None)
    assert next(figure.charts(corpus=tiny, **setting)).caption.startswith("Computing")


def test_the_ablation_answers_for_its_last_part_first(tiny):
    charts = plots.robust_parts.charts(parts=3, corpus=tiny)
    *_, third = (next(charts) for _ in range(3))
    assert "adding sampled moments" in third.headline.lower()


def test_the_crosses_are_the_cells_that_only_the_estimate_trusts(tiny):
    chart = plots.masks.charts(mask=lambda levels: np.ones(levels.shape, bool), corpus=tiny)
    estimated, true = chart.plots
    noise_bands, _ = np.nonzero(true.marks[1].values == 0)
    assert sorted(estimated.marks[2].y) == sorted(noise_bands)
    assert chart.headline == f"The mask misses 0 cells, and trusts {len(noise_bands)} falsely"
