"""The graphical lasso beside its peers, all on one thread and to one residual.

The diagonal is penalised, since pyhuge knows no other way. Packages that never penalise it
get S + alpha I, which is the same problem.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from harness import Record, apart, in_r, tighten, timed

import gcovnb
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
    model = gcovnb.GraphicalLasso(
        alphas[0], covariance="precomputed", penalize_diagonal=True
    )
    if len(alphas) == 1:
        return [model.fit(S).precision_]
    return [point.model.precision_ for point in fit_path(model, X=S, values=alphas)]


def pyhuge(S: np.ndarray, alphas: list[float], tol: float) -> Any:
    from pyhuge import huge_glasso

    return huge_glasso(S, lambda_=alphas, verbose=False, input_type="covariance").icov


def scikit_learn(S: np.ndarray, alphas: list[float], tol: float) -> Any:
    from sklearn.covariance import graphical_lasso

    settings = {"tol": 10 * tol, "enet_tol": tol / 100, "max_iter": 500}
    return [graphical_lasso(S + a * np.eye(len(S)), a, **settings)[1] for a in alphas]


def python_peer(
    solve: Callable[..., Any], S: np.ndarray, alphas: list[float], tol: float
) -> Any:
    def run() -> Any:
        solve(
            0.5 + 0.5 * np.eye(5), [0.1], tol
        )  # imports and compilation are not counted
        return timed(lambda: solve(S, alphas, tol))

    return apart(run)


def compare(problem: Callable[[], tuple[np.ndarray, list[float]]]) -> Iterator[Record]:
    S, alphas = problem()
    check = partial(residual, S, alphas)
    edges = int(np.count_nonzero(np.triu(ours(S, alphas, 0)[-1], 1)))
    about = {"p": len(S), "alpha": alphas[-1], "edges": edges}
    for name, solve, tolerances in [
        ("gcovnb", ours, [1e-4]),
        ("pyhuge", pyhuge, [1e-4]),  # it has no tolerance to set
        ("scikit-learn", scikit_learn, TOLERANCES),
    ]:
        run = partial(python_peer, solve, S, alphas)
        yield {"solver": name} | about | tighten(run, check, tolerances)
    for name in ("glassoFast", "QUIC", "glasso"):
        peer = name + "_path" * (len(alphas) > 1)

        def run(tol: float, peer: str = peer) -> Any:
            return in_r(peer, S=S, alpha=alphas, tol=tol)

        yield {"solver": name} | about | tighten(run, check, TOLERANCES)


def chain(n: int, p: int, seed: int = 0) -> np.ndarray:
    truth = 0.6 ** np.abs(np.subtract.outer(range(p), range(p)))
    return np.random.default_rng(seed).multivariate_normal(
        np.zeros(p), truth, n, method="cholesky"
    )


PROBLEMS = {"ar1000": lambda: (np.corrcoef(chain(500, 1000).T), [0.1])}
CASES = {name: partial(compare, problem) for name, problem in PROBLEMS.items()}
