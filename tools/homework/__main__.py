"""Write chosen chapters as an nbgrader assignment, without their solutions."""

import argparse
import os
import shlex
import sys
import sysconfig
from pathlib import Path

from tools.homework import course
from tools.homework.convert import Worksheet


def report(folder: Path, name: str, worksheets: list[Worksheet], had_config: bool) -> None:
    """Print what was written, what it is worth, and what to run next."""
    print(f"Wrote {folder / 'source' / name}/, with its tests in marking.py and markers/")
    for sheet in worksheets:
        print(f"  {sheet.stem}.ipynb: {sheet.coding} autograded, {sheet.written} to mark by hand")
    coding = sum(sheet.coding for sheet in worksheets)
    written = sum(sheet.written for sheet in worksheets)
    print(f"Points: {coding + written} ({coding} autograded, {written} by hand)")

    config = folder / course.CONFIG.name
    if not had_config:
        print(f"Wrote {config}")
    elif config.read_bytes() != course.CONFIG.read_bytes():
        print(f"Kept your {config}: docs/homework.md lists what ours adds")

    print("\nNext (see docs/homework.md):")
    programs = sysconfig.get_path("scripts")
    if programs not in os.get_exec_path():  # `make` does not activate the environment
        print(f'  export PATH={shlex.quote(programs)}:"$PATH"')
    print(f"  cd {shlex.quote(str(folder))}")
    print(f"  nbgrader generate_assignment {name}")
    print(f"  # Hand out release/{name}/, and collect each copy as submitted/STUDENT/{name}/")
    print(f"  nbgrader autograde {name}")
    print("  nbgrader export")


def main(arguments: list[str] | None = None) -> None:
    """Run the command line."""
    parser = argparse.ArgumentParser(prog="python -m tools.homework", description=__doc__)
    parser.add_argument("chapters", nargs="*", help="each as 3, 03, a file's stem or its path")
    parser.add_argument("--course", type=Path, default="homework", help="nbgrader's folder")
    parser.add_argument("--name", help="the assignment's; by default, such as chapters-03-05")
    args = parser.parse_args(arguments)
    try:
        had_config = (args.course / course.CONFIG.name).exists()
        chapters = course.find_chapters(args.chapters)
        name = course.default_name(chapters) if args.name is None else args.name
        worksheets = course.add_assignment(args.course, name, chapters)
    except (ValueError, OSError) as error:
        sys.exit(str(error))
    report(args.course, name, worksheets, had_config)


if __name__ == "__main__":
    main()
