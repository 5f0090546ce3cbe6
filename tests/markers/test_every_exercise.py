"""What holds for the exercises of every chapter."""

import ast
import importlib
import json
from pathlib import Path

import pytest

from tests.markers.harness import NOTEBOOKS, code_cells, tagged

#: Readers' answers and scripts rely on these parameters, functions and markers of each notebook.
RELEASED = json.loads(Path(__file__).with_name("released.json").read_text(encoding="utf-8"))
WITH_EXERCISES = [
    path.name[:2]
    for path in sorted(NOTEBOOKS.glob("*.ipynb"))
    if any(tagged(cell, "marker") for cell in code_cells(path))
]


def interface(cells):
    """List a notebook's parameters, and each exercise as `marker: function(arguments)`."""
    found = []
    for before, cell in zip([None, *cells], cells):
        statements = ast.parse("".join(cell["source"])).body
        if tagged(cell, "parameters"):
            found += [ast.unparse(statement) for statement in statements]
        elif before and tagged(before, "marker"):
            call = statements[-1].value
            stub = next(s for s in statements if getattr(s, "name", None) == call.args[0].id)
            found.append(f"{call.func.id}: {stub.name}({ast.unparse(stub.args)})")
    return found


@pytest.mark.parametrize("name", RELEASED)
def test_released_parameters_and_exercises_keep_their_names(name):
    assert set(RELEASED[name]) <= set(interface(code_cells(NOTEBOOKS / name)))


@pytest.mark.parametrize("number", WITH_EXERCISES)
def test_each_marker_is_tried_on_two_right_answers_and_two_wrong(number):
    trials = importlib.import_module(f"tests.markers.test_chapter_{number}")
    assert trials.chapter.untried() == []
