"""Promises about the project as a whole."""

import ast
import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from tools import chapters, handout

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb")) + sorted(ROOT.glob("notebooks/sweeps/*.ipynb"))
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
LAYERS = [
    "types errors arrays calls compiled tails text density estimate weights proposals diagnostics",
    "direct markov mcmc graphical smc em evidence variational",
    "datasets tables targets models",
    "check exercises plots workbench",
    "desk sweep cli __main__",
]
LAYER_OF = {name: number for number, names in enumerate(LAYERS) for name in names.split()}


def cells(path, kind):
    found = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in found if cell["cell_type"] == kind]


def prose(path):
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    return "\n\n".join("".join(cell["source"]) for cell in cells(path, "markdown"))


def test_conda_and_pip_ask_for_the_same_packages():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert set(conda) == {f"python{project['requires-python']}", "pip", *project["dependencies"]}
    pins = (ROOT / "constraints.txt").read_text()
    for wanted in sum(project["optional-dependencies"].values(), project["dependencies"]):
        assert re.search(rf"(?m)^{wanted.split('>')[0]}==", pins), wanted
    assert "://" not in pins


def test_imports_point_one_way():
    for path in ROOT.glob("mclib/**/*.py"):
        own = path.relative_to(ROOT / "mclib").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "mclib":
                for name in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    assert LAYER_OF.get(name, 0) <= LAYER_OF.get(own, 0), f"{path} imports {name}"


def test_samplers_import_nothing_heavy():
    code = f"import sys; from mclib import {', '.join(LAYERS[1].split())}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "scipy.stats", "arviz", "numba", "pandas"} & set(loaded)


@pytest.mark.parametrize("path", NOTEBOOKS + PAGES, ids=lambda path: path.name)
def test_links_resolve_and_maths_suits_github(path):
    text = re.sub(r"(?s)```.*?```|`[^`]*`", "", prose(path))
    formulas = re.findall(r"\$\$[^$]+\$\$|\$[^$]+\$", text)
    for formula in formulas:
        assert not re.search(r"\\operatorname|\\[,;!{}|]|[<>]|\n[-+*] |\n\n", formula), formula
        assert formula.startswith("$$") or "\n" not in formula, formula
        text = text.replace(formula, "", 1)
    assert "$" not in text
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (path.parent / target).exists(), target


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook_is_stored_run_and_clean(path):
    text, code = path.read_text(encoding="utf-8"), cells(path, "code")
    assert len(text) < 1_000_000
    assert not re.search(
        r'jupyter\.widget|"execution":|"papermill":|[\s"(]/(root|home|tmp|Users)/', text
    )
    assert all(cell["execution_count"] for cell in code)
    assert "✗" not in text and '"output_type": "error"' not in text
    for cell in code:
        tags = set(cell["metadata"].get("tags", []))
        source = "".join(cell["source"])
        folded = cell["metadata"].get("jupyter", {}).get("source_hidden", False)
        assert folded == bool(tags & chapters.FOLDED_TAGS), source
        if "solution" in tags:
            marked = ".accepts(" in source and ".rejects(" in source
            assert marked or "check." in source, source


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_folded_cell_is_named_and_shows_a_picture_or_one_line(path):
    for cell in cells(path, "code"):
        tags = cell["metadata"].get("tags", [])
        source = "".join(cell["source"])
        printed = "".join("".join(output.get("text", "")) for output in cell["outputs"])
        pictured = any("image/png" in output.get("data", {}) for output in cell["outputs"])
        assert pictured == ("figure" in tags), source
        if chapters.FOLDED_TAGS & set(tags):
            assert source.startswith("# "), source
        if "verify" in tags:
            assert printed.count("\n") == ("check." in source), source


def test_each_sweep_is_linked_from_a_chapter_and_has_its_results():
    course = "".join(map(prose, ROOT.glob("notebooks/*.ipynb")))
    names = [spec.stem for spec in ROOT.glob("notebooks/sweeps/*.yaml")]
    assert len(names) >= 8
    for name in names:
        assert f"(sweeps/{name}.ipynb)" in course
        assert {p.suffix for p in ROOT.glob(f"figures/sweeps/{name}.*")} == {".csv", ".png"}


def test_the_handout_has_no_solutions_and_needs_none(tmp_path):
    solutions = handout.write(ROOT, tmp_path / "course")
    text = "".join(p.read_text(encoding="utf-8") for p in tmp_path.glob("course/notebooks/*.ipynb"))
    assert ".accepts(" not in text and "<summary>Solution" not in text
    markers = "|".join(re.findall(r"def (mark_\w+)", text))
    for script in tmp_path.glob("course/tests/**/*.py"):
        assert not re.search(rf"\b({markers})\b", script.read_text(encoding="utf-8")), script
    left_out = 0
    for path in ROOT.glob("notebooks/*.ipynb"):
        for kind in ("code", "markdown"):
            original = cells(path, kind)
            kept = [cell for cell in original if "solution" not in cell["metadata"].get("tags", [])]
            copied = cells(tmp_path / "course" / "notebooks" / path.name, kind)
            assert [cell | {"id": ""} for cell in copied] == [cell | {"id": ""} for cell in kept]
            left_out += len(original) - len(kept)
    assert solutions == left_out > 0
    undefined = [sys.executable, "-m", "ruff", "check", "--select=F821", "notebooks"]
    subprocess.run(undefined, cwd=tmp_path / "course", check=True)
    with pytest.raises(ValueError, match="exists"):
        handout.write(ROOT, tmp_path / "course")


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_make_rebuilds_only_what_is_stale_in_a_path_with_spaces(tmp_path):
    course = tmp_path / "my course"
    for part in ("tools", "notebooks", "env/bin"):
        (course / part).mkdir(parents=True)
    for name in (
        "Makefile",
        "pyproject.toml",
        "constraints.txt",
        "tools/chapters.py",
        "tools/__init__.py",
    ):
        shutil.copy(ROOT / name, course / name)
    (course / "env/bin/python").write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    (course / "env/bin/python").chmod(0o755)
    (course / "env/.ready").touch()
    book = json.loads(NOTEBOOKS[0].read_text(encoding="utf-8"))
    drawing = "from mclib import plots\nplots.show(plots.figure()[0], 'blank', 'Nothing.')"
    book["cells"] = [cells(NOTEBOOKS[0], "code")[0] | {"source": drawing}]
    (course / "notebooks/01_tiny.ipynb").write_text(json.dumps(book))

    def make():
        command = ["make", "--no-print-directory", "VENV=env", "CONDA_DEFAULT_ENV=", "CHAPTER=01"]
        return subprocess.check_output(command, cwd=course, text=True)

    figure = course / "figures/01_tiny/blank.png"
    assert "ok 01_tiny" in make()
    first = figure.read_bytes()
    assert make() == ""
    figure.unlink()
    assert "ok 01_tiny" in make() and figure.read_bytes() == first


@pytest.mark.parametrize("page", ["docs/mclib.md", "docs/fit.md", "README.md"])
def test_the_examples_in_the_manual_run(page, capsys):
    code = "\n".join(re.findall(r"(?s)```python\n(.*?)```", prose(ROOT / page)))
    exec(code, {})
    assert code
    assert capsys.readouterr().out.count("✓") >= code.count("check.")
