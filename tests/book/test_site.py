"""The files of the built book, against the course that they came from."""

import base64
import importlib
import io
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
from PIL import Image

from tools.book import contents, reference
from tools.chapters import FOLDED_TAGS, execute

ROOT = Path(__file__).parents[2]
CHAPTERS = sorted(ROOT.glob("notebooks/[0-9][0-9]*.ipynb"))
NOTEBOOKS = CHAPTERS + sorted(ROOT.glob("notebooks/sweeps/*.ipynb"))


@pytest.fixture(scope="module")
def pages(book):
    from bs4 import BeautifulSoup

    def parse(path):
        # Most of a page's tags colour its code, and they are slow to parse.
        html = re.sub(r'<span class="\w{1,3}">([^<]*)</span>', r"\1", path.read_text("utf-8"))
        return BeautifulSoup(html, "html.parser")

    return {path: parse(path) for path in book.rglob("*.html") if "_static" not in path.parts}


def page_of(source):
    return ROOT / "book" / source.relative_to(ROOT).with_suffix(".html")


def pixels(png):
    return np.array(Image.open(io.BytesIO(png)).convert("RGB"))


def test_every_link_and_anchor_resolves_inside_the_book(book, pages):
    anchors = {path: {tag["id"] for tag in page.find_all(id=True)} for path, page in pages.items()}
    broken = []
    followed = 0
    for path, page in pages.items():
        for tag in page.select("[href], [src], form[action]"):
            address = tag.get("href") or tag.get("src") or tag["action"]
            link = urlsplit(address)
            if link.scheme or link.netloc:
                if tag.name != "a" or link.scheme not in {"http", "https", "mailto"}:
                    broken.append((path.name, address))
                continue
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            found = target.is_file() and target.is_relative_to(book.resolve())
            if not found or (link.fragment and unquote(link.fragment) not in anchors[target]):
                broken.append((path.name, address))
            followed += 1
    assert not broken
    assert followed > 1000


def test_next_and_previous_pass_through_every_page(book, pages):
    route = [book / "index.html"]
    while link := pages[route[-1]].select_one("a.right-next"):
        following = (route[-1].parent / link["href"]).resolve()
        back = pages[following].select_one("a.left-prev")
        assert (following.parent / back["href"]).resolve() == route[-1]
        route.append(following)
    assert route[1 : len(CHAPTERS) + 1] == [page_of(path) for path in CHAPTERS]
    assert {page_of(path) for path in [*NOTEBOOKS, *ROOT.glob("docs/*.md")]} < set(route)
    assert set(route) == set(pages) - {book / "search.html"}


@pytest.mark.parametrize("source", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_page_has_its_notebook_s_folds_pictures_and_download(pages, source):
    path = page_of(source)
    page = pages[path]
    download = path.parent / page.select_one("a[download].download-notebook")["href"]
    assert download.read_bytes() == source.read_bytes()

    code = [cell for cell in contents.read_notebook(source).cells if cell.cell_type == "code"]
    folded = [cell for cell in code if FOLDED_TAGS & set(cell.metadata.get("tags", []))]
    labels = [f"# {label.text}" for label in page.select(".cell > details > summary")]
    assert labels == [cell.source.splitlines()[0] for cell in folded]
    assert not page.select(".cell.solution > .cell_output, details[open] .cell_input")

    outputs = [output for cell in code for output in cell.outputs]
    stored = [output for output in outputs if "image/png" in output.get("data", {})]
    shown = page.select(".picture img, .slider img[data-shown]")
    assert [image["alt"] for image in shown] == [out.metadata["image/png"].alt for out in stored]
    for image, output in zip(shown, stored):
        png = (path.parent / image["src"]).read_bytes()
        stored_png = base64.b64decode(output.data["image/png"])
        if image.has_attr("data-shown"):  # drawn afresh, and another processor may move a point
            assert pixels(png).shape == pixels(stored_png).shape
        else:
            assert png == stored_png

    printed = "".join(output.get("text", "") for output in outputs)
    assert len(page.select(".slider")) == printed.count("Shown at ")
    assert "Run this cell in JupyterLab for the slider" not in page.text
    for slider in page.select(".slider"):
        assert len({image["src"] for image in slider.select("img")}) > 1


@pytest.mark.parametrize("number", [0, 10])
def test_a_slider_starts_on_the_picture_that_its_whole_chapter_draws_here(pages, number):
    path = page_of(CHAPTERS[number])
    shown = pages[path].select_one(".slider img[data-shown]")
    (cell,) = [cell for cell in execute(CHAPTERS[number]).cells if "plots.slider(" in cell.source]
    drawn = base64.b64decode(cell.outputs[-1].data["image/png"])
    assert np.array_equal(pixels((path.parent / shown["src"]).read_bytes()), pixels(drawn))


def test_the_reference_has_every_public_name(book, pages):
    anchors = {tag["id"] for page in pages.values() for tag in page.select("dt.sig[id]")}
    modules = reference.public_modules(ROOT / "mclib")
    assert {"mclib", "mclib.mcmc", "mclib.models.ising"} < set(modules)
    for module in modules:
        for name in importlib.import_module(module).__all__:
            assert f"{module}.{name}" in anchors


def test_no_file_names_this_machine(book):
    places = [str(ROOT), sys.prefix, sys.base_prefix]
    secrets = [f"{place}/".encode() for place in places if place != "/usr"] + [b" object at 0x"]
    for path in book.rglob("*.*"):
        if path.is_file() and path.suffix != ".png":
            text = path.read_bytes()
            assert not [secret for secret in secrets if secret in text], path


def test_git_ignores_the_book_and_its_cache(book):
    if not ((ROOT / ".git").exists() and shutil.which("git")):
        pytest.skip("this copy is not a git checkout")
    status = ["git", "status", "--porcelain", "--", "book", ".build"]
    assert subprocess.check_output(status, cwd=ROOT) == b""
