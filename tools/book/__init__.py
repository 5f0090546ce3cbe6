"""Write the course as a static site, from the outputs stored in its notebooks."""

from pathlib import Path

#: The checkout that holds this tool, its configuration and `mclib`.
ROOT = Path(__file__).resolve().parents[2]
#: The folder of the staged sources that is copied, unchanged, to the top of the site.
FILES = "_files"


class BookError(Exception):
    """The book cannot be built, for a reason that the message gives."""
