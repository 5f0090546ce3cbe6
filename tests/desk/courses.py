"""Small courses, and a reader's ways of changing them."""

import io
import subprocess
import tarfile
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from mclib.desk import editions

ROOT = Path(__file__).parents[2]
#: The versions of the course whose copies have no record of what they were given.
RELEASE, LATER = "460a8aa", "bc3cd24"
NAME = "notebooks/01_dice.ipynb"


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)} if tags else {})


def exercise(name):
    return [
        new_markdown_cell(f"**Exercise.** Write `{name}`."),
        code(f"def mark_{name}(answer):\n    print('{name}', answer())", "marker"),
        code(f"def {name}():\n    return ...\n\n\nmark_{name}({name})"),
        code(f"# Solution\nmark_{name}(lambda: 0)", "solution"),
    ]


def chapter(*cells):
    notebook = new_notebook(cells=list(cells))
    editions.stamp(notebook)
    return notebook


def first_edition():
    return chapter(
        new_markdown_cell("# Dice\n\nWe throw dice and count the sixes."),
        code("seed = 1", "parameters"),
        code("import math\n\nfaces = 6"),
        new_markdown_cell("## Throwing\n\nA fair die shows each face equally often."),
        code("throws = 10\nchance = 1 / faces\nprint(throws * chance)"),
        *exercise("mean"),
        *exercise("spread"),
        new_markdown_cell("## Summary\n\nAverages settle down."),
    )


def second_edition():
    """Rewrite the prose and two code cells, add a section, and replace the second exercise."""
    return chapter(
        new_markdown_cell("# Dice\n\nWe throw many dice, and count the sixes among them."),
        code("seed = 1", "parameters"),
        code("faces = 6\nchance = 1 / 6"),
        new_markdown_cell("## History\n\nGamblers asked Pascal."),
        new_markdown_cell("## Throwing\n\nA fair die shows each of its faces equally often."),
        code("throws = 600\nprint(throws * chance)"),
        *exercise("median"),
        *exercise("mean"),
        new_markdown_cell("## Summary\n\nAverages settle down, slowly."),
    )


def find(notebook, words):
    """Return the position of the one cell that holds `words`."""
    (position,) = [i for i, cell in enumerate(notebook.cells) if words in cell.source]
    return position


def change(notebook, old, new):
    cell = notebook.cells[find(notebook, old)]
    cell.source = cell.source.replace(old, new)


def answer(notebook, name, value):
    change(notebook, f"def {name}():\n    return ...", f"def {name}():\n    return {value}")


def add_after(notebook, words, cell):
    notebook.cells.insert(find(notebook, words) + 1, cell)


def save(notebook, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)


def load(path):
    """Read a notebook, which must be valid as it stands."""
    nbformat.validate(nbformat.reader.reads(path.read_text(encoding="utf-8")))
    return nbformat.read(path, as_version=4)


def snapshot(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def check_out(commit, folder):
    """Write the files that `mclib init` copied at that commit."""
    command = ["git", "archive", commit, "README.md", "notebooks", "docs", "figures"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this copy's git history lacks commit {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(files.extractfile(member).read())
    return folder
