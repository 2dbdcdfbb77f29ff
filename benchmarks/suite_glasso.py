"""The graphical lasso beside its peers, all on one thread and to one residual.

The diagonal is penalised, since pyhuge knows no other way. Packages that never penalise it
get S + alpha I, which is the same problem.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from typing import Any

import numpy as np
from harness import Absent, Record, apart, in_r, tighten, timed

import gcovnb
from gcovnb import datasets
from gcovnb.datasets import simulate
from gcovnb.precision.graphical_lasso import graphical_lasso
from gcovnb.selection.path import fit_path

TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10)


def residual(S: np.ndarray, alphas: list[float], precisions: Any) -> float:
    """The largest violation of the first-order conditions, in correlation units."""
    worst, d = 0.0, np.sqrt(S.diagonal())
    for alpha, T in zip(alphas, np.reshape(precisions, (-1, *S.shape)), strict=True):
        T = (T + T.T) / 2
        try:
            np.linalg.cholesky(T)
        except np.linalg.LinAlgError:
            return np.inf
        G = S - np.linalg.inv(T)
        excess = np.where(T == 0, np.abs(G) - alpha, np.abs(G + alpha * np.sign(T)))
        worst = np.maximum(worst, (excess / np.outer(d, d)).max())
    return worst


def ours(S: np.ndarray, alphas: list[float], tol: float) -> Any:
    if len(alphas) == 1:
        return [graphical_lasso(S, alpha=alphas[0], penalize_diagonal=True).precision]
    model = gcovnb.GraphicalLasso(covariance="precomputed", penalize_diagonal=True)
    return [point.model.precision_ for point in fit_path(model, X=S, values=alphas)]


def pyhuge(S: np.ndarray, alphas: list[float], tol: float) -> Any:
    from pyhuge import huge_glasso

    return huge_glasso(S, lambda_=alphas, verbose=False, input_type="covariance").icov


def scikit_learn(S: np.ndarray, alphas: list[float], tol: float) -> Any:
    from sklearn.covariance import graphical_lasso as theirs

    settings = {"tol": 10 * tol, "enet_tol": tol / 100, "max_iter": 500}
    return [theirs(S + a * np.eye(len(S)), a, **settings)[1] for a in alphas]


def skglm(S: np.ndarray, alphas: list[float], tol: float) -> Any:
    from skglm.covariance import GraphicalLasso

    found = []
    model = GraphicalLasso(
        algo="dual", tol=tol, inner_tol=tol / 10, max_iter=500, warm_start=False
    )
    for model.alpha in alphas:
        found.append(
            model.fit(S + model.alpha * np.eye(len(S)), mode="precomputed").precision_
        )
    return found


def gglasso(S: np.ndarray, alphas: list[float], tol: float) -> Any:
    from gglasso.solver.single_admm_solver import block_SGL

    found, start = [], np.eye(len(S))
    for alpha in alphas:
        with redirect_stdout(None):
            result = block_SGL(
                S + alpha * np.eye(len(S)), alpha, start, tol=tol / 1e4, rtol=tol / 10
            )
        found.append(result["Theta"])
        start = result["Omega"]
    return found


def python_peer(
    solve: Callable[..., Any], S: np.ndarray, alphas: list[float], tol: float
) -> Any:
    with warnings.catch_warnings(action="ignore"):
        try:
            # Importing and compiling are not counted.
            solve(0.5 + 0.5 * np.eye(5), [0.1], tol)
        except ImportError:
            raise Absent from None
    return apart(lambda: timed(lambda: solve(S, alphas, tol), 1))


def compare(problem: Callable[[], tuple[np.ndarray, list[float]]]) -> Iterator[Record]:
    S, alphas = problem()
    check = partial(residual, S, alphas)
    edges = int(np.count_nonzero(np.triu(ours(S, alphas, 0)[-1], 1)))
    about = {"p": len(S), "alpha": alphas[-1], "edges": edges}
    for name, solve, tolerances in [
        ("gcovnb", ours, [1e-4]),
        ("pyhuge", pyhuge, [1e-4]),  # it has no tolerance to set
        ("scikit-learn", scikit_learn, TOLERANCES[1:]),
        ("skglm", skglm, TOLERANCES),
        ("gglasso", gglasso, TOLERANCES),
    ]:
        run = partial(python_peer, solve, S, alphas)
        yield {"solver": name} | about | tighten(run, check, tolerances)
    for name in ("glassoFast", "QUIC", "glasso"):
        peer = name + "_path" * (len(alphas) > 1)

        def run(tol: float, peer: str = peer) -> Any:
            return in_r(peer, S=S, alpha=alphas, tol=tol)

        yield {"solver": name} | about | tighten(run, check, TOLERANCES)


def correlation(X: Any) -> np.ndarray:
    S = np.corrcoef(np.transpose(X))
    return (S + S.T) / 2


def chain(n: int, p: int) -> np.ndarray:
    return correlation(simulate.sample(simulate.ar1(p), n=n, random_state=0))


def factors(n: int, p: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    common = rng.standard_normal((n, 5)) @ rng.standard_normal((5, p))
    return correlation(common / 2 + rng.standard_normal((n, p)))


def blocks(n: int, p: int) -> np.ndarray:
    truth = simulate.star_block(p, block_size=50, r=0.7)
    return correlation(simulate.sample(truth, n=n, random_state=0))


PROBLEMS = {
    "estrogen": lambda: (datasets.fetch_estrogen().covariance.to_numpy(), [0.5]),
    "lymph": lambda: (correlation(datasets.fetch_lymph().data), [0.3]),
    "leukemia": lambda: (correlation(datasets.fetch_leukemia().data), [0.5]),
    "ar1000": lambda: (chain(500, 1000), [0.1]),
    "ar1200": lambda: (chain(400, 1200), [0.12]),
    "ar2000": lambda: (chain(500, 2000), [0.15]),
    "factors": lambda: (factors(250, 500), [0.2]),
    "components": lambda: (blocks(500, 2000), [0.3]),
    "path": lambda: (chain(200, 300), np.geomspace(0.65, 0.065, 30).tolist()),
    "small": lambda: (chain(100, 20), [0.1]),
}
CASES = {name: partial(compare, problem) for name, problem in PROBLEMS.items()}
