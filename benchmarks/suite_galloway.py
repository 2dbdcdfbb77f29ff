"""Beside Galloway's R packages. Each side is tightened until its objective is within a
millionth of the optimum; that relative gap is the residual of these records."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from harness import Record, in_r, in_turns, quickest, tighten, timed

import gcovnb
from gcovnb.datasets import simulate

GAP = 1e-6
RHOS = (0.1, 2.0)  # where the peers' adaptive step starts; 2 is their default
TOLERANCES = [10 ** (-k / 2) for k in range(4, 17)]


def loss(S: np.ndarray, T: np.ndarray) -> float:
    sign, logdet = np.linalg.slogdet(T)
    return np.vdot(S, T) - logdet if sign > 0 else np.inf


def shrink_both() -> Iterator[Record]:
    rng, p, alpha = np.random.default_rng(0), 150, 0.1
    X = simulate.sample(simulate.ar1(p, r=0.7), n=100, random_state=rng)
    beta = rng.standard_normal((p, 10)) * p**-0.25 * (rng.random((p, 10)) < 0.5)
    Y = X @ beta + simulate.sample(simulate.ar1(10, r=0.7), n=100, random_state=rng)
    joint = np.cov(X.T, Y.T, bias=True)
    S, B = joint[:p, :p], np.c_[joint[:p, p:], np.eye(p)]

    def ours(tol: float) -> tuple[float, np.ndarray]:
        model = gcovnb.CharacteristicShrinkage(
            alpha, B=B, covariance="precomputed", tol=tol
        )
        return timed(lambda: model.fit(S).precision_)

    def objective(T: np.ndarray) -> float:
        return loss(S, T.reshape(p, p)) + alpha * np.abs(T.reshape(p, p) @ B).sum()

    def gap(T: np.ndarray) -> float:
        return (objective(T) - best) / abs(best)

    def theirs(rho: float) -> Record:
        def run(tol: float) -> tuple[float, np.ndarray]:
            return in_r("SCPME", S=S, B=B, alpha=alpha, tol=tol, rho=rho)

        return {"solver": "SCPME", "rho": rho} | tighten(run, gap, TOLERANCES[2:], GAP)

    best = objective(ours(1e-9)[1])
    yield {"solver": "gcovnb"} | tighten(ours, gap, TOLERANCES, GAP)
    yield quickest(map(theirs, RHOS))


def elastic_net() -> Iterator[Record]:
    X = simulate.sample(simulate.ar1(100, r=0.7), n=50, random_state=0)
    S = np.cov(X.T, bias=True)
    alphas = 10 ** np.arange(-2, 0.1, 0.25)
    ratios = np.linspace(0, 1, 5)

    def gap(result: Any) -> float:
        """Of the final fit, at the settings that the search chose."""
        alpha, ratio, T = 10 ** result[0], result[1], np.reshape(result[2:], S.shape)
        exact = gcovnb.GraphicalLasso(
            alpha, penalty="elasticnet", l1_ratio=ratio, tol=1e-9
        ).fit(X)
        off = T - np.diag(T.diagonal())
        charge = alpha * (ratio * np.abs(off).sum() + (1 - ratio) * np.sum(off**2) / 2)
        return (loss(S, T) + charge - exact.objective_) / abs(exact.objective_)

    def ours(tol: float) -> tuple[float, np.ndarray]:
        estimator = gcovnb.GraphicalLasso(penalty="elasticnet", tol=tol)
        tuned = gcovnb.Tuned(
            estimator, criterion="cv", grid={"alpha": alphas, "l1_ratio": ratios}
        )
        seconds, chosen = timed(lambda: tuned.fit(X).best_params_, budget=4)
        return seconds, np.r_[
            np.log10(chosen["alpha"]), chosen["l1_ratio"], tuned.precision_.ravel()
        ]

    def theirs(rho: float) -> Record:
        def run(tol: float) -> tuple[float, np.ndarray]:
            return in_r(
                "ADMMsigma", 120, X=X, alpha=alphas, ratio=ratios, tol=tol, rho=rho
            )

        return {"rho": rho} | tighten(run, gap, TOLERANCES[4:], GAP)

    runs = {
        "gcovnb": lambda: tighten(ours, gap, TOLERANCES, GAP),
        "ADMMsigma": lambda: quickest(map(theirs, RHOS)),
    }
    yield from in_turns(runs, 1)


CASES = {"shrinkBO": shrink_both, "elastic_net_cv": elastic_net}
