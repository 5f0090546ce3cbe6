"""The command, on a tiny course."""

import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat import v4

from tests.folders import files
from tools import chapters
from tools.book import BookError, frames

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.usefixtures("extras")

SLIDERS = """# Slider: two at once, a < b
from mclib import plots

def line(slope):
    fig, ax = plots.figure(size=(2, 2), ylim=(0, 3))
    ax.plot([0, slope])
    return fig

print("Before them.")
plots.slider(line, "slope", [1, 2, 3], alt="A middling line.")
plots.slider(line, "rise", [0.5, 1.5], start=0.5, alt='A "gentle" line.')"""

PAPER = "<details><summary>Why $x^2$</summary>\nBecause of the **aardvark**.\n\n</details>"


def build(course, folder="book"):
    command = [sys.executable, "-m", "tools.book", folder]
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(command, cwd=course, env=env, capture_output=True, text=True)


def add_cells(path, *cells):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells += cells
    nbformat.write(notebook, path)


def test_a_course_is_built_rebuilt_and_kept_when_a_link_breaks(course):
    from bs4 import BeautifulSoup

    book = course / "book"
    chapter = course / "notebooks" / "23_second.ipynb"
    add_cells(
        chapter,
        v4.new_code_cell(SLIDERS, metadata={"tags": ["figure"]}),
        v4.new_markdown_cell("Mind the zebra."),
        v4.new_markdown_cell(PAPER, metadata={"tags": ["solution"]}),
        v4.new_code_cell("# Solution 1\nprint('wombat')", metadata={"tags": ["solution"]}),
    )
    chapters.save(chapters.execute(chapter), chapter)
    (course / "docs" / "extra.md").write_text("# An extra page\n")
    sources = files(course)

    first = build(course)
    assert first.returncode == 0, first.stderr
    assert "Drew the sliders of 23_second" in first.stdout and "Note" not in first.stdout
    assert files(course) == sources | files(book) | files(course / ".build")
    page = BeautifulSoup((book / "notebooks" / "23_second.html").read_bytes(), "html.parser")
    assert "Part IV: the rest" in page.select_one(".bd-docs-nav").text
    assert "An extra page" in page.select_one(".bd-docs-nav").text
    assert [len(slider.select("img")) for slider in page.select(".slider")] == [3, 2]
    assert page.select("img[data-shown]")[1]["alt"] == 'A "gentle" line.'
    assert page.select_one(".cell_output").text.strip().startswith("Before them.")
    assert page.select_one(".cell summary").text == "Slider: two at once, a < b"
    assert page.select_one(".solution summary .math") and page.select_one(".solution strong")
    for searched in ("searchindex.js", "_static/passages.js"):
        text = (book / searched).read_text(encoding="utf-8")
        assert "zebra" in text and "aardvark" not in text and "wombat" not in text

    (course / "docs" / "extra.md").unlink()
    add_cells(chapter, v4.new_code_cell("raise ValueError('past the last slider')"))
    second = build(course)
    assert second.returncode == 0, second.stderr
    assert "Drew" not in second.stdout
    assert not (book / "docs" / "extra.html").exists()

    good = files(book)
    links = "[A chapter](99_gone.ipynb), [a heading](00_first.ipynb#gone), ![a picture](gone.png)"
    add_cells(chapter, v4.new_markdown_cell(links))
    third = build(course)
    assert third.returncode == 1
    assert third.stderr.count("23_second.ipynb") >= 3, third.stderr
    assert "cell 7" in third.stderr and "99_gone" in third.stderr
    assert files(book) == good


def test_the_command_will_not_replace_the_course(course):
    before = files(course)
    run = build(course, "notebooks")
    assert run.returncode == 1 and "did not write" in run.stderr
    assert files(course) == before


def test_changed_code_is_run_again_and_a_failure_is_not_cached(course):
    chapter = course / "notebooks" / "00_first.ipynb"
    cache = course / "cache"
    notice = v4.new_output(
        "stream", text="Shown at a = 1. Run this cell in JupyterLab for the slider.\n"
    )
    add_cells(chapter, v4.new_code_cell("pass", outputs=[notice]))
    assert frames.draw_all([chapter], cache, jobs=1) == {chapter: []}
    assert len(list(cache.iterdir())) == 1

    chapter.write_text(chapter.read_text().replace('"pass"', '"1 / 0"'))
    with pytest.raises(BookError, match=r"(?s)00_first.ipynb failed.*ZeroDivisionError"):
        frames.draw_all([chapter], cache, jobs=1)
    assert list(cache.iterdir()) == []
