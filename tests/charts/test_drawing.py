import numpy as np

from robustlab.charts.chart import Axis, Bars, Chart, Heat, Line, Note, Plot, Rule
from robustlab.charts.drawing import draw
from robustlab.core.terminal import csv_text
from robustlab.widgets.export import rows_of

UNIT = Axis("x", 0, 2), Axis("y", 0, 2)


def test_users_text_stays_text():
    hostile = r"=$\notacommand{$ & $x^2$"
    marks = [Line([0, 2], [1, 1], hostile), Bars([1], [1], "bars"), Rule(1), Note(1, 1, hostile)]
    chart = Chart(
        [Plot(hostile, *UNIT, marks), Plot("", *UNIT, [Heat(np.eye(2), hostile, (0, 2))])],
        hostile,
        headline=hostile,
    )
    assert draw(chart)._repr_png_().startswith(b"\x89PNG")  # As TeX it would not parse.
    assert csv_text(rows_of(chart)).splitlines()[1].startswith(f"'{hostile},'{hostile},x,0.0")


def test_an_old_curve_stays_faint_until_its_successor_is_whole():
    def chart(*ys):
        return Chart([Plot("", *UNIT, [Line([0, 1], y, name) for name, y in zip("ab", ys, strict=True)])])

    marks = chart([1, 1], [1, np.nan]).awaiting(chart([0, 0], [2, 2])).plots[0].marks
    assert [(mark.label, mark.y) for mark in marks if mark.faint] == [("b", [2, 2])]


def test_a_fitted_axis_makes_room_for_the_pinned_curve():
    def chart(level):
        return Chart([Plot("", UNIT[0], Axis.around("y", level, level + 1), [Line([0], [level])])])

    axis = chart(0).over(chart(50)).plots[0].y
    assert axis.low < 0 < 51 < axis.high


def test_an_x_label_is_left_to_the_plot_below_only_if_their_axes_are_equal():
    same, other = Plot("", *UNIT, []), Plot("", *UNIT[::-1], [])
    charts = Chart([same, same, same], layout="AC;BC"), Chart([same, other], layout="A;B")
    labelled = [[chart.labels_x(index) for index in range(len(chart.plots))] for chart in charts]
    assert labelled == [[False, True, True], [True, True]]


def test_the_legend_of_an_untitled_plot_keeps_clear_of_the_headline():
    figure = draw(Chart([Plot("", *UNIT, [Line([0], [0], "a")])], headline="An answer"))
    figure.draw_without_rendering()
    assert figure.axes[0].get_legend().get_window_extent().y1 < figure.texts[0].get_window_extent().y0
