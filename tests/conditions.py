"""The optimality conditions of every model in random_problems.py, recomputed from the table.

Multipliers, subgradients and nodewise coefficients are taken from the package, as
witnesses only: each is checked to be what it claims.
"""

import numpy as np
import pandas as pd
from oracles import cov, excess, observed, off

from gcovnb.precision._nodewise import _regressions
from gcovnb.precision._problem import pose


def posed(name, model, X, y=None):
    """The units of the scale solved, and S on it."""
    if "ranks" in name:  # a pair without any order in its shared rows counts as zero
        tau = pd.DataFrame(X).corr("kendall").fillna(0).to_numpy()
        return np.ones(len(tau)), np.sin(np.pi / 2 * tau)
    if name == "lda":
        X = X - np.array([X[y == k].mean(axis=0) for k in (0, 1)])[y]
    unit = np.nanstd(X, axis=0) if model.standardize else np.ones(X.shape[1])
    with np.errstate(invalid="ignore"):  # EM allows pairs that never meet
        return unit, cov(X / unit)


def levels(name, model, p):
    return getattr(model, "alpha", 0) * (
        np.ones((p, p)) if "diagonal" in name else off(p)
    )


def by_group(name, model, X, y):
    units, S = zip(*(posed(name, model, X[y == k]) for k in (0, 1)), strict=True)
    return np.array([np.outer(unit, unit) for unit in units]), np.array(S)


def joint_penalty(model, T):
    T = T * off(T.shape[1])
    tie = np.abs(T[0] - T[1]) if model.penalty == "fused" else np.hypot(*T)
    return model.alpha * np.abs(T).sum() + model.similarity * tie.sum()


def joint(name, model, X, y):
    """For two groups. Any subgradient is a witness, so the best is found by search."""
    units, S = by_group(name, model, X, y)
    T = np.array([model.graphs_[k].precision_ for k in (0, 1)]) * units
    G = S - np.array([model.graphs_[k].covariance_ for k in (0, 1)]) / units
    level, tie = (value * off(len(S[0])) for value in (model.alpha, model.similarity))
    d = np.sqrt(np.diagonal(S, axis1=1, axis2=2))

    def worst(pull):
        return (excess(G + tie * pull, T, level) / d[:, None] / d[:, :, None]).max(
            axis=0
        )

    if model.penalty == "group":
        inside = -np.sign(G) * np.maximum(np.abs(G) - level, 0)
        inside /= np.maximum(np.hypot(*inside), model.similarity)
        length = np.hypot(*T)
        return worst(
            np.where(length > 0, T / np.where(length > 0, length, 1), inside)
        ).max()
    equal, side = np.isclose(*T, rtol=1e-12, atol=0), np.sign(T[0] - T[1])
    low, high = np.where(equal, -1, side), np.where(equal, 1, side)
    for _ in range(60):  # the violation is convex in the subgradient
        a, b = (2 * low + high) / 3, (low + 2 * high) / 3
        left = worst(np.array([a, -a])) < worst(np.array([b, -b]))
        low, high = np.where(left, low, a), np.where(left, b, high)
    return worst(np.array([low, -low])).max()


def latent(model, S, W, unit, level):
    A, L = (M * np.outer(unit, unit) for M in (model.sparse_, model.low_rank_))
    np.testing.assert_allclose((A - L) @ W, np.eye(len(S)), atol=1e-5)
    d, N = np.sqrt(S.diagonal()), model.rank_penalty * np.eye(len(S)) - S + W
    assert np.linalg.eigvalsh(N)[0] > -1e-6 and np.linalg.eigvalsh(L)[0] > -1e-9
    return max(
        (excess(S - W, A, level) / np.outer(d, d)).max(),
        np.abs(N @ L * d / d[:, None]).max(),
    )


def assert_unbounded(name, model, X, y, D):
    """Only a lasso may lack a minimum, and the direction must prove it."""
    if "joint" in name:
        slope = np.vdot(by_group(name, model, X, y)[1], D) + joint_penalty(model, D)
        assert np.linalg.eigvalsh(D).min() >= 0 >= slope
        return
    S = posed(name, model, X)[1]
    if name == "latent":  # the two parts of the direction
        slope = np.vdot(S, D[0] - D[1]) + model.rank_penalty * np.trace(D[1])
        assert slope + np.vdot(levels(name, model, len(S)), np.abs(D[0])) <= 0
        assert np.linalg.eigvalsh([D[0] - D[1], D[1]]).min() > -1e-9 * np.trace(D[0])
        return
    assert name in ("l1", "l1, diagonal too", "l1, ranks")
    assert np.linalg.eigvalsh(D)[0] > -1e-10 * np.trace(D)
    slope = np.vdot(S, D) + np.vdot(levels(name, model, len(S)), np.abs(D))
    assert slope <= 1e-9 * np.trace(D)


