"""A working copy that the last release made is brought up to today's lessons."""

import pytest
from support import ROOT

from robustlab.course.contents import pages
from robustlab.course.working_copy import working_copy

RELEASED = sorted((ROOT / "tests/stored/lessons-3906bd6").glob("*.ipynb"))


@pytest.fixture
def folder(tmp_path):
    """That release listed what it handed out, so editions.json need not know its lessons."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("robustlab.course.working_copy.pages", lambda: RELEASED)
        return working_copy(tmp_path / "lessons").folder


def test_unedited_lessons_are_refreshed(folder):
    copy = working_copy(folder)
    assert copy.edited == [] and "Refreshed: 02-models.ipynb" in copy.report
    found = {file.name: file.read_bytes() for file in folder.glob("*.ipynb")}
    assert found.keys() == {page.name for page in pages()}
    assert all(found[page.name] == page.read_bytes() for page in pages() if page.name in copy.report)


def test_an_edited_lesson_is_kept_beside_the_new_one(folder):
    lesson = folder / "02-models.ipynb"
    edited = lesson.read_bytes().replace(b"return ...", b"return 0")
    lesson.write_bytes(edited)
    copy = working_copy(folder)
    assert lesson.read_bytes() == edited and copy.edited == [lesson.name]
    assert (folder / "02-models (new).ipynb").read_bytes() == pages()[2].read_bytes()
