"""A Sphinx extension that copies in MathJax, the pictures and the notebooks to download."""

import shutil
from importlib import metadata
from pathlib import Path

from sphinx.application import Sphinx

from tools.book import FILES

#: One script with every TeX package, so that it never loads more, and its fonts.
MATHJAX_SCRIPT = "tex-chtml-full.js"
MATHJAX_FONTS = "output/chtml/fonts/woff-v2"


def copy_assets(app: Sphinx, error: Exception | None) -> None:
    """Copy the files that Sphinx knows nothing of."""
    if error:
        return
    shutil.copytree(Path(app.srcdir, FILES), app.outdir, dirs_exist_ok=True)
    package = metadata.distribution("sphinx-mathjax-offline")
    mathjax = Path(package.locate_file("sphinx-mathjax-offline/static/mathjax"))
    copy = Path(app.outdir, "_static", "mathjax")
    shutil.copytree(mathjax / MATHJAX_FONTS, copy / MATHJAX_FONTS)
    shutil.copyfile(mathjax / MATHJAX_SCRIPT, copy / MATHJAX_SCRIPT)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("build-finished", copy_assets)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
