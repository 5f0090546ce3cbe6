"""Write the course in the current folder as a static site."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from tools.book import ROOT, BookError, contents, folder, frames, stage

NEEDED = ("sphinx", "myst-nb", "sphinx-book-theme", "sphinx-mathjax-offline")


def build(course: Path, destination: Path, jobs: int) -> None:
    """Build the book from scratch, but for the sliders' frames, and put it at `destination`."""
    folder.check(destination)
    found = contents.read(course)
    _check_installed()
    work = course / ".build" / "book"
    notebooks = [chapter.path for chapter in found.chapters] + found.sweeps
    sliders = frames.draw_all([course / path for path in notebooks], work / "frames", jobs)
    print("Writing the pages", flush=True)
    with tempfile.TemporaryDirectory(prefix="stage-", dir=work) as scratch:
        sources = Path(scratch, "sources")
        site = Path(scratch, "site")
        stage.write(course, found, sliders, sources)
        _run_sphinx(found.title, sources, site, jobs)
        folder.replace(destination, site)


def _check_installed() -> None:
    for name in NEEDED:
        try:
            metadata.version(name)
        except metadata.PackageNotFoundError:
            raise BookError(f"{name} is missing: run pip install -e '.[book]'") from None


def _run_sphinx(title: str, sources: Path, site: Path, jobs: int) -> None:
    command = [
        *(sys.executable, "-m", "sphinx", sources, site),
        *("--quiet", "--no-color", "--fail-on-warning", "--keep-going"),
        *("--jobs", str(jobs)),
        *("--conf-dir", ROOT / "docs" / "book"),
        *("--doctree-dir", site.with_name("doctrees")),
        *("--define", f"project={title}"),
        *("--define", f"html_title={title}"),
    ]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if run.returncode:
        complaints = (run.stdout + run.stderr).replace(f"{sources}{os.sep}", "")
        # myst-nb packs a cell's number and a line's into one.
        complaints = re.sub(r"\.ipynb:(\d+)\d{4}:", r".ipynb, cell \1:", complaints)
        raise BookError(f"Sphinx complained:\n{complaints.strip()}")


def main() -> int:
    """Run the command line."""
    parser = argparse.ArgumentParser(prog="python -m tools.book", description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write the site")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes to use")
    args = parser.parse_args()
    if args.jobs < 1:
        parser.error(f"--jobs must be at least 1, not {args.jobs}")
    try:
        build(Path.cwd().resolve(), args.folder.resolve(), args.jobs)
    except BookError as error:
        print(f"The book was not written: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("The book was not written: interrupted", file=sys.stderr)
        return 130
    print(f"Wrote the book. Open {args.folder / 'index.html'} in a browser.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
