"""nbgrader's settings for this course. Run nbgrader in the folder that holds this file."""

import os
import sys
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbgrader.api import Gradebook, MissingEntry
from nbgrader.converters import Autograde
from nbgrader.plugins import CsvExportPlugin
from nbgrader.preprocessors import NbGraderPreprocessor
from nbgrader.utils import is_grade, is_locked

COURSE = Path(__file__).resolve().parent


class RestoreLockedCells(NbGraderPreprocessor):
    """Put back locked cells that were deleted, copied or retagged; nbgrader undoes only edits."""

    def preprocess(
        self, nb: NotebookNode, resources: dict[str, Any]
    ) -> tuple[NotebookNode, dict[str, Any]]:
        """Mend a submission from the assignment's source."""
        names = resources["nbgrader"]
        source = COURSE / "source" / names["assignment"] / f"{names['notebook']}.ipynb"
        position = 0
        for original in filter(is_locked, nbformat.read(source, as_version=4).cells):
            copies = [cell for cell in nb.cells if _name(cell) == _name(original)]
            if copies:
                for extra in copies[1:]:
                    del extra.metadata["nbgrader"]
                position = nb.cells.index(copies[0])
                # A test tagged "skip-execution" would raise nothing, and so earn its points.
                nb.cells[position] = original
                position += 1
            elif is_grade(original):
                nb.cells.append(original)  # by the end, its answer is sure to be defined
            else:
                nb.cells.insert(position, original)
                position += 1
        return nb, resources


def _name(cell: NotebookNode) -> str | None:
    return cell.metadata.get("nbgrader", {}).get("grade_id")


class ExportWithUnmarked(CsvExportPlugin):
    """nbgrader's CSV, with a last column that counts the answers which await a person."""

    def export(self, gradebook: Gradebook) -> None:
        """Write the file, and warn if any score in it is not final."""
        super().export(gradebook)
        path = Path(self.to or "grades.csv")
        header, *rows = path.read_text().splitlines()
        lines = [f"{header},unmarked_answers"]
        total = 0
        for row in rows:
            fields = dict(zip(header.split(","), row.split(",")))
            unmarked = _count_unmarked(gradebook, fields["assignment"], fields["student_id"])
            lines.append(f"{row},{unmarked}")
            total += unmarked
        path.write_text("\n".join(lines) + "\n")
        if total:
            self.log.warning("Some scores are not final. Answers that await marking: %d", total)


def _count_unmarked(gradebook: Gradebook, assignment: str, student: str) -> int:
    try:
        submission = gradebook.find_submission(assignment, student)
    except MissingEntry:
        return 0
    grades = [grade for notebook in submission.notebooks for grade in notebook.grades]
    return sum(grade.needs_manual_grade for grade in grades)


c = get_config()  # noqa: F821
c.CourseDirectory.course_id = "monte-carlo"
c.CourseDirectory.root = str(COURSE)
c.ExportApp.plugin_class = ExportWithUnmarked
c.Autograde.sanitize_preprocessors = [
    RestoreLockedCells,
    *Autograde.sanitize_preprocessors.default(),
]

# Seconds for each cell. nbgrader's 30 leaves little to spare on a slow machine.
c.Execute.timeout = 180
# Seconds for an interrupted cell to stop. After that, nbgrader abandons the whole submission.
c.Execute.iopub_timeout = 60

# A user's own `python3` kernelspec would otherwise shadow the one that has mclib.
kernels = [str(Path(sys.prefix, "share", "jupyter")), os.environ.get("JUPYTER_PATH", "")]
os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, kernels))
# nbgrader makes its gradebook with the program `alembic`, which it looks for on the path.
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
