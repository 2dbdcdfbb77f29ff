"""The widgets in real JupyterLab, driven through a headless browser."""

import json
import os
import re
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
import numpy as np
import pandas as pd
import pytest
import rehearse
from oracles import chain
from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import expect
from test_report import places, use

import gcovnb
from gcovnb import datasets

pytestmark = pytest.mark.xdist_group("lab")
PICTURE, GRAPH, SLOW = "img.widget-image", ".gcovnb-graph", 300_000
KERNEL = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
RUN = f"""code => {KERNEL}.requestExecute({{code}}).done
    .then((reply) => reply.content.evalue ?? reply.content.status)"""
SHOWN = """panel => [...panel.querySelectorAll('img, .widget-html-content')]
    .map(part => part.src ?? part.innerHTML).join()
    + [...panel.querySelectorAll('.gcovnb-graph')].map(e => e.graph.scene?.edges.weight)"""
# The other pages are run by test_notebooks, without a browser.
PAGES = [
    f"studies/{path.stem}"
    for path in sorted(notebooks.ROOT.glob("nbs/studies/*.ipynb"))
]
MOVE = f"import runpy; runpy.run_path({rehearse.__file__!r})['move_controls']()"


def start_lab(home, port, token):
    settings = home / "settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    (settings := home / "settings/@jupyterlab/apputils-extension").mkdir()
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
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


def run_all(lab, cells):
    """In one notebook of the studies' folder, so that one kernel serves for all."""
    page, folder = lab
    kernel = {"kernelspec": {"name": "python3", "display_name": "python3"}}
    start = "import ipywidgets; ipywidgets.Widget.close_all()\n%reset -f"
    code = [nbformat.v4.new_code_cell(source) for source in (start, *cells)]
    notebook = nbformat.v4.new_notebook(cells=code, metadata=kernel)
    if not (path := folder / "studies/page.ipynb").exists():
        nbformat.write(notebook, path)
        opening = "jupyterapp.commands.execute('docmanager:open', {path: 'studies/page.ipynb'})"
        page.evaluate(f"{opening}.then(() => 0)")
        page.wait_for_function(f"{KERNEL}?.status === 'idle'", timeout=SLOW)
    page.evaluate(
        "book => jupyterapp.shell.currentWidget.model.fromJSON(book)", notebook
    )
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => 0)")
    error = page.locator("[data-mime-type$='jupyter.stderr']")
    assert not error.count(), error.first.inner_text()
    return page


def code_of(name):
    notebook = nbformat.read(notebooks.ROOT / f"nbs/{name}.ipynb", as_version=4)
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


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


@pytest.mark.parametrize("name", PAGES)
def test_a_case_study_runs_and_follows_its_controls(lab, name):
    cells = code_of(name)
    code = "\n".join(cell.source for cell in cells)
    for loader in datasets.__all__:  # called by name, or as f"fetch_{table}"
        if loader in code or f'"{loader.removeprefix("fetch_")}"' in code:
            getattr(datasets, loader)()  # skips the test if the data cannot be had
    page = run_all(lab, [cell.source for cell in cells])
    panels = page.locator(f".jp-OutputArea-output:has({PICTURE})")
    stills = [
        o.get("data", {}).get("text/plain") for cell in cells for o in cell.outputs
    ]
    expect(panels).to_have_count(stills.count("<Figure with controls>"), timeout=30_000)
    for k, panel in enumerate(panels.all()):
        settled(panel)
        finish(page, panel, f"{Path(name).name}_{k}")
    if panels.count():
        change(panels.last)
    assert page.evaluate(RUN, MOVE) == "ok"
    expect(
        page.locator(".jp-OutputArea").get_by_text("Failed to initialize")
    ).to_have_count(0)


def settled(panel):
    """Each of its graphs has been drawn."""
    for holder in panel.locator(".widget-hbox > div:not([class*=widget-])").all():
        expect(holder.locator(f"{GRAPH} output")).to_contain_text("of", timeout=SLOW)


