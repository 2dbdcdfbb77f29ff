"""Which edges are real? Each method on tables from known graphs. Nothing here is timed.

The method was developed on seeds below 1000. These figures use the seeds from 1000 on.
"""

import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import HERE, Record
from scipy import stats
from sklearn.covariance import GraphicalLassoCV
from truths import FURTHER, SPARSE, SPOILERS, draw, judge

import gcovnb

FIRST, PEER_DRAWS, PEER_SECONDS = 1000, 10, 5
Cell = tuple[str, int, int, str]
SIZES = [(p, n) for p in (20, 100) for n in (100, 500, 2000)]
GRIDS: dict[str, list[Cell]] = {
    "clean": [(family, *size, "none") for family in SPARSE for size in SIZES],
    "messy": [(f, 25, n, how) for how in SPOILERS for f in SPARSE for n in (300, 2000)],
    "other graphs": [
        (f, *size, "none") for f in ("hubs", "dense weak", "empty") for size in SIZES
    ],
}
OURS = GRIDS | {
    "further": [
        (f, 25, n, how) for how in FURTHER for f in SPARSE for n in (300, 2000)
    ],
    "messy, empty": [("empty", 25, 300, how) for how in SPOILERS + FURTHER],
}


def record(grid: str, cell: Cell, verdicts: list[dict[str, float]]) -> Record:
    about = {"grid": grid} | dict(
        zip(("family", "p", "n", "spoiler"), cell, strict=True)
    )
    means = pd.DataFrame(verdicts).mean().dropna().to_dict()
    return about | {"draws": len(verdicts)} | means


def ours(
    grids: list[str],
    fdr: float = 0.05,
    kind: str = "precision",
    share: float = 1,
    method: str = "test",
) -> Iterator[Record]:
    for grid in grids:
        for cell in OURS[grid]:
            count = 200 if cell[0] == "empty" else 100 if cell[2] == 100 else 30
            verdicts = []
            for seed in range(FIRST, FIRST + int(share * count)):
                X, weights = draw(*cell, seed, kind)
                with warnings.catch_warnings(action="ignore"):
                    model = gcovnb.discover(X, fdr=fdr, kind=kind, method=method)
                edges, found = model.edges(), np.zeros_like(weights)
                found[edges.source, edges.target] = 1
                true = weights[edges.source, edges.target]
                covered = ((edges.lower <= true) & (true <= edges.upper))[
                    true != 0
                ].sum()
                verdicts.append(
                    judge(found, weights)
                    | {"covered": covered, "certified": model.converged_}
                )
            first = [
                round(float(verdict["F1"]), 3) for verdict in verdicts[:PEER_DRAWS]
            ]
            yield record(grid, cell, verdicts) | (
                {"first F1": " ".join(map(str, first))} if share > 0.3 else {}
            )


def scores(X: np.ndarray, spoiler: str) -> np.ndarray:
    """A peer gets normal scores of a spoilt table, which is its best chance."""
    ranks = pd.DataFrame(X).rank()
    return stats.norm.ppf(ranks / (ranks.count() + 1)) if spoiler != "none" else X


def plain_tests(X: np.ndarray) -> np.ndarray:
    """t tests of the partial correlations given all others, with Benjamini-Hochberg."""
    (n, p), pairs = X.shape, np.triu_indices(X.shape[1], 1)
    T, found = np.linalg.inv(np.corrcoef(X.T)), np.zeros((p, p))
    r = (T / np.sqrt(np.outer(T.diagonal(), T.diagonal())))[pairs]
    p_values = 2 * stats.t.sf(np.abs(r) * np.sqrt((n - p) / (1 - r * r)), n - p)
    found[pairs] = stats.false_discovery_control(p_values) <= 0.05
    return found


def in_python(
    method: Callable[[np.ndarray], np.ndarray], tables: list[np.ndarray]
) -> list[np.ndarray]:
    found, start = [], time.monotonic()
    for X in tables:
        with warnings.catch_warnings(action="ignore"):
            try:
                found.append(method(X))
            except FloatingPointError:  # scikit-learn gives up
                break
        if time.monotonic() - start > PEER_SECONDS:
            break
    return found


