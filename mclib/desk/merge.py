"""Putting a reader's work into the newest text of a notebook, so that the notebook still runs."""

from collections import Counter

from mclib.desk import editions, names
from mclib.desk.editions import STAMP, Cell, Notebook, tags
from mclib.desk.placing import Entry, Kind, arrange

_KEPT = "Kept by `mclib update`"
_LABELS = {
    Kind.ORPHAN: "Below is your answer to an exercise that is no longer in this chapter.",
    Kind.SUPERSEDED: "Below is your version of a cell that the course has since changed.",
}
_SWITCHED_OFF = (
    " It is switched off, since it would overwrite `{}`, which the new text needs."
    " To switch it on, select it and press Y."
)
#: With this tag, an error in a cell does not stop Run All.
_MAY_FAIL = "raises-exception"


def merge(copy: Notebook, newest: Notebook, name: str) -> tuple[Notebook, Counter[Kind]]:
    """Return `newest` with all that the reader wrote in `copy`, and a count of what that was.

    Parameters
    ----------
    copy, newest : dict
        Notebooks, as from `editions.parse`. Neither is changed.
    name : str
        Their path within the course, such as ``"notebooks/00_start_here.ipynb"``.
    """
    old = copy["cells"]
    new = newest["cells"]
    entries = arrange(old, new, editions.edition(copy, name))
    cells: list[Cell] = []
    for index, entry in enumerate(entries):
        if entry.kind is Kind.COURSE:
            cells.append(entry.cell)
            continue
        below = [later.cell for later in entries[index:] if later.kind is Kind.COURSE]
        kept = _keep(entry, new, needed=names.set_by(cells) & names.read_by(below))
        cells += _support(kept[-1], old[: entry.position], names.set_by(cells))
        cells += kept
    settings = {key: value for key, value in copy["metadata"].items() if key != STAMP}
    merged = {
        "cells": _with_ids(_with_one_parameters_cell(cells)),
        "metadata": newest["metadata"] | settings,
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return merged, Counter(entry.kind for entry in entries if entry.kind is not Kind.COURSE)


def _keep(entry: Entry, new: list[Cell], needed: set[str]) -> list[Cell]:
    """Return a cell of the reader's as it will stand, after its label if it needs one."""
    cell = entry.cell
    if entry.kind in (Kind.ANSWER, Kind.EDIT):
        return [cell | {"id": new[round(entry.place or 0)].get("id", "")}]
    if editions.number_of(cell) is not None:  # that number is now another cell's
        cell = cell | {"id": ""}
    if entry.kind is Kind.ADDITION:
        return [cell]
    label = f"> **{_KEPT}.** {_LABELS[entry.kind]}"
    harmed = names.overwritten(names.statements([cell]), needed)
    if "parameters" in tags(cell):
        label += " Your settings still hold."
    elif harmed and entry.kind is Kind.SUPERSEDED:
        label += _SWITCHED_OFF.format(min(harmed))
        cell = _new_cell("raw", editions.text(cell))
    elif cell["cell_type"] == "code" and _MAY_FAIL not in tags(cell):
        cell = _tagged(cell, [*tags(cell), _MAY_FAIL])
    return [_new_cell("markdown", label), cell]


def _support(cell: Cell, earlier: list[Cell], defined: set[str]) -> list[Cell]:
    """Return a folded cell of the definitions that `cell` uses and the new text lacks, if any."""
    wanted = names.read_by([cell]) - names.set_by([cell])
    statements = names.definitions(wanted, earlier, defined)
    if not statements:
        return []
    title = f"# {_KEPT}: what your cell below needs from the earlier text"
    metadata = {"tags": [_MAY_FAIL], "jupyter": {"source_hidden": True}}
    support = _new_cell("code", "\n".join([title, *statements]))
    return [support | {"metadata": metadata, "execution_count": None, "outputs": []}]


def _new_cell(kind: str, source: str) -> Cell:
    return {"cell_type": kind, "metadata": {}, "source": source.splitlines(keepends=True)}


def _tagged(cell: Cell, new_tags: list[str]) -> Cell:
    return cell | {"metadata": cell["metadata"] | {"tags": new_tags}}


def _with_one_parameters_cell(cells: list[Cell]) -> list[Cell]:
    """Leave that tag on the last cell to have it, since papermill's values follow the first."""
    cells = list(cells)
    positions = [position for position, cell in enumerate(cells) if "parameters" in tags(cell)]
    for position in positions[:-1]:
        others = [tag for tag in tags(cells[position]) if tag != "parameters"]
        cells[position] = _tagged(cells[position], others)
    return cells


def _with_ids(cells: list[Cell]) -> list[Cell]:
    """Give an id to each cell that lacks one of its own."""
    used = {""}
    named = []
    for position, cell in enumerate(cells):
        name = cell.get("id", "")
        while name in used:
            seed = f"{name} {position} {editions.fingerprint(cell)}"
            name = f"kept-{editions.digest(seed.encode())}"
        used.add(name)
        named.append(cell | {"id": name})
    return named
