import contextlib
import io
import re

import pytest
from matplotlib import pyplot

from robustlab.course.book.rendering import exercise_in, read, solutions
from robustlab.course.launcher import lessons


@pytest.fixture
def worked(corpus, monkeypatch, registry):
    """Do a lesson as it tells a student to, without its panels. Gives its variables, and what it printed."""
    monkeypatch.setenv("ROBUSTLAB_CORPUS", corpus.location)

    def work(number):
        notebook, scope, printed = read(lessons()[number]), {"__name__": "__main__"}, io.StringIO()
        for cell in notebook.cells:
            if cell.cell_type == "code" and not re.search(r"panels\.(?!setup)", cell.source):
                with contextlib.redirect_stdout(printed):
                    exec(solutions(notebook).get(exercise_in(cell.source), cell.source), scope)
        pyplot.close("all")
        assert "waits for" not in printed.getvalue()
        return scope, printed.getvalue()

    return work
