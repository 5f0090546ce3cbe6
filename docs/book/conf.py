"""Sphinx's settings for `make book`, which supplies the title and stages the sources."""

from typing import Any

from sphinx.application import Sphinx

from tools.book import FILES
from tools.book.assets import MATHJAX_SCRIPT

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "tools.book.assets",
    "tools.book.folds",
    "tools.book.passages",
]
exclude_patterns = [FILES]
templates_path = ["templates"]

# Markdown, as JupyterLab and GitHub read it.
nb_execution_mode = "off"
nb_render_text_lexer = "none"
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_dmath_allow_labels = False
myst_disable_syntax = ["myst_block_break", "myst_line_comment", "myst_target"]
myst_heading_anchors = 6

# The reference.
default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
autosummary_generate = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

# The site.
html_theme = "sphinx_book_theme"
html_theme_options = {
    "article_header_end": ["download.html", "article-header-buttons.html"],
    "back_to_top_button": False,
    "footer_content_items": [],
    "navbar_persistent": [],  # or a second header appears, and takes over the phone's menu
    "navigation_with_keys": False,  # the arrow keys belong to the sliders
    "toc_title": "On this page",
    "use_download_button": False,  # it would offer the staged copy
    "use_fullscreen_button": False,
}
html_context = {"default_mode": "auto"}
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = [("maths.js", {"priority": 100}), ("book.js", {"defer": "defer"})]
html_favicon = "static/icon.svg"
html_copy_source = False
html_domain_indices = False
html_use_index = False
html_show_search_summary = False  # see tools/book/passages.py
mathjax_path = f"mathjax/{MATHJAX_SCRIPT}"
myst_update_mathjax = False


def skip_tuple_fields(app: Sphinx, kind: str, name: str, member: Any, *unused: Any) -> bool | None:
    """Leave out a named tuple's fields, which its class describes and Python only numbers."""
    if str(member.__doc__).startswith("Alias for field number"):
        return True
    return None


def setup(app: Sphinx) -> None:
    """Connect the hook above."""
    app.connect("autodoc-skip-member", skip_tuple_fields)
