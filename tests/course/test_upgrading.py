"""A student's working copy, across releases."""

import shutil

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT, cells

from robustlab import RobustlabError
from robustlab.course.launcher import kernel_environment, pages, working_copy

RELEASED = ROOT / "tests/stored/lessons-ce82ba1"


def change(file, how):
    notebook = nbformat.read(file, 4)
    how(notebook)
    nbformat.write(notebook, file)
    return file.read_bytes()


def run(notebook):
    """What JupyterLab saves after Shift+Enter all the way down."""
    notebook.metadata.language_info = {"name": "python", "version": "3.13"}
    for count, cell in enumerate(cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.execution_count, cell.outputs = count, [nbformat.v4.new_output("stream", text="92%")]
    notebook.cells.append(nbformat.v4.new_code_cell())


def edit(notebook):
    notebook.cells[-1].source += " My note."


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "lessons")


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    """Call it to bring out a release in which lesson 1 and 2 are rewritten, and lesson 3 is renamed."""

    def bring_out():
        folder = shutil.copytree(pages()[0].parent, tmp_path / "next")
        for file in folder.glob("0[12]*"):
            change(file, lambda notebook: notebook.cells.pop(1))
        next(folder.glob("03*")).rename(folder / "03-renamed.ipynb")
        monkeypatch.setattr("robustlab.course.launcher.pages", lambda: sorted(folder.glob("*.ipynb")))

    return bring_out


def test_a_new_copy_is_made_in_silence_and_what_is_deleted_comes_back(tmp_path):
    copy = working_copy(tmp_path / "my lessons")
    assert copy.report == "" and [file.name for file in copy.pages] == [page.name for page in pages()]
    copy.pages[1].unlink()
    assert working_copy(copy.folder).report == f"Added: {pages()[1].name}"
    assert copy.pages[1].read_bytes() == pages()[1].read_bytes()


def test_running_is_not_editing_and_editing_is_never_undone(old):
    ran, edited = change(old / "00-start-here.ipynb", run), change(old / "03-peaks.ipynb", edit)
    change(old / "05-snsc.ipynb", run)
    (old / "mine.ipynb").write_text("my own")
    report = working_copy(old).report

    kept = {"03-peaks.ipynb": edited, "mine.ipynb": b"my own"}
    assert {file.name: file.read_bytes() for file in old.glob("*.ipynb")} == kept | {
        page.name: page.read_bytes() for page in pages()
    }
    assert (old / "retired/00-start-here.ipynb").read_bytes() == ran
    assert (
        "Refreshed: 00-start-here.ipynb" in report
        and "retired/05-snsc.ipynb; today's edition is 07-snsc.ipynb" in report
    )
    assert (
        "left as it is: 03-peaks.ipynb; today's edition is 05-peaks.ipynb" in report and "mine" not in report
    )
    assert report in (old / "lesson-updates.txt").read_text("utf-8")


def test_the_new_edition_goes_beside_an_edited_one_and_a_second_start_changes_nothing(old):
    edited = change(old / "00-start-here.ipynb", edit)
    first = working_copy(old).pages[1]
    assert first.name == "00-start-here (new).ipynb" and first.read_bytes() == pages()[1].read_bytes()
    change(first, edit)
    change(old / pages()[2].name, run)
    before, again = contents(old), working_copy(old)
    assert contents(old) == before and before[old / "00-start-here.ipynb"] == edited
    assert again.pages[1] == first and not again.changes


def test_a_later_release_treats_todays_lessons_alike(tmp_path, next_release):
    _, _, ran, edited, renamed, *_ = working_copy(tmp_path / "lessons").pages
    change(ran, run)
    mine = change(edited, edit)
    next_release()
    copy = working_copy(tmp_path / "lessons")
    assert edited.read_bytes() == mine and copy.edited == [edited.name] and not renamed.exists()
    assert [file.read_bytes() for file in copy.pages] == [
        file.read_bytes() for file in sorted((tmp_path / "next").glob("*.ipynb"))
    ]


@pytest.mark.parametrize("content", ["", "[]", "{not json", '{"cells": [1]}'])
def test_what_cannot_be_read_counts_as_edited(old, content):
    for name in ("05-snsc.ipynb", "00-start-here.ipynb", ".robustlab-lessons.json"):
        (old / name).write_text(content)
    assert working_copy(old).edited == ["00-start-here.ipynb", "05-snsc.ipynb"]
    assert (old / "05-snsc.ipynb").read_text() == (old / "00-start-here.ipynb").read_text() == content


def test_a_folder_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(RobustlabError, match=r"cannot be copied to .*file"):
        working_copy(tmp_path / "file")


def has_older_code(lesson):
    """If today's edition has all of its code, the tests of that edition run it."""
    today = ROOT / "notebooks" / lesson.name
    return not today.exists() or not set(cells(lesson, "code")) <= set(cells(today, "code"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "lesson",
    list(filter(has_older_code, sorted(RELEASED.parent.glob("lessons-*/[0-9]*.ipynb")))),
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_a_released_lesson_still_runs(lesson, fsdd_sample, monkeypatch):
    monkeypatch.setenv("ROBUSTLAB_CORPUS", str(fsdd_sample))  # The book's test needs the same models.
    notebook = NotebookClient(nbformat.read(lesson, 4), timeout=None).execute(env=kernel_environment())
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output for output in outputs if output.output_type == "error"] == []
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert "Nothing is returned yet" in str(outputs)
