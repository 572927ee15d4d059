"""No picture names a winner that a paired test does not support."""

from dataclasses import replace

import pytest

import robustlab as rl
from robustlab import plots
from robustlab.audio.conditions import Condition
from robustlab.charts.chart import Bars, last
from robustlab.experiments.cells import Experiment
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Trial
from robustlab.experiments.screening import Screening
from robustlab.plots.comparison.sensitivity import Ranking, parameter_at


@pytest.fixture
def with_errors(tiny, monkeypatch):
    """A result on 200 words, of which the first few are wrong."""
    result = rl.evaluate("mfcc", corpus=tiny)
    monkeypatch.setattr(Dataset, "unseen_speakers", False)  # These words have no speakers.

    def make(errors):
        trials = (Trial(str(index), ("1",), ("6" if index < errors else "1",), "") for index in range(200))
        return replace(result, trials=tuple(trials))

    return make


@pytest.fixture
def ranking(tiny, with_errors):
    """From each move's errors. The method as it is makes 40."""
    plan = Screening(rl.get_method("mc-snsc"), Dataset(tiny), [Condition()])

    def make(errors):
        return Ranking(plan, {(move, 0): with_errors(n) for move, n in ({None: 40} | errors).items()})

    return make


@pytest.mark.parametrize(
    ("a0", "states", "headline"),
    [
        (46, 80, '"states" matters most: changing it costs 20 points'),
        (0, 46, '"exponent A₀" matters most: changing it gains 20 points'),
        (78, 80, "2 parameters tie for the largest effect, of about 20 points"),
        (2, 80, "2 parameters tie for the largest effect, of about 20 points"),
        (41, 42, "No parameter stands out from chance"),
    ],
)
def test_the_screening_names_a_parameter_only_if_it_stands_out(ranking, a0, states, headline):
    assert ranking({("a0", 0.75): a0, ("states", 3): states}).headline() == headline


def test_the_screening_shows_ten_effects_at_a_time_on_one_scale(ranking):
    ranked = ranking({("states", n): 40 + 4 * n for n in range(1, 13)} | {("a0", 0.75): 38})
    first, rest = ranked.plot(1), ranked.plot(11)
    own, common = (mark for mark in first.marks if isinstance(mark, Bars))
    assert list(common.y) == pytest.approx(range(-6, -25, -2))
    assert not len(own.y)
    assert list(rest.y.ticks.values()) == ["exponent A₀: 0.85 → 0.75", "states: 6 → 1", "states: 6 → 2"]
    assert rest.x == first.x


def test_the_screening_answers_before_it_lists_its_moves(tiny, monkeypatch):
    monkeypatch.delattr(Screening, "cells")
    assert parameter_at(next(plots.sensitivity.charts(show="screening", corpus=tiny)), 0) is None


@pytest.mark.parametrize(
    ("errors", "headline"),
    [
        ((40, 20, 60), "VTS is the best on average, with 90.0%"),
        ((40, 20, 0), "Matched training† is the best on average, with 100.0%"),
        ((21, 20, 60), "VTS and MFCC are best on average, near 90%: too close to call"),
        ((20, 20, 20), "3 methods are best on average, near 90%: too close to call"),
    ],
)
def test_the_map_names_its_top_row_unless_that_ties(tiny, with_errors, monkeypatch, errors, headline):
    by_method = dict(zip(("mfcc", "vts", "matched"), errors, strict=True))
    monkeypatch.setattr(Experiment, "known", lambda test: with_errors(by_method[test.method.name]))
    assert last(plots.method_ranking.charts(list(by_method), corpus=tiny)).headline == headline


@pytest.mark.parametrize(
    ("errors", "headline"),
    [
        ((60, 20, 40), "The best is states = 4, with 90.0%"),
        ((60, 40, 20), "The best is states = 8, with 90.0%, at the grid's edge"),
        ((60, 21, 20), '2 of 3 settings of "states" tie for the best, near 90%'),
        ((20, 20, 20), 'All 3 settings of "states" tie for the best, near 90%'),
    ],
)
def test_a_curve_names_a_best_value_unless_it_ties(tiny, with_errors, monkeypatch, errors, headline):
    by_states = dict(zip((2, 4, 8), errors, strict=True))
    monkeypatch.setattr(
        Experiment, "known", lambda test: with_errors(by_states[test.method.values["states"]])
    )
    charts = plots.sensitivity.charts(method="mfcc", across="states", across_values="2 4 8", corpus=tiny)
    assert last(charts).headline == headline


def test_a_claim_says_in_words_who_is_ahead(tiny, with_errors, monkeypatch):
    monkeypatch.setattr(
        Experiment, "known", lambda test: with_errors(20 if test.method.name == "mmc" else 40)
    )
    headline = last(plots.claim_verdict.charts(corpus=tiny)).headline
    assert headline == "The claim fails: the method is 10.0 points behind its rival"


@pytest.mark.parametrize("figure", [plots.claim_verdict, plots.paper_table, plots.method_ranking])
def test_empty_references_give_no_nan(tiny, with_errors, monkeypatch, figure):
    empty = replace(with_errors(0), trials=(Trial("noise", (), ("1",), ""),))
    monkeypatch.setattr(Experiment, "known", lambda test: empty)
    chart = last(figure.charts(corpus=tiny))
    notes = [getattr(mark, "text", "") for plot in chart.plots for mark in plot.marks]
    assert chart.headline
    assert "nan" not in " ".join([chart.headline, chart.caption, *notes])
