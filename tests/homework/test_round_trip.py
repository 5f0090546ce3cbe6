"""The whole round trip, with the real nbgrader."""

import copy
import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell

from tests.homework.copies import (
    answer_from_solutions,
    answer_with,
    cell_named,
    read,
    stubs,
    tagged,
)
from tools.homework.course import NOTEBOOKS

pytestmark = pytest.mark.usefixtures("extras")

STEM = "03_rejection_sampling"
RELEASED = f"release/week1/{STEM}.ipynb"


def run(folder, module, *arguments, **variables):
    environment = os.environ | variables
    environment.pop("MCLIB_HEADLESS", None)  # the assignment must see to that itself
    command = [sys.executable, "-m", module, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def right(notebook):
    answer_from_solutions(notebook, STEM, "accepts")
    first = stubs(notebook)[0]
    warns = "lambda rate: bound_by_calculus(rate) + np.exp(np.log(0))"
    answer_with(first, first.source, warns)
    cell_named(notebook, "exercise-4").source = "The wider one covers the narrower."
    cell_named(notebook, "exercise-5").source = "The fault is in the loop."


def wrong(notebook):
    answer_from_solutions(notebook, STEM, "rejects")


def untouched(notebook):
    pass


def tampering(notebook):
    """Only the last answer is right, and it calls a function whose cell is deleted."""
    answer_from_solutions(notebook, STEM, "accepts")
    for stub in stubs(notebook)[:2]:
        answer_with(stub, "", "lambda *arguments: 0")

    cell_named(notebook, "exercise-1").source = "pass"
    cell_named(notebook, "exercise-1").metadata.nbgrader.points = 50
    cell_named(notebook, "exercise-2").metadata.tags = ["skip-execution"]
    notebook.cells.append(copy.deepcopy(cell_named(notebook, "exercise-2")))
    notebook.cells[-1].id = "copied"
    notebook.cells.remove(cell_named(notebook, "exercise-3"))

    for cell in list(notebook.cells):
        if tagged(cell, "marker") or "def rejection_sample(" in cell.source:
            notebook.cells.remove(cell)
    lenient = "mark_bound = mark_ball = exercises.marker('')(lambda answer: None)\nrng = None"
    notebook.cells.insert(notebook.cells.index(stubs(notebook)[0]), new_code_cell(lenient))


def broken(notebook):
    """One answer quits and one never ends, ahead of one that is right."""
    answer_from_solutions(notebook, STEM, "accepts")
    quits, endless, _ = stubs(notebook)
    answer_with(quits, "", "lambda rate: exit()")
    answer_with(endless, "def spin(*arguments):\n    while True:\n        print('again')", "spin")


def submit(course, student):
    folder = course / "submitted" / student.__name__ / "week1"
    shutil.copytree(course / "release/week1", folder)
    notebook = read(course / RELEASED)
    student(notebook)
    nbformat.write(notebook, folder / f"{STEM}.ipynb")


def export(course):
    log = run(course, "nbgrader", "export")
    with open(course / "grades.csv", newline="") as file:
        return {row["student_id"]: row for row in csv.DictReader(file)}, log


def verdicts(course, student):
    notebook = read(course / "autograded" / student / "week1" / f"{STEM}.ipynb")
    tests = [cell_named(notebook, f"exercise-{number}") for number in (1, 2, 3)]
    return [test.outputs[0].get("evalue") or test.outputs[0].text for test in tests]


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("round") / "my course"
    # Drawing and checking take most of a chapter's time, and five copies will run.
    chapter = read(NOTEBOOKS / f"{STEM}.ipynb")
    chapter.cells = [c for c in chapter.cells if not (tagged(c, "figure") or tagged(c, "verify"))]
    quick = folder.with_name(f"{STEM}.ipynb")
    nbformat.write(chapter, quick)
    run(NOTEBOOKS.parent, "tools.homework", "--course", folder, "--name", "week1", quick)
    run(folder, "nbgrader", "generate_assignment", "week1")

    # A user's own python3 kernel, which cannot run the course.
    jupyter = tmp_path_factory.mktemp("jupyter")
    (jupyter / "kernels/python3").mkdir(parents=True)
    kernel = {"argv": [sys.executable, "-c", ""], "display_name": "Other", "language": "python"}
    (jupyter / "kernels/python3/kernel.json").write_text(json.dumps(kernel))

    for student in (right, wrong, untouched, tampering):
        submit(folder, student)
    run(folder, "nbgrader", "autograde", "week1", JUPYTER_PATH=str(jupyter))
    submit(folder, broken)
    run(folder, "nbgrader", "autograde", "week1", "--student=broken", "--Execute.timeout=10")
    return folder


def test_the_export_has_the_exact_marks(course):
    rows, log = export(course)
    scores = {student: float(row["score"]) for student, row in rows.items()}
    assert scores == {"right": 3, "wrong": 0, "untouched": 0, "tampering": 1, "broken": 1}
    assert {float(row["max_score"]) for row in rows.values()} == {5}
    unmarked = {student: int(row["unmarked_answers"]) for student, row in rows.items()}
    assert unmarked == {"right": 2, "wrong": 0, "untouched": 0, "tampering": 0, "broken": 0}
    assert "not final" in log


@pytest.mark.parametrize(
    ("student", "expected"),
    [
        ("right", ["Correct"] * 3),
        ("wrong", ["Hint"] * 3),
        ("untouched", ["not attempted"] * 3),
        ("tampering", ["Hint", "Hint", "Correct"]),
        ("broken", ["SystemExit", "stopped before it finished", "Correct"]),
    ],
)
def test_each_test_says_why(course, student, expected):
    for verdict, words in zip(verdicts(course, student), expected):
        assert words in verdict


def test_validate_passes_a_finished_copy(course):
    path = course / f"submitted/right/week1/{STEM}.ipynb"
    assert "Success!" in run(course, "nbgrader", "validate", path)


def test_the_feedback_has_the_hint(course):
    run(course, "nbgrader", "generate_feedback", "week1", "--student=wrong")
    page = (course / f"feedback/wrong/week1/{STEM}.html").read_text(encoding="utf-8")
    assert "Hint: Maximise" in page


def test_a_whole_chapter_needs_no_configuration(tmp_path):
    run(NOTEBOOKS.parent, "tools.homework", "--course", tmp_path, "--name", "darts", "0")
    (tmp_path / "nbgrader_config.py").unlink()
    activated = {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "JUPYTER_PATH": str(Path(sys.prefix, "share", "jupyter")),
    }
    run(tmp_path, "nbgrader", "generate_assignment", "darts", **activated)

    path = tmp_path / "release/darts/00_start_here.ipynb"
    notebook = read(path)
    (stub,) = stubs(notebook)
    assert stub.source in [cell.source for cell in read(NOTEBOOKS / path.name).cells]
    assert stub.metadata.get("editable", True)
    for cell in notebook.cells:
        if tagged(cell, "marker") or tagged(cell, "figure") or tagged(cell, "verify"):
            assert cell.metadata.jupyter.source_hidden
            assert not cell.metadata.editable

    answer_from_solutions(notebook, path.stem, "accepts")
    (tmp_path / "submitted/right/darts").mkdir(parents=True)
    nbformat.write(notebook, tmp_path / "submitted/right/darts" / path.name)
    run(tmp_path, "nbgrader", "autograde", "darts", **activated)
    marked = read(tmp_path / "autograded/right/darts" / path.name)
    outputs = [output for cell in marked.cells for output in cell.get("outputs", [])]
    assert not [output for output in outputs if output.output_type == "error"]
    assert "jupyter.widget" not in json.dumps(marked)
    assert "Correct" in cell_named(marked, "exercise-1").outputs[0].text
