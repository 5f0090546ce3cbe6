"""What a reader does with the built book, in Chromium."""

import io
import re
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).parents[2]
CHAPTER = "notebooks/10_metropolis_hastings"

SETTINGS = [
    ("file", "desktop", "light"),
    ("file", "phone", "dark"),
    ("http", "desktop", "dark"),
    ("http", "phone", "light"),
]


def expect(thing):
    from playwright.sync_api import expect

    return expect(thing)


def greys(element):
    return np.array(Image.open(io.BytesIO(element.screenshot())).convert("L"))


@pytest.mark.parametrize(("scheme", "width", "theme"), SETTINGS)
def test_a_reader_works_through_a_chapter(new_reader, scheme, width, theme):
    reader = new_reader(scheme, width, color_scheme=theme)
    page = reader.open("index.html")
    if width == "phone":
        page.locator(".primary-toggle:visible").click()
    sidebar = page.locator(".bd-docs-nav")
    expect(sidebar.get_by_text("Part II: Markov chains")).to_be_visible()
    sidebar.get_by_role("link", name="10. Metropolis–Hastings").click()
    page.wait_for_url(f"**/{CHAPTER}.html")
    page.evaluate("MathJax.startup.promise")

    look_at_the_page(page, theme)
    watch_the_animation(page)
    open_the_folds(page)
    move_the_slider(page)
    download_the_notebook(page)

    page.locator("a.right-next").click()
    expect(page.locator("article h1")).to_contain_text("11. Has it converged")
    expect(page.locator("a.left-prev")).to_have_attribute("href", f"{Path(CHAPTER).name}.html")


def look_at_the_page(page, theme):
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    paragraph = greys(page.locator("article p").first)
    assert (np.median(paragraph) < 128) == (theme == "dark")
    assert (np.median(greys(page.locator(".slider-control"))) < 128) == (theme == "dark")
    formula = page.locator("article div.math mjx-container").first
    assert np.ptp(greys(formula)) > 128
    fonts = page.evaluate("[...document.fonts].map(font => `${font.family} ${font.status}`)")
    assert "MJXTEX-I loaded" in fonts


def watch_the_animation(page):
    film = page.locator(".cell", has_text="Animation:").first.locator("img")
    film.scroll_into_view_if_needed()
    expect(film).not_to_have_js_property("naturalWidth", 0)
    assert np.median(greys(film)) > 200, "a picture needs its pale ground in both themes"
    frames = set()
    deadline = time.monotonic() + 120
    while len(frames) < 3:
        assert time.monotonic() < deadline, "the animation stands still"
        frames.add(film.screenshot())


def open_the_folds(page):
    checks = page.locator(".cell.tag_verify").first
    expect(checks.locator(".cell_output")).to_be_visible()
    solution = page.locator(".cell.solution").first
    on_paper = page.locator(".solution:not(.cell)").first
    for fold, label, hidden in [
        (checks, "Checks: ", [".cell_input"]),
        (solution, "Solution 1", [".cell_input", ".cell_output"]),
        (on_paper, "Solution 4", ["div.math mjx-container"]),
    ]:
        for part in hidden:
            expect(fold.locator(part).first).to_be_hidden()
        fold.locator("summary", has_text=label).click()
        for part in hidden:
            expect(fold.locator(part).first).to_be_visible()


def move_the_slider(page):
    slider = page.locator(".slider")
    control = page.get_by_role("slider", name="step size")
    picture = slider.locator("img:visible")
    expect(slider.locator("output")).to_have_text("0.6")
    before = picture.screenshot()
    places = [slider.bounding_box(), control.bounding_box()]

    control.press("ArrowLeft")
    expect(slider.locator("output")).to_have_text("0.3")
    assert picture.screenshot() != before
    control.press("ArrowRight")
    assert picture.screenshot() == before

    control.click(position={"x": places[1]["width"] - 2, "y": places[1]["height"] / 2})
    expect(control).to_have_attribute("aria-valuetext", "30")
    expect(picture).to_have_attribute("alt", "The figure at step size = 30.")
    assert [slider.bounding_box(), control.bounding_box()] == places


def download_the_notebook(page):
    with page.expect_download() as started:
        page.get_by_role("link", name="Download this notebook").click()
    assert started.value.suggested_filename == f"{Path(CHAPTER).name}.ipynb"
    assert started.value.path().read_bytes() == (ROOT / f"{CHAPTER}.ipynb").read_bytes()


@pytest.mark.parametrize(("scheme", "width"), [("file", "desktop"), ("http", "phone")])
def test_search_finds_a_chapter_and_quotes_it(new_reader, scheme, width):
    page = new_reader(scheme, width).open("index.html")
    page.locator(".search-button__button:visible").click()
    page.locator("input[name=q]:visible").fill("detailed balance")
    page.keyboard.press("Enter")
    result = page.locator("ul.search li", has_text="9. Markov chains").first
    expect(result.locator(".context")).to_contain_text("detailed balance")
    result.get_by_role("link").click()
    expect(page).to_have_url(re.compile(r"/notebooks/09_markov_chains\.html#."))


def test_a_chapter_reads_without_javascript(new_reader):
    reader = new_reader(java_script_enabled=False)
    page = reader.page
    page.goto(f"{reader.top}{CHAPTER}.html")
    expect(page.locator(".slider img:visible")).to_have_attribute("data-stop", "0.6")
    expect(page.locator(".slider input")).to_be_disabled()


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_a_table_follows_the_theme(new_reader, theme):
    page = new_reader(color_scheme=theme).open("notebooks/22_your_own_problem.html")
    for row in page.locator("table.dataframe").first.locator("tr").all():
        pixels = greys(row.locator("th, td").last)
        assert (np.median(pixels) < 128) == (theme == "dark")
        assert np.ptp(pixels) > 128
