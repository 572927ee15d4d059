"""Stores the tour's pictures in its notebook, for GitHub and for a JupyterLab that has not yet run it.

Run it with .venv's Python. It uses the built-in voices, which are ours to show. A panel is stored as a
picture of its open tab, or of the tabs that its cell's metadata lists under "stored_tabs".
"""

import base64
import json
import os
import re
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import nbformat
import numpy as np

from robustlab.charts.wire import pack
from robustlab.course.book import rendering
from robustlab.course.launcher import edition
from robustlab.widgets.stills import montage

DOCS = Path(__file__).resolve().parent
TOUR = DOCS.parent / "notebooks/tour.ipynb"
WIDTH, HEIGHT = 1150, 400
NOTE = "*This is a stored picture. In JupyterLab, run the cell above to get its sliders.*"
SUMMARY = "application/x-robustlab-summary+json"
NUMBER = re.compile(r"[-+−]?\d+(?:\.\d+)?(?:e[-+]?\d+)?")


def summary(charts):
    """What a picture says, in a form that does not depend on the fonts or on matplotlib's version."""
    words, means = set(), []
    for chart in charts:
        shape, numbers = pack(chart)
        words.update(re.findall(r"[^\W\d]+", NUMBER.sub("", json.dumps(shape, ensure_ascii=False))))
        values = np.frombuffer(numbers, "<f4")
        spans = re.findall(r'"from": (\d+), "to": (\d+)', json.dumps(shape))
        arrays = (np.abs(values[int(start) : int(stop)]) for start, stop in spans)
        means += [f"{np.nanmean(array):.4g}" for array in arrays if np.isfinite(array).any()]
    return {"words": " ".join(sorted(words)), "means": " ".join(means)}


def as_on_screen(chart, width, values):
    """A line that can be dragged is placed by the browser, so it must be placed here too."""

    def placed(mark):
        handle = getattr(mark, "handle", None)
        if handle is None or values.get(handle.control) is None:
            return mark
        return replace(mark, at=handle.origin + values[handle.control] * handle.step)

    plots = [replace(plot, marks=list(map(placed, plot.marks))) for plot in chart.plots]
    return replace(chart, plots=plots, size=(round(width), HEIGHT))


def picture_of(panel, tabs):
    board = panel._board
    rows = []
    for tab in tabs or [board.tab.name]:
        panel.set(tab=tab).wait()
        views = board.tab.views
        unit = WIDTH / sum(view.relative_width for view in views)
        rows.append([as_on_screen(view.chart, unit * view.relative_width, panel.values) for view in views])
    charts = [chart for row in rows for chart in row]
    return {
        "image/png": base64.b64encode(montage(rows)).decode(),
        "text/plain": "\n".join(f"{chart.headline}. {chart.caption}" for chart in charts),
        SUMMARY: summary(charts),
    }


def draw_panels(cell_metadata):
    """Called in the notebook's kernel, before each cell."""
    rendering.show_panels_as(lambda panel: picture_of(panel, cell_metadata.get("stored_tabs")))


def with_outputs(page):
    """The notebook, with new outputs. No cell has a number, because the reader's kernel has not run it."""
    with patch.dict(os.environ, ROBUSTLAB_CORPUS="builtin", PYTHONPATH=str(DOCS)):
        notebook = rendering.run(page.stem, rendering.read(page), f"{Path(__file__).stem}:draw_panels")
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if SUMMARY in output.get("data", {}):
                output.metadata["robustlab"] = output.data.pop(SUMMARY)
                note = nbformat.v4.new_output("display_data", {"text/markdown": NOTE})
                cell.outputs = [note, output]
    notebook.metadata["robustlab"] = {"outputs_of_edition": edition(page)}
    return notebook


if __name__ == "__main__":
    nbformat.write(with_outputs(TOUR), TOUR)
