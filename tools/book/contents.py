"""What the book holds, and in what order: read from the README and from the disk."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import nbformat

from tools.book import BookError

PART_ROW = re.compile(r"\|\s*\|\s*\*\*(?P<title>.+?)\*\*\s*\|")
CHAPTER_ROW = re.compile(
    r"\|\s*(?P<number>\d+)\s*"
    r"\|\s*\[(?P<title>.+?)\]\((?P<path>notebooks/[^/)]+\.ipynb)\)\s*"
    r"\|(?P<summary>.*)\|"
)


@dataclass(frozen=True)
class Chapter:
    """A row of the README's table. Its path, like all those here, is relative to the course."""

    number: int
    title: str
    path: Path
    summary: str


@dataclass(frozen=True)
class Part:
    """A run of chapters. Those before the table's first part have an empty title."""

    title: str
    chapters: list[Chapter] = field(default_factory=list)


@dataclass(frozen=True)
class Contents:
    """Every page that the book takes from the course."""

    title: str
    readme: str
    parts: list[Part]
    sweeps: list[Path]
    manual: list[Path]

    @property
    def chapters(self) -> list[Chapter]:
        """The chapters of all the parts."""
        return [chapter for part in self.parts for chapter in part.chapters]


def read(course: Path) -> Contents:
    """Find the course's pages, and make sure that the README lists each chapter once."""
    if not (course / "README.md").is_file():
        raise BookError(f"{course} has no README.md: build the book from the top of the course")
    readme = (course / "README.md").read_text(encoding="utf-8")
    heading = re.match(r"# (.+)", readme)
    if not heading:
        raise BookError("README.md must begin with the course's title, as '# Title'")
    parts = read_parts(readme)
    chapters = [chapter.path for part in parts for chapter in part.chapters]
    _compare(chapters, _find(course, "notebooks/[0-9][0-9]*.ipynb"))
    prose = "".join(_prose(course / path) for path in chapters)
    sweeps = _by_last_mention(_find(course, "notebooks/sweeps/*.ipynb"), prose)
    manual = _by_last_mention(_find(course, "docs/*.md"), readme)
    return Contents(heading[1], readme, parts, sweeps, manual)


def read_parts(readme: str) -> list[Part]:
    """Read the README's table of chapters."""
    parts = [Part("")]
    for line in readme.splitlines():
        if row := PART_ROW.match(line):
            parts.append(Part(row["title"]))
        elif row := CHAPTER_ROW.match(line):
            summary = row["summary"].strip()
            chapter = Chapter(int(row["number"]), row["title"], Path(row["path"]), summary)
            parts[-1].chapters.append(chapter)
    return [part for part in parts if part.chapters]


def read_notebook(path: Path) -> nbformat.NotebookNode:
    """Read a notebook, or say which one is damaged."""
    try:
        return nbformat.read(path, as_version=4)
    except (ValueError, nbformat.ValidationError) as error:
        raise BookError(f"{path} is not a notebook that can be read: {error}") from None


def _compare(listed: list[Path], on_disk: list[Path]) -> None:
    for path in on_disk:
        if path not in listed:
            raise BookError(
                f"{path} is not in the README's table of chapters: "
                f"add a row such as | {path.name[:2]} | [Title]({path}) | Summary |"
            )
    for path in listed:
        if path not in on_disk:
            raise BookError(f"the README's table lists {path}, but there is no such chapter")
        if listed.count(path) > 1:
            raise BookError(f"the README's table lists {path} more than once")
    if not listed:
        raise BookError("there are no chapters in notebooks/")


def _find(course: Path, pattern: str) -> list[Path]:
    found = [path for path in course.glob(pattern) if not path.name.startswith(".")]
    return sorted(path.relative_to(course) for path in found)


def _prose(path: Path) -> str:
    cells = read_notebook(path).cells
    return "".join(cell.source for cell in cells if cell.cell_type == "markdown")


def _by_last_mention(paths: list[Path], text: str) -> list[Path]:
    """Order pages as `text` links to them, and put those that it never does at the end."""
    places = {path: text.rfind(f"/{path.name})") for path in paths}
    return sorted(paths, key=lambda path: (places[path] < 0, places[path]))
