"""Updating copies of the real course, as earlier versions wrote them."""

import ast
import re
import shutil

import pytest
from nbformat.v4 import new_markdown_cell

from mclib import cli
from mclib.desk import editions, files
from tests.desk.courses import LATER, RELEASE, ROOT, check_out, find, load, save, snapshot
from tests.markers.harness import Chapter

NOTEBOOKS = [name for name in files.course_files(ROOT) if name.endswith(".ipynb")]


def sources(path):
    return [cell.source for cell in load(path).cells]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_stored_notebook_lists_its_own_cells(name):
    notebook = editions.parse((ROOT / name).read_bytes())
    stored = editions.encode(notebook)
    editions.stamp(notebook)
    assert editions.encode(notebook) == stored, "run `make notebooks` after changing a chapter"


@pytest.mark.parametrize("commit", [RELEASE, LATER])
def test_an_untouched_copy_becomes_todays_course(commit, tmp_path):
    check_out(commit, tmp_path)
    assert cli.main(["update", str(tmp_path)]) == 0
    for name in files.course_files(ROOT):
        if name in NOTEBOOKS:
            assert sources(tmp_path / name) == sources(ROOT / name)
        else:
            assert (tmp_path / name).read_bytes() == (ROOT / name).read_bytes(), name


def answer_every_exercise(notebook):
    """Fill each stub from the worked solution below it; return the answers by their markers."""
    answers = {}
    for marker, stub, solution in zip(notebook.cells, notebook.cells[1:], notebook.cells[2:]):
        if "marker" not in editions.tags(marker):
            continue
        mark, function = re.search(r"(?m)^(mark_\w+)\((\w+)\)", stub.source).groups()
        working, call = solution.source.split(f"\n{mark}.accepts(", 1)
        worked = ast.parse(f"accepts({call}").body[0].value.args[0]
        stub.source = f"{working}\n{function} = {ast.unparse(worked)}  # mine\n{mark}({function})"
        answers[mark] = (function, stub.source)
    return answers


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    """The released chapters with every exercise answered and a note under each heading, updated."""
    folder = check_out(RELEASE, tmp_path_factory.mktemp("released"))
    for part in ("docs", "figures"):
        shutil.rmtree(folder / part)
    answers = {}
    for path in folder.glob("notebooks/*.ipynb"):
        notebook = load(path)
        answers[path.name] = answer_every_exercise(notebook)
        for position, cell in reversed(list(enumerate(notebook.cells))):
            if cell.cell_type == "markdown" and "## " in cell.source:
                notebook.cells.insert(position + 1, new_markdown_cell(f"My note {position};"))
        notebook.cells[1].source += "  # my seed"
        notebook.cells[2].source += "\nimport fractions"
        save(notebook, path)
    assert cli.main(["update", str(folder)]) == 0
    return folder, answers


def test_the_newest_text_arrives_and_every_answer_edit_and_note_is_there_once(worked):
    folder, answers = worked
    assert sum(map(len, answers.values())) == 64
    (backup,) = folder.glob("backups/*/notebooks")
    for name, own in answers.items():
        updated = load(folder / "notebooks" / name)
        for mark, (_, source) in own.items():
            assert 0 < find(updated, source) - find(updated, f"def {mark}(") <= 2
        notes = [source for source in sources(backup / name) if source.startswith("My note")]
        places = [find(updated, note) for note in notes]
        assert places == sorted(places)
        assert find(updated, "# my seed") < find(updated, "import fractions") < 6
        newest = sources(ROOT / "notebooks" / name)
        arrived = sources(folder / "notebooks" / name)
        replaced = [source for source in newest if source not in arrived]
        assert len(own) <= len(replaced) <= len(own) + 2  # the stubs, and the two edited cells
        others = [source for source in arrived if source not in newest + notes]
        assert all(re.search("# mine|# my seed|import fractions|Kept by", s) for s in others)

    before = snapshot(folder)
    assert cli.main(["update", str(folder)]) == 0
    assert snapshot(folder) == before


def test_every_answer_is_still_marked_correct(worked):
    folder, answers = worked
    for name, own in answers.items():
        for mark, (function, _) in own.items():
            chapter = Chapter(name[:2], folder / "notebooks")
            chapter.load(mark).accepts(chapter.load(function))
