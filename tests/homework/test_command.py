"""The command line, and the course folder that it writes."""

import shutil

import pytest

from tests.folders import files
from tools.homework import course
from tools.homework.__main__ import main

REJECTION = course.NOTEBOOKS / "03_rejection_sampling.ipynb"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "my course"


def run(folder, *arguments):
    main(["--course", str(folder), *arguments])


def test_it_writes_a_course_and_says_what_comes_next(folder, capsys):
    run(folder, "05", "3", "03", REJECTION.stem, REJECTION.name, str(REJECTION))
    assert {path.name for path in folder.iterdir()} == {"nbgrader_config.py", "source"}
    notebooks = sorted(path.name for path in folder.glob("source/chapters-03-05/*.ipynb"))
    assert notebooks == [REJECTION.name, "05_importance_sampling.ipynb"]
    printed = capsys.readouterr().out
    assert "Points: 10 (6 autograded, 4 by hand)" in printed
    assert f"cd '{folder}'" in printed
    assert "nbgrader generate_assignment chapters-03-05" in printed


def test_a_new_chapter_is_found_by_its_number(folder, tmp_path, monkeypatch):
    shutil.copy(REJECTION, tmp_path / "30_new.ipynb")
    monkeypatch.setattr(course, "NOTEBOOKS", tmp_path)
    run(folder, "30")
    assert (folder / "source/chapter-30/30_new.ipynb").exists()


def test_it_adds_to_a_course_and_replaces_nothing(folder, capsys):
    run(folder, "0")
    (folder / "nbgrader_config.py").write_text("# the instructor's own")
    (folder / "gradebook.db").write_text("marks")
    (folder / "release/old").mkdir(parents=True)
    before = files(folder)
    for name in ("chapter-00", "old"):
        with pytest.raises(SystemExit, match="exists"):
            run(folder, "--name", name, "3")
    assert files(folder) == before
    run(folder, "--name", "week2", "3")
    assert files(folder).items() > before.items()
    assert "Kept your" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ([], "at least one chapter"),
        (["3", "99"], "no chapter '99'"),
        ([""], "no chapter ''"),
        (["missing.ipynb"], "no chapter 'missing.ipynb'"),
        (["3", str(course.NOTEBOOKS / "sweeps/error_vs_draws.ipynb")], "has no exercises"),
        *[(["--name", name, "3"], "cannot name") for name in ("", "..", "a/b", "week 1", "a+b")],
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(folder, arguments, says):
    with pytest.raises(SystemExit, match=says) as refusal:
        run(folder, *arguments)
    assert "\n" not in str(refusal.value)
    assert not folder.exists()


@pytest.mark.parametrize("text", ["", "not JSON", "[]", "{}", '{"nbformat": 4}'])
def test_a_file_that_is_no_notebook_is_refused(folder, tmp_path, text):
    (tmp_path / "odd.ipynb").write_text(text)
    with pytest.raises(SystemExit, match="odd.ipynb cannot be set"):
        run(folder, str(tmp_path / "odd.ipynb"))


def test_two_files_of_one_name_are_refused(folder, tmp_path):
    with pytest.raises(SystemExit, match="same name"):
        run(folder, "3", shutil.copy(REJECTION, tmp_path))


def test_a_failed_write_leaves_nothing_behind(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(course, "MARKING", tmp_path / "missing.py")
    with pytest.raises(SystemExit, match="missing.py"):
        run(folder, "3")
    assert list(folder.iterdir()) == []
