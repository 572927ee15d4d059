"""A lesson as the book runs it."""

import nbformat
import pytest

from robustlab.course.book.rendering import run


@pytest.mark.slow
def test_what_interact_shows_is_the_cells_output_and_never_stalls_the_run():
    source = "from ipywidgets import interact\ninteract(lambda snr=5: print('at', snr), snr=(0, 10));"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for _ in range(40)])
    for cell in run("sliders", notebook).cells:
        assert [output.text for output in cell.outputs if output.output_type == "stream"] == ["at 5\n"]