def bound_force(model, T, unit, d):
    """The multiplier of the spectral bound, and how far it is from slackness."""
    R, N = (
        getattr(model, "max_eigenvalue_", None),
        model.__graph__().solution.multiplier,
    )
    assert R is None or np.linalg.eigvalsh(T)[-1] <= R * (1 + 1e-9)
    if N is None:
        return 0, 0
    N = N / np.outer(unit, unit)
    assert np.linalg.eigvalsh(N)[0] > -1e-10 * np.trace(N)
    return N, np.abs((N - N @ T / R) / np.outer(d, d)).max()


def slopes(name, T, level):
    size, share = np.abs(T), {"elastic net": 0.5, "ridge": 0}.get(name, 1)
    if name == "mcp":
        return np.maximum(level - size / 3, 0)
    if name == "scad":
        return np.where(size <= level, level, np.maximum(3.7 * level - size, 0) / 2.7)
    return level * (share + (1 - share) * size)


def characteristic(name, model, X, y, T, d):
    """The pull of the penalty on T @ B, and how far the sparse copy is from that product."""
    B = np.eye(len(T))
    if name == "regressor":
        B = (X - X.mean(axis=0)).T @ (y - y.mean())[:, None] / len(X)
    elif name == "lda":
        B = (X[y == 1].mean(axis=0) - X[y == 0].mean(axis=0))[:, None]
    Z, price = model.characteristic_, model.__graph__().solution.subgradient
    assert excess(-price, Z, model.alpha).max() <= 1e-8 * model.alpha
    lengths = np.linalg.norm(B / d[:, None], axis=0)
    mismatch = (T @ B - Z) * d[:, None] / np.where(lengths > 0, lengths, 1)
    return (price @ B.T + B @ price.T) / 2, np.abs(mismatch).max()


def nodewise(model, S, T, d):
    """With copied columns the answer is not unique, so the witness needs the very same S."""
    p, R, theirs = (
        len(S),
        S / np.outer(d, d),
        model.__graph__().sample.scaled(model.standardize),
    )
    level = np.where(off(p), model.alpha / np.outer(d, d), np.inf)
    B = _regressions(pose(theirs, alpha=model.alpha), np.full(p, 2.0), model.max_iter)[
        0
    ]
    columns = (np.eye(p) - B) / (1 - (B * R).sum(axis=1))[:, None]
    np.testing.assert_allclose(
        (columns + columns.T) / 2, T * np.outer(d, d), rtol=1e-4, atol=1e-6
    )
    gradient, cost = B @ R - R, d[:, None] / d
    length = (np.abs(B) * cost).sum(axis=1, keepdims=True)
    assert length.max() <= 2 + 1e-8
    price = ((np.abs(gradient) - level) / cost).max(axis=1, keepdims=True).clip(0)
    return excess(gradient, B, level + price * (length > 2 - 1e-8) * cost).max()


def violation(name, model, X, y):
    """The largest violation of the model's conditions, in correlation units."""
    if "joint" in name:
        return joint(name, model, X, y)
    unit, S = posed(name, model, X, y)
    T, d = model.precision_ * np.outer(unit, unit), np.sqrt(S.diagonal())
    level, units = levels(name, model, len(S)), np.outer(d, d)
    if name == "nodewise":
        return nodewise(model, S, T, d)
    W = model.covariance_ / np.outer(unit, unit)
    if name == "latent":
        return latent(model, S, W, unit, level)
    if name == "em, held" and np.isnan(X).any():  # else it is the plain lasso
        seen, v = 1.0 * ~np.isnan(X[~np.isnan(X).all(axis=1)]), W.diagonal() / d**2
        level = level * np.maximum(seen.T @ seen / len(seen), 0.25) * np.outer(v, v)
    if name in ("em", "em, held"):
        _, by_T, by_mean = observed(X / unit, model.location_ / unit, W)
        return max((excess(by_T, T, level) / units).max(), np.abs(by_mean * d).max())
    if name == "log barrier":
        return (excess(W - S - model.barrier * T, W, level) / units).max()
    if "covariance" in name:
        S = S + model.ridge_ * np.eye(len(S))
        level = level if "lasso" in name else np.where(W == 0, np.inf, 0)
        return (
            excess(T - T @ S @ T, W, level) * np.sqrt(np.outer(*[S.diagonal()] * 2))
        ).max()
    N, slack = bound_force(model, T, unit, d)
    if name in ("characteristic", "regressor", "lda"):
        pull, mismatch = characteristic(name, model, X / unit, y, T, d)
        return max(np.abs((S - W + N + pull) / units).max(), slack, mismatch)
    return max((excess(S - W + N, T, slopes(name, T, level)) / units).max(), slack)
