"""Filling in a released notebook, as a student would."""

import re

import nbformat

from tools.homework.course import NOTEBOOKS


def read(path):
    return nbformat.read(path, as_version=4)


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", [])


def cell_named(notebook, name):
    (cell,) = (c for c in notebook.cells if c.metadata.get("nbgrader", {}).get("grade_id") == name)
    return cell


def stubs(notebook):
    return [cell for cell in notebook.cells if "nbgrader" not in cell.metadata]


def answer_with(stub, code, function):
    """Replace a stub with `code`, and offer the `function` that it defines as the answer."""
    call = stub.source.splitlines()[-1]
    name = re.fullmatch(r"\w+\((\w+)\)", call)[1]
    stub.source = f"{code}\n{name} = {function}\n{call}"


def answer_from_solutions(notebook, stem, verdict):
    """Answer with the functions that the chapter's solutions pass to "accepts" or "rejects"."""
    cells = read(NOTEBOOKS / f"{stem}.ipynb").cells
    solutions = [c.source for c in cells if tagged(c, "solution") and ".accepts(" in c.source]
    for stub, solution in zip(stubs(notebook), solutions, strict=True):
        function = re.search(rf"\.{verdict}\((\w+)\)", solution)[1]
        code = re.sub(r"(?m)^mark_\w+\.(accepts|rejects)\(.*\)$", "", solution)
        answer_with(stub, code, function)