def in_r(peer: str, tables: list[np.ndarray]) -> list[np.ndarray]:
    if not shutil.which("Rscript"):
        return []
    with tempfile.TemporaryDirectory() as folder:
        for k, X in enumerate(tables):
            pd.DataFrame(X).to_csv(f"{folder}/{k}.csv", header=False, index=False)
        command = ["Rscript", HERE / "recovery.R", peer, folder, str(PEER_SECONDS)]
        with suppress(subprocess.TimeoutExpired):
            subprocess.run(command, capture_output=True, timeout=30)
        return [np.loadtxt(path) for path in sorted(Path(folder).glob("*.out"))]


def theirs(
    run: Callable[[list[np.ndarray]], list[np.ndarray]], raw: bool = False
) -> Iterator[Record]:
    for grid, cells in GRIDS.items():
        for cell in cells:
            drawn = [draw(*cell, FIRST + k) for k in range(PEER_DRAWS)]
            found = run([X if raw else scores(X, cell[3]) for X, _ in drawn])
            yield record(
                grid,
                cell,
                [
                    judge(graph, weights)
                    for graph, (_, weights) in zip(found, drawn, strict=False)
                ],
            )


def plain() -> Iterator[Record]:
    for grid in ("clean", "other graphs"):
        for cell in (cell for cell in GRIDS[grid] if cell[2] >= 10 * cell[1]):
            drawn = (
                draw(*cell, FIRST + k) for k in range(200 if cell[0] == "empty" else 30)
            )
            yield record(
                grid, cell, [judge(plain_tests(X), weights) for X, weights in drawn]
            )


def scikit_learn(X: np.ndarray) -> np.ndarray:
    return GraphicalLassoCV().fit(np.nan_to_num(X / np.nanstd(X, axis=0))).precision_


def real() -> Iterator[Record]:
    """Two halves of a table's rows, side by side: an edge between the halves is false."""
    sachs = gcovnb.datasets.load_sachs()
    tables = {"sachs": sachs.data} | {
        name: getattr(gcovnb.datasets, f"fetch_{name}")().data
        for name in ("arabidopsis", "lymph", "leukemia", "senate", "migration")
    }
    for name, table in tables.items():
        (n, p), shares = table.shape, []
        with warnings.catch_warnings(action="ignore"):
            for seed in range(FIRST, FIRST + 20):
                rows = table.to_numpy()[np.random.default_rng(seed).permutation(n)]
                edges = gcovnb.discover(
                    np.c_[rows[: n // 2], rows[-(n // 2) :]], method="test"
                ).edges()
                shares.append(
                    ((edges.source < p) != (edges.target < p)).sum()
                    / max(len(edges), 1)
                )
            counts = {
                "tests": len(gcovnb.discover(table, method="test").edges()),
                "fit": len(gcovnb.fit(table).edges()),
            }
        yield {
            "table": name,
            "n": n,
            "p": p,
            "across the halves": float(np.mean(shares)),
        } | counts


CASES = {
    "discover": partial(ours, list(OURS), share=0.4, method="auto"),
    "tests": partial(ours, list(OURS)),
    "fdr_0.01": partial(ours, ["clean", "messy"], 0.01, share=0.3),
    "fdr_0.2": partial(ours, ["clean", "messy"], 0.2, share=0.3),
    "covariance": partial(ours, ["clean", "messy"], kind="covariance", share=0.3),
    "real": real,
    "plain": plain,
    "fit": partial(
        theirs, partial(in_python, lambda X: gcovnb.fit(X).precision_), raw=True
    ),
    "scikit-learn": partial(theirs, partial(in_python, scikit_learn)),
} | {
    peer: partial(theirs, partial(in_r, peer))
    for peer in ("EBICglasso", "ggmModSelect", "SILGGM")
}
