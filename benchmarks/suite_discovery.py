"""The speed of the tests beside fit and one dense inverse, and of polychoric beside lavaan."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import Absent, Record, apart, in_r, peak_memory, timed
from scipy.linalg import lapack
from truths import draw

import gcovnb
from gcovnb.moments._polychoric import polychoric

SIZES = [(20, 100), (20, 2000), (100, 100), (100, 2000), (500, 500), (2000, 500)]


def beside_fit() -> Iterator[Record]:
    tables = [("random", *size) for size in SIZES] + [("dense weak", 100, 2000)]
    for family, p, n in tables:
        X = draw(family, p, n, "none", 1000)[0]
        calls = {"discover": partial(gcovnb.discover, method="test"), "fit": gcovnb.fit}
        for name, call in calls.items():
            with warnings.catch_warnings(action="ignore"):
                call(X[:, :20])  # compiles
                seconds = timed(partial(call, X))[0]
            yield {"solver": name, "family": family, "p": p, "n": n, "seconds": seconds}


def wide() -> Iterator[Record]:
    rng, p = np.random.default_rng(1000), 10_000
    X = rng.standard_normal((500, p))
    for j in range(1, p):  # a random tree
        X[:, j] = 0.5 * X[:, rng.integers(max(j - 50, 0), j)] + 0.75**0.5 * X[:, j]

    def ours() -> Record:
        gcovnb.discover(X[:, :600])  # compiles
        seconds, model = timed(lambda: gcovnb.discover(X))
        about = {"edges": len(model.edges()), "certified": model.converged_}
        return {"seconds": seconds, "peak GB": peak_memory()} | about

    def inverse() -> Record:
        S = X.T @ X / len(X) + np.eye(p)
        return {
            "seconds": timed(
                lambda: lapack.dpotri(lapack.dpotrf(S.T)[0], overwrite_c=True)
            )[0]
        }

    yield {"solver": "discover"} | apart(ours, 300)
    yield {"solver": "one dense inverse, by Cholesky"} | apart(inverse, 300)


def ordinal() -> Iterator[Record]:
    X = draw("random", 28, 2000, "five points", 1000)[0]
    seconds, R = timed(lambda: polychoric(X))
    yield {"solver": "gcovnb", "seconds": seconds}
    try:
        seconds, theirs = in_r("lavaan", 60, X=X)
    except Absent:
        yield {"solver": "lavaan", "status": "absent"}
    else:
        yield {
            "solver": "lavaan",
            "seconds": seconds,
            "difference": np.abs(theirs - R.ravel()).max(),
        }


CASES = {"beside_fit": beside_fit, "wide": wide, "polychoric": ordinal}
