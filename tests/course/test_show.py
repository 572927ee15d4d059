"""`show` displays real source, without what only the reference needs."""

import ast
import inspect
import re

import pytest
from support import cells

from robustlab import maths
from robustlab.core.docstrings import documented
from robustlab.course import literal, show
from robustlab.course.launcher import lessons

SHOWN_IN_LESSONS = [
    name
    for lesson in lessons()
    for call in re.findall(r"^show\((.*)\)$", "\n".join(cells(lesson, "code")), re.MULTILINE)
    for name in call.split(", ")
]


@pytest.fixture
def shown(monkeypatch):
    def source(*functions):
        displayed = []
        monkeypatch.setattr("IPython.display.display", displayed.append)
        show(*functions)
        return displayed[0].data

    return source


@documented(
    {},
)
def double(x):
    """Twice x.

    Parameters
    ----------
    x : float
        Any number.
    """
    return 2 * x  # A comment stays.


def halve(x):
    """Half of x.

    It is exact.

    Examples
    --------
    >>> halve(3)
    1.5
    """
    return x / 2


def test_decorators_and_a_docstrings_sections_are_left_out(shown):
    assert shown(double) == 'def double(x):\n    """Twice x."""\n    return 2 * x  # A comment stays.\n'
    assert shown(halve) == 'def halve(x):\n    """Half of x.\n\n    It is exact.\n    """\n    return x / 2\n'


def test_other_source_is_shown_as_it_is(shown):
    def undocumented():
        return 1

    by_name = {
        "square": lambda x: x**2,
    }
    assert shown(literal.vts) == inspect.getsource(literal.vts)
    assert shown(undocumented, by_name["square"]) == (
        'def undocumented():\n    return 1\n\n\n"square": lambda x: x**2,\n'
    )


@pytest.mark.parametrize("name", SHOWN_IN_LESSONS)
def test_a_lesson_shows_the_whole_body_and_no_section(name, shown):
    function = eval(name, {"maths": maths, "literal": literal})
    short, whole = (ast.parse(source).body[0] for source in (shown(function), inspect.getsource(function)))
    assert list(map(ast.dump, short.body[1:])) == list(map(ast.dump, whole.body[1:]))
    assert not short.decorator_list and "---" not in ast.get_docstring(short)
