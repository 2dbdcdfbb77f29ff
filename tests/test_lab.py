"""The widgets in real JupyterLab, driven through a headless browser."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import nbformat
import notebooks
import pandas as pd
import pytest
from oracles import chain
from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import expect, sync_playwright

from gcovnb import datasets

pytestmark = pytest.mark.xdist_group("lab")
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
QUIET += " --disable-component-update --disable-sync"
PICTURE, SLOW = "img.widget-image", 300_000
KERNEL = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
SHOWN = """panel => [...panel.querySelectorAll('img, .widget-html-content')]
    .map(part => part.src ?? part.innerHTML).join()"""
STUDIES = [path for path in notebooks.find() if path.parent.name == "studies"]


def start_lab(home, port, token):
    settings = home / "settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    folders = {
        f"JUPYTER_{name}_DIR": str(home / name)
        for name in ("CONFIG", "RUNTIME", "DATA")
    }
    folders |= {"JUPYTERLAB_SETTINGS_DIR": str(home / "settings")}
    options = f"""--no-browser --ip=127.0.0.1 --port={port} --ServerApp.port_retries=0
        --IdentityProvider.token={token} --LabApp.expose_app_in_browser=True
        --LabApp.news_url=None --LabApp.extension_manager=readonly
        --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate""".split()
    options += ["--allow-root"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    with (home / "log").open("w") as log:
        command = [sys.executable, "-m", "jupyterlab", *options]
        return subprocess.Popen(
            command, cwd=home / "nbs", env=os.environ | folders, stdout=log, stderr=log
        )


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A page, the folder that it serves, and a function that opens and runs a notebook."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex(16)
    shutil.copytree(notebooks.ROOT / "nbs", home / "nbs")  # Lab saves what it opens
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with start_lab(home, port, token) as server, sync_playwright() as playwright:
        try:
            for _ in range(240):
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.25)
            browser = playwright.chromium.launch(
                executable_path=chromium, args=QUIET.split()
            )
            page = browser.new_page(viewport={"width": 1500, "height": 1300})
            page.goto(f"http://127.0.0.1:{port}/lab?token={token}")
            page.wait_for_function(
                "window.jupyterapp?.restored.then(() => true)", timeout=SLOW
            )
            yield page, home / "nbs"
            browser.close()
        finally:
            server.terminate()


def run_all(lab, name, notebook):
    page, folder = lab
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = []
    nbformat.write(notebook, folder / name)
    page.evaluate(
        """async name => {
            await jupyterapp.serviceManager.sessions.shutdownAll();
            for (const widget of [...jupyterapp.shell.widgets('main')]) widget.dispose();
            await jupyterapp.commands.execute('docmanager:open', {path: name});
        }""",
        name,
    )
    page.wait_for_function(f"{KERNEL}?.status === 'idle'", timeout=SLOW)
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => 0)")
    return page


def nudge(control):
    if control.evaluate("element => element.tagName") == "SELECT":
        control.select_option(
            index=control.evaluate("e => (e.selectedIndex + 1) % e.length")
        )
    elif control.get_attribute("type") == "checkbox":
        control.click()
    else:
        now, end = (
            control.get_attribute(f"aria-value{name}") for name in ("now", "max")
        )
        control.press("ArrowLeft" if now == end else "ArrowRight")


def change(panel, picture):
    """Move the controls, the last first, until the picture or the words follow."""
    before, handle = panel.evaluate(SHOWN), panel.element_handle()
    followed = f"([panel, before]) => ({SHOWN})(panel) !== before"
    wait = partial(panel.page.wait_for_function, followed, arg=[handle, before])
    for control in panel.locator(".noUi-handle, select, input[type=checkbox]").all()[
        ::-1
    ]:
        nudge(control)
        with suppress(BrowserTimeout):  # one step of a threshold may change nothing
            wait(timeout=12_000)
            break
    wait(timeout=90_000)
    expect(picture).to_be_visible()
    expect(panel).not_to_contain_text("Error")


def finish(page, panel, name):
    expect(page.locator("[data-mime-type$='jupyter.stderr']")).to_have_count(0)
    if folder := os.environ.get("GCOVNB_SCREENSHOTS"):
        panel.screenshot(path=Path(folder, f"{name}.png"))


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_every_widget_of_a_study_follows_its_controls(lab, path):
    notebook = nbformat.read(path, as_version=4)
    for name in datasets.__all__:
        if any(name in cell.source for cell in notebook.cells):
            getattr(datasets, name)()  # skips the test if the data cannot be had
    page = run_all(lab, f"studies/{path.name}", notebook)
    panels = page.locator(f".jp-OutputArea-output:has({PICTURE})")
    stills = sum(
        output.get("data", {}).get("text/plain") == "<Figure with controls>"
        for output in stored(path)
    )
    expect(panels).to_have_count(stills, timeout=30_000)
    assert stills > 0
    for k, panel in enumerate(panels.all()):
        change(panel, panel.locator(PICTURE))
        finish(page, panel, f"{path.stem}_{k}")


def stored(path):
    return [
        o
        for cell in nbformat.read(path, as_version=4).cells
        for o in cell.get("outputs", [])
    ]


def test_explorer_upload_slider_and_download(lab, tmp_path):
    cell = nbformat.v4.new_code_cell("import gcovnb\ngcovnb.explore()")
    kernel = {"kernelspec": {"name": "python3", "display_name": "python3"}}
    page = run_all(
        lab, "explore.ipynb", nbformat.v4.new_notebook(cells=[cell], metadata=kernel)
    )
    panel = page.locator(f".jp-OutputArea-output:has({PICTURE})")
    expect(panel).to_contain_text("7466 rows", timeout=SLOW)
    finish(page, panel, "explore_sachs")

    names = ["=sum", "<b>pay</b>", "$x$", *"defg"]
    pd.DataFrame(chain(300, 7, 0.1), columns=names).to_csv(
        tmp_path / "mine.csv", sep=";", decimal=","
    )
    with page.expect_file_chooser() as chooser:
        page.get_by_text("Upload a table").click()
    chooser.value.set_files(tmp_path / "mine.csv")
    expect(panel).to_contain_text("300 rows", timeout=SLOW)
    expect(panel).to_contain_text("<b>pay</b>")
    expect(panel).to_contain_text("$x$")

    code = panel.locator("pre").inner_text()
    change(panel, panel.locator(PICTURE))
    expect(panel.locator("pre")).not_to_have_text(code)
    link = panel.get_by_text("Download all")
    with page.expect_download() as download:
        link.click()
    edges = pd.read_csv(download.value.path())
    assert f"all {len(edges)} edges" in link.inner_text() and "'=sum" in set(
        edges.source
    )
    finish(page, panel, "explore_upload")
