"""`mclib update` on a folder: backups, damage, other files, and being killed."""

import itertools
import shutil
import subprocess
import sys

import pytest

from mclib import cli
from mclib.desk import files, update
from tests.desk.courses import (
    NAME,
    answer,
    change,
    find,
    first_edition,
    load,
    save,
    second_edition,
    snapshot,
)

SECOND = "notebooks/02_coins.ipynb"
THIRD = "notebooks/03_cards.ipynb"
SPEC = "notebooks/sweeps/dice.yaml"


@pytest.fixture
def course(tmp_path, monkeypatch):
    course = tmp_path / "course"
    monkeypatch.setattr(cli, "COURSE", course)
    return course


@pytest.fixture
def desk(course, tmp_path, capsys):
    """A copy with an answer in each chapter, after which the course has moved on."""
    desk = tmp_path / "my désk"
    for name in (NAME, SECOND):
        save(first_edition(), course / name)
    files.write(course / SPEC, b"seed: 1\n")
    assert cli.main(["init", str(desk)]) == 0
    mine = first_edition()
    answer(mine, "mean", 3.5)
    for name in (NAME, SECOND):
        save(mine, desk / name)
    for name in (NAME, SECOND, THIRD):
        save(second_edition(), course / name)
    files.write(course / SPEC, b"seed: 2\n")
    capsys.readouterr()
    return desk


def is_updated(path):
    notebook = load(path)
    return find(notebook, "Pascal") < find(notebook, "return 3.5")


def test_it_backs_up_says_what_it_did_and_then_has_nothing_to_do(desk, course, capsys):
    (desk / "notebooks" / "scratch.ipynb").write_text("not the course's business")
    before = {name: (desk / name).read_bytes() for name in (NAME, SECOND, SPEC)}
    assert cli.main(["update", str(desk)]) == 0
    (backup,) = desk.glob("backups/*")
    assert capsys.readouterr().out.splitlines()[:5] == [
        f"Backed up every file that changes to {backup}",
        f"Updated {NAME}, keeping 1 answer",
        f"Updated {SECOND}, keeping 1 answer",
        f"Added {THIRD}",
        "Added or updated 1 other file",
    ]
    assert {name: (backup / name).read_bytes() for name in before} == before
    assert is_updated(desk / NAME)
    for name in (THIRD, SPEC):
        assert (desk / name).read_bytes() == (course / name).read_bytes()
    assert (desk / "notebooks" / "scratch.ipynb").read_text() == "not the course's business"

    after = snapshot(desk)
    assert cli.main(["update", str(desk)]) == 0
    assert capsys.readouterr().out == f"{desk} is up to date\n"
    assert snapshot(desk) == after


def test_a_deleted_cell_stays_deleted_until_the_chapter_changes(desk):
    cli.main(["update", str(desk)])
    notebook = load(desk / NAME)
    del notebook.cells[find(notebook, "Pascal")]
    save(notebook, desk / NAME)
    before = snapshot(desk)
    assert cli.main(["update", str(desk)]) == 0
    assert snapshot(desk) == before


def test_a_restored_backup_is_updated_again(desk):
    cli.main(["update", str(desk)])
    (backup,) = desk.glob("backups/*")
    shutil.copytree(backup, desk, dirs_exist_ok=True)
    assert cli.main(["update", str(desk)]) == 0
    assert is_updated(desk / NAME)
    assert (desk / SPEC).read_text() == "seed: 2\n"
    assert len(list(desk.glob("backups/*"))) == 2


def test_text_that_the_course_has_not_stamped_arrives_and_is_never_dropped(desk, course):
    """It may be an author's, or the reader's own work in the course's folder."""
    unstamped = second_edition()
    change(unstamped, "asked Pascal.", "asked Pascal. Ask about this.")
    save(unstamped, course / NAME)
    cli.main(["update", str(desk)])
    assert not update.plan(course, desk).changes
    save(second_edition(), course / NAME)
    cli.main(["update", str(desk)])
    assert find(load(desk / NAME), "Ask about this") > 0


