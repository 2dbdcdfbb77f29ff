"""Held-out likelihood and portfolio risk on real tables, beside the usual estimators.

The stocks, brain scans, symptoms and stool samples are those of real.py's folder:
`stockdata` of the R package huge, Schirmer et al. (2021), Armour et al. (2017), and
`amgut1.filt` of the R package SpiecEasi.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from harness import Absent, Record
from real import from_folder
from sklearn.covariance import GraphicalLassoCV, ledoit_wolf, oas

import gcovnb
from gcovnb.prediction._candidates import nonlinear

Splits = list[tuple[np.ndarray, np.ndarray]]
YEAR, SPLIT_MOVE = 250, 0.25


def returns(columns: slice, cleaned: bool) -> Splits:
    r = (
        np.log(from_folder("stock_prices.csv.gz"))
        .diff()
        .dropna()
        .to_numpy()[:, columns]
    )
    r = np.where(np.abs(r) > SPLIT_MOVE, 0, r) if cleaned else r
    ends = range(YEAR + 7, len(r) - YEAR // 2 + 1, YEAR)
    return [(r[end - YEAR : end], r[end : end + YEAR // 2]) for end in ends]


def at_random(X: np.ndarray, n: int, count: int = 2) -> Splits:
    orders = (np.random.default_rng(1000 + k).permutation(len(X)) for k in range(count))
    return [(X[order[:n]], X[order[n:]]) for order in orders]


def scans() -> Splits:
    table = from_folder("fmri.csv.gz").query("10 < subject <= 14")
    series = (own.iloc[:, 2:].to_numpy() for _, own in table.groupby("subject"))
    return [(X[:100], X[100:]) for X in series]


TABLES: dict[str, Callable[[], Splits]] = {
    "100 stocks": partial(returns, slice(100), True),
    "100 stocks, with splits": partial(returns, slice(100), False),
    "200 stocks": partial(returns, slice(200), True),
    "150 genes": lambda: at_random(
        gcovnb.datasets.fetch_lymph().data.to_numpy()[:, 150:300], 100
    ),
    "20 symptoms": lambda: at_random(from_folder("ptsd.csv").to_numpy(float), 100, 8),
    "40 brain regions": scans,
    "127 taxa": lambda: at_random(
        np.log1p(from_folder("gut_counts.csv.gz").iloc[:, 1:].to_numpy(float)), 150
    ),
}


def factors(count: int, X: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(S := np.cov(X.T))
    common = vectors[:, -count:] * values[-count:] @ vectors[:, -count:].T
    return common + np.diag((S - common).diagonal())


def standardised(method: Callable, X: np.ndarray) -> np.ndarray:
    unit = X.std(axis=0)
    return method(X / unit) * np.outer(unit, unit)


def either_scale(*methods: Callable) -> list[Callable]:
    return [*methods, *(partial(standardised, method) for method in methods)]


METHODS: dict[str, list[Callable]] = {
    "Ledoit-Wolf": either_scale(lambda X: ledoit_wolf(X)[0]),
    "OAS": either_scale(lambda X: oas(X)[0]),
    "nonlinear": either_scale(lambda X: nonlinear(np.cov(X.T), len(X) - 1)),
    "factors": either_scale(*(partial(factors, count) for count in (1, 3, 8))),
    "GraphicalLassoCV": [
        partial(standardised, lambda X: GraphicalLassoCV().fit(X).covariance_)
    ],
    "gcovnb": [lambda X: gcovnb.fit(X, goal="predict").covariance_],
}


def judged(method: Callable, train: np.ndarray, test: np.ndarray) -> dict[str, float]:
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        C = method(train)
    seconds, new = time.process_time() - start, test - train.mean(axis=0)
    distances = (new * np.linalg.solve(C, new.T).T).sum(axis=1)
    weights = np.linalg.solve(C, np.ones(len(C)))
    weights *= 100 * YEAR**0.5 / weights.sum()
    return {
        "loss": (np.linalg.slogdet(C)[1] + distances.mean()) / len(C),
        "realised": (new @ weights).std(),
        "predicted": np.sqrt(weights @ C @ weights),
        "seconds": seconds,
    }


def tables() -> Iterator[Record]:
    gcovnb.fit(
        np.random.default_rng(0).standard_normal((99, 99)), goal="predict"
    )  # compiles
    for name, table in TABLES.items():
        try:
            splits = table()
        except Absent:
            yield {"table": name, "status": "absent"}
            continue
        baseline = None
        for method, variants in METHODS.items():
            means = [
                pd.DataFrame(judged(one, *two) for two in splits).mean()
                for one in variants
            ]
            best = min(means, key=lambda found: found.loss)
            baseline = best.loss if baseline is None else baseline
            best = best if "stocks" in name else best[["loss", "seconds"]]
            yield {
                "table": name,
                "method": method,
                **best,
                "loss": best.loss - baseline,
            }


def speed() -> Iterator[Record]:
    X = gcovnb.datasets.fetch_leukemia().data.to_numpy()[:, :1000]
    found = judged(METHODS["gcovnb"][0], X, X)
    yield {"table": f"1,000 genes, {len(X)} rows", "seconds": found["seconds"]}


CASES = {"tables": tables, "speed": speed}
