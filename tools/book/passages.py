"""A Sphinx extension that saves the prose as a script, for search results to quote.

Sphinx's own quotations fetch each page, which fails under file:// and would give solutions away.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx


def save_passages(app: Sphinx, error: Exception | None) -> None:
    """Write each page's paragraphs, with the anchors of their sections."""
    if error:
        return
    pages = {
        f"{name}.html": list(_passages(app.env.get_doctree(name), anchor=""))
        for name in sorted(app.env.found_docs)
    }
    script = f"const PASSAGES = {json.dumps(pages, ensure_ascii=False)};\n"
    Path(app.outdir, "_static", "passages.js").write_text(script, encoding="utf-8")


def add_scripts(app: Sphinx, page: str, *unused: Any) -> None:
    """Give the passages to the search page alone."""
    if page == "search":
        app.add_js_file("passages.js")
        app.add_js_file("quote.js", loading_method="defer")
        app.add_js_file(app.config.mathjax_path, loading_method="defer")


def _passages(node: nodes.Node, anchor: str) -> Iterator[tuple[str, str]]:
    if not isinstance(node, nodes.Element) or "no-search" in node["classes"]:
        return
    if isinstance(node, nodes.paragraph):
        yield anchor, " ".join(_text(node).split())
        return
    if isinstance(node, nodes.section):
        anchor = node["ids"][0]
    for child in node.children:
        yield from _passages(child, anchor)


def _text(node: nodes.Node) -> str:
    if isinstance(node, nodes.math | nodes.math_block):
        return rf"\({node.astext()}\)"
    if isinstance(node, nodes.raw):
        return ""
    if isinstance(node, nodes.Text):
        return node.astext()
    return "".join(_text(child) for child in node.children)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("html-page-context", add_scripts)
    app.connect("build-finished", save_passages)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
