"""A reader's first minutes, in a real JupyterLab and a real browser."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

import pytest

from mclib.desk import editions
from mclib.desk.merge import merge
from mclib.desk.placing import Kind

ROOT = Path(__file__).parent.parent
ANSWER = "mark_bound(lambda rate: rate**2 / 2 - np.log(rate))"


@pytest.fixture
def lab(tmp_path):
    """Start the server as `make lab` does, on a copy, for a user with a useless python3 kernel."""
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    shadow = tmp_path / "data" / "kernels" / "python3" / "kernel.json"
    shadow.parent.mkdir(parents=True)
    shadow.write_text(
        json.dumps({"argv": ["false"], "display_name": "other", "language": "python"})
    )
    folders = {
        f"JUPYTER_{name}_DIR": str(tmp_path / name.lower())
        for name in ("DATA", "CONFIG", "RUNTIME")
    }
    env = os.environ | folders | {"JUPYTER_PREFER_ENV_PATH": "0", "MCLIB_HEADLESS": ""}
    offline = [
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    command = [
        sys.executable,
        ROOT / "tools" / "desk.py",
        "--no-browser",
        "--expose-app-in-browser",
        *offline,
    ]
    with (tmp_path / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=tmp_path, env=env, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 180
        while "is running at" not in (tmp_path / "log").read_text():
            assert server.poll() is None and time.monotonic() < deadline, (
                tmp_path / "log"
            ).read_text()
            time.sleep(0.2)
        yield json.loads(next((tmp_path / "runtime").glob("jpserver-*.json")).read_text())
    finally:
        server.send_signal(signal.SIGTERM)
        server.wait(60)


def test_run_all_move_a_slider_and_answer_an_exercise(chromium, lab, tmp_path):
    from playwright.sync_api import expect, sync_playwright

    assert lab["hostname"] == "127.0.0.1"
    with pytest.raises(urllib.error.HTTPError, match="403"):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            lab["url"] + "api/contents"
        )

    expect.set_options(timeout=240_000)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": 1200, "height": 1000}
        )
        page.set_default_timeout(240_000)
        page.route(lambda url: not url.startswith(lab["url"]), lambda route: route.abort())

        def command(name, **arguments):
            page.evaluate(
                "([name, args]) => jupyterapp.commands.execute(name, args).then(() => 0)",
                [name, arguments],
            )

        def go_to(text):
            panel = page.evaluate(
                """async text => {
                    const book = jupyterapp.shell.currentWidget.content;
                    const has = cell => cell.model.sharedModel.getSource().includes(text);
                    book.deselectAll();
                    book.activeCellIndex = book.widgets.findIndex(has);
                    await book.scrollToItem(book.activeCellIndex, "center");
                    return book.parent.id;
                }""",
                text,
            )
            return page.locator(f"[id='{panel}'] .jp-Cell.jp-mod-active")

        page.goto(f"{lab['url']}?token={lab['token']}")
        expect(page.get_by_role("heading", name="Start here")).to_be_visible()
        page.evaluate("jupyterapp.restored.then(() => 0)")
        command("docmanager:open", path="notebooks/03_rejection_sampling.ipynb")
        expect(page.get_by_role("heading", name="3. Rejection sampling")).to_be_visible()
        page.evaluate("jupyterapp.shell.currentWidget.sessionContext.ready")

        # As stored, and not yet trusted: the animation plays, and the slider has its picture.
        cell = go_to("plots.animate(")
        film = cell.locator(".jp-RenderedImage img")
        expect(film).to_be_visible()
        expect(cell.locator(".cm-content")).to_be_hidden()
        frames = set()
        deadline = time.monotonic() + 120
        while len(frames) < 4:
            assert time.monotonic() < deadline, "the animation stands still"
            frames.add(film.screenshot())
        expect(go_to("plots.slider(").locator(".jp-RenderedImage img")).to_be_visible()

        command("notebook:clear-all-cell-outputs")
        command("notebook:run-all-cells")
        expect(go_to("mark_tail(gaussian_tail)")).to_contain_text("Not attempted yet")

        cell = go_to("plots.slider(")
        picture = cell.locator("img.widget-image")
        expect(picture).to_be_visible()
        expect(cell.locator(".jp-RenderedImage")).to_have_count(0)
        before = picture.screenshot()
        source = picture.get_attribute("src")
        cell.locator(".noUi-handle").drag_to(cell.locator(".widget-readout"))
        expect(picture).not_to_have_attribute("src", source)
        assert picture.screenshot() != before
        page.screenshot(path=tmp_path / "light.png")

        cell = go_to("mark_bound(smallest_log_bound)")
        cell.locator(".cm-content").fill(ANSWER)
        page.keyboard.press("Control+Enter")
        expect(cell).to_contain_text("✓ Correct.")
        command("docmanager:save")
        chapter = "notebooks/03_rejection_sampling.ipynb"
        assert ANSWER in (tmp_path / "desk" / chapter).read_text(encoding="utf-8")
        assert (tmp_path / chapter).read_bytes() == (ROOT / chapter).read_bytes()
        command("apputils:change-theme", theme="JupyterLab Dark")
        expect(page.locator("body")).to_have_attribute("data-jp-theme-light", "false")
        expect(page.locator("#jupyterlab-splash")).to_have_count(0)
        page.screenshot(path=tmp_path / "dark.png")

    # What JupyterLab saved is still known for the course's text and one answer.
    saved = editions.parse((tmp_path / "desk" / chapter).read_bytes())
    _, kept = merge(saved, editions.parse((ROOT / chapter).read_bytes()), chapter)
    assert kept == {Kind.ANSWER: 1}
