import io

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

import robustlab as rl
from robustlab import plots
from robustlab.experiments.tables import csv_text
from robustlab.plots.chart import Axis, Bars, Chart, Heat, Line, Note, Plot, Rule
from robustlab.plots.drawing import draw, last
from robustlab.plots.screen import Screen


def chart(level, label="series"):
    unit = Axis("x", 0, 2), Axis("y", 0, 2)
    lines = [
        Line([0, 2], [level, 1], label, spread=([0, 0], [level, 1.5])),
        Bars([1], [level], "bars"),
        Rule(level),
        Note(1, 1, label),
    ]
    return Chart(
        [
            Plot(label, *unit, lines),
            Plot("heat", *unit, [Heat(np.array([[level, 0], [1, np.nan]]), "z", (0, 2))]),
        ]
    )


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), float)


def test_a_blitted_picture_equals_a_fresh_one_and_the_figure():
    screen = Screen()
    before, blitted = screen.png(chart(0.3)), screen.png(chart(1.7))
    assert before != blitted == Screen().png(chart(1.7))
    assert np.abs(pixels(draw(chart(1.7))._repr_png_()) - pixels(blitted)).mean() < 0.5
    assert screen.png(chart(1.7, "renamed")) == Screen().png(chart(1.7, "renamed"))


def test_a_click_finds_its_plot():
    screen = Screen()
    screen.png(chart(1))
    assert (screen.locate(0.25, 0.5)[0], screen.locate(0.7, 0.5)[0], screen.locate(0.001, 0.999)) == (
        0,
        1,
        None,
    )
    assert screen.locate(0.25, 0.3)[2] > screen.locate(0.25, 0.7)[2]


def test_users_text_stays_text():
    hostile = r"=$\notacommand{$ & $x^2$"
    figure = draw(Chart(chart(1, hostile).plots, hostile))
    assert figure._repr_png_().startswith(b"\x89PNG")  # As TeX it would not parse.
    assert csv_text(chart(1, hostile).rows()).splitlines()[1].startswith(f"'{hostile},'{hostile},x,0.0")


@pytest.mark.parametrize("name", plots.__all__)
def test_every_picture_is_a_plain_figure_that_names_its_corpus(name, tiny):
    figure = getattr(plots, name)(corpus=tiny)
    assert isinstance(figure, Figure) and not pyplot.get_fignums()
    assert any(axes.lines or axes.images or axes.patches for axes in figure.axes)
    assert "tiny (synthetic)" in " ".join(figure.get_supxlabel().split())


def test_the_exported_numbers_are_the_measured_ones(voices):
    rows = {row[3]: row[5:8] for row in last(plots.accuracy_curves.charts(["vts"], corpus=voices)).rows()}
    for place, snr in (("clean", None), (0, 0), (-5, -5)):
        result = rl.evaluate("vts", corpus=voices, snr=snr)
        assert rows[place] == (result.accuracy, *result.ci)


def test_a_heat_map_fills_in_marks_the_paper_and_survives_impossible_cells(tiny, empty_cache):
    charts = list(plots.sensitivity.charts(method="mc-snsc", across="a0", up="gamma", steps=3, corpus=tiny))
    assert [np.isfinite(chart.plots[0].marks[0].values).sum() for chart in charts] == list(range(10))
    plot = charts[-1].plots[0]
    assert (plot.x.ticks[round(plot.marks[-1].x[0])], plot.y.ticks[plot.marks[-1].y[0]]) == ("0.85", "1")
    clashing = last(
        plots.sensitivity.charts(method="mfcc", across="cepstra", up="mel_bands", steps=3, corpus=tiny)
    )
    assert np.isnan(clashing.plots[0].marks[0].values).sum() == 2 and "impossible" in clashing.caption
