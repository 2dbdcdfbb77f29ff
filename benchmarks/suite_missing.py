"""EM for the observed likelihood, beside the EM that anyone would write."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import RESIDUAL, Record, apart, quickest, timed
from sklearn.covariance import graphical_lasso

import gcovnb
from gcovnb.datasets import simulate


def e_step(
    X: np.ndarray, mean: np.ndarray, T: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    filled, spread = X - mean, np.zeros_like(T)
    for x, m in zip(filled, np.isnan(X), strict=True):
        C = np.linalg.inv(T[np.ix_(m, m)])
        x[m] = -C @ (T[np.ix_(m, ~m)] @ x[~m])
        spread[np.ix_(m, m)] += C
    return filled.mean(axis=0), (filled.T @ filled + spread) / len(X)


def residual(
    X: np.ndarray, alpha: float, T: np.ndarray, shift: np.ndarray, S: np.ndarray
) -> float:
    d = np.nanstd(X, axis=0)
    level = alpha * (1 - np.eye(len(T)))
    G = S - np.linalg.inv(T)
    excess = np.where(
        T == 0, np.abs(G) - level, np.abs(G + level * np.sign(T))
    ) / np.outer(d, d)
    return max(excess.max(), np.abs(2 * T @ shift * d).max())


def plain_em(
    X: np.ndarray, alpha: float, tol: float, inner: float
) -> tuple[int, float]:
    mean, T = np.nanmean(X, axis=0), np.diag(1 / np.nanvar(X, axis=0))
    for k in range(1000):
        shift, S = e_step(X, mean, T)
        if (reached := residual(X, alpha, T, shift, S)) <= RESIDUAL:
            return k, reached
        mean = mean + shift
        T = graphical_lasso(S - np.outer(shift, shift), alpha, tol=tol, enet_tol=inner)[
            1
        ]
    return k, reached


def ours(X: np.ndarray, alpha: float, **settings: object) -> Record:
    model = gcovnb.MissingGraphicalLasso(alpha, **settings)
    model.fit(X[:, :5])  # compiles
    seconds, _ = timed(partial(model.fit, X))
    tracemalloc.start()
    model.fit(X)
    peak = tracemalloc.get_traced_memory()[1] / 8 / (X.size + X.shape[1] ** 2)
    tracemalloc.stop()
    reached = residual(
        X, alpha, model.precision_, *e_step(X, model.location_, model.precision_)
    )
    return {
        "seconds": seconds,
        "iterations": model.n_iter_,
        "residual": reached,
        "memory / (np + p^2)": peak,
    }


def chain() -> Iterator[Record]:
    X = simulate.sample(simulate.ar1(100, r=0.7), n=100, observed=0.6, random_state=0)
    yield {"solver": "gcovnb"} | ours(X, 0.1)
    yield {"solver": "gcovnb, m-CCCP"} | ours(X, 0.1, method="cccp")

    def plain(tol: float, inner: float) -> Record:
        try:
            seconds, (iterations, reached) = apart(
                lambda: timed(lambda: plain_em(X, 0.1, tol, inner)), 20
            )
        except (TimeoutError, RuntimeError):
            return {"status": "failed"}
        return {
            "seconds": seconds,
            "iterations": iterations,
            "residual": reached,
            "tol": tol,
        }

    settings = (1e-4, 1e-6), (1e-3, 1e-6), (1e-2, 1e-6), (1e-2, 1e-5)
    yield {"solver": "numpy and scikit-learn"} | quickest(plain(*s) for s in settings)


def lymph() -> Iterator[Record]:
    X = gcovnb.datasets.fetch_lymph().data.to_numpy()
    X = np.where(np.random.default_rng(0).random(X.shape) < 0.4, np.nan, X)
    yield {"solver": "gcovnb"} | ours(X / np.nanstd(X, axis=0), 0.5)


CASES = {"chain100": chain, "lymph": lymph}
