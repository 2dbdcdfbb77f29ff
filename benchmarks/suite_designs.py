"""The scoreboard for tables with a design. Each is tried as it comes, and after the advice."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from harness import Record
from truths import SPARSE, draw, judge

import gcovnb

FIRST, DRAWS, P, N = 1000, 20, 20, 1000
# A table, and the table and arguments that the advice or the manual leads to.
Spoilt = tuple[pd.DataFrame, pd.DataFrame, dict[str, object]]


def ratings(X: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(1.0 + np.digitize(X, [-1.2, -0.4, 0.4, 1.2]))


def by_total(X: pd.DataFrame, rng: np.random.Generator) -> Spoilt:
    X = X.iloc[np.argsort(X.sum(axis=1))]
    return X, X, {}


def shift(X: pd.DataFrame, rng: np.random.Generator) -> Spoilt:
    X = X + np.outer(np.arange(N) >= N // 2, rng.standard_normal(P))
    return X, X, {"series": True}


def cycle(X: pd.DataFrame, rng: np.random.Generator) -> Spoilt:
    wave = np.sin(2 * np.pi * np.arange(N) / rng.choice([30, 365]))
    X = X + np.outer(wave, rng.standard_normal(P))
    return X, X, {}


def careless(X: pd.DataFrame, rng: np.random.Generator) -> Spoilt:
    X, lazy = ratings(X), rng.random(N) < 0.05
    X[lazy] = rng.integers(1, 6, (lazy.sum(), 1))
    return X, X[X.std(axis=1) != 0], {}


def stacked(X: pd.DataFrame, rng: np.random.Generator) -> Spoilt:
    X = pd.concat([ratings(X)] * 2)
    return X, X, {}


def skipped(X: pd.DataFrame, rng: np.random.Generator) -> Spoilt:
    X = ratings(X)
    X.loc[X[0] < 3, P // 2 :] = 0
    return X, X.replace(0, np.nan), {}


def forms(X: pd.DataFrame, rng: np.random.Generator) -> Spoilt:
    X.iloc[::2, 1::3] = X.iloc[1::2, 2::3] = np.nan
    return X, X, {}


def category(X: pd.DataFrame, rng: np.random.Generator) -> Spoilt:
    code = rng.integers(1, 9, N)
    X.iloc[:, :4] += rng.standard_normal((9, 4))[code]
    X = X.assign(job=code)
    return X, X, {"types": {"job": "nominal"}, "covariates": "job"}


def dummies(X: pd.DataFrame, rng: np.random.Generator) -> Spoilt:
    X = X.join(pd.get_dummies(rng.integers(5, size=N), prefix="kind", dtype=int))
    return X, X, {"covariates": list(X)[P:]}


def two_counts(X: pd.DataFrame, rng: np.random.Generator) -> Spoilt:
    depth = rng.uniform(0, 3, (N, 2)).repeat(P // 2, axis=1)
    X = pd.DataFrame(rng.poisson(np.exp(X + 5 + depth)))
    return X, X, {"compositions": [list(X)[: P // 2], list(X)[P // 2 :]]}


SPOILERS: dict[str, Callable[[pd.DataFrame, np.random.Generator], Spoilt]] = {
    "sorted by the total": by_total,
    "a shift halfway": shift,
    "a cycle": cycle,
    "5% careless": careless,
    "stacked twice": stacked,
    "0 for skipped": skipped,
    "two forms": forms,
    "a nominal code": category,
    "dummies": dummies,
    "two sets of counts": two_counts,
}


def outcome(X: pd.DataFrame, true: np.ndarray, options: dict) -> dict[str, float]:
    """Edges to columns beyond the truth's are not judged."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        edges = gcovnb.discover(X, **options).edges()
    found = np.zeros((P, P))
    for a, b in zip(edges.source, edges.target, strict=True):
        if a in range(P) and b in range(P):
            found[a, b] = 1
    return judge(found, true) | {"warned": bool(caught)}


def spoilers() -> Iterator[Record]:
    for name, spoil in SPOILERS.items():
        first, after = [], []
        for seed in range(FIRST, FIRST + DRAWS):
            X, true = draw(SPARSE[seed % len(SPARSE)], P, N, "none", seed)
            given, mended, options = spoil(pd.DataFrame(X), np.random.default_rng(seed))
            first.append(outcome(given, true, {}))
            same = mended is given and not options
            after.append(first[-1] if same else outcome(mended, true, options))
        before, then = (pd.DataFrame(found).mean() for found in (first, after))
        yield {
            "table": name,
            "false": before["false"],
            "warned": before.warned,
            "false, then": then["false"],
            "F1, then": then.F1,
        }


CASES = {"spoilers": spoilers}
