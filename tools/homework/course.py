"""Find the chapters, and add them to an nbgrader course folder."""

import re
import shutil
import tempfile
from pathlib import Path

import nbformat

from tools.homework.convert import Worksheet, convert

NOTEBOOKS = Path(__file__).resolve().parents[2] / "notebooks"
CONFIG = Path(__file__).with_name("shipped") / "nbgrader_config.py"
MARKING = CONFIG.with_name("marking.py")


def find_chapters(wanted: list[str]) -> list[Path]:
    """Return the notebooks that `wanted` names, once each and in the course's order."""
    if not wanted:
        raise ValueError('Name at least one chapter, as in: make homework SET="03 05"')
    chapters = sorted({_find_chapter(word) for word in wanted}, key=lambda path: path.name)
    for first, second in zip(chapters, chapters[1:]):
        if first.stem == second.stem:
            raise ValueError(f"{first} and {second} have the same name: choose one")
    return chapters


def _find_chapter(word: str) -> Path:
    if word.endswith(".ipynb") and Path(word).is_file():
        return Path(word).resolve()
    chapters = sorted(NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))
    for path in chapters:
        number = _number(path)
        if word in (number, number.removeprefix("0"), path.stem, path.name):
            return path
    span = f"{_number(chapters[0])} to {_number(chapters[-1])}"
    raise ValueError(f"There is no chapter {word!r}: give a number from {span}, or a notebook")


def _number(chapter: Path) -> str:
    return chapter.stem.partition("_")[0]


def default_name(chapters: list[Path]) -> str:
    """Name an assignment after its chapters."""
    noun = "chapter" if len(chapters) == 1 else "chapters"
    return "-".join([noun, *map(_number, chapters)])


def add_assignment(folder: Path, name: str, chapters: list[Path]) -> list[Worksheet]:
    """Write ``source/name`` in `folder`, and a configuration if it has none; replace nothing."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]*", name):
        raise ValueError(
            f"{name!r} cannot name an assignment: start with a letter or a digit, "
            "and use only those, '-', '_' and '.'"
        )
    # nbgrader would keep an old release, and students would get that in place of the new source.
    for taken in (folder / "source" / name, folder / "release" / name):
        if taken.exists():
            raise ValueError(f"{taken} exists: choose another name, or move it first")
    stems = {path.stem for path in chapters}
    worksheets = [convert(path, stems) for path in chapters]

    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder) as scratch:
        assignment = Path(scratch, "source", name)
        _write(assignment, worksheets)
        config = Path(shutil.copyfile(CONFIG, Path(scratch, CONFIG.name)))
        (folder / "source").mkdir(exist_ok=True)
        assignment.rename(folder / "source" / name)
        if not (folder / CONFIG.name).exists():
            config.rename(folder / CONFIG.name)
    return worksheets


def _write(assignment: Path, worksheets: list[Worksheet]) -> None:
    for sheet in worksheets:
        markers = assignment / "markers" / sheet.stem
        markers.mkdir(parents=True)
        for marker, script in sheet.markers.items():
            (markers / f"{marker}.py").write_text(script, encoding="utf-8")
        nbformat.write(sheet.notebook, assignment / f"{sheet.stem}.ipynb")
    shutil.copyfile(MARKING, assignment / MARKING.name)
