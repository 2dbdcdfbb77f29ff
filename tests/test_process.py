"""What a fit must not do to the process around it: its threads, signals and caches."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from oracles import chain

import gcovnb
from gcovnb import GraphicalLasso, Tuned

OVERLAPPING = """
import threading, numpy as np, gcovnb
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info
from gcovnb.core._native import one_thread

def report():
    print(max(one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"))

def arrive_second_and_leave_last():
    with one_thread():
        inside.set()
        left.wait(30)

inside, left, X = threading.Event(), threading.Event(), np.random.rand(80, 60)
report()
with ThreadPoolExecutor(4) as pool:
    with one_thread():
        other = pool.submit(arrive_second_and_leave_last)
        inside.wait(30)
        report()
    left.set()
    other.result()
    report()
    list(pool.map(lambda k: gcovnb.GraphicalLasso().fit(X[:, k:]), range(20)))
report()
"""


def test_overlapping_fits_give_blas_its_threads_back():
    env = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    said = subprocess.check_output([sys.executable, "-c", OVERLAPPING], env=env)
    before, during, *after = map(int, said.split())
    assert during == 1 and after == [before, before]


@pytest.mark.parametrize(
    "estimator",
    [
        gcovnb.MissingGraphicalLasso(0.05),
        gcovnb.MissingGraphicalLasso(0.05, method="cccp"),
        GraphicalLasso(0.05, moments="kendall", max_eigenvalue=9),
        GraphicalLasso(0.1, penalty="mcp", max_eigenvalue=2),
        gcovnb.NodewiseLasso(0.1, radius=1),
        gcovnb.CovarianceLasso(0.1),
        gcovnb.SparseCovariance(),
        gcovnb.CharacteristicShrinkage(0.2),
    ],
    ids=lambda e: "".join(repr(e).split()),
)
def test_ctrl_c_is_a_keyboard_interrupt_at_any_moment(estimator):
    X = chain(300, 40, 0.3)
    estimator.fit(X)  # compiles
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in np.linspace(0.001, 0.02, 30):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay, 0.5)
                for _ in range(5000):
                    estimator.fit(X)
            signal.setitimer(signal.ITIMER_REAL, 0)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_a_change_to_a_callee_renews_the_compiled_caller(tmp_path):
    skip = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(
        Path(gcovnb.__file__).parent, tmp_path / "gcovnb", ignore=skip
    )
    decorate = "from gcovnb.core._compile import inner, jit\n"
    caller = "from .callee import value\n@jit\ndef call():\n    return value()\n"
    (package / "caller.py").write_text(decorate + caller)
    script = "from gcovnb.caller import call; print(call(), len(call.stats.cache_hits))"
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}

    def run(value):
        callee = f"@inner\ndef value():\n    return {value}\n"
        (package / "callee.py").write_text(decorate + callee)
        return subprocess.check_output(
            [sys.executable, "-c", script], cwd=tmp_path, env=env
        ).split()

    assert [run(1), run(1), run(2)] == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]


def configured_score(model, X, y=None):
    return model.score(X) + sklearn.get_config()["working_memory"]


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "loky", "threading"])
def test_every_backend_tunes_under_the_callers_configuration(backend):
    def results(n_jobs):
        tuned = Tuned(
            GraphicalLasso(), criterion="cv", scoring=configured_score, n_jobs=n_jobs
        )
        return tuned.fit(chain(100, 5)).results_

    with sklearn.config_context(working_memory=77), joblib.parallel_config(backend):
        pd.testing.assert_frame_equal(results(2), results(1))
