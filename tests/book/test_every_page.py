"""Each page of the built book, opened in Chromium."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

FAULTS = r"""() => {
    const article = document.querySelector("article");
    const all = selector => [...article.querySelectorAll(selector)];
    const prose = article.cloneNode(true);
    prose.querySelectorAll("pre, code, style, script, mjx-container").forEach(one => one.remove());
    return [
        ...all("mjx-merror").map(error => `maths error: ${error.dataset.mjxError}`),
        ...all(".math:not(:has(mjx-container))").map(maths => `not typeset: ${maths.textContent}`),
        ...prose.textContent.match(/.{0,30}(\$|\\[a-zA-Z(\[]|\*\*\w+\*\*|`|\]\().{0,30}/g) ?? [],
    ];
}"""

# The theme clips what overflows, so the page's own width is not evidence enough.
TOO_WIDE = """() => {
    const width = document.documentElement.clientWidth;
    const found = document.documentElement.scrollWidth > width ? ["the page"] : [];
    const visit = parent => {
        for (const child of parent.querySelectorAll(":scope > :not(mjx-assistive-mml)")) {
            if (child.getBoundingClientRect().right > width + 1) {
                found.push(child.outerHTML.slice(0, 200));
            } else if (!["auto", "scroll"].includes(getComputedStyle(child).overflowX)) {
                visit(child);
            }
        }
    };
    visit(document.querySelector("article"));
    return found;
}"""

OPEN_FOLDS = "document.querySelectorAll('article details').forEach(fold => fold.open = true)"


def test_every_page_is_local_typeset_and_fits_a_phone(book, new_reader):
    reader = new_reader("file", "phone")
    pages = [page for page in book.rglob("*.html") if "_static" not in page.parts]
    assert len(pages) > len(list(ROOT.glob("notebooks/*.ipynb")))
    formulas = 0
    for path in sorted(pages):
        if path.name == "search.html":  # it has no article, and tests of its own
            continue
        page = reader.open(path.relative_to(book).as_posix())
        page.evaluate(OPEN_FOLDS)
        for fault in page.evaluate(FAULTS) + page.evaluate(TOO_WIDE):
            reader.note(fault)
        formulas += page.locator("article mjx-container").count()
    assert formulas > 1000


@pytest.mark.parametrize("scheme", ["file", "http"])
def test_these_checks_notice_a_fault(new_reader, scheme):
    reader = new_reader(scheme, "phone")
    page = reader.open("notebooks/00_start_here.html")
    assert page.evaluate(FAULTS) + page.evaluate(TOO_WIDE) + reader.problems == []
    faulty = r"""
        <p>raw $x$</p> <p class="math">\(\nonsense\)</p> <p style="width: 900px">wide</p>
        <img src="missing.png"> <img src="../../beside-the-book.png">"""
    add = "(article, html) => article.insertAdjacentHTML('beforeend', html)"
    page.locator("article").evaluate(add, faulty)
    page.evaluate("MathJax.typesetPromise()")
    page.wait_for_function("[...document.images].slice(-2).every(image => image.complete)")
    faults = " ".join(page.evaluate(FAULTS))
    assert "raw $x$" in faults and "maths error" in faults
    assert "900px" in " ".join(page.evaluate(TOO_WIDE))
    problems = " ".join(reader.problems)
    assert "missing.png" in problems and "asked for" in problems
    reader.problems.clear()
