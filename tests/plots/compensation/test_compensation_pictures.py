import numpy as np
import pytest
from page import Page

from robustlab import panels, plots
from robustlab.charts.chart import Note, last
from robustlab.plots.compensation.models import rms


def marks_of(plot):
    return {getattr(mark, "label", ""): mark for mark in plot.marks}


def test_each_means_name_stands_at_it_and_runs_away_from_the_other(voices):
    mismatch, distributions = plots.model_means.charts(show="bend", band=20, corpus=voices).plots
    predicted, true = (mark for mark in distributions.marks if isinstance(mark, Note))
    assert true.x == pytest.approx(np.mean(marks_of(mismatch)["a frame"].y))
    assert predicted.x == marks_of(mismatch)["predicted mean"].y[0] < true.x
    assert (predicted.align, true.align) == ("right", "left")


@pytest.mark.parametrize(
    ("figure", "show"),
    [
        (plots.model_means, "bend"),
        (plots.model_means, "means"),
        (plots.model_means, "word"),
        (plots.snsc_views, "frame"),
        (plots.snsc_views, "mean"),
        (plots.tilt_and_noise, "tilt"),
    ],
)
def test_the_scales_stand_still_while_the_snr_moves(figure, show, voices):
    def scales(snr):
        drawn = figure.charts(show=show, snr=snr, corpus=voices).plots
        return [(plot.x, plot.y, getattr(plot.colour_key, "limits", None)) for plot in drawn]

    assert scales(-5) == scales(20)


def test_snsc_opens_with_three_means_that_lie_apart_and_one_on_the_truth(corpus):
    (plot,) = plots.snsc_views.charts(show="mean", corpus=corpus).plots
    clean, noisy, compressed, truth = (line.y for line in plot.marks)
    assert min(rms(clean - noisy), rms(noisy - compressed), rms(compressed - clean)) > 5
    assert rms(compressed - truth) < 2


def test_snscs_shape_is_disabled_while_nothing_is_compressed(tiny):
    board = Page(panels.snsc(corpus=tiny)).board
    assert board.disabled == []
    board.move(a0=1)
    assert board.disabled == ["beta", "gamma"]
    board.stop()


@pytest.mark.parametrize(("over", "edge"), [(1, 1), (3, 10)])
def test_subtractions_headline_says_where_its_curve_leaves_the_floor(over, edge, tiny):
    chart = plots.tilt_and_noise.charts(show="subtraction", over=over, corpus=tiny)
    curve = marks_of(chart.plots[0])["magnitude subtraction"]
    assert round(curve.x[curve.y == curve.y.min()].max()) == edge
    assert chart.headline.endswith(f"below +{edge} dB")


def test_both_microphones_are_drawn_before_sdcn_is_trained(tiny, monkeypatch):
    monkeypatch.delattr("robustlab.plots.shared.probes.fit")
    first = next(plots.restored_word.charts(methods=["sdcn"], corpus=tiny))
    assert [np.isfinite(plot.marks[0].values).all() for plot in first.plots] == [True, True, False]


def test_cdcns_headline_is_of_the_chosen_iteration_though_all_are_drawn(tiny):
    chart = last(plots.cdcn_convergence.charts(rounds=2, words=3, corpus=tiny))
    estimate, truth = chart.plots[0].marks
    assert f"channel is {rms(estimate.y - truth.y):.1f} dB off" in chart.headline
    assert len(marks_of(chart.plots[2])["channel"].y) == 11
