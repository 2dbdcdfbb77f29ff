import inspect
import json
import os
import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pytest

os.environ.setdefault("GCOVNB_COMPILE", "1")  # test_first_run.py tries the other way

import gcovnb
from gcovnb.datasets._files import DownloadError

matplotlib.use("agg")
gcovnb.show_progress(False)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """What needs a file that cannot be had is skipped, with the reason."""
    try:
        return (yield)
    except Exception as error:
        in_notebook = getattr(error, "ename", "") == DownloadError.__name__
        if isinstance(error, DownloadError) or in_notebook:
            pytest.skip(getattr(error, "evalue", str(error)).partition("\n")[0])
        raise


def pytest_itemcollected(item):
    """Whatever calls a `fetch_` function, in a test or in its notebook, needs downloads."""
    given = getattr(getattr(item, "callspec", None), "params", {}).values()
    pages = [p for p in given if isinstance(p, Path) and p.suffix == ".ipynb"]
    texts = [page.read_text(encoding="utf-8") for page in pages]
    texts += [inspect.getsource(item.function)]
    texts += [name for name in given if isinstance(name, str)]
    if any("fetch_" in text for text in texts):
        item.add_marker("downloads")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def reference():
    """Small problems solved by R packages and cvxpy; each case names its source."""
    stored = json.loads((Path(__file__).parent / "data/answers.json").read_text())
    found = {name: np.array(stored[name]) for name in "XGABC"}
    return found | {case["name"]: case for case in stored["cases"]}


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    quiet = (
        "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
    )
    quiet += " --disable-component-update --disable-sync"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet.split())


@pytest.fixture
def offline(browser):
    """A page for local files. A script error, or a request that fails, fails the test."""
    page, faults = (
        browser.new_page(viewport={"width": 1300, "height": 1000}, offline=True),
        [],
    )
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda r: r.url.startswith("http") and faults.append(r.url))
    page.on("requestfailed", lambda r: "ABORTED" in r.failure or faults.append(r.url))
    yield page
    page.close()
    assert not faults
