"""The package as a stranger installs it: in a clean environment, away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest

pytestmark = pytest.mark.skipif(
    os.environ.get("MCLIB_TEST_WHEEL") != "1",
    reason="installs from the package index; set MCLIB_TEST_WHEEL=1 to run it",
)

ROOT = Path(__file__).parents[1]
SWEEP = "acceptance_vs_dimension"
UNSET = ("PYTHONPATH", "VIRTUAL_ENV", "PYTHONDONTWRITEBYTECODE")


def run(*command, cwd):
    env = {k: v for k, v in os.environ.items() if k not in UNSET}
    env["MCLIB_HEADLESS"] = "1"
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def test_a_wheel_a_git_url_and_an_editable_install_all_work(tmp_path):
    # A repository of the files as they stand, committed or not.
    source, scripts = tmp_path / "source", tmp_path / "env" / "bin"
    names = run("git", "ls-files", "-z", "-co", "--exclude-standard", cwd=ROOT).split("\0")
    for name in filter(lambda name: (ROOT / name).is_file(), names):
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, source / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "The course"]):
        run(*git, *step, cwd=source)
    course = {p for p in files(source) if p.parts[0] in ("notebooks", "docs", "figures")}
    course = {path for path in course if not path.is_relative_to("docs/book")}

    def call(program, *arguments):
        return run(scripts / program, *arguments, cwd=tmp_path)

    def check_installation(name):
        call("mclib", "init", name)
        assert files(tmp_path / name) == course | {Path("README.md"), Path(".mclib-files.json")}
        (tmp_path / name / "notebooks" / "00_start_here.ipynb").unlink()
        assert call("mclib", "update", name) == "Added notebooks/00_start_here.ipynb\n"
        asia = source / "mclib" / "data" / "asia.bif"
        assert "0.055" in call("mclib", "query", asia, "lung", "--method", "exact")

    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    call("pip", "wheel", "--no-deps", "--wheel-dir", "dist", source)
    (wheel,) = tmp_path.glob("dist/*.whl")
    assert {name.split("/")[0].split("-")[0] for name in ZipFile(wheel).namelist()} == {"mclib"}
    call("pip", "install", "--no-compile", "-c", source / "constraints.txt", wheel)
    check_installation("from wheel")
    folder = tmp_path / "from wheel" / "notebooks"
    for notebook in (folder / "03_rejection_sampling.ipynb", folder / "sweeps" / f"{SWEEP}.ipynb"):
        call("python", "-m", "papermill", notebook, "executed.ipynb", "--cwd", notebook.parent)
    assert "1 in 20,959" in call("mclib", "sweep", SWEEP, "--out", "out")
    assert (tmp_path / "out" / f"{SWEEP}.png").exists()

    call("pip", "install", "--no-deps", "--force-reinstall", f"git+{source.as_uri()}")
    check_installation("from git")
    call("mclib", "sweep", source / f"tests/sweep/small/{SWEEP}.yaml", "--out", "small")

    call("pip", "install", "--no-deps", "--force-reinstall", "--editable", source)
    assert str(source.resolve()) in call("python", "-c", "import mclib; print(mclib.__file__)")
    check_installation("from checkout")
