"""The widgets in real JupyterLab, driven through a headless browser."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
import warnings
from contextlib import chdir, suppress
from functools import partial
from pathlib import Path

import nbformat
import notebooks
import pandas as pd
import pytest
from oracles import chain
from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import expect
from test_report import places, use

from gcovnb import datasets

pytestmark = pytest.mark.xdist_group("lab")
PICTURE, GRAPH, SLOW = "img.widget-image", ".gcovnb-graph", 300_000
KERNEL = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
SHOWN = """panel => [...panel.querySelectorAll('img, .widget-html-content')]
    .map(part => part.src ?? part.innerHTML).join()
    + [...panel.querySelectorAll('.gcovnb-graph')].map(e => e.graph.scene?.edges.weight)"""
# Every widget's controls are moved without a browser, in test_notebooks. These stand for
# their kinds: live graphs with dropdowns and sliders, and a plain figure.
PAGES = ["studies/01_senate", "prox/03_logdet"]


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
def lab(tmp_path_factory, browser):
    """A page, the folder that it serves, and a function that opens and runs a notebook."""
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex(16)
    shutil.copytree(notebooks.ROOT / "nbs", home / "nbs")  # Lab saves what it opens
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with start_lab(home, port, token) as server:
        try:
            for _ in range(240):
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.25)
            page = browser.new_page(viewport={"width": 1500, "height": 1300})
            page.goto(f"http://127.0.0.1:{port}/lab?token={token}")
            page.wait_for_function(
                "window.jupyterapp?.restored.then(() => true)", timeout=SLOW
            )
            yield page, home / "nbs"
            page.close()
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


def change(panel):
    """Move the controls, the last first, until the picture or the words follow."""
    before, handle = panel.evaluate(SHOWN), panel.element_handle()
    followed = f"([panel, before]) => ({SHOWN})(panel) !== before"
    wait = partial(panel.page.wait_for_function, followed, arg=[handle, before])
    controls = ".noUi-handle, .widget-dropdown select, .widget-checkbox input"
    for control in panel.locator(controls).all()[::-1]:
        nudge(control)
        with suppress(BrowserTimeout):  # one step of a threshold may change nothing
            wait(timeout=12_000)
            break
    wait(timeout=90_000)
    expect(panel.locator(f"{PICTURE}:visible, {GRAPH}:visible").first).to_be_visible()
    expect(panel).not_to_contain_text("Error")


def finish(page, panel, name):
    expect(page.locator("[data-mime-type$='jupyter.stderr']")).to_have_count(0)
    if folder := os.environ.get("GCOVNB_SCREENSHOTS"):
        panel.screenshot(path=Path(folder, f"{name}.png"))


@pytest.mark.parametrize("page_name", PAGES)
def test_every_widget_of_a_page_follows_its_controls(lab, page_name):
    notebook = nbformat.read(
        path := notebooks.ROOT / f"nbs/{page_name}.ipynb", as_version=4
    )
    for name in datasets.__all__:
        if any(name in cell.source for cell in notebook.cells):
            getattr(datasets, name)()  # skips the test if the data cannot be had
    page = run_all(lab, f"{page_name}.ipynb", notebook)
    panels = page.locator(f".jp-OutputArea-output:has({PICTURE})")
    stills = sum(
        output.get("data", {}).get("text/plain") == "<Figure with controls>"
        for output in stored(path)
    )
    expect(panels).to_have_count(stills, timeout=30_000)
    assert stills > 0
    for k, panel in enumerate(panels.all()[::2]):
        change(panel)
        finish(page, panel, f"{path.stem}_{k}")


def stored(path):
    return [
        o
        for cell in nbformat.read(path, as_version=4).cells
        for o in cell.get("outputs", [])
    ]


def test_a_newcomer_goes_from_a_file_to_a_result(lab, tmp_path):
    cell = nbformat.v4.new_code_cell("import gcovnb\ngcovnb.explore()")
    kernel = {"kernelspec": {"name": "python3", "display_name": "python3"}}
    page = run_all(
        lab, "explore.ipynb", nbformat.v4.new_notebook(cells=[cell], metadata=kernel)
    )
    panel = page.locator(f".jp-OutputArea-output:has({GRAPH})")
    graph, code = panel.locator(GRAPH), panel.locator("pre")
    expect(panel).to_contain_text("within 9 groups", timeout=SLOW)
    finish(page, panel, "explore_sachs")

    names = ["=sum", "<b>pay</b>", "$x$", "d", "mood", "f", "g"]
    table = pd.DataFrame(chain(90_000, 7), columns=names).assign(
        site=["n", "s"] * 45_000
    )
    table.to_csv(file := tmp_path / "mine.csv", sep=";", decimal=",")
    assert file.stat().st_size > 11 * 2**20  # more than one message can hold
    with page.expect_file_chooser() as chooser:
        page.get_by_text("Upload a table").click()
    chooser.value.set_files(file)
    expect(panel).to_contain_text("90000 rows", timeout=SLOW)
    expect(panel).to_contain_text("<b>pay</b>")
    expect(panel).to_contain_text("$x$")
    page.get_by_text("Variables, groups and covariates").click()
    panel.get_by_label("groups", exact=True).select_option(label="site")
    expect(code).to_contain_text("groups=['site']", timeout=SLOW)

    use(graph, names)
    before = places(graph)
    panel.locator(".noUi-handle").press("ArrowLeft")
    expect(code).to_contain_text("fdr=0.02", timeout=SLOW)
    after = places(graph)
    assert abs(after - after[0] - before + before[0]).max() < 1
    finish(page, panel, "explore_upload")

    for label in ("Download all edges", "Picture (PNG)", "Report", "Python"):
        with page.expect_download(timeout=SLOW) as download:
            panel.get_by_role("button", name=label).click()
        download.value.save_as(tmp_path / download.value.suggested_filename)
    edges, namespace = pd.read_csv(tmp_path / "edges.csv"), {}
    with chdir(tmp_path), warnings.catch_warnings(action="ignore"):
        exec((tmp_path / "graph.py").read_text(), namespace)
    assert edges.weight.tolist() == pytest.approx(
        namespace["model"].edges().weight.tolist()
    )
    assert (
        "'=sum" in set(edges.source)
        and b"LiveGraph" in (tmp_path / "graph.html").read_bytes()
    )
