"""The tests of this assignment. Autograding uses the instructor's copy of this file.

Each test builds its marker afresh from a script in ``markers/``, so that no seed, draw or name
in the notebook can change it.
"""

import os
import random
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from mclib.check import CheckFailed
from mclib.exercises import Marker

MARKERS = Path(__file__).resolve().with_name("markers")


class NoPoints(AssertionError):
    """The answer is missing or wrong."""

    def _render_traceback_(self) -> list[str]:
        """Have Jupyter show the message alone."""
        return str(self).splitlines()


def prepare(notebook: dict[str, Any]) -> None:
    """Make the notebook fit to run unattended, if it is nbgrader that runs it."""
    if not os.environ.get("NBGRADER_EXECUTION"):
        return
    os.environ["MCLIB_HEADLESS"] = "1"
    # Jupyter's own `exit` ends the kernel, and with it the marking of every other exercise.
    notebook.update(exit=sys.exit, quit=sys.exit)
    # An endless answer should use up the time limit once, and in the test, which mutes it.
    Marker.__call__ = lambda self, answer: print("The test below marks this answer.")


def test(chapter: str, marker_name: str, answer_name: str, notebook: dict[str, Any]) -> None:
    """Raise `NoPoints` unless the notebook's function `answer_name` passes its marker."""
    if answer_name not in notebook:
        raise NoPoints(f"✗ No points: {answer_name} is not defined. Does its cell run?")
    with _muted():
        marker = _load(MARKERS / chapter / f"{marker_name}.py", marker_name)
        _reseed(notebook)
        complaint = _complaint(marker, notebook[answer_name])
    if complaint:
        raise NoPoints(complaint)
    print("✓ Correct: full points.")


def _load(script: Path, marker_name: str) -> Marker:
    names: dict[str, Any] = {"__name__": "__main__"}
    exec(compile(script.read_bytes(), script, "exec"), names)
    return names[marker_name]


def _reseed(notebook: dict[str, Any]) -> None:
    """Fix the generators that an answer may use in place of the one that it is given."""
    # A spawned stream is independent of the marker's, whatever the chapter's seed.
    (notebook["rng"],) = np.random.default_rng(0).spawn(1)
    np.random.seed(0)  # noqa: NPY002
    random.seed(0)


def _complaint(marker: Marker, answer: Any) -> str | None:
    try:
        marker.accepts(answer)
    except NotImplementedError:
        return "○ No points: not attempted."
    except KeyboardInterrupt:
        return "✗ No points: your answer was stopped before it finished. Can its loops end?"
    except CheckFailed as failure:
        return f"✗ No points: {failure}\n  Hint: {marker.hint}"
    except (Exception, SystemExit) as error:
        raised = f"{type(error).__name__}: {error}"
        return f"✗ No points: marking your answer raised {raised}\n  Hint: {marker.hint}"
    return None


@contextmanager
def _muted() -> Iterator[None]:
    """Discard prints and warnings, since nbgrader fails a test that writes to stderr."""
    with (
        open(os.devnull, "w", encoding="utf-8") as nowhere,
        redirect_stdout(nowhere),
        redirect_stderr(nowhere),
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
    ):
        yield
