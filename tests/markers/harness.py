"""Trying answers on a chapter's markers, without running the chapter."""

import contextlib
import io
import json
import re
from collections import Counter
from pathlib import Path

import pytest

from mclib.check import CheckFailed, Inconclusive
from mclib.desk.names import definitions

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def code_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def tagged(cell, tag):
    return tag in cell["metadata"].get("tags", [])


class Chapter:
    """A stored chapter, with the right and wrong answers to try on its markers."""

    def __init__(self, number, folder=NOTEBOOKS):
        (self.path,) = folder.glob(f"{number}_*.ipynb")
        self.answers = []
        self._loaded = {}

    def load(self, name):
        """Return the chapter's `name`, after running only the statements that it depends on."""
        cells = [cell for cell in code_cells(self.path) if not tagged(cell, "solution")]
        needed = "\n".join(definitions({name}, cells))
        namespace = {"__name__": "__main__"}
        with contextlib.redirect_stdout(io.StringIO()):
            exec(compile(needed, self.path.name, "exec"), namespace)
        return namespace[name]

    def __getitem__(self, name):
        """Return a function or constant of the chapter, for an answer to use as a reader would."""
        if name not in self._loaded:
            self._loaded[name] = self.load(name)
        return self._loaded[name]

    def right(self, marker):
        """Register an answer that the marker must accept."""
        return self._register(marker, None)

    def wrong(self, marker, says):
        """Register an answer that the marker must refuse, in words that match `says`."""
        return self._register(marker, says)

    def _register(self, marker, says):
        def register(answer):
            self.answers.append((marker, answer, says))
            return answer

        return register

    def untried(self):
        """Return the markers that lack two right answers, or two wrong ones."""
        cells = [cell for cell in code_cells(self.path) if tagged(cell, "marker")]
        markers = re.findall(r"(?m)^def (mark_\w+)", "\n".join("".join(c["source"]) for c in cells))
        counts = Counter((marker, says is None) for marker, _, says in self.answers)
        return [name for name in markers if min(counts[name, True], counts[name, False]) < 2]

    def trials(self):
        """Return a test that tries every registered answer."""
        ids = [f"{marker}-{answer.__name__}" for marker, answer, _ in self.answers]

        # A reader's NumPy warnings are printed, and do not stop the marking.
        @pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::mclib.ReliabilityWarning")
        @pytest.mark.parametrize(("marker", "answer", "says"), self.answers, ids=ids)
        def test(marker, answer, says):
            mark = self.load(marker)  # afresh, so that no trial depends on the ones before it
            if says is None:
                mark.accepts(answer)
                return
            with pytest.raises(CheckFailed, match=says) as refusal:
                mark.accepts(answer)
            assert not isinstance(refusal.value, Inconclusive)

        return test