@pytest.mark.parametrize("record", [None, b"", b"[1]", b'{"a": 3}'])
def test_a_file_that_may_be_the_readers_is_kept(desk, capsys, record):
    if record is None:
        (desk / SPEC).write_text("seed: 77\n")
    else:
        (desk / files.RECORD).write_bytes(record)
    before = (desk / SPEC).read_bytes()
    assert cli.main(["update", str(desk)]) == 0
    assert (desk / SPEC).read_bytes() == before
    assert f"Kept your own {SPEC}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: b"", "not valid JSON"),
        (lambda data: data[:200], "not valid JSON"),
        (lambda data: data.replace(b"Dice", b"D\xe9s"), "not valid JSON"),
        (lambda data: b"[" * 100_000, "not valid JSON"),
        (lambda data: b"<<<<<<< HEAD\n" + data, "git merge"),
        (lambda data: b"[]", "not a Jupyter notebook"),
        (lambda data: data.replace(b'"nbformat": 4', b'"nbformat": 3'), "format 4"),
        (lambda data: b'{"nbformat": 4}', "no list of cells"),
        (lambda data: data.replace(b'"source"', b'"text"'), "cell 1 is malformed"),
        (lambda data: data.replace(b'"seed = 1"', b"1"), "cell 2 is malformed"),
    ],
)
def test_a_damaged_notebook_is_named_and_left_and_the_rest_go_on(desk, capsys, damage, words):
    damaged = damage((desk / NAME).read_bytes())
    (desk / NAME).write_bytes(damaged)
    assert cli.main(["update", str(desk)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert str(desk / NAME) in line and words in line
    assert (desk / NAME).read_bytes() == damaged
    assert is_updated(desk / SECOND)


def test_a_damaged_file_of_the_courses_own_is_blamed(desk, course, capsys):
    (course / NAME).write_text("{")
    assert cli.main(["update", str(desk)]) == 1
    assert "the course's own file is damaged" in capsys.readouterr().err
    assert is_updated(desk / SECOND)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_notebook_saved_on_windows_is_read(desk, encoding):
    text = (desk / NAME).read_text().replace("3.5", r"3.5  # é \ud83d")
    (desk / NAME).write_text(text, encoding=encoding, newline="\r\n")
    assert cli.main(["update", str(desk)]) == 0
    assert is_updated(desk / NAME)
    assert find(load(desk / NAME), "é \ud83d") > 0


def test_a_link_stays_a_link_and_a_private_file_stays_private(desk, tmp_path):
    elsewhere = (desk / NAME).rename(tmp_path / "synced.ipynb")
    (desk / NAME).symlink_to(elsewhere)
    elsewhere.chmod(0o600)
    assert cli.main(["update", str(desk)]) == 0
    assert (desk / NAME).is_symlink() and is_updated(elsewhere)
    assert elsewhere.stat().st_mode & 0o777 == 0o600


def test_a_notebook_saved_meanwhile_is_not_overwritten(desk, course):
    planned = update.plan(course, desk)
    mine = load(desk / NAME)
    answer(mine, "spread", 1.7)
    save(mine, desk / NAME)
    update.carry_out(planned, desk)
    assert load(desk / NAME) == mine
    assert "saved during the update" in planned.failures[NAME]
    assert is_updated(desk / SECOND)


def test_nothing_changes_if_the_backup_fails(desk, capsys):
    (desk / "backups").write_text("in the way")
    before = snapshot(desk)
    assert cli.main(["update", str(desk)]) == 2
    assert "backups" in capsys.readouterr().err
    assert snapshot(desk) == before


def test_it_refuses_what_is_not_a_copy(desk, course, capsys):
    for folder, words in [(desk / "notebooks", "not a copy"), (course, "the course itself")]:
        assert cli.main(["update", str(folder)]) == 2
        assert words in capsys.readouterr().err


KILLED = """
import os, pathlib, signal, sys
from mclib import cli

cli.COURSE = pathlib.Path(sys.argv[1])
steps_left = int(sys.argv[3])

def step():
    global steps_left
    steps_left -= 1
    if steps_left < 0:
        os.kill(os.getpid(), signal.SIGKILL)

def watch(event, arguments):
    if event == "os.rename":
        step()

def open_then_step(path, mode="r", *arguments, real=pathlib.Path.open, **options):
    file = real(path, mode, *arguments, **options)
    if "w" in mode:  # emptied, and not yet filled
        step()
    return file

sys.addaudithook(watch)
pathlib.Path.open = open_then_step
cli.main(["update", sys.argv[2]])
"""


def test_killed_at_every_step_it_loses_nothing_and_the_next_run_finishes(desk, course, tmp_path):
    def contents(folder):
        names = [path.relative_to(folder) for path in snapshot(folder / "notebooks")]
        return {name: (folder / name).read_bytes() for name in names}

    before = contents(desk)
    whole = shutil.copytree(desk, tmp_path / "whole")
    cli.main(["update", str(whole)])
    after = contents(whole)
    for steps in itertools.count():
        folder = shutil.copytree(desk, tmp_path / f"after {steps} steps")
        command = [sys.executable, "-c", KILLED, course, folder, str(steps)]
        status = subprocess.run(command, capture_output=True).returncode
        if status == 0:
            break
        assert status == -9
        for name, data in before.items():
            if (folder / name).read_bytes() != data:
                assert (folder / name).read_bytes() == after[name]
                assert [path.read_bytes() for path in folder.glob(f"backups/*/{name}")] == [data]
        assert cli.main(["update", str(folder)]) == 0
        assert contents(folder) == after
    assert steps == 2 * (3 + 1 + 4)  # for each of the backups, the record and the new files
