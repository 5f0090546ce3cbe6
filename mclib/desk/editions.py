"""Telling the course's cells from the reader's.

A stored notebook lists a fingerprint of each of its cells: its *edition*. The list travels with
every copy, so a cell that is not on it is the reader's work.
"""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

Cell = dict[str, Any]
Notebook = dict[str, Any]

#: The notebook's metadata holds its edition under this key.
STAMP = "mclib"


def parse(data: bytes) -> Notebook:
    """Return the notebook that a file holds, or raise a `ValueError` that says what is wrong."""
    if re.search(rb"(?m)^<{7} ", data):
        raise ValueError("it holds the conflict marks of an unfinished git merge")
    try:
        notebook = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON ({error})") from None
    if not isinstance(notebook, dict) or notebook.get("nbformat") != 4:
        raise ValueError("it is not a Jupyter notebook of format 4")
    if not isinstance(notebook.get("cells"), list):
        raise ValueError("it has no list of cells")
    if not isinstance(notebook.setdefault("metadata", {}), dict):
        raise ValueError("its metadata is malformed")
    for number, cell in enumerate(notebook["cells"], 1):
        if not _is_sound(cell):
            raise ValueError(f"its cell {number} is malformed")
    return notebook


def _is_sound(cell: Any) -> bool:
    return (
        isinstance(cell, dict)
        and cell.get("cell_type") in ("code", "markdown", "raw")
        and isinstance(cell.get("source"), str | list)
        and all(isinstance(line, str) for line in cell["source"])
        and isinstance(cell.setdefault("metadata", {}), dict)
        and isinstance(tags(cell), list)
        and isinstance(cell.get("id", ""), str)
    )


def encode(notebook: Notebook) -> bytes:
    """Return a notebook's file, laid out as Jupyter does it."""
    layout = json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False)
    return f"{layout}\n".encode(errors="backslashreplace")  # half an emoji stays a JSON escape


def text(cell: Cell) -> str:
    """Return a cell's source."""
    return "".join(cell["source"])


def tags(cell: Cell) -> list[str]:
    """Return a cell's tags."""
    return cell["metadata"].get("tags", [])


def digest(data: bytes) -> str:
    """Return a short hash, which is the same for either kind of line ending."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()[:12]


def fingerprint(cell: Cell) -> str:
    """Return the initial of a cell's kind and a hash of its source; running it changes neither."""
    return cell["cell_type"][0] + digest(text(cell).strip().encode(errors="backslashreplace"))


def fingerprints(notebook: Notebook) -> list[str]:
    """Return the fingerprints of a notebook's cells as they stand."""
    return [fingerprint(cell) for cell in notebook["cells"]]


def stamp(notebook: Notebook) -> None:
    """Declare every cell of a notebook to be the course's, and number the cells to match."""
    notebook["metadata"][STAMP] = {"edition": " ".join(fingerprints(notebook))}
    for number, cell in enumerate(notebook["cells"]):
        cell["id"] = f"cell-{number}"


def number_of(cell: Cell) -> int | None:
    """Return the number that `stamp` gave a cell, which editing it does not change."""
    match = re.fullmatch(r"cell-(\d{1,6})", cell.get("id", ""))
    return int(match[1]) if match else None


@cache
def unstamped() -> dict[str, list[str]]:
    """Return each file's editions or digests, from the versions that kept no record of them."""
    return json.loads(Path(__file__).with_name("unstamped.json").read_bytes())


def edition(notebook: Notebook, name: str) -> list[str]:
    """Return the fingerprints of the cells that the course gave to this copy of `name`."""
    match notebook["metadata"].get(STAMP):
        case {"edition": str(listed)}:
            return listed.split()
    present = set(fingerprints(notebook))
    known = [listed.split() for listed in unstamped().get(name, [])]
    return min(known, key=lambda listed: len(present ^ set(listed)), default=[])


def trace_back(cells: list[Cell], given: list[str]) -> list[int | None]:
    """Say which cell of the `given` edition each cell is or was, or None if the reader added it."""
    missing = set(given) - {fingerprint(cell) for cell in cells}
    has_ids = any(number_of(cell) is not None for cell in cells)
    numbers = []
    expected = 0
    for cell in cells:
        # Some tools rewrite the ids, and then only its place and its kind can identify a cell.
        number = number_of(cell) if has_ids else expected
        original = given[number] if number is not None and number < len(given) else ""
        if fingerprint(cell) in given:
            number = given.index(fingerprint(cell))
        elif original in missing and (has_ids or original[0] == cell["cell_type"][0]):
            missing.remove(original)
        else:
            number = None
        numbers.append(number)
        if number is not None:
            expected = number + 1
    return numbers
