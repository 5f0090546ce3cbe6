"""The verdicts of the tests that go out with an assignment. None of this needs nbgrader."""

import random
import runpy
import sys
import warnings

import numpy as np
import pytest

from tools.homework.course import add_assignment, find_chapters


@pytest.fixture(scope="module")
def marking(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    add_assignment(folder, "darts", find_chapters(["0"]))
    return runpy.run_path(str(folder / "source/darts/marking.py"))


def mark(marking, notebook):
    marking["test"]("00_start_here", "mark_pi", "estimate_pi", notebook)


def darts(size, rng):
    return 4 * np.mean(rng.random(size) ** 2 + rng.random(size) ** 2 < 1)


def interrupted(size, rng):
    raise KeyboardInterrupt


def test_a_right_answer_may_be_noisy(marking, capsys):
    def noisy(size, rng):
        np.log(np.zeros(1))
        warnings.warn("careful", RuntimeWarning, stacklevel=1)
        print("working")
        print("still working", file=sys.stderr)
        return darts(size, rng)

    with np.errstate(all="raise"):
        mark(marking, {"estimate_pi": noisy})
    assert capsys.readouterr() == ("✓ Correct: full points.\n", "")


@pytest.mark.parametrize(
    ("answer", "says"),
    [
        (lambda size, rng: ..., "not attempted"),
        (lambda size, rng: darts(size, rng) / 4, "(?s)the average of .*Hint: Throw"),
        (lambda size, rng: 1 / 0, "raised ZeroDivisionError"),
        (lambda size, rng: sys.exit(), "raised SystemExit"),
        (interrupted, "stopped before it finished"),
    ],
)
def test_any_other_answer_is_told_why_it_has_no_points(marking, answer, says):
    with pytest.raises(marking["NoPoints"], match=says):
        mark(marking, {"estimate_pi": answer})


def test_a_missing_answer_has_no_points(marking):
    with pytest.raises(marking["NoPoints"], match="estimate_pi is not defined"):
        mark(marking, {})


def test_an_answer_meets_the_same_numbers_whatever_came_before(marking):
    def first_numbers(seed):
        notebook = {"seed": seed, "rng": np.random.default_rng(seed)}
        seen = []

        def spy(size, rng):
            legacy = np.random.rand()  # noqa: NPY002
            seen.extend([rng.random(), notebook["rng"].random(), legacy, random.random()])
            return ...

        notebook["estimate_pi"] = spy
        with pytest.raises(marking["NoPoints"]):
            mark(marking, notebook)
        return seen

    numbers = first_numbers(1)
    assert len(set(numbers)) == 4
    assert first_numbers(2) == numbers
