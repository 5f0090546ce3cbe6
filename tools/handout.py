"""Write a copy of the course without its worked solutions; the markers stay, so it marks itself."""

import shutil
import sys
from pathlib import Path

import nbformat

from mclib.desk import editions

PARTS = ["notebooks", "mclib", "figures", "docs", "tools", "tests"]
FILES = [
    ".gitignore",
    "README.md",
    "Makefile",
    "pyproject.toml",
    "constraints.txt",
    "environment.yml",
]
#: Tests that hold answers to the exercises, or that need the solutions.
GIVE_AWAYS = ["tests/desk", "tests/homework", "tests/markers", "tests/test_browser.py"]


def write(source: Path, folder: Path) -> int:
    """Fill a new `folder`, and return how many solutions were left out."""
    if folder.exists():
        raise ValueError(
            f"{folder} exists, and may hold someone's answers: move or delete it first"
        )
    for part in PARTS:
        shutil.copytree(
            source / part,
            folder / part,
            ignore=shutil.ignore_patterns(".*", "__pycache__", "draws"),
        )
    for name in GIVE_AWAYS:
        if (folder / name).is_dir():
            shutil.rmtree(folder / name)
        else:
            (folder / name).unlink(missing_ok=True)
    for name in FILES:
        shutil.copy(source / name, folder)
    removed = 0
    for path in folder.glob("notebooks/*.ipynb"):
        notebook = nbformat.read(path, as_version=4)
        kept = [cell for cell in notebook.cells if "solution" not in cell.metadata.get("tags", [])]
        removed += len(notebook.cells) - len(kept)
        notebook.cells = kept
        editions.stamp(notebook)
        nbformat.write(notebook, path)
    return removed


if __name__ == "__main__":
    try:
        print(f"Wrote {sys.argv[1]}/, leaving out {write(Path(), Path(sys.argv[1]))} solutions")
    except ValueError as error:
        sys.exit(str(error))
