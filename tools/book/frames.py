"""Draw each slider at all its stops, by running its chapter that far, and cache the pictures."""

import json
import os
import re
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode, v4

from mclib.sweep.kernel import OwnKernel
from mclib.sweep.provenance import package_digest, versions
from mclib.sweep.spec import digest
from tools.book import ROOT, BookError
from tools.book.contents import read_notebook

#: What ``plots.slider`` prints when no browser is watching.
NOTICE = re.compile(r"Shown at (.+)\. Run this cell in JupyterLab for the slider\.\n")


@dataclass(frozen=True)
class Slider:
    """A name and a picture for each stop. It starts at stop `first`, which `alt` describes."""

    label: str
    stops: list[str]
    first: int
    alt: str
    frames: list[Path]

    def setting(self, place: int) -> str:
        """Describe one stop, as ``plots.slider`` does."""
        return f"{self.label} = {self.stops[place]}"


def draw_all(notebooks: list[Path], cache: Path, jobs: int) -> dict[Path, list[Slider]]:
    """Return each notebook's sliders, running only the notebooks that `cache` has not seen."""
    codes = {path: code_for_sliders(read_notebook(path)) for path in notebooks}
    tools = _tools_digest()
    folders = {
        path: cache / f"{path.stem}-{digest([code, tools])[:16]}"
        for path, code in codes.items()
        if code
    }
    cache.mkdir(parents=True, exist_ok=True)
    for stale in set(cache.glob("[!.]*")) - set(folders.values()):
        shutil.rmtree(stale)

    missing = [path for path, folder in folders.items() if not folder.exists()]
    missing.sort(key=lambda path: len(codes[path]), reverse=True)  # so no core idles at the end
    with ProcessPoolExecutor(jobs) as pool:
        runs = {pool.submit(_draw, path, codes[path], folders[path]): path for path in missing}
        try:
            for done, run in enumerate(as_completed(runs), start=1):
                run.result()
                print(f"Drew the sliders of {runs[run].stem} ({done} of {len(runs)})", flush=True)
        finally:
            pool.shutdown(cancel_futures=True)
    return {path: _load(folder) for path, folder in folders.items()}


def code_for_sliders(notebook: NotebookNode) -> list[str]:
    """Return the code cells as far as the last slider: none, if there is no slider."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    while cells and not stored_settings(cells[-1]):
        cells.pop()
    return [cell.source for cell in cells]


def stored_settings(cell: NotebookNode) -> list[str]:
    """Return where each of a code cell's sliders starts, according to its stored output."""
    return NOTICE.findall("".join(output.get("text", "") for output in cell.outputs))


def _tools_digest() -> str:
    """Hash all that a picture depends on, besides its chapter."""
    recorder = Path(__file__).with_name("recorder.py").read_text(encoding="utf-8")
    painters = [metadata.version(name) for name in ("matplotlib", "pillow")]
    return digest([package_digest(), recorder, versions(), painters])


def _draw(path: Path, code: list[str], folder: Path) -> None:
    # The folder appears only when it is complete, so an interrupted run is never trusted.
    with tempfile.TemporaryDirectory(prefix=".", dir=folder.parent) as scratch:
        unfinished = Path(scratch, "frames").resolve()
        unfinished.mkdir()
        setup = f"import tools.book.recorder; tools.book.recorder.install({str(unfinished)!r})"
        client = NotebookClient(
            v4.new_notebook(cells=[v4.new_code_cell(source) for source in [setup, *code]]),
            kernel_manager_class=OwnKernel,
            timeout=900,
            resources={"metadata": {"path": path.parent}},
        )
        try:
            client.execute(env=os.environ | {"PYTHONPATH": str(ROOT), "MCLIB_FIGURE_DIR": ""})
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            reason = re.sub(r"\x1b\[[\d;]*m", "", str(error))
            raise BookError(f"{path.name} failed while its sliders were drawn:\n{reason}") from None
        unfinished.rename(folder)


def _load(folder: Path) -> list[Slider]:
    sliders = []
    for saved in json.loads((folder / "sliders.json").read_text()):
        frames = [folder / file for file in saved.pop("files")]
        sliders.append(Slider(**saved, frames=frames))
    return sliders
