"""Turn one chapter into a notebook that nbgrader can release and mark."""

import ast
import re
from dataclasses import dataclass
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from mclib.desk import names

INSTRUCTIONS = """\
**Homework.** Run the chapter from the top, and do its exercises. Each is worth one point.

- For a coding exercise, replace the `...` and keep the function's name. Run the cell for a hint,
  and then the test below it, which decides the point.
- For any other, write in the cell that says "YOUR ANSWER HERE". A person marks it.
- The chapter's own cells are locked. Add cells to experiment, and put any that an answer needs
  above that answer.
- Keep this file's name, and keep `marking.py` and `markers/` beside it."""

SET_UP = """\
# Set-up for marking
import marking

marking.prepare(globals())"""

TEST = """\
# The test of {answer}
import marking

marking.test("{stem}", "{marker}", "{answer}", globals())"""

# Code and maths come first, so that `f[i](x)` inside them is not taken for a link.
LINK = re.compile(
    r"```.*?```|`[^`]*`|\$\$.*?\$\$|\$[^$]*\$|!?\[(?P<text>[^\[\]]*)\]\((?P<target>[^)\s]+)\)",
    re.DOTALL,
)


@dataclass(frozen=True)
class Worksheet:
    """A chapter as homework: its notebook, and a script for each marker, by name."""

    stem: str
    notebook: NotebookNode
    markers: dict[str, str]
    written: int

    @property
    def coding(self) -> int:
        """How many exercises are autograded."""
        return len(self.markers)


def convert(path: Path, companions: set[str]) -> Worksheet:
    """Convert the chapter at `path`, keeping links only to the stems in `companions`."""
    try:
        return _convert(nbformat.read(path, as_version=4), path.stem, companions)
    except (ValueError, SyntaxError, AttributeError, nbformat.ValidationError) as error:
        reason = str(error).partition("\n")[0]
        raise ValueError(f"{path.name} cannot be set as homework: {reason}") from None


def _convert(chapter: NotebookNode, stem: str, companions: set[str]) -> Worksheet:
    cells = [
        _locked(new_markdown_cell(INSTRUCTIONS), "instructions"),
        _locked(new_code_cell(SET_UP, metadata={"jupyter": {"source_hidden": True}}), "set-up"),
    ]
    markers: dict[str, str] = {}
    written = 0
    chapter_code: list[NotebookNode] = []
    follows_marker = False
    has_answer_cell = False

    for position, cell in enumerate(chapter.cells):
        tags = cell.metadata.get("tags", [])
        exercise = f"exercise-{len(markers) + written + 1}"
        if "solution" in tags:
            if not has_answer_cell:
                cells.append(_written_answer(exercise))
                written += 1
            has_answer_cell = True
        elif follows_marker and cell.cell_type == "code":
            marker, answer = _marker_call(cell.source)
            if marker in markers:
                raise ValueError(f"two exercises share the marker {marker}")
            markers[marker] = standalone(chapter_code[-1], chapter_code[:-1])
            chapter_code.append(cell)
            cells.append(_stub(cell))
            cells.append(_test(exercise, TEST.format(stem=stem, marker=marker, answer=answer)))
            follows_marker = False
            has_answer_cell = True
        else:
            cells.append(_locked(_copy(cell, companions), f"chapter-{position}"))
            has_answer_cell = False
            if cell.cell_type == "code":
                chapter_code.append(cell)
                follows_marker = "marker" in tags

    if not markers and not written:
        raise ValueError("it has no exercises")
    for position, cell in enumerate(cells):
        cell.id = f"cell-{position}"
    kept = ("kernelspec", "language_info")
    metadata = {key: value for key, value in chapter.metadata.items() if key in kept}
    return Worksheet(stem, new_notebook(cells=cells, metadata=metadata), markers, written)


def standalone(cell: NotebookNode, earlier: list[NotebookNode]) -> str:
    """Return a script that ends with `cell`, and first sets every name that it reads."""
    needed = names.definitions(names.read_by([cell]), earlier)
    return "\n\n".join([*needed, cell.source]) + "\n"


def _marker_call(stub: str) -> tuple[str, str]:
    """Return the names of the marker and the answer, from a stub's last line."""
    match ast.parse(stub).body:
        case [*_, ast.Expr(ast.Call(ast.Name(marker), [ast.Name(answer)]))]:
            return marker, answer
    raise ValueError("the cell after a marker must end with a call such as mark_it(answer)")


def _copy(cell: NotebookNode, companions: set[str]) -> NotebookNode:
    """Copy a cell with its tags and its folding, but without outputs or dangling links."""
    metadata = {key: value for key, value in cell.metadata.items() if key in ("tags", "jupyter")}
    if cell.cell_type == "code":
        return new_code_cell(cell.source, metadata=metadata)
    source = without_dangling_links(cell.source, companions)
    return nbformat.from_dict(cell | {"source": source, "metadata": metadata})


def without_dangling_links(text: str, companions: set[str]) -> str:
    """Reduce a link to its words if it leads to a file that is not in the assignment."""
    reachable = {"", *(f"{stem}.ipynb" for stem in companions)}

    def replace(found: re.Match[str]) -> str:
        target = found["target"]
        if target is None or ":" in target or target.partition("#")[0] in reachable:
            return found[0]
        return found["text"]

    return LINK.sub(replace, text)


def _stub(cell: NotebookNode) -> NotebookNode:
    # Not one of nbgrader's "solution" cells, whose text generate_assignment would replace.
    return new_code_cell(cell.source, metadata={"deletable": False})


def _test(name: str, source: str) -> NotebookNode:
    # The tag lets Run All carry on past an exercise that is not done yet.
    cell = _locked(new_code_cell(source, metadata={"tags": ["raises-exception"]}), name)
    cell.metadata.nbgrader.update(grade=True, points=1)
    return cell


def _written_answer(name: str) -> NotebookNode:
    cell = _locked(new_markdown_cell("YOUR ANSWER HERE"), name)
    cell.metadata.nbgrader.update(grade=True, points=1, solution=True, locked=False)
    return cell


def _locked(cell: NotebookNode, name: str) -> NotebookNode:
    cell.metadata["nbgrader"] = {
        "grade": False,
        "grade_id": name,
        "locked": True,
        "schema_version": 3,
        "solution": False,
        "task": False,
    }
    return cell
