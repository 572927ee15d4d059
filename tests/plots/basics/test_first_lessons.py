"""The pictures of lessons 0 to 3."""

import numpy as np
import pytest

from robustlab import panels, plots
from robustlab.charts.chart import GREY, PLAIN, Bars
from robustlab.plots.basics.recognition import rescued_example, word_bars
from robustlab.plots.shared.axes import RIGHT, WRONG


def bars_of(plot):
    """Each word's height and colour."""
    return {
        plot.x.readings[place]: (height, mark.style.colour)
        for mark in plot.marks
        if isinstance(mark, Bars)
        for place, height in zip(mark.x, mark.y, strict=True)
    }


def test_a_bar_is_the_likelihood_per_frame_relative_to_the_best():
    bars = bars_of(word_bars({"a": -7 - 10 * np.log(2), "b": -7, "c": -7 - 10 * np.log(5)}, 10, None))
    assert [bars[word][0] for word in "abc"] == pytest.approx([50, 100, 20])


@pytest.mark.parametrize(
    ("reference", "colours"),
    [
        ("a", [RIGHT.colour, GREY]),
        ("b", [WRONG.colour, RIGHT.colour]),
        ("never trained on", [WRONG.colour, GREY]),
        (None, [PLAIN.colour, GREY]),
    ],
)
def test_a_bar_is_right_or_wrong_only_if_the_reference_is_known(reference, colours):
    bars = bars_of(word_bars({"a": 0, "b": -3}, 10, reference))
    assert [bars[word][1] for word in "ab"] == colours


@pytest.mark.parametrize(
    ("figure", "show", "slider", "ends"),
    [
        (plots.recognition_steps, "decision", "snr", (-10, 45)),
        (plots.recognition_steps, "features", "snr", (-10, 45)),
        (plots.feature_stages, "frames", "time_ms", (50, 400)),
        (plots.feature_stages, "frames", "frame_ms", (10, 60)),
        (plots.feature_stages, "cepstra", "time_ms", (50, 400)),
    ],
)
def test_no_scale_moves_during_a_drag(figure, show, slider, ends, tiny):
    first, last = (figure.charts(show=show, corpus=tiny, **{slider: end}).plots for end in ends)
    assert [(plot.x, plot.y) for plot in first] == [(plot.x, plot.y) for plot in last]


@pytest.mark.parametrize(("panel", "snr"), [(panels.opening, 0), (panels.recognition, 10)])
def test_lessons_0_and_3_open_on_a_word_that_mfcc_loses_and_vts_finds(panel, snr, corpus):
    setting = {"recording": panel(corpus=corpus).wait().values["recording"], "snr": snr, "corpus": corpus}
    assert plots.clean_and_noisy.charts(method="mfcc", **setting).tone == "bad"
    assert plots.clean_and_noisy.charts(method="vts", **setting).tone == "good"


def test_the_search_for_an_example_leaves_an_unknown_noise_to_the_pictures(tiny):
    assert rescued_example(tiny, "no such noise") is None