def test_a_live_graph_keeps_its_title_and_its_marks(lab):
    panel = run_all(lab, [c.source for c in code_of("studies/14_conditions")[:4]])
    panel = panel.locator(f".jp-OutputArea-output:has({GRAPH})")
    expect(panel).to_contain_text("u0126 blocks Mek", timeout=SLOW)
    expect(panel.locator(".legend").first).to_contain_text("differs")
    panel.get_by_label("treatment").select_option(label="pma")
    expect(panel).to_contain_text("pma activates PKC", timeout=SLOW)
    expect(panel.locator(PICTURE)).to_be_hidden()

    graph = panel.locator(GRAPH).first
    edges = """e => [e.graph.part('positive')]
        .flatMap((lines) => [lines.glyph.line_color.value, lines.data_source.data.alpha])"""
    light = graph.evaluate(edges)
    theme = "theme => jupyterapp.commands.execute('apputils:change-theme', {theme})"
    panel.page.evaluate(theme, "JupyterLab Dark")
    panel.page.wait_for_function("e => e.graph.dark", arg=graph.element_handle())
    dark = graph.evaluate(edges)
    finish(panel.page, panel, "dark")
    panel.page.evaluate(theme, "JupyterLab Light")
    assert dark[0] != light[0] and min(dark[1]) > 0.6 > min(light[1])


def test_the_still_picture_stays_while_the_script_cannot_come(lab):
    page = lab[0]
    draw = """import gcovnb
from gcovnb.views._widgets import GraphView
answer, GraphView._answer = GraphView._answer, lambda *message: None
model = gcovnb.GraphicalLasso(0.3, standardize=True).fit(gcovnb.datasets.load_sachs().data)
panel = gcovnb.explore(model)
GraphView._answer = answer
assert len(GraphView()._esm) < 5000
panel"""
    noted = "gcovnb.live(lambda f: model.plot(ax=f.subplots()).text(0, 0, 'a'), (4, 4))"
    page.evaluate("() => { delete globalThis.gcovnbScripts; }")
    waiting, annotated = (
        run_all(lab, [draw, noted])
        .locator(f".jp-OutputArea-output:has({PICTURE})")
        .all()
    )
    expect(waiting.locator(PICTURE)).to_be_visible()
    assert not page.locator(GRAPH).count()
    assert page.evaluate(RUN, "answer(panel.graphs.children[0], None, {}, [])") == "ok"
    expect(waiting.locator(GRAPH)).to_be_visible(timeout=SLOW)
    expect(waiting.locator(PICTURE)).to_be_hidden()
    expect(annotated.locator(PICTURE)).to_be_visible()


def test_a_newcomer_goes_from_a_file_to_a_result(lab, tmp_path):
    page = run_all(lab, ["import gcovnb\ngcovnb.explore()"])
    panel = page.locator(f".jp-OutputArea-output:has({GRAPH})")
    graph, code = panel.locator(GRAPH), panel.locator("pre")
    panel.get_by_text("The same in Python").click(timeout=SLOW)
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


class User:
    """Someone at the explorer, who writes no code."""

    def __init__(self, page, folder):
        self.page, self.folder = page, folder
        self.panel = page.locator(
            ".jp-OutputArea-output:has(.jupyter-widget-Accordion)"
        )
        self.graphs = self.panel.locator(GRAPH)
        self.graph = self.graphs.first

    def sees(self, text):
        expect(self.panel).to_contain_text(text, timeout=SLOW)
        expect(self.panel.locator("progress")).to_have_count(0, timeout=SLOW)

    def unfolds(self, title):
        header = self.panel.locator(".jupyter-widget-Collapse-header", has_text=title)
        if not header.locator("..").evaluate("e => e.className.includes('-open')"):
            header.click()

    def control(self, label):
        return self.panel.get_by_label(label, exact=True).filter(visible=True).first

    def types(self, label, text):
        self.control(label).fill(text)
        self.control(label).press("Enter")

    def uploads(self, name, table=None, **options):
        if table is not None:
            table.to_csv(self.folder / name, **{"index": False} | options)
        with self.page.expect_file_chooser() as chooser:
            self.panel.get_by_text("Upload a table").click()
        chooser.value.set_files(self.folder / name)
        expect(self.control("data")).to_have_value(f"file: {name}", timeout=SLOW)

    def downloads(self, label):
        with self.page.expect_download(timeout=SLOW) as download:
            self.panel.get_by_role("button", name=label, exact=True).first.click()
        download.value.save_as(path := self.folder / download.value.suggested_filename)
        return path

    def drags(self, node):
        start = places(self.graph)[node]
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*start + 40, steps=4)
        self.page.mouse.up()

    def places(self):
        names, x, y = self.graph.evaluate(
            "e => [e.graph.scene.names, e.graph.x, e.graph.y]"
        )
        return dict(zip(names, zip(x, y, strict=True), strict=True))


def items(n=300, names="abcdef", seed=0):
    return pd.DataFrame(chain(n, len(names), seed=seed), columns=list(names))


