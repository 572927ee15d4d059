"""Run a lesson with its exercises solved and its panels computed ahead, and turn it into a page.

A cell's metadata lists under "book" the positions to record: see `widgets.precomputed.Grid`. A cell with the
tag "lab-only" is run, but left off the page.
"""

import os
import re
from collections.abc import Callable, Mapping
from html import escape
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory
from typing import Any

import mistune
import nbformat
from latex2mathml.converter import convert
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer
from traitlets.config import Config

from robustlab.core.errors import RobustlabError
from robustlab.corpora.corpus import Corpus
from robustlab.course.launcher import kernel_environment
from robustlab.widgets.panel import STYLE, linked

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


# Turn a notebook that has run into a page. Equations become MathML, which browsers set by themselves.

_HERE = Path(__file__).parent
_EQUATION = re.compile(r"\$\$(.+?)\$\$|\$(.+?)\$", re.DOTALL)
_FUNCTION = re.compile(r"<mi>(log|cos|exp)</mi>")  # As a variable it would get no space around it.
# The book hides such a call. That of `explore` is itself what its lesson teaches.
_ONLY_SHOWS = re.compile(r"(diagram|place|panels\.(?!explore)\w+|show)\(.*\)")
_NO_SCRIPT = "<noscript>This panel needs JavaScript.</noscript>"
_FSDD = (
    " The words are from the Free Spoken Digit Dataset, by Zohar Jackson and contributors, with noise and "
    'filtering added, under <a href="https://creativecommons.org/licenses/by-sa/4.0/">CC BY-SA 4.0</a>.'
)


def _code(source: str) -> str:
    return str(highlight(source, PythonLexer(), HtmlFormatter(cssclass="code")))


class _Renderer(mistune.HTMLRenderer):
    def block_code(self, code: str, info: str | None = None) -> str:
        return _code(code)

    def link(self, text: str, url: str, title: str | None = None) -> str:
        return super().link(text, re.sub(r"\.ipynb$", ".html", url), title)

    def heading(self, text: str, level: int, **attrs: object) -> str:
        return super().heading(
            text, level, id="-".join(re.findall(r"\w+", re.sub("<.*?>", "", text).lower()))
        )


def _prose(source: str) -> str:
    """Equations are set aside first, or their underscores and stars would be read as Markdown."""
    equations: list[str] = []

    def aside(found: re.Match[str]) -> str:
        mathml = convert(found[1] or found[2], display="block" if found[1] else "inline")
        equations.append(_FUNCTION.sub(r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', mathml))
        return f"⟦{len(equations) - 1}⟧"

    markdown = mistune.create_markdown(renderer=_Renderer(escape=False), plugins=["table"])
    return re.sub(
        r"⟦(\d+)⟧", lambda found: equations[int(found[1])], str(markdown(_EQUATION.sub(aside, source)))
    )


def _output(output: NotebookNode) -> str:
    data = output.get("data", {})
    is_empty = not data and not output.get("text")
    if is_empty or output.get("name") == "stderr" or "application/vnd.jupyter.widget-view+json" in data:
        return ""  # Where a progress bar was, warnings, and controls that need a kernel.
    if RECORDED in data:
        return f'<script type="{RECORDED}">{data[RECORDED]}</script>{_NO_SCRIPT}'
    if "output_html" in data.get("text/html", ""):  # Source code, in colours for a light page alone.
        return _code(data["text/plain"])
    if "image/png" in data:
        return f'<img alt="What the code above draws" src="data:image/png;base64,{data["image/png"]}">'
    if "text/html" in data:
        return f'<div class="shown">{data["text/html"]}</div>'
    return f'<pre class="printed">{escape(output.get("text") or data.get("text/plain", ""))}</pre>'


def _cell(cell: NotebookNode) -> str:
    if "lab-only" in cell.metadata.get("tags", []):
        return ""
    if cell.cell_type == "markdown":
        return _prose(cell.source)
    outputs = "".join(map(_output, cell.outputs))
    if _ONLY_SHOWS.fullmatch(cell.source):
        return outputs
    if cell.source.startswith("import"):
        return f"<details><summary>Imports</summary>{_code(cell.source)}</details>{outputs}"
    if "solved(" in cell.source:
        return f'{_code(cell.source)}<p class="aside">With the solution above:</p>{outputs}'
    return _code(cell.source) + outputs


def title_of(notebook: NotebookNode) -> str:
    return str(notebook.cells[0].source.partition("\n")[0].removeprefix("# "))


def credit_for(words: Corpus, sentences: Corpus) -> str:
    """For every page's footer, since the book holds sounds of both corpora."""
    credit = f"{escape(words.label)}, or for sentences on {escape(sentences.label)}."
    if "fsdd" in words.name.lower():
        credit += _FSDD
    licence = Path(sentences.location, "LICENSE")
    if not sentences.synthetic and licence.is_file():
        notice = escape(licence.read_text("utf-8", errors="replace"))
        credit += f"<details><summary>The licence of the sentences</summary><pre>{notice}</pre></details>"
    return credit


def page(stem: str, notebook: NotebookNode, titles: Mapping[str, str], credit: str) -> str:
    links = []
    for target, title in titles.items():
        current = " aria-current=page" if target == stem else ""
        links.append(f'<a href="{target}.html"{current}>{escape(title)}</a>')
    return Template((_HERE / "page.html").read_text("utf-8")).substitute(
        title=escape(titles[stem]),
        contents="\n".join(links),
        body="\n".join(map(_cell, notebook.cells)),
        speech=credit,
    )


def shared_files(titles: Mapping[str, str]) -> dict[str, str]:
    light, dark = (
        HtmlFormatter(style=name).get_token_style_defs(".code") for name in ("default", "github-dark")
    )
    colours = "".join(
        f"@media (prefers-color-scheme: {scheme}) {{ {' '.join(rules)} }}\n"
        for scheme, rules in (("light", light), ("dark", dark))
    )
    first = f"{next(iter(titles))}.html"
    return {
        "book.css": (_HERE / "book.css").read_text("utf-8") + colours + STYLE,
        "book.js": f"{linked('book.js')}.then((mountAll) => mountAll());\n",
        "index.html": f'<!doctype html><meta http-equiv="refresh" content="0; url={first}">'
        f'<a href="{first}">Start here</a>',
    }
