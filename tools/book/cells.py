"""Rewrite a notebook's cells for the book: pictures, sliders, tables and folded prose."""

import base64
import re
from collections.abc import Iterator
from html import escape

from nbformat import NotebookNode, v4

from tools.book import BookError
from tools.book.frames import NOTICE, Slider, stored_settings
from tools.book.pictures import Gallery

SUMMARY = re.compile(r"(?m)^(?P<indent> *)<details>\s*<summary>(?P<label>.+?)</summary> *$")
FENCE = "`" * 6  # longer than any that a cell will hold


def rewrite(notebook: NotebookNode, sliders: list[Slider], gallery: Gallery) -> None:
    """Change the cells in place. None is added or dropped, so warnings name the right one."""
    waiting = iter(sliders)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = _outputs(cell, waiting, gallery)
        elif cell.cell_type == "markdown":
            cell.source = _prose(cell.source, cell.metadata.get("tags", []))


def stored_pictures(notebook: NotebookNode) -> Iterator[bytes]:
    """Yield the pictures that a reader sees without opening a solution."""
    for cell in notebook.cells:
        if "solution" in cell.metadata.get("tags", []):
            continue
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                yield base64.b64decode(output.data["image/png"])


def _prose(source: str, tags: list[str]) -> str:
    # Blank lines end the raw HTML, so that Markdown and maths work in the label and below it.
    spaced = r"\g<indent><details><summary>\n\n\g<indent>\g<label>\n\n\g<indent></summary>\n"
    source = SUMMARY.sub(spaced, source)
    if "solution" in tags:
        return f"{FENCE}{{container}} solution no-search\n{source}\n{FENCE}"
    return source


def _outputs(cell: NotebookNode, sliders: Iterator[Slider], gallery: Gallery) -> list[NotebookNode]:
    # A cell's printing is stored in one piece, so a slider's picture is known by its alt text.
    unplaced = [_next_slider(sliders, setting, gallery) for setting in stored_settings(cell)]
    outputs = []
    for output in cell.outputs:
        data = output.get("data", {})
        if output.output_type == "stream":
            outputs += _printed(NOTICE.sub("", output.text))
        elif "image/png" in data:
            alt = _alt(output, gallery)
            if unplaced and unplaced[0].alt == alt:
                outputs.append(_html(gallery.slider(unplaced.pop(0))))
            else:
                outputs.append(_html(gallery.picture(base64.b64decode(data["image/png"]), alt)))
        elif "text/html" in data:
            outputs.append(_html(f'<div class="scrolling" tabindex="0">{data["text/html"]}</div>'))
        else:
            outputs.append(output)
    if unplaced:
        raise _out_of_date(gallery)
    return outputs


def _printed(text: str) -> list[NotebookNode]:
    if not text:
        return []
    if text.startswith("✓"):  # sentences may wrap, where columns of numbers must not
        return [_html(f'<pre class="verdicts">{escape(text)}</pre>')]
    return [v4.new_output("stream", text=text)]


def _next_slider(sliders: Iterator[Slider], setting: str, gallery: Gallery) -> Slider:
    slider = next(sliders, None)
    if slider is None or slider.setting(slider.first) != setting:
        raise _out_of_date(gallery)
    return slider


def _out_of_date(gallery: Gallery) -> BookError:
    return BookError(
        f"{gallery.page} stores a slider that its code no longer draws: "
        "refresh its outputs with `make notebooks`"
    )


def _alt(output: NotebookNode, gallery: Gallery) -> str:
    alt = output.metadata.get("image/png", {}).get("alt")
    if not alt:
        raise BookError(f"{gallery.page} has a picture without alt text: use plots.show for it")
    return alt


def _html(html: str) -> NotebookNode:
    return v4.new_output("display_data", data={"text/html": html})
