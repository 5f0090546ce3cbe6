"""Put a finished site in place, without harming a good book or anyone's own files."""

import shutil
import tempfile
from pathlib import Path

from tools.book import BookError

MARK = ".made-by-make-book"


def check(folder: Path) -> None:
    """Refuse a destination, unless it is new, empty, or a book that this tool wrote."""
    if not folder.exists():
        return
    if not folder.is_dir():
        raise BookError(f"{folder} is a file, and the book needs a folder")
    if any(folder.iterdir()) and not (folder / MARK).is_file():
        raise BookError(
            f"{folder} holds files that `make book` did not write, so it will not be replaced: "
            "move it, or choose another folder"
        )


def replace(folder: Path, site: Path) -> None:
    """Move `site` to `folder`, in place of the book that is there."""
    check(folder)
    (site / MARK).write_text("`make book` replaces this folder, and all that is in it.\n")
    folder.parent.mkdir(parents=True, exist_ok=True)
    # A move between disks is slow and can fail, so it ends beside the folder. Renames do the rest.
    with tempfile.TemporaryDirectory(prefix=".book-", dir=folder.parent) as beside:
        new = Path(shutil.move(site, Path(beside, "new")))
        if folder.exists():
            folder.rename(Path(beside, "old"))
        new.rename(folder)