class TestExplorer:
    @pytest.fixture(scope="class")
    @staticmethod
    def user(lab, tmp_path_factory):
        source = (
            "import gcovnb, pandas\nrows = gcovnb.datasets.load_sachs().data[:200]\n"
        )
        source += "gcovnb.explore(rows.mask(rows.gt(900), 9999))"
        page = run_all(lab, [source])
        user = User(page, tmp_path_factory.mktemp("user"))
        user.sees("GraphDiscovery")
        user.unfolds("The same in Python")
        return user

    @pytest.fixture(autouse=True)
    def leave_a_picture(self, user, request):
        yield
        finish(user.page, user.panel, request.node.name)
        if (question := user.control("question")).count():
            question.select_option(label="one graph")

    def test_a_frame_is_read_by_the_controls(self, user):
        user.unfolds("How the file is read")
        expect(user.control("encoding")).to_have_count(0)
        user.types("missing", "9999")
        user.sees("of cells missing")
        user.types("columns", "praf; pmek; PKA")
        user.sees("200 rows, 3 variables")

    def test_nodes_and_the_share_stay(self, user):
        user.uploads("stay.csv", items())
        user.sees("300 rows, 6 variables")
        for share in (0.02, 0.01):
            user.panel.locator(".noUi-handle").press("ArrowLeft")
            user.sees(f"fdr={share}")
        first = user.places()
        user.drags(2)
        dragged = user.places()
        assert dragged["c"] != first["c"]
        user.control("method").select_option(label="graphical lasso")
        user.sees("gcovnb.fit(")
        assert user.places() == dragged
        user.control("method").select_option(label="discover")
        user.sees("discover(data, fdr=0.01)")
        user.unfolds("Variables, groups")
        user.control("variables").select_option(label=list("bcdef"))
        user.sees("300 rows, 5 variables")
        user.sees("fdr=0.01")
        assert user.places() == {name: dragged[name] for name in "bcdef"}
        user.panel.get_by_role("button", name="Arrange again").click()
        moved = f"e => e.graph.x[1] !== {dragged['c'][0]}"
        user.page.wait_for_function(moved, arg=user.graph.element_handle())

    def test_downloads_look_like_the_screen(self, user):
        user.uploads("screen.csv", items(310, "ghijklmn"))
        user.sees("310 rows, 8 variables")
        whole = user.downloads("Picture (SVG)").read_text()
        weights = np.abs(user.graph.evaluate("e => e.graph.scene.edges.weight"))
        least = round(float(np.median(weights)), 2)
        user.graph.locator("input[type=range]").fill(f"{least:g}")
        user.graph.get_by_label("colour").select_option("strength")
        user.graph.get_by_label("size").select_option("degree")
        user.drags(0)
        shown = int((weights >= least).sum())
        expect(user.graph.locator("output")).to_contain_text(f": {shown} of")
        picture = user.downloads("Picture (SVG)").read_text()
        blue = "stroke: #0072b2"
        assert whole.count(blue) - picture.count(blue) == len(weights) - shown > 0
        report = user.downloads("Report").read_text()
        scene = json.loads(re.search(r'id="scene">(.*?)</script>', report)[1])
        assert (scene["least"], scene["size_by"], scene["color_by"]) == (
            least,
            "degree",
            "strength",
        )
        assert scene["x"] == pytest.approx(
            [x for x, _ in user.places().values()], abs=1e-4
        )
        assert "screen.csv" in report
        user.graph.locator("input[type=range]").fill("0")

    def test_codes_are_advised_by_control_and_remembered(self, user):
        table = (items(320) + 3).round().clip(1, 5)
        table.iloc[::16, 1], table.iloc[5::16, 2] = 98, 99
        user.uploads("coded.csv", table)
        user.sees("Set \u201cmissing\u201d (under How the file is read) to")
        expect(user.panel).not_to_contain_text("read_table")
        user.unfolds("How the file is read")
        user.types("missing", "98, 99")
        user.sees(gaps := "320 rows, 6 variables, 2.1% of cells missing")
        assert (
            "Put the file that you uploaded in" in user.downloads("Python").read_text()
        )
        items(90).to_csv(other := user.folder / "other.csv", index=False)
        path = user.panel.get_by_placeholder("or type a file's path")
        path.fill(str(other)), path.press("Enter")
        user.sees("90 rows, 6 variables")
        expect(user.control("missing")).to_have_value("")
        user.control("data").select_option(label="file: coded.csv")
        user.sees(gaps)
        path.fill(""), path.press("Enter")
        user.uploads("coded.csv", table.head(304))
        user.sees("304 rows, 6 variables, 2.1% of cells missing")
        expect(user.control("missing")).to_have_value("98, 99")

    def test_long_names_can_be_told_apart(self, user):
        stem = (
            "Please say how far you agree with each of the following statements about "
        )
        ends = ["sleep", "appetite", "worry", "energy"]
        names = [f"{stem}the last two weeks of your life: {end}" for end in ends]
        user.uploads("long.csv", items(330, names))
        user.sees("330 rows, 4 variables")
        user.unfolds("Variables, groups")
        drawn = user.graph.evaluate("e => e.graph.part('labels').data_source.data.text")
        listed = user.control("variables").locator("option").all_inner_texts()
        preview = user.panel.locator("table").first.locator("th").all_inner_texts()
        for shown in (drawn, listed, preview):
            assert sorted(
                name.split()[-1].split("\u2026")[-1] for name in shown
            ) == sorted(ends)
        assert user.control("variables").evaluate("e => e.scrollWidth <= e.clientWidth")

    def test_some_variables_of_a_matrix(self, user):
        R = items(400, "stuvwxyz").corr()
        user.uploads("matrix.csv", R, index=True)
        user.sees("rows behind the matrix")
        user.unfolds("Variables, groups")
        user.types("rows behind the matrix", "400")
        user.control("variables").select_option(label=(five := list("stvwz")))
        user.sees("400 rows, 5 variables")
        direct = gcovnb.discover(R.loc[five, five], n_samples=400, fdr=0.2).edges()
        edges = pd.read_csv(user.downloads("Download all edges"))
        assert edges.weight[0] == pytest.approx(direct.weight[0], abs=0.01)
        assert set(user.places()) == set(five)

    def test_groups_are_compared(self, user):
        table = items(600).assign(same=np.arange(600) % 2, arm=np.arange(600) // 300)
        user.uploads(
            "arms.csv",
            table[[*"abcdef", "same"]]
            .astype({"same": str})
            .replace({"0": "x", "1": "y"}),
        )
        user.control("question").select_option(label="where groups differ")
        user.sees("Give \u201cgroups\u201d (under Variables")
        user.unfolds("Variables, groups")
        user.control("groups").select_option(label="same")
        user.sees("No pair differs: the groups pooled")
        expect(user.graphs).to_have_count(1)
        table.loc[300:, "a"] *= -1
        user.uploads("differ.csv", table.drop(columns="same"))
        user.sees("Give \u201cgroups\u201d (under Variables")
        user.control("groups").select_option(label="arm")
        user.sees("the groups differ")
        expect(user.graphs).to_have_count(2)
        expect(user.graphs.last.locator(".legend")).to_contain_text("differs")
        order = user.graph.evaluate("e => e.graph.plot.renderers.map((r) => r.name)")
        assert order.index("marks") > max(
            order.index("positive"), order.index("negative")
        )

    def test_a_diary_is_followed_in_time(self, user):
        table = items(600, "pqr").assign(
            who=np.arange(600) // 30, day=np.arange(600) % 30
        )
        table["r"] += 0.6 * table.p.shift(fill_value=0)
        user.uploads("diary.csv", table)
        user.sees("600 rows")
        user.unfolds("Subjects and time")
        user.control("subjects").select_option(label="who")
        user.control("time").select_option(label="day")
        user.control("question").select_option(label="what predicts what")
        user.sees("Dynamics: the graphs of the average subject")
        expect(user.graphs).to_have_count(3)
        edges = pd.read_csv(user.downloads("Download all edges"))
        assert edges.iloc[0, :3].tolist() == ["temporal", "p", "r"]

    def test_from_a_table_to_a_paper(self, user):
        user.uploads("paper.csv", items(340))
        user.sees("340 rows, 6 variables")
        user.unfolds("Types, communities")
        user.control("these").select_option(label=list("abc"))
        user.control("are").select_option(label="one community, such as a scale")
        user.types("named", "mood")
        user.panel.get_by_role("button", name="Declare").click()
        expect(user.graph.locator(".legend")).to_contain_text("mood", timeout=SLOW)
        user.unfolds("How stable is it?")
        user.types("resamples", "20")
        user.panel.get_by_role("button", name="Resample", exact=True).click()
        user.sees("340 rows: 20 times with replacement")
        expect(user.panel.locator(f"{PICTURE}:visible")).to_have_count(1)
        finish(user.page, user.panel, "explore_stability")
        paragraph, names = user.downloads("Methods").read_text(), {}
        with chdir(user.folder):
            exec(user.downloads("Python").read_text(), names)
        assert "bridge strength" in paragraph and paragraph == names["stable"].methods()
        assert "bridge_strength" in pd.read_csv(user.downloads("Nodes"))
        user.uploads(user.downloads("Save the result").name)
        user.sees("A saved result has no rows")
        user.sees("340 rows, 6 variables")
