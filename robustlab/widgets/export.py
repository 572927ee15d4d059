"""A zip of a tab's figures and their numbers."""

import io
import zipfile
from collections.abc import Sequence

from robustlab.charts.figures import with_pin_explained
from robustlab.charts.numbers import rows_of
from robustlab.core.text import csv_text
from robustlab.widgets.view import Picture, View

DPI = 200


def archive(pictures: Sequence[tuple[View, Picture]]) -> bytes:
    from robustlab.charts.drawing import draw, saved

    files: dict[str, bytes] = {}
    named: dict[str, tuple[View, Picture]] = {}
    for view, picture in pictures:
        chart = view.shown(picture)
        assert chart
        if (pinned := view.pinned_arguments(picture)) is not None:
            chart = with_pin_explained(chart, pinned)
        stem = view.figure.__name__
        if sum(other.figure is view.figure for other, _ in pictures) > 1:
            stem += "_" + picture.request.call["show"].replace(" ", "_")
        named[stem] = view, picture
        figure = draw(chart)
        files |= {f"{stem}.png": saved(figure, "png", DPI), f"{stem}.svg": saved(figure, "svg")}
        files[f"{stem}.csv"] = csv_text(rows_of(chart)).encode("utf-8-sig")
    first_view, _ = pictures[0]
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in (first_view.companion_files(named) | files).items():
            zipped.writestr(name, content)
    return buffer.getvalue()
