"""Small aids for the lessons' cells: an example word, and the source of a function."""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any

from robustlab.core.docstrings import EXPERIMENT, documented
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.plots.shared.probes import stereo_pair

_FIRST_SECTION = re.compile(r"\n\n *[A-Z][\w ]+\n *-{3,}\n")


@documented(EXPERIMENT)
def example(*, snr: Decibels | None = None, noise: str = "white", corpus: CorpusLike = None) -> Array:
    """The word that the panels open on, clean or in noise.

    Returns
    -------
    ndarray, shape (samples,)
        At 8 kHz, with a quarter of a second of background on each side.
    """
    return stereo_pair(corpus=corpus, noise=noise, snr=snr).noisy


@documented()
def show(*functions: Callable[..., Any]) -> None:
    """Display the real source of some functions in a notebook.

    Decorators are left out, and so are a docstring's sections, from Parameters on.

    Parameters
    ----------
    *functions : callable
        Such as ``maths.normalise`` or ``literal.vts``.
    """
    from IPython.display import Code, display  # The command line does without IPython.

    display(Code("\n\n".join(map(_short_source, functions)), language="python"))


def _short_source(function: Callable[..., Any]) -> str:
    source = textwrap.dedent(inspect.getsource(function))
    try:
        definition = ast.parse(source).body[0]
    except SyntaxError:  # A lambda's line may be only part of a statement.
        return source
    if not isinstance(definition, (ast.FunctionDef, ast.ClassDef)):
        return source
    lines = source.splitlines(keepends=True)
    if ast.get_docstring(definition):
        docstring = definition.body[0]
        span = slice(docstring.lineno - 1, docstring.end_lineno)
        lines[span] = [_without_sections("".join(lines[span]), indent=docstring.col_offset)]
    return "".join(lines[definition.lineno - 1 :])  # The decorators stand above this line.


def _without_sections(docstring: str, indent: int) -> str:
    """`docstring` is as in the source, with its quotes."""
    summary, *sections = _FIRST_SECTION.split(docstring)
    if not sections:
        return docstring
    if "\n" in summary:
        summary += "\n" + " " * indent
    return f'{summary}"""\n'
