import base64
import io

import IPython.display
import numpy as np
import pytest
from PIL import Image, ImageSequence

from mclib import plots


@pytest.fixture
def film(monkeypatch):
    """Animate a dot that crosses the axes, and return the file that is displayed."""
    shown = []
    monkeypatch.setattr(IPython.display, "display", lambda bundle, **_: shown.append(bundle))
    monkeypatch.delenv("MCLIB_FIGURE_DIR", raising=False)

    def make(frames=(0, 1, 2, 3), **options):
        fig, ax = plots.figure(size=(3, 2), xlim=(-1, 4), ylim=(-1, 1))

        def draw(x):
            ax.plot(x, 0, "s", ms=15)

        plots.animate(fig, draw, frames, "dot", "A dot moves right.", **options)
        return base64.b64decode(shown[-1]["image/png"])

    return make


def blue_columns(frame):
    pixels = np.asarray(frame.convert("RGB"))
    return np.flatnonzero((pixels == [0x00, 0x72, 0xB2]).all(axis=2).any(axis=0))


def test_it_opens_on_the_finished_picture_and_leaves_no_trail(film):
    dots = [blue_columns(frame) for frame in ImageSequence.Iterator(Image.open(io.BytesIO(film())))]
    assert list(np.argsort([dot.mean() for dot in dots])) == [1, 2, 3, 0]
    assert all(15 < np.ptp(dot) < 30 for dot in dots)


def test_the_still_is_opaque_and_each_frame_has_its_own_time(film):
    image = Image.open(io.BytesIO(film(seconds=lambda x: 0.1 * (x + 1))))
    assert np.asarray(image.convert("RGBA"))[..., 3].min() == 255
    durations = [frame.info["duration"] for frame in ImageSequence.Iterator(image)]
    assert durations == [2000, 100, 200, 300]


def test_make_gets_the_same_bytes_every_time(film, monkeypatch, tmp_path):
    first = film()
    monkeypatch.setenv("MCLIB_FIGURE_DIR", str(tmp_path))
    film()
    assert (tmp_path / "dot.png").read_bytes() == first


@pytest.mark.parametrize(
    ("options", "cause"), [({"frames": [0]}, "two frames"), ({"seconds": 0}, "seconds")]
)
def test_bad_input_is_named(film, options, cause):
    with pytest.raises(ValueError, match=cause):
        film(**options)


def test_a_mark_that_is_erased_leaves_no_ghost(monkeypatch):
    shown = []
    monkeypatch.setattr(IPython.display, "display", lambda bundle, **_: shown.append(bundle))
    fig, ax = plots.figure(size=(3, 2), xlim=(-1, 4), ylim=(-1, 1))
    # The dot at 0 lasts two frames, so its erasure lies outside all that changed before it.
    frames = [[0], [0, 3], [2], [3]]
    plots.animate(fig, lambda xs: ax.plot(xs, [0] * len(xs), "s", ms=15), frames, "dots", "Dots.")
    image = Image.open(io.BytesIO(base64.b64decode(shown[0]["image/png"])))
    widths = [len(blue_columns(frame)) for frame in ImageSequence.Iterator(image)]
    assert np.round(np.divide(widths, widths[0])).tolist() == [1, 1, 2, 1]
