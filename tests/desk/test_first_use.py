"""What `make lab` does before JupyterLab starts."""

import shutil
import subprocess
from pathlib import Path

import pytest

from mclib.desk import update
from tests.desk.courses import NAME, answer, find, first_edition, load, save, second_edition
from tools import desk

COURSE = Path()
DESK = Path("desk")
SPEC = Path("notebooks/dice.yaml")

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")


def git(*arguments, check=True):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    command = ["git", *identity, "-c", "commit.gpgsign=false", *arguments]
    return subprocess.run(command, check=check, capture_output=True, text=True).stdout


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    """A clone at the first edition, with an answer in it. The branch `newest` has the second."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(__file__).parents[2] / ".gitignore", tmp_path)
    save(first_edition(), Path(NAME))
    SPEC.write_text("seed: 1\n")
    git("init")
    git("add", ".")
    git("commit", "-m", "First")
    git("switch", "-c", "newest")
    save(second_edition(), Path(NAME))
    git("commit", "-am", "Second")
    git("switch", "-")
    mine = first_edition()
    answer(mine, "mean", 3.5)
    answer(mine, "spread", 1.7)
    save(mine, Path(NAME))


def has_the_answers_and_the_newest_text():
    notebook = load(DESK / NAME)
    in_place = find(notebook, "return 3.5") == find(notebook, "def mark_mean") + 1
    return in_place and find(notebook, "Pascal") < find(notebook, "return 1.7")


def test_work_in_the_sources_comes_along_and_outlives_them(capsys):
    SPEC.write_text("seed: 77\n")
    Path("notebooks/my data.csv").write_text("1,2\n")
    save(first_edition(), Path("notebooks/02_only_opened.ipynb"))
    status = git("status", "--porcelain")
    desk.prepare(COURSE, DESK)
    said = capsys.readouterr().out
    assert all(name in said for name in (NAME, str(SPEC), "my data.csv"))
    assert "only_opened" not in said
    assert git("status", "--porcelain") == status
    assert (DESK / "notebooks/my data.csv").read_text() == "1,2\n"

    git("restore", "notebooks")
    git("merge", "newest")
    before = (DESK / NAME).read_bytes()
    desk.prepare(COURSE, DESK)
    assert "make update" in capsys.readouterr().out
    assert (DESK / NAME).read_bytes() == before
    update.carry_out(update.plan(COURSE, DESK), DESK)
    assert has_the_answers_and_the_newest_text()
    assert (DESK / SPEC).read_text() == "seed: 77\n"
    desk.prepare(COURSE, DESK)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("route", ["merge", "rebase", "stash"])
def test_work_is_rescued_from_a_merge_that_git_could_not_finish(route):
    if route == "stash":
        git("stash")
        git("merge", "newest")
        git("stash", "pop", check=False)
    else:
        git("commit", "-am", "My answers")
        git(route, "newest", check=False)
    assert "<<<<<<<" in Path(NAME).read_text()
    desk.prepare(COURSE, DESK)
    assert has_the_answers_and_the_newest_text()


def test_it_needs_no_git_and_recovers_from_a_first_use_cut_short():
    shutil.rmtree(".git")
    Path(".build/desk/notebooks").mkdir(parents=True)
    Path(".build/desk", NAME).write_text("{")
    DESK.mkdir()
    desk.prepare(COURSE, DESK)
    assert (DESK / NAME).read_bytes() == Path(NAME).read_bytes()
