"""The course's files, and a copy's record of which versions of them it was given."""

import json
import os
import shutil
from contextlib import suppress
from pathlib import Path

from mclib.desk.editions import digest, unstamped

RECORD = ".mclib-files.json"


def course_files(course: Path) -> list[str]:
    """List the files that a copy is made of, by their paths within the course."""
    if not (course / "notebooks").is_dir():
        raise ValueError("this installation has no copy of the course; install mclib again")
    patterns = ["README.md", "notebooks/**/*", "docs/*.md", "figures/**/*"]
    found = [path for pattern in patterns for path in sorted(course.glob(pattern))]
    names = [path.relative_to(course) for path in found if path.is_file()]
    hidden = (".", "__pycache__")
    return [name.as_posix() for name in names if not any(p.startswith(hidden) for p in name.parts)]


def write(path: Path, data: bytes) -> None:
    """Put `data` in a file, which at no moment is half written. A link stays a link."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    prefix = f".{path.name}.unfinished-"
    for other in path.parent.iterdir():
        if other.name.startswith(prefix):  # from a run that was killed
            other.unlink(missing_ok=True)
    unfinished = path.with_name(f"{prefix}{os.getpid()}")
    try:
        with unfinished.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, unfinished)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


class Record:
    """Every version that the course has given a copy of each file; notebooks keep their own.

    If it is lost or damaged, the files pass for the reader's, and so are left alone.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / RECORD
        self.digests: dict[str, list[str]] = {}
        with suppress(OSError, ValueError, AttributeError, TypeError):
            stored = json.loads(self.path.read_bytes())
            self.digests = {name: list(versions) for name, versions in stored.items()}

    def gave(self, name: str, data: bytes) -> bool:
        """Say whether a file that holds `data` is as the course gave it."""
        return digest(data) in self.digests.get(name, []) + unstamped().get(name, [])

    def add(self, files: dict[str, bytes]) -> None:
        """Note files that are about to be written, so that a run killed later is no loss."""
        plain = [name for name in files if not name.endswith(".ipynb")]
        for name in plain:
            self.digests.setdefault(name, []).append(digest(files[name]))
        if plain:
            self.save()

    def save(self) -> None:
        """Write the record."""
        write(self.path, json.dumps(self.digests, indent=1, sort_keys=True).encode())


def copy_course(course: Path, folder: Path) -> tuple[int, int]:
    """Copy the files that `folder` lacks; return how many those were, and how many it had."""
    names = course_files(course)
    lacking = [name for name in names if not os.path.lexists(folder / name)]
    files = {name: (course / name).read_bytes() for name in lacking}
    Record(folder).add(files)
    for name, data in files.items():
        write(folder / name, data)
    return len(lacking), len(names) - len(lacking)
