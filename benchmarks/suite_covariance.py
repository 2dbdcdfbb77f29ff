"""The covariance lasso beside R's, and support swap beside the published algorithm."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from harness import LIMIT, Record, apart, in_r, peak_memory, quickest, tighten, timed

import gcovnb
from gcovnb.covariance._problem import with_ridge
from gcovnb.covariance._proximal_distance import proximal_distance_search
from gcovnb.datasets import simulate


def simulated() -> tuple[np.ndarray, float]:
    truth = simulate.random_covariance(200, random_state=0)
    return np.corrcoef(simulate.sample(truth, n=400, random_state=0).T), 0.2


def genes() -> tuple[np.ndarray, float]:
    """Real, strongly correlated columns. Every solver gets the same ridge."""
    S = gcovnb.datasets.fetch_estrogen().covariance.to_numpy()[:150, :150]
    return with_ridge(S, "auto")[0], 0.3


def lasso(problem: Callable[[], tuple[np.ndarray, float]]) -> Iterator[Record]:
    S, alpha = problem()

    def residual(result: np.ndarray) -> float:
        W = result.reshape(S.shape)
        T = np.linalg.inv(W)
        G, level = T - T @ S @ T, alpha * (1 - np.eye(len(S)))
        return np.where(W == 0, np.abs(G) - level, np.abs(G + level * np.sign(W))).max()

    def ours(tol: float) -> tuple[float, np.ndarray]:
        model = gcovnb.CovarianceLasso(alpha, covariance="precomputed")
        return timed(lambda: model.fit(S).covariance_, budget=3)

    yield {"solver": "gcovnb"} | tighten(ours, residual, [1e-4])

    def theirs(peer: str, **settings: float) -> Record:
        def run(tol: float) -> tuple[float, np.ndarray]:
            return in_r(
                peer,
                40 if peer == "covglasso" else LIMIT,
                S=S,
                alpha=alpha,
                tol=tol,
                **settings,
            )

        return (
            {"solver": peer}
            | tighten(run, residual, 10.0 ** -np.arange(4, 13))
            | settings
        )

    yield quickest(theirs("covglasso", inner=ratio) for ratio in (10.0, 1e4, 1e7))
    yield theirs("spcov")


def wide(p: int) -> np.ndarray:
    return simulate.sample(
        simulate.random_covariance(p, density=2 / p, random_state=0),
        n=100,
        random_state=0,
    )


def search(X: np.ndarray, solver: str = "swap") -> Record:
    def run() -> Record:
        model = gcovnb.SparseCovariance(solver=solver)
        model.fit(X[:, :500])  # compiles
        seconds, _ = timed(partial(model.fit, X))
        return {
            "seconds": seconds,
            "residual": model.optimality_,
            "objective": model.objective_,
            "peak GB": peak_memory(),
        }

    name = "gcovnb" if solver == "swap" else "gcovnb, proximal distance"
    return {"solver": name} | apart(run, 3600)


def against_published(limit: float = 75) -> Iterator[Record]:
    X = wide(1000)
    yield search(X)
    yield search(X, "proximal_distance")
    S = with_ridge(np.cov(X.T, bias=True), "auto")[0]
    for name, sylvester in (
        ("Bartels-Stewart", "bartels_stewart"),
        ("eigenbasis", "eigh"),
    ):
        start, iterations, status = time.perf_counter(), 0, "ok"
        for _ in proximal_distance_search(S / S.diagonal().mean(), 1000, sylvester):
            iterations += 1
            if time.perf_counter() - start > limit:
                status = "time limit"
                break
        about = {"seconds": time.perf_counter() - start, "iterations": iterations}
        yield {"solver": f"published, {name}", "status": status} | about


def migration() -> Iterator[Record]:
    X = gcovnb.datasets.fetch_migration().data
    for scoring in (None, "frobenius"):
        estimator = gcovnb.SparseCovariance(standardize=True)
        tuned = gcovnb.Tuned(estimator, criterion="cv", scoring=scoring)
        seconds, _ = timed(partial(tuned.fit, X / X.std()))
        about = {
            "seconds": seconds,
            "grid points": len(tuned.results_),
        } | tuned.best_params_
        yield {"solver": f"gcovnb, by {scoring or 'likelihood'}"} | about


CASES = {
    "lasso200": partial(lasso, simulated),
    "genes150": partial(lasso, genes),
    "sparse1000": against_published,
    "sparse5000": lambda: [search(wide(5000))],
    "distance5000": lambda: [search(wide(5000), "proximal_distance")],
    "migration": migration,
}
