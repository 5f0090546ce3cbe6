"""The front page: the README's opening, a card for each chapter, and the sidebar's contents."""

import re
from pathlib import Path
from string import Template

from tools.book import ROOT
from tools.book.cells import stored_pictures
from tools.book.contents import Chapter, Contents, read_notebook
from tools.book.pictures import Gallery

TEMPLATE = ROOT / "docs" / "book" / "templates" / "front.md"
PICTURE_AND_CAPTION = re.compile(r"(?ms)^!\[.+?\)\n(\n\*[^*].*?\*$)?")


def page(course: Path, contents: Contents, reference: list[Path], gallery: Gallery) -> str:
    """Return the page as MyST Markdown."""
    paragraphs = contents.readme.split("\n\n")
    picture = PICTURE_AND_CAPTION.search(contents.readme)
    parts = []
    for part in contents.parts:
        if part.title:
            parts.append(f"### {part.title}")
        cards = [_card(course, chapter, gallery) for chapter in part.chapters]
        parts.append("\n".join(["```{container} cards no-search", *cards, "```"]))
    return Template(TEMPLATE.read_text(encoding="utf-8")).substitute(
        title=contents.title,
        opening=paragraphs[1],
        picture=picture[0] if picture else "",
        first_chapter=contents.chapters[0].path.as_posix(),
        parts="\n\n".join(parts),
        sidebar=_sidebar(course, contents, reference),
    )


def _card(course: Path, chapter: Chapter, gallery: Gallery) -> str:
    png = next(stored_pictures(read_notebook(course / chapter.path)), None)
    thumbnail = gallery.thumbnail(png) if png else ""
    return f"- {thumbnail}[{_label(chapter)}]({chapter.path.as_posix()}) {chapter.summary}"


def _label(chapter: Chapter) -> str:
    return f"{chapter.number}. {chapter.title}"


def _sidebar(course: Path, contents: Contents, reference: list[Path]) -> str:
    groups = []
    for part in contents.parts:
        entries = [_entry(chapter.path, _label(chapter)) for chapter in part.chapters]
        groups.append((part.title, entries))
    sweeps = [_entry(path, _sweep_label(course / path)) for path in contents.sweeps]
    groups.append(("Sweeps", sweeps))
    groups.append(("Manual", [_entry(path) for path in [Path("README.md"), *contents.manual]]))
    groups.append(("Reference", [_entry(path) for path in reference]))
    return "\n\n".join(_toctree(caption, entries) for caption, entries in groups if entries)


def _sweep_label(path: Path) -> str:
    """Drop the "Sweep:" from a title, since the sidebar's caption says it."""
    title = re.match(r"# Sweep: (.)(.*)", read_notebook(path).cells[0].source)
    return title[1].upper() + title[2] if title else ""


def _entry(path: Path, label: str = "") -> str:
    name = path.with_suffix("").as_posix()
    return f"{label} <{name}>" if label else name


def _toctree(caption: str, entries: list[str]) -> str:
    options = [":hidden:"]
    if caption:
        options.append(f':caption: "{caption}"')
    return "\n".join(["```{toctree}", *options, "", *entries, "```"])
