"""What holds for every chapter as homework. None of this needs nbgrader."""

import json
import re
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell

from tests.homework.copies import read, stubs, tagged
from tools.homework.convert import convert, standalone, without_dangling_links
from tools.homework.course import NOTEBOOKS, add_assignment

CHAPTERS = [
    path
    for path in sorted(NOTEBOOKS.glob("*.ipynb"))
    if any(tagged(cell, "solution") for cell in read(path).cells)
]


@pytest.fixture(scope="module", params=CHAPTERS, ids=lambda path: path.stem[:2])
def path(request):
    return request.param


@pytest.fixture(scope="module")
def chapter(path):
    return read(path)


@pytest.fixture(scope="module")
def sheet(path):
    return convert(path, {path.stem})


def test_no_solution_or_output_is_kept(chapter, sheet):
    nbformat.validate(sheet.notebook)
    text = "\n".join([*(cell.source for cell in sheet.notebook.cells), *sheet.markers.values()])
    for cell in chapter.cells:
        if tagged(cell, "solution"):
            assert cell.source not in text
    assert not re.search(r"\.accepts\(|\.rejects\(|# Solution|<summary>Solution", text)
    assert not any(cell.get("outputs") for cell in sheet.notebook.cells)
    assert set(sheet.notebook.metadata) == {"kernelspec", "language_info"}


def test_the_rest_of_the_code_is_kept_in_order_and_folded_alike(chapter, sheet):
    def code(cells):
        return [(c.source, c.metadata.get("jupyter")) for c in cells if c.cell_type == "code"]

    original = [cell for cell in chapter.cells if not tagged(cell, "solution")]
    copied = [cell for cell in sheet.notebook.cells if "import marking" not in cell.source]
    assert code(copied) == code(original)


def test_only_answers_are_unlocked_and_each_stub_has_a_test(chapter, sheet):
    cells = sheet.notebook.cells
    markers = [cell for cell in chapter.cells if tagged(cell, "marker")]
    assert len(stubs(sheet.notebook)) == len(markers) == sheet.coding
    for cell, following in zip(cells, cells[1:]):
        if "nbgrader" in cell.metadata:
            assert cell.metadata.nbgrader.locked or cell.source == "YOUR ANSWER HERE"
        else:
            marker, answer = re.search(r"(\w+)\((\w+)\)$", cell.source).groups()
            assert f'"{marker}", "{answer}"' in following.source
            assert following.metadata.nbgrader.grade and following.metadata.nbgrader.locked


def test_every_exercise_is_worth_a_point(chapter, sheet):
    roles = [cell.metadata.get("nbgrader", {}) for cell in sheet.notebook.cells]
    points = sum(role.get("points", 0) for role in roles)
    solutions = sum(tagged(cell, "solution") for cell in chapter.cells)
    assert points == solutions == sheet.coding + sheet.written


def test_no_link_leads_to_another_file(path, sheet):
    prose = "\n".join(c.source for c in sheet.notebook.cells if c.cell_type == "markdown")
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+\.\w+)[)#]", prose)
    assert set(targets) <= {path.name}


def test_the_markers_scripts_define_every_name_that_they_use(tmp_path):
    add_assignment(tmp_path, "all", CHAPTERS)
    markers = tmp_path / "source/all/markers"
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select=F821", markers]
    subprocess.run(command, cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[Chapter\n5](05_b.ipynb) and [`law`](sweeps/law.ipynb)", "Chapter\n5 and `law`"),
        ("![A map](../figures/map.png)", "A map"),
        ("[here](03_a.ipynb#Exercises), [below](#Summary), [away](https://example.org)", None),
        ("`steps[0](x)` and $E[f](x)$", None),
    ],
)
def test_a_link_is_kept_only_if_it_leads_somewhere(text, expected):
    assert without_dangling_links(text, {"03_a"}) == (expected or text)


def test_a_standalone_cell_gets_what_it_needs_and_nothing_else():
    earlier = [
        "import math\nscale = 1 / 0\ntable = {}",
        "scale = 2\nscale += 1\ntable['root'] = math.sqrt(16)\nunused = 1 / 0",
        "def scaled(key):\n    return scale * table[key]",
    ]
    names = {}
    cell = new_code_cell("result = scaled('root')")
    exec(standalone(cell, [new_code_cell(source) for source in earlier]), names)
    assert names["result"] == 12


def test_a_marker_without_its_call_is_refused(tmp_path):
    text = (NOTEBOOKS / "00_start_here.ipynb").read_text(encoding="utf-8")
    path = tmp_path / "00_odd.ipynb"
    path.write_text(text.replace(json.dumps("mark_pi(estimate_pi)"), '""'), encoding="utf-8")
    with pytest.raises(ValueError, match="00_odd.ipynb .* must end with a call"):
        convert(path, set())
