"""The browser's renderer and matplotlib draw the same ranges, ticks and series."""

import base64
import json

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.text import Text
from node import SCRIPTS, node
from pictures import PICTURES

from robustlab.charts.chart import Axis, Chart, Line, Plot, last
from robustlab.charts.drawing import draw
from robustlab.charts.wire import pack


def in_the_browser(chart):
    shape, numbers = pack(chart)
    json.dumps(shape, allow_nan=False)  # As Jupyter demands.
    return json.loads(
        node(SCRIPTS / "record.mjs", given={"shape": shape, "numbers": base64.b64encode(numbers).decode()})
    )


def places_of(artist):
    if isinstance(artist, Text):
        return np.array([artist.get_position()])
    if isinstance(artist, Line2D):
        return artist.get_xydata()[np.isfinite(artist.get_xydata()).all(axis=1)]
    if artist.get_closed():
        return artist.get_xy()[:-1]
    bars = artist.get_xy().reshape(-1, 6, 2)[:, [0, 2]]
    return bars[(bars[:, 0] != bars[:, 1]).all(axis=1)].reshape(-1, 2)


def lift_of(text):
    """In heights of its type."""
    _, pixels = text.get_transform().transform((0, 0)) - text.axes.transData.transform((0, 0))
    return pixels * 72 / text.figure.dpi / text.get_fontsize()


def assert_alike(chart):
    figure = draw(chart)
    all_axes = sorted(
        (axes for axes in figure.axes if len(axes.get_label()) == 1), key=lambda axes: axes.get_label()
    )
    for axes, browser in zip(all_axes, in_the_browser(chart), strict=True):
        for side, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
            assert browser["ranges"][side] == pytest.approx(list(axis.get_view_interval()))
            assert browser["ticks"][side] == [
                [tick.get_loc(), tick.label1.get_text()] for tick in axis.get_major_ticks()
            ]
        legend = axes.get_legend()
        assert browser["legend"] == [text.get_text() for text in (legend.texts if legend else [])]
        assert browser["height"] >= 160

        drawn = {}
        for artist in (*axes.patches, *axes.lines, *axes.images, *axes.texts):
            drawn.setdefault(artist.get_zorder(), []).append(artist)
        for order, mark in zip(sorted(drawn), browser["marks"], strict=True):
            artist = drawn[order][-1]
            if isinstance(artist, AxesImage):
                assert [*mark["span"], *mark["limits"]] == pytest.approx(
                    [*artist.get_extent()[:2], *artist.get_clim()]
                )
                values = artist.get_array().filled(np.nan).ravel()
                np.testing.assert_allclose(np.array(mark["values"], float), values, rtol=1e-6, atol=1e-6)
            else:
                places = np.vstack([places_of(piece) for piece in drawn[order]])
                np.testing.assert_allclose(np.reshape(mark["places"], (-1, 2)), places, rtol=1e-5, atol=1e-4)
                if isinstance(artist, Text):
                    assert mark["lift"] == pytest.approx(lift_of(artist), abs=1e-3)
                if isinstance(artist, Line2D):
                    assert mark["colour"].lower() == to_hex(artist.get_color())


@pytest.mark.parametrize("name", PICTURES)
def test_every_picture(name, tiny):
    figure, options = PICTURES[name]
    assert_alike(last(figure.charts(corpus=tiny, **options)))


def test_ticks_at_any_scale(random):
    lows = random.normal(size=12) * 10.0 ** random.integers(-4, 5, 12)
    axes = [
        Axis("", low, low + abs(low) * relative_span)
        for low, relative_span in zip(lows, random.uniform(0.01, 3, 12), strict=True)
    ]
    axes += [
        Axis("", 0, 0.6),
        Axis("", -0.3, 0.3),
        Axis("", 0, 600, window=(311.02, 311.09)),
        Axis("", 0, 60),
    ]
    plots = [Plot("", x, y, [Line([x.low], [y.high])]) for x, y in zip(axes[::2], axes[1::2], strict=True)]
    assert_alike(Chart(plots, layout="ABCD;EFGH"))
