import numpy as np
import pytest

import robustlab as rl
from robustlab import plots
from robustlab.charts.chart import last


def marks_at(corpus, **setting):
    chart = last(plots.adaptation.charts(corpus=corpus, **setting))
    (plot,) = chart.plots
    return chart, {mark.label: np.array([mark.x, mark.y]) for mark in plot.marks if hasattr(mark, "x")}


def test_the_means_stay_without_speech_and_move_toward_the_frames_with_it(few_strings):
    still_chart, still = marks_at(few_strings, seconds=0)
    moved_chart, moved = marks_at(few_strings, seconds=20)
    assert np.array_equal(still["adapted mean"], still["trained mean"])
    assert "stay where they were" in still_chart.headline
    before, after = (
        np.linalg.norm(moved[name] - moved["their centre"]) for name in ("trained mean", "adapted mean")
    )
    assert after < 0.7 * before
    assert "nearer to" in moved_chart.headline


def test_the_axes_and_the_trained_means_stand_still_as_the_snr_is_dragged(few_strings):
    (first, quiet), (second, loud) = (marks_at(few_strings, snr=snr) for snr in (None, 0))
    assert (first.plots[0].x, first.plots[0].y) == (second.plots[0].x, second.plots[0].y)
    assert np.array_equal(quiet["trained mean"], loud["trained mean"])


def test_the_curve_starts_at_cmn_and_has_the_error_rates_that_evaluate_gives(few_strings):
    _, marks = marks_at(few_strings, show="errors")
    rates = dict(marks["MLLR"].T)
    assert rates[0] == rl.evaluate("cmn", corpus=few_strings, snr=20).wer
    assert rates[10] == rl.evaluate("mllr", corpus=few_strings, snr=20, adaptation_seconds=10).wer


def test_a_speaker_who_is_not_tested_is_refused(few_strings):
    with pytest.raises(rl.RobustlabError, match="Unknown test speaker"):
        plots.adaptation(speaker=few_strings.train.speakers[0], corpus=few_strings)
