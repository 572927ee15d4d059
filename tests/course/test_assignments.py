"""The assignments as a lecturer uses them: written out, generated, handed in, and marked by nbgrader."""

import re
import subprocess
import sys

import nbformat
import pytest
from support import ROOT, cells

from robustlab.cli import main
from robustlab.course.launcher import kernel_environment

SOURCES = sorted((ROOT / "assignments/source").glob("*/*.ipynb"))
each_assignment = pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.parent.name)

# Slips that students make, as changes to the reference solution, and the tests that each must cost.
SLIPS = {
    "1-recogniser": [
        ("frames * np.hamming(200)", "frames", {"test_log_mel"}),
        ('"edge")', '"constant")', {"test_deltas"}),
        ("log_move[::-1]", "log_move", {"test_shares"}),
        ("= 10, 3, 0.4", "= 10, 1, 0.001", {"test_microphones", "test_two_takes"}),
    ],
    "2-peaks": [
        (
            "max(true.sum() + found.sum(), 1)",
            "max(true.sum() + found.sum(), 1) / 1.01",
            {"test_score", "test_rival"},
        ),
        (", where=ends <= 15 * np.median(ends, axis=0)", "", {"test_noise"}),
        ("smoothing=12", "smoothing=0.2", {"test_lead_4", "test_lead_5"}),
    ],
    "3-compensation": [
        ("np.zeros(13)]", "ends[:, 13:].mean(axis=0)]", {"test_noise"}),
        ("noise_variance, 2)", "noise_variance, 1)", {"test_variances", "test_accuracy"}),
        ("2 * binom", "binom", {"test_sign_test"}),
    ],
}


def marks_of(cell):
    return cell.metadata.get("nbgrader", {})


def nbgrader(course, *arguments):
    private = {f"JUPYTER_{name}_DIR": str(course / name.lower()) for name in ("CONFIG", "DATA", "RUNTIME")}
    done = subprocess.run(
        [sys.executable, "-m", "nbgrader", *arguments],
        cwd=course,
        env=kernel_environment() | private,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr


def test_a_lecturers_changes_are_kept_and_named(tmp_path, capsys):
    assert main(["assignments", str(tmp_path)]) == 0
    edited, deleted, _ = sorted(tmp_path.glob("source/*/*.ipynb"))
    edited.write_text("mine")
    deleted.unlink()
    assert main(["assignments", str(tmp_path)]) == 0
    assert (edited.read_text(), deleted.read_bytes()) == ("mine", SOURCES[1].read_bytes())
    assert str(edited) in capsys.readouterr().err


def test_a_folder_that_cannot_be_written_is_named(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["assignments", str(tmp_path / "file")]) != 0
    assert "file cannot be written" in capsys.readouterr().err


@each_assignment
def test_the_points_add_up_as_the_text_says(source):
    notebook, prose = nbformat.read(source, 4), cells(source, "markdown")

    def listed(text):
        return sum(eval(marks) for marks in re.findall(r"\| ([\d +]+) \|$", text, re.MULTILINE))

    def points(kind):
        return sum(marks_of(cell).get("points", 0) for cell in notebook.cells if cell.cell_type == kind)

    assert listed(prose[0]) == points("code") + points("markdown") == 100
    assert listed("\n".join(text for text in prose if "| Rubric |" in text)) == points("markdown")


@pytest.mark.slow
@each_assignment
def test_the_reference_meets_every_target_on_real_speech(source, fsdd_path, monkeypatch):
    monkeypatch.setenv("ROBUSTLAB_CORPUS", str(fsdd_path))
    scope = {"__name__": "__main__"}
    for code in cells(source, "code"):
        exec(code, scope)
    assert not scope["rl"].load_corpus().synthetic
    if "plt" in scope:
        scope["plt"].close("all")


@pytest.mark.slow
@each_assignment
def test_the_students_version_has_no_solution_and_is_marked_by_its_merit(source, tmp_path):
    from nbgrader.api import Gradebook

    name, reference = source.parent.name, nbformat.read(source, 4)
    main(["assignments", str(tmp_path)])
    nbgrader(tmp_path, "generate_assignment", name)
    (released,) = (file for file in (tmp_path / "release").rglob("*") if file.is_file())

    written = "\n".join(cell.source for cell in reference.cells)
    secret = re.compile(r"### BEGIN (?:SOLUTION|HIDDEN TESTS)(.*?)### END [A-Z ]+", re.DOTALL)
    lines = {line.strip() for part in secret.findall(written) for line in part.splitlines()}
    hidden = {line for line in lines if len(line) > 15 and line not in secret.sub("", written)}
    handed_out = "\n".join(cell.source for cell in nbformat.read(released, 4).cells)
    assert len(hidden) > 30 and [line for line in hidden if line in handed_out] == []

    def hand_in(student, answer):
        notebook = nbformat.read(released, 4)
        for cell, solved in zip(notebook.cells, reference.cells, strict=True):
            # The report's experiments earn no point of a test, and the test above runs them.
            is_for_the_report = marks_of(cell).get("grade_id", "").startswith("experiment")
            if marks_of(cell).get("solution") and answer and not is_for_the_report:
                cell.source = answer(re.sub(r".*### (BEGIN|END) SOLUTION\n?", "", solved.source))
            elif student == "wrong" and marks_of(cell).get("grade"):
                cell.source = "pass"  # Removing a test must not help.
        if student == "empty":  # The first to be marked. A copied cell must stop nobody's marking.
            test = next(cell for cell in notebook.cells if marks_of(cell).get("grade"))
            notebook.cells.append(nbformat.from_dict(test | {"id": "copy"}))
        (folder := tmp_path / "submitted" / student / name).mkdir(parents=True)
        nbformat.write(notebook, folder / source.name)

    def with_slips(code):
        for right, wrong, _ in SLIPS[name]:
            assert right in written
            code = code.replace(right, wrong)
        return code

    def with_habits(code):
        """Neither a warning nor a helper's name may cost a right answer its points."""
        code = re.sub(r"\b(log_alpha|peaks_by)\b", "random", code)
        return re.sub(r"\A(def (deltas|f_score|sign_test).*)", r"\1\n    print('!', file=sys.stderr)", code)

    for student, answer in {"right": with_habits, "wrong": with_slips, "empty": None}.items():
        hand_in(student, answer)
    nbgrader(tmp_path, "autograde", name)

    tests = {marks_of(cell)["grade_id"] for cell in reference.cells if "HIDDEN TESTS" in cell.source}
    with Gradebook(f"sqlite:///{tmp_path / 'gradebook.db'}", "robustlab") as book:
        failed = {
            submission.student_id: {
                grade.name
                for grade in submission.notebooks[0].grades
                if grade.name in tests and grade.score < grade.max_score
            }
            for submission in book.assignment_submissions(name)
        }
        assert book.find_submission(name, "empty").score == 0
        assert book.find_submission(name, "right").needs_manual_grade
    assert failed == {
        "right": set(),
        "wrong": set().union(*(caught for *_, caught in SLIPS[name])),
        "empty": tests,
    }

    nbgrader(tmp_path, "generate_feedback", name)
    assert {page.parts[-3] for page in tmp_path.glob(f"feedback/*/{name}/*.html")} == set(failed)
