import base64

import IPython.display
import ipywidgets
import numpy as np
import pytest

from mclib import plots


@pytest.fixture
def shown(monkeypatch):
    things = []
    monkeypatch.setattr(IPython.display, "display", lambda thing, **_: things.append(thing))
    monkeypatch.delenv("MCLIB_HEADLESS", raising=False)
    monkeypatch.delenv("MCLIB_FIGURE_DIR", raising=False)
    return things


def draw(slope):
    fig, ax = plots.figure(ylim=(0, 3))
    ax.plot([0, 1], [0, 3 / slope])
    return fig


def test_a_figure_is_saved_only_when_make_asks(shown, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    plots.show(draw(1), "line", "A line.")
    assert shown[0]["text/plain"] == "A line." and not list(tmp_path.iterdir())
    monkeypatch.setenv("MCLIB_FIGURE_DIR", str(tmp_path))
    plots.show(draw(1), "line", "A line.")
    assert (tmp_path / "line.png").read_bytes().startswith(b"\x89PNG")
    assert shown[0] == shown[1]


def test_a_slider_redraws_and_shows_its_errors(shown):
    plots.slider(draw, "slope", [0, 1, 2])
    model = shown[0]["application/vnd.jupyter.widget-view+json"]["model_id"]
    widget = ipywidgets.widget_serialization["from_json"](f"IPY_MODEL_{model}", None)
    control, picture, problem = widget.children
    assert base64.b64decode(shown[0]["image/png"]) == bytes(picture.value)
    first = bytes(picture.value)
    control.value = 2
    assert bytes(picture.value) != first
    control.value = 0
    assert "ZeroDivisionError" in problem.value


def test_a_headless_slider_leaves_the_picture_at_its_start(shown, monkeypatch, capsys):
    monkeypatch.setenv("MCLIB_HEADLESS", "1")
    plots.slider(draw, "slope", [1, 2, 3], start=3, alt="A line.")
    plots.show(draw(3), "line", "A line.")
    assert shown[0] == shown[1]
    assert "slope = 3" in capsys.readouterr().out


def test_a_broken_callback_fails_a_headless_run(shown, monkeypatch):
    monkeypatch.setenv("MCLIB_HEADLESS", "1")
    with pytest.raises(ZeroDivisionError):
        plots.slider(draw, "slope", [0, 1, 2])


def test_a_histogram_of_part_of_the_draws_keeps_the_scale_of_the_density():
    _, ax = plots.figure()
    plots.histogram(ax, np.arange(100) + 0.5, [0, 10, 20])
    assert list(ax.patches[0].get_data().values) == [0.01, 0.01]
