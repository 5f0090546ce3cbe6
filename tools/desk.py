"""Open the reader's own copy of the course in JupyterLab, making it on first use."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from mclib.desk import editions, update
from mclib.desk.files import Record, copy_course, write
from mclib.desk.merge import merge
from tools import lab


def git(course: Path, *arguments: str) -> bytes:
    """Return what git prints, or nothing if the course is not a checkout or git is absent."""
    if not (course / ".git").exists() or not shutil.which("git"):
        return b""
    return subprocess.run(["git", *arguments], cwd=course, capture_output=True).stdout


def changed_files(course: Path) -> list[str]:
    """List the files of notebooks/ that differ from the last commit, or are not in it."""
    tracked = git(course, "diff", "-z", "--name-only", "HEAD", "--", "notebooks")
    untracked = git(course, "ls-files", "-z", "--others", "--exclude-standard", "notebooks")
    return [os.fsdecode(name) for name in (tracked + untracked).split(b"\0") if name]


def own_cells(notebook: editions.Notebook, name: str) -> int:
    """Count the cells that the course did not write."""
    return len(set(editions.fingerprints(notebook)) - set(editions.edition(notebook, name)))


def has_work(path: Path, name: str) -> bool:
    """Say whether a changed file is more than a notebook that was opened, run or renewed."""
    try:
        return own_cells(editions.parse(path.read_bytes()), name) > 0
    except ValueError:
        return True


def reconciled(course: Path, name: str) -> bytes | None:
    """Merge the two sides of a notebook that git could not, if it is one of those."""
    try:
        sides = [editions.parse(git(course, "show", f":{stage}:{name}")) for stage in (2, 3)]
    except ValueError:
        return None
    # Which side is the reader's depends on whether it was a merge, a rebase or a stash.
    newest, copy = sorted(sides, key=lambda side: own_cells(side, name))
    return editions.encode(merge(copy, newest, name)[0])


def create(course: Path, desk: Path) -> list[str]:
    """Make the desk in one step, and return the files that had the reader's work in them."""
    unfinished = course / ".build" / "desk"
    shutil.rmtree(unfinished, ignore_errors=True)
    copy_course(course, unfinished)
    changed = [name for name in changed_files(course) if (unfinished / name).is_file()]
    record = Record(unfinished)
    for name in changed:
        record.digests.pop(name, None)  # or an update would take it for the course's
        if name.endswith(".ipynb") and (notebook := reconciled(course, name)):
            write(unfinished / name, notebook)
    record.save()
    unfinished.rename(desk)
    return [name for name in changed if has_work(desk / name, name)]


def prepare(course: Path, desk: Path) -> None:
    """Make the desk if there is none, and say what the reader may want to do next."""
    if desk.exists() and any(desk.iterdir()):
        if update.plan(course, desk).changes:
            print(f"The course has changed since {desk}/ was made: `make update` brings that in.")
        return
    changed = create(course, desk)
    print(f"Made {desk}/, your own copy of the course. Git ignores it.")
    if changed:
        print("Your work in these files came along, and the originals are untouched:")
        print(*[f"  {name}" for name in changed], sep="\n")
        print("docs/desk.md says how to return notebooks/ to the course's text.")


def main() -> None:
    """Become the JupyterLab server. Arguments are passed along."""
    desk = Path("desk")
    try:
        prepare(Path(), desk)
    except (ValueError, OSError) as error:
        sys.exit(f"Cannot open the desk: {error}")
    sys.stdout.flush()
    os.chdir(desk)
    lab.main()


if __name__ == "__main__":
    main()
