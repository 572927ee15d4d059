"""Run a lesson for the book: with its exercises solved, and its panels recorded.

A cell's metadata lists under "book" the positions to record: see `widgets.precomputed.Grid`. A cell with the
tag "lab-only" is run, but left off the page.
"""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from traitlets.config import Config

from robustlab.core.errors import RobustlabError
from robustlab.course.launcher import kernel_environment

RECORDED, _FAILED = "application/x-robustlab", "text/x-robustlab-failure"


def read(page: Path) -> NotebookNode:
    return nbformat.read(page, as_version=4)


def solutions(notebook: NotebookNode) -> dict[str, str]:
    """The folded solutions, by the name of their function."""
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    found = re.findall(r"A solution</summary>\s*```python\n(def (\w+).*?)```", prose, re.DOTALL)
    return {name: source for source, name in found}


def exercise_in(source: str) -> str | None:
    found = re.search(r"^check\((\w+)\)", source, re.MULTILINE)
    return found[1] if found else None


def show_panels_as(bundle: Callable[[Any], dict[str, Any]]) -> None:
    """Called in the lesson's kernel. From now on a panel is shown as what `bundle` makes of it."""
    from IPython import get_ipython
    from IPython.display import display

    from robustlab.widgets.panel import Panel

    def show(panel: Panel) -> None:
        try:
            display(bundle(panel), raw=True)
        except Exception as error:  # IPython would swallow it, and go on to the next cell.
            display({_FAILED: f"{type(error).__name__}: {error}"}, raw=True)

    get_ipython().display_formatter.ipython_display_formatter.for_type(Panel, show)


def record_panels(cell_metadata: Mapping[str, Any]) -> None:
    from robustlab.widgets.precomputed import recorded

    show_panels_as(lambda panel: {RECORDED: recorded(panel, cell_metadata.get("book", []))})


def _execute(notebook: NotebookNode) -> None:
    with TemporaryDirectory() as private:
        config = Config()
        if os.name == "posix":  # No port is opened.
            config.KernelManager.update(transport="ipc", ip=f"{private}/kernel")
        client = NotebookClient(notebook, timeout=None, coalesce_streams=True, config=config)
        # To mimic an Output widget, nbclient would write to the socket on which it awaits a cell's reply, and
        # now and then miss that reply for good. What such a widget shows becomes the cell's output instead.
        client.comm_open_handlers["jupyter.widget"] = lambda message: None
        client.execute(env=kernel_environment())


def run(name: str, notebook: NotebookNode, before_cell: str = f"{__name__}:record_panels") -> NotebookNode:
    """The same notebook, with outputs. `before_cell` names a function, which gets each cell's metadata."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    solved = solutions(notebook)
    if not code:
        return notebook
    prelude = f"__import__('pkgutil').resolve_name({before_cell!r})"
    sources = (
        f"{prelude}({cell.metadata!r})\n" + solved.get(exercise_in(cell.source) or "", cell.source)
        for cell in code
    )
    ran = nbformat.v4.new_notebook(
        cells=list(map(nbformat.v4.new_code_cell, sources)), metadata=notebook.metadata
    )
    try:
        _execute(ran)
    except CellExecutionError as error:
        raise RobustlabError(f"{name} stopped with {error.ename}: {error.evalue}") from None
    for cell, executed in zip(code, ran.cells, strict=True):
        for output in executed.outputs:
            if failure := output.get("data", {}).get(_FAILED):
                raise RobustlabError(f"{name} stopped with {failure}")
        cell.outputs = executed.outputs
    return notebook
