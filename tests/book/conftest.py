"""The built book, a browser that notes all that goes wrong, and a tiny course to build."""

import functools
import http.server
import threading
from pathlib import Path

import nbformat
import pytest
from nbformat import v4

ROOT = Path(__file__).parents[2]
SUB_PATH = "/someone/course"
WIDTHS = {"desktop": {"width": 1366, "height": 850}, "phone": {"width": 360, "height": 740}}

README = """# A tiny course

It has two chapters.

| | Chapter | |
| --- | --- | --- |
| 0 | [First](notebooks/00_first.ipynb) | Where it starts |
| | **Part IV: the rest** | |
| 23 | [Second](notebooks/23_second.ipynb) | Where it ends |
"""


@pytest.fixture(scope="session")
def book(extras):
    assert (ROOT / "book" / "index.html").exists(), "run `make book` first"
    return ROOT / "book"


@pytest.fixture
def course(tmp_path):
    """Two chapters of prose, in a path with a space and without git."""
    folder = tmp_path / "my course"
    (folder / "notebooks" / "sweeps").mkdir(parents=True)
    (folder / "docs").mkdir()
    (folder / "README.md").write_text(README)
    metadata = {"language_info": {"name": "python", "pygments_lexer": "ipython3"}}
    for name, text in {
        "00_first": "# 0. First\n\nOn to [the second](23_second.ipynb).",
        "23_second": "# 23. Second\n\nThat is all.",
    }.items():
        notebook = v4.new_notebook(cells=[v4.new_markdown_cell(text)], metadata=metadata)
        nbformat.write(notebook, folder / "notebooks" / f"{name}.ipynb")
    return folder


class UnderSubPath(http.server.SimpleHTTPRequestHandler):
    def send_head(self):
        if not self.path.startswith(f"{SUB_PATH}/"):
            return self.send_error(404)
        self.path = self.path.removeprefix(SUB_PATH)
        return super().send_head()

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def addresses(book):
    """The top of the book, as files and under a sub-path of a loopback server."""
    handler = functools.partial(UnderSubPath, directory=book)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield {
            "file": f"{book.as_uri()}/",
            "http": f"http://127.0.0.1:{server.server_port}{SUB_PATH}/",
        }
        server.shutdown()


@pytest.fixture(scope="module")
def browser(extras, chromium):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


class Reader:
    """A tab that may load only what is under `top`, and keeps a list of what went wrong."""

    def __init__(self, browser, top, width, **options):
        self.top = top
        self.problems = []
        self.context = browser.new_context(viewport=WIDTHS[width], **options)
        self.context.route(lambda url: not url.startswith(top), self.refuse)
        self.page = self.context.new_page()
        self.page.set_default_timeout(60_000)
        self.page.on("pageerror", self.note)
        self.page.on("console", self.note_console)
        self.page.on("requestfailed", self.note_failure)
        self.page.on("response", self.note_response)

    def open(self, address):
        self.page.goto(self.top + address)
        self.page.evaluate("window.MathJax?.startup?.promise.then(() => document.fonts.ready)")
        return self.page

    def note(self, problem):
        self.problems.append(f"{self.page.url}: {problem}")

    def refuse(self, route):
        self.note(f"asked for {route.request.url}")
        route.abort()

    def note_console(self, message):
        if message.type == "error":
            self.note(message.text)

    def note_failure(self, request):
        # The first comes of leaving a page or downloading, the second of turning scripts off.
        if request.failure not in {"net::ERR_ABORTED", "csp"}:
            self.note(f"{request.url}: {request.failure}")

    def note_response(self, response):
        if response.status >= 400:
            self.note(f"{response.url}: {response.status}")


@pytest.fixture
def new_reader(browser, addresses):
    """Make readers, and fail the test if anything went wrong for one of them."""
    readers = []

    def make(scheme="file", width="desktop", **options):
        readers.append(Reader(browser, addresses[scheme], width, **options))
        return readers[-1]

    yield make
    problems = [problem for reader in readers for problem in reader.problems]
    for reader in readers:
        reader.context.close()
    assert not problems, "\n".join(problems)
