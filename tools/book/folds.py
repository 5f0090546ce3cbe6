"""A Sphinx extension that folds tagged code under the comment on its first line."""

from html import escape

from docutils import nodes
from sphinx.application import Sphinx

from tools.chapters import FOLDED_TAGS


def fold_cells(app: Sphinx, doctree: nodes.document) -> None:
    """Fold a tagged cell's code. A solution's output goes inside too, and out of the search."""
    for cell in list(doctree.findall(nodes.container)):
        tags = FOLDED_TAGS.intersection(cell.get("cell_metadata", {}).get("tags", []))
        if not tags:
            continue
        label = _label(cell[0].astext(), fallback=min(tags).capitalize())
        if "solution" in tags:
            cell["classes"] += ["solution", "no-search"]
            cell.append(_html("</details>"))
        else:
            cell.insert(1, _html("</details>"))
        cell.insert(0, _html(f"<details><summary>{escape(label)}</summary>"))


def _label(code: str, fallback: str) -> str:
    first_line = code.partition("\n")[0]
    return first_line.lstrip("# ") if first_line.startswith("#") else fallback


def _html(html: str) -> nodes.raw:
    return nodes.raw("", html, format="html")


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("doctree-read", fold_cells)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
