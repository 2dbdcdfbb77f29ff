"""Wide and tall tables, two workers, GraphicalLassoCV, and the explorer's slider."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from harness import Record, apart, in_turns, peak_memory, timed
from joblib.externals.loky import get_reusable_executor
from sklearn import covariance
from suite_giant import lasso, table
from threadpoolctl import threadpool_limits

import gcovnb
from gcovnb.core._linalg import invert
from gcovnb.datasets import simulate
from gcovnb.selection.path import fit_path


def wide(p: int = 100_000) -> Iterator[Record]:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, p)) + 1.5 * rng.standard_normal(
        (200, p // 10)
    ).repeat(10, axis=1)

    def fit() -> Record:
        model = gcovnb.GraphicalLasso(0.5, standardize=True, sparse_output=True)
        model.fit(X[:, :300])  # compiles
        seconds, _ = timed(partial(model.fit, X))
        about = {"edges": len(model.edges()), "residual": model.optimality_}
        return {"seconds": seconds, "peak GB": peak_memory()} | about

    def product() -> None:
        Z = np.ascontiguousarray(X.T)
        for top in range(0, p, 2048):
            for left in range(top, p, 2048):
                Z[top : top + 2048] @ Z[left : left + 2048].T

    yield {"solver": "gcovnb"} | apart(fit, 900)
    yield {"solver": "the tiled product alone", "seconds": timed(product)[0]}


def tall() -> Iterator[Record]:
    with tempfile.TemporaryDirectory() as folder:
        X = np.lib.format.open_memmap(f"{folder}/X.npy", "w+", float, (10_000_000, 50))
        block = simulate.sample(
            simulate.ar1(50), n=100_000, observed=0.95, random_state=0
        )
        for start in range(0, len(X), len(block)):
            X[start : start + len(block)] = block + 1e6
        tracemalloc.start()  # counts what is allocated, and not the file's mapping
        seconds, model = timed(partial(gcovnb.GraphicalLasso(0.1).fit, X))
        peak = tracemalloc.get_traced_memory()[1] / 1e9
        tracemalloc.stop()
    yield {
        "solver": "gcovnb",
        "seconds": seconds,
        "peak GB": peak,
        "residual": model.optimality_,
    }


def workers() -> Iterator[Record]:
    """Each job as a user would call it, on one core and on two."""
    X = simulate.sample(simulate.ar1(400), n=500, random_state=0)
    genes = gcovnb.datasets.fetch_lymph().data.iloc[:, :150]
    glasso, grid = gcovnb.GraphicalLasso, {"l1_ratio": [0.7, 0.8, 0.9, 1]}
    net = glasso(penalty="elasticnet")
    stars = gcovnb.Tuned(glasso(), criterion="stars", random_state=0)
    wider = simulate.sample(simulate.ar1(800), n=1000, random_state=0)
    jobs = {
        "a single path": lambda: fit_path(glasso(), X),
        "four paths": lambda: gcovnb.Tuned(net, grid=grid).fit(X),
        "five folds": lambda: gcovnb.GraphicalLassoCV().fit(X),
        "StARS": lambda: stars.fit(X),
        "four paths, 800 columns": lambda: gcovnb.Tuned(net, grid=grid).fit(wider),
        "StARS, 800 columns": lambda: stars.fit(wider),
        "400 resamples": lambda: gcovnb.bootstrap_edges(
            glasso(0.1), X, n_resamples=400
        ),
        "two chains, 150 genes": lambda: gcovnb.discover(genes, method="bayes"),
    }

    def run(job: Callable[[], object]) -> Record:
        seconds = []
        for count in (1, 1, 2, 2):  # the first run loads the compiled loops
            with threadpool_limits(count):
                seconds.append(timed(job, 1)[0])
        get_reusable_executor().shutdown()
        _, one, first, later = seconds
        return {"seconds": one, "gain at first": one / first, "gain later": one / later}

    apart(
        partial(run, jobs["a single path"]), 600
    )  # compiles the loops for two threads
    for name, job in jobs.items():  # each apart, so that it finds no workers running
        yield {"solver": name} | apart(partial(run, job), 600)


def cross_validation() -> Iterator[Record]:
    X = simulate.sample(simulate.ar1(200), n=400, random_state=0)

    def run(model: object) -> Record:
        model.fit(X[:, :5])
        return {"seconds": timed(partial(model.fit, X))[0], "alpha": model.alpha_}

    classes = {
        "gcovnb": gcovnb.GraphicalLassoCV,
        "scikit-learn": covariance.GraphicalLassoCV,
    }
    yield from in_turns(
        {
            name: partial(apart, partial(run, cls()), 600)
            for name, cls in classes.items()
        },
        3,
    )


def slider() -> Iterator[Record]:
    panel = gcovnb.explore(simulate.sample(simulate.ar1(100), n=500, random_state=0))
    panel.method.value = "graphical lasso"
    control = panel.slider
    seconds = []
    for index in range(control.index - 8, control.index + 8):
        start = time.perf_counter()
        control.index = index
        seconds.append(time.perf_counter() - start)
    yield {"solver": "gcovnb", "seconds": float(np.median(seconds))}


def threads() -> Iterator[Record]:
    dense = simulate.sample(simulate.ar1(1500), n=500, random_state=0)
    holed = simulate.sample(simulate.ar1(250), n=600, observed=0.6, random_state=0)

    wide, A = table("chain", 12_000), np.random.default_rng(0).random((1500, 1500))

    def run(job: Callable[[], object], count: int) -> Record:
        with threadpool_limits(count):
            return {"seconds": timed(job, 0.1)[0]}

    for name, job in {
        "a matrix product alone": lambda: A @ A,
        "a Cholesky inverse alone": partial(invert, A @ A.T + np.eye(1500)),
        "one component, p=1500": partial(gcovnb.GraphicalLasso(0.06).fit, dense),
        "one component, p=12000": partial(lasso().fit, wide),
        "EM, p=250": partial(gcovnb.MissingGraphicalLasso(0.1).fit, holed),
    }.items():
        runs = {f"{name}, threads={n}": partial(run, job, n) for n in (1, 2)}
        yield from in_turns(runs, 5)  # the first round compiles


def growth() -> Iterator[Record]:
    """Ten times the rows, and ten times the columns, at a penalty that keeps the degree."""
    for estimator in (
        gcovnb.GraphicalLasso(0.25),
        gcovnb.NodewiseLasso(0.25),
        gcovnb.MissingGraphicalLasso(0.25),
        gcovnb.CovarianceLasso(0.25),
        gcovnb.SparseCovariance(),
    ):
        name = type(estimator).__name__
        for n, p in ((500, 80), (5000, 80), (500, 800)):
            truth = (
                simulate.moving_average(p) if "Covariance" in name else simulate.ar1(p)
            )
            X = simulate.sample(
                truth, n=n, observed=0.9 if "Missing" in name else 1, random_state=0
            )
            estimator.set_params(standardize=True).fit(X)  # compiles
            seconds = timed(partial(estimator.fit, X), 1)[0]
            tracemalloc.start()
            estimator.fit(X)
            peak = tracemalloc.get_traced_memory()[1] / 1e9
            tracemalloc.stop()
            yield {"solver": name, "n": n, "p": p, "seconds": seconds, "peak GB": peak}


def start_up() -> Iterator[Record]:
    """Commands on a fresh install, and once their loops have been compiled."""
    program = str(Path(sys.executable).with_name("gcovnb"))
    for name, call in {
        "importing pandas alone": [sys.executable, "-c", "import pandas"],
        "gcovnb --help": [program, "--help"],
    }.items():
        run = partial(subprocess.run, call, check=True, capture_output=True)
        yield {"solver": name, "seconds": timed(run, 3)[0]}
    for command in (["sachs"], ["discover", "sachs"]):
        with tempfile.TemporaryDirectory() as cache:
            call = [program, *command]
            run = partial(subprocess.run, call, check=True, capture_output=True)
            env = os.environ | {"NUMBA_CACHE_DIR": cache, "GCOVNB_COMPILE": "0"}
            first = timed(partial(run, env=env), 1e-9)[0]
            run(env=env | {"GCOVNB_COMPILE": "1"})
            later = timed(partial(run, env=env), 4)[0]
        yield {"solver": f"the first gcovnb {' '.join(command)}", "seconds": first}
        yield {"solver": f"after compiling, {' '.join(command)}", "seconds": later}


CASES = {
    "wide": wide,
    "tall": tall,
    "workers": workers,
    "threads": threads,
    "cv200": cross_validation,
    "slider100": slider,
    "growth": growth,
    "start_up": start_up,
}
