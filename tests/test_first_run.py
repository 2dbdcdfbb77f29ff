"""On a fresh install, small problems run uncompiled, and give the same answers."""

import os
import pickle
import subprocess
import sys
import warnings

import numpy as np

import gcovnb
from gcovnb.datasets import simulate


def small_fits():
    X = simulate.sample(simulate.ar1(8), n=80, random_state=0)
    holed = simulate.sample(simulate.ar1(8), n=80, observed=0.85, random_state=0)
    tight = {"tol": 1e-7}
    models = [
        gcovnb.GraphicalLasso(0.1, **tight).fit(X),
        gcovnb.GraphicalLasso(0.05, moments="kendall", **tight).fit(X[:6]),
        gcovnb.GraphicalLasso(0.1, penalty="elasticnet", **tight).fit(holed),
        gcovnb.GraphicalLasso(0.1, max_eigenvalue=1.5, **tight).fit(X),
        gcovnb.NodewiseLasso(0.1, **tight).fit(X),
        gcovnb.MissingGraphicalLasso(0.1, **tight).fit(holed),
        gcovnb.CovarianceLasso(0.1, **tight).fit(X),
        gcovnb.SparseCovariance(7, **tight).fit(X),
        gcovnb.discover(X),
        gcovnb.discover(holed),
    ]
    return [model.precision_ for model in models]


def fresh(script, cache):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache), "GCOVNB_COMPILE": "0"}
    env |= {"GCOVNB_PROGRESS": "1", "PYTHONPATH": os.path.dirname(__file__)}
    command = [sys.executable, "-c", script]
    return subprocess.run(command, env=env, capture_output=True, check=True)


def test_small_fits_compile_nothing_and_agree(tmp_path):
    done = fresh(
        "import pickle, sys, test_first_run as t, gcovnb.core._compile as c;"
        "c.ALLOWANCE = 1e9; pickle.dump(t.small_fits(), sys.stdout.buffer)",
        tmp_path,
    )
    assert b"compiling" not in done.stderr and not list(tmp_path.rglob("*.nbi"))
    with warnings.catch_warnings(action="ignore"):
        compiled = small_fits()
    for plain, fast in zip(pickle.loads(done.stdout), compiled, strict=True):
        assert np.allclose(plain, fast, rtol=1e-3, atol=1e-4)


def test_much_use_or_a_large_problem_compiles(tmp_path):
    fresh(
        """
import numpy as np, gcovnb.core._compile as c
from gcovnb.core._linalg import mirror_upper
from gcovnb.core._native import invert_in_place
mirror_upper(np.eye(5)); assert not mirror_upper.overloads
mirror_upper(np.eye(100)); assert mirror_upper.overloads
c.ALLOWANCE = 1e-9
invert_in_place(np.eye(5)); assert invert_in_place.overloads
""",
        tmp_path,
    )
    assert len(list(tmp_path.rglob("*.nbi"))) == 2
