"""Lay out Sphinx's sources in the course's own shape, so that its links work as they stand."""

import io
import json
import re
import shutil
from pathlib import Path

import nbformat
import pandas as pd
from PIL import Image

from tools.book import FILES, cells, front, reference
from tools.book.contents import Contents, read_notebook
from tools.book.frames import Slider
from tools.book.pictures import Gallery

LINK = re.compile(r"\]\(([^)#:\s]+)")


def write(
    course: Path, contents: Contents, sliders: dict[Path, list[Slider]], sources: Path
) -> None:
    """Fill the new folder `sources`."""
    pages = reference.pages(course / "mclib")
    gallery = Gallery(sources / FILES, Path("index.md"))
    pages[gallery.page] = front.page(course, contents, list(pages)[:1], gallery)
    pages[Path("README.md")] = contents.readme.replace(contents.title, "Running the course", 1)
    for path in contents.manual:
        pages[path] = (course / path).read_text(encoding="utf-8")
    for path, text in pages.items():
        _place(sources / path).write_text(text, encoding="utf-8")
        _copy_linked_files(text, course, path, sources)

    for path in [chapter.path for chapter in contents.chapters] + contents.sweeps:
        _write_notebook(course, path, sliders.get(course / path, []), sources)


def differences(notebook: nbformat.NotebookNode, sliders: list[Slider]) -> list[Slider]:
    """Return the sliders whose starting frame is not, pixel for pixel, a stored picture."""
    if not sliders:
        return []
    stored = {_pixels(png) for png in cells.stored_pictures(notebook)}
    return [s for s in sliders if _pixels(s.frames[s.first].read_bytes()) not in stored]


def _write_notebook(course: Path, path: Path, sliders: list[Slider], sources: Path) -> None:
    _write_download((course / path).read_bytes(), _place(sources / FILES / path))
    notebook = read_notebook(course / path)
    # Another machine's fonts can move a pixel, so this is no reason to stop.
    for slider in differences(notebook, sliders):
        print(f"Note: {path} stores a different picture at {slider.setting(slider.first)}")
    table = Path("figures", "sweeps", f"{path.stem}.csv")
    if (course / table).exists():
        notebook.cells.append(nbformat.v4.new_markdown_cell(_results(course, table)))
    cells.rewrite(notebook, sliders, Gallery(sources / FILES, path))
    nbformat.write(notebook, _place(sources / path))
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            _copy_linked_files(cell.source, course, path, sources)


def _write_download(stored: bytes, copy: Path) -> None:
    copy.write_bytes(stored)
    # Under file:// a browser shows a linked notebook as text, but book.js can save it from this.
    copy.with_suffix(".ipynb.js").write_text(f"saveNotebook({json.dumps(stored.decode())});\n")


def _results(course: Path, table: Path) -> str:
    results = pd.read_csv(course / table).drop(columns=["point", "seed"], errors="ignore")
    html = results.to_html(index=False, na_rep="", float_format="{:.4g}".format)
    return (
        "## The stored table\n\n"
        f"There is a row for each run: [{table.name}](../../{table.as_posix()}).\n\n"
        f"<details><summary>All {len(results)} rows</summary>\n\n"
        f'<div class="scrolling no-search" tabindex="0">{html}</div>\n\n'
        "</details>"
    )


def _copy_linked_files(text: str, course: Path, page: Path, sources: Path) -> None:
    """Bring along the pictures and downloads that a page links to; Sphinx reports the missing."""
    for link in LINK.findall(text):
        target = (course / page.parent / link).resolve()
        is_page = target.suffix in {".md", ".ipynb"}
        if target.is_file() and target.is_relative_to(course) and not is_page:
            shutil.copyfile(target, _place(sources / target.relative_to(course)))


def _place(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _pixels(png: bytes) -> bytes:
    return Image.open(io.BytesIO(png)).convert("RGB").tobytes()
