"""Runs inside a chapter's kernel, to save a picture at every stop of its sliders."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mclib import plots
from mclib.plots.output import _stop, render


def install(folder: str) -> None:
    """Make ``plots.slider`` write to `folder`, and skip the pictures that are stored already."""
    sliders = []
    index = Path(folder, "sliders.json")

    def record(
        draw: Callable[[Any], Figure],
        label: str,
        values: Sequence[Any],
        start: Any = None,
        *,
        alt: str = "",
    ) -> None:
        values = list(values)
        first = len(values) // 2 if start is None else values.index(start)
        files = [f"{len(sliders)}-{place}.png" for place in range(len(values))]
        for file, value in zip(files, values):
            Path(folder, file).write_bytes(render(draw(value)))
        stops = [_stop(value) for value in values]
        alt = alt or f"The figure at {label} = {stops[first]}."
        sliders.append({"label": label, "stops": stops, "first": first, "alt": alt, "files": files})
        index.write_text(json.dumps(sliders))

    index.write_text(json.dumps(sliders))
    plots.slider = record
    plots.show = _skip
    plots.animate = _skip


def _skip(*arguments: Any, **options: Any) -> None:
    pass
