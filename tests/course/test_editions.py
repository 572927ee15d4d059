"""A working copy that an earlier release made is brought up to today's lessons."""

import pytest
from support import ROOT

from robustlab.course.launcher import pages, working_copy

LESSON = "06-compensating-the-model.ipynb"


@pytest.fixture(params=["3906bd6", "b871292"])
def folder(request, tmp_path):
    """These releases listed what they handed out, so editions.json need not know their lessons."""
    released = sorted((ROOT / f"tests/stored/lessons-{request.param}").glob("*.ipynb"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("robustlab.course.launcher.pages", lambda: released)
        return working_copy(tmp_path / "lessons").folder


def test_unedited_lessons_are_refreshed(folder):
    copy = working_copy(folder)
    assert copy.edited == [] and f"Refreshed: {LESSON}" in copy.report
    found = {file.name: file.read_bytes() for file in folder.glob("*.ipynb")}
    assert found.keys() == {page.name for page in pages()}
    assert all(found[page.name] == page.read_bytes() for page in pages() if page.name in copy.report)


def test_an_edited_lesson_is_kept_beside_the_new_one(folder):
    lesson = folder / LESSON
    edited = lesson.read_bytes().replace(b"return ...", b"return 0")
    lesson.write_bytes(edited)
    copy = working_copy(folder)
    assert lesson.read_bytes() == edited and copy.edited == [lesson.name]
    assert (folder / f"{lesson.stem} (new).ipynb").read_bytes() == pages()[0].with_name(LESSON).read_bytes()
