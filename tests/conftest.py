import json
import os
from pathlib import Path

import matplotlib
import numpy as np
import pytest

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
            pytest.skip(getattr(error, "evalue", str(error)))
        raise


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
