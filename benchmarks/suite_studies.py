"""The scoreboard at the sizes of real studies: dense truths, real subsamples and DREAM4.

The method was developed on seeds below 1000. These figures use the seeds from 1000 on.
"""

import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial, wraps
from itertools import product

import numpy as np
import pandas as pd
from harness import HERE, Absent, Record, timed
from real import SCALES, draw_dense, from_folder, large_table, plain_scores
from sklearn.covariance import ledoit_wolf
from sklearn.metrics import average_precision_score
from truths import draw

import gcovnb
from gcovnb.averaging._prior import reported
from gcovnb.moments._scores import own_scores

FIRST, DRAWS, PEER_DRAWS = 1000, 10, 3
TRUTHS, SIZES = ["bfi", "spi", "msq", "brain", "stocks"], [150, 300, 600]
BINS = np.array([0, 0.02, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.98, 1.001])


def pairs_of(X: np.ndarray, **settings: object) -> tuple[pd.DataFrame, str]:
    """The table of pairs, row by row of the matrix, and the method that gave it."""
    with warnings.catch_warnings(action="ignore"):
        model = gcovnb.GraphDiscovery(**settings).fit(X)
    pairs = model.pairs().set_index(["source", "target"])
    every = pd.MultiIndex.from_arrays(np.triu_indices(X.shape[1], 1))
    return pairs.reindex(every), model.method_


def unless_absent(records: Callable[..., Iterator[Record]]) -> Callable:
    @wraps(records)
    def guarded(name: str, *more: object) -> Iterator[Record]:
        try:
            yield from records(name, *more)
        except Absent:
            yield {"table": name, "status": "absent"}

    return guarded


def for_each(records: Callable, names: list[str], *more: object) -> Iterator[Record]:
    for name in names:
        yield from unless_absent(records)(name, *more)


def counts(edge: np.ndarray, true: np.ndarray) -> dict[str, float]:
    hits = (edge & (true != 0)).sum()
    return {
        "true edges": hits,
        "false": (edge.sum() - hits) / max(edge.sum(), 1),
        "F1": 2 * hits / (edge.sum() + (true != 0).sum()),
    }


def judged(tables: list[pd.DataFrame]) -> Record:
    """Means over the draws of a cell. Weights and intervals are those of the reported edges."""
    each = pd.DataFrame(
        counts((one.verdict == "present").to_numpy(), one.true.to_numpy())
        for one in tables
    )
    pairs = pd.concat(tables)
    edges, absent = (pairs[pairs.verdict == word] for word in ("present", "absent"))
    real = edges[edges.true != 0]
    return each.mean().to_dict() | {
        "first": each[:PEER_DRAWS]["true edges"].mean(),
        "cover": edges.true.between(edges.lower, edges.upper).mean(),
        "size": real.weight.abs().mean() / real.true.abs().mean(),
        "absent": len(absent) / len(tables),
        "wrongly absent": float((absent.true.abs() > 0.1).sum() / max(len(absent), 1)),
    }


def dense(name: str, method: str) -> Iterator[Record]:
    for n, scale in product(SIZES, SCALES):
        tables, averaged = [], 0
        for seed in range(FIRST, FIRST + DRAWS):
            X, true = draw_dense(name, n, scale, seed)
            pairs, used = pairs_of(X, method=method)
            tables.append(pairs.assign(true=true))
            averaged += used == "bayes"
        about = {"table": name, "n": n, "scale": scale, "edges": int((true != 0).sum())}
        record = about | {"averaged": averaged / DRAWS} | judged(tables)
        pairs = pd.concat(tables).dropna()
        if len(pairs):
            weights = None, pairs.probability, 1.0 * (pairs.true != 0)
            sums = [
                np.histogram(pairs.probability, BINS, weights=w)[0] for w in weights
            ]
            record["bins"] = " ".join(f"{value:.0f}" for value in np.ravel(sums))
        yield record


def in_r(peer: str, X: np.ndarray, *settings: object) -> tuple[float, np.ndarray]:
    """The processor seconds of a peer of studies.R, and its figure for each pair i < j."""
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(X).to_csv(f"{folder}/X.csv", header=False, index=False)
        command = ["Rscript", HERE / "studies.R", peer, folder, *map(str, settings)]
        try:
            subprocess.run(command, capture_output=True, check=True, timeout=600)
        except (OSError, subprocess.CalledProcessError):
            raise Absent from None
        seconds, *found = np.loadtxt(f"{folder}/out")
    p = X.shape[1]
    return seconds, np.reshape(found, (p, p)).T[np.triu_indices(p, 1)]


def peer(name: str, method: str, *settings: object) -> Iterator[Record]:
    """A peer on the first draws. Its probabilities are cut by our rule."""
    for n, scale in product(SIZES[:2], SCALES):
        found = []
        for seed in range(FIRST, FIRST + PEER_DRAWS):
            X, true = draw_dense(name, n, scale, seed)
            seconds, figures = in_r(method, X, scale == "plain", *settings)
            edge = figures != 0 if method == "EBICglasso" else reported(figures, 0.05)
            found.append(counts(edge, true) | {"seconds": seconds})
        about = {"table": name, "n": n, "scale": scale}
        yield about | pd.DataFrame(found).mean().to_dict()


def subsamples(name: str) -> Iterator[Record]:
    """Real rows. An edge is confirmed if the other rows show it, with the same sign."""
    X = large_table(name)
    for n, method in product(SIZES[:2], ("auto", "test")):
        found = []
        for seed in range(FIRST, FIRST + DRAWS):
            order = np.random.default_rng(seed).permutation(len(X))
            pairs = pairs_of(X[order[:n]], method=method)[0]
            agreeing = np.sign(pairs.weight) * plain_scores(X[order[n:]])
            z = agreeing[pairs.verdict == "present"]
            found.append([len(z), (z > 1.96).sum(), (z < 0).sum()])
        edges, confirmed, opposite = np.mean(found, axis=0)
        about = {"table": name, "n": n, "method": method, "edges": edges}
        yield about | {"confirmed": confirmed, "opposite sign": opposite / edges}


def small_table(name: str) -> np.ndarray:
    if name.endswith(".csv"):
        return from_folder(name).to_numpy(float)
    try:
        table = getattr(gcovnb.datasets, f"fetch_{name}")().data
    except OSError:
        raise Absent from None
    return table.to_numpy(float)[:, :150]


def seeds_and_halves(name: str) -> Iterator[Record]:
    """The edges that seeds and orders share, and those across two halves side by side."""
    X, rng = small_table(name), np.random.default_rng(FIRST)
    (n, p), edges = X.shape, []
    runs = [(0, np.arange(p)), (1, np.arange(p)), (0, rng.permutation(p))]
    with warnings.catch_warnings(action="ignore"):
        for seed, order in runs:
            found = gcovnb.discover(X[:, order], random_state=seed).edges()
            edges.append({*map(frozenset, order[found[["source", "target"]]])})
        tested, halves = len(gcovnb.discover(X, method="test").edges()), []
        for _ in range(4):
            rows = rng.permutation(X[:, :60])
            found = gcovnb.discover(np.c_[rows[: n // 2], rows[-(n // 2) :]]).edges()
            halves += (
                (found.source < min(p, 60)) != (found.target < min(p, 60))
            ).tolist()
    shared = [len(edges[0] & other) / max(len(edges[0]), len(other)) for other in edges]
    yield {
        "table": name.removesuffix(".csv"),
        "n": n,
        "p": p,
        "by tests": tested,
        "edges": len(edges[0]),
        "another seed": shared[1],
        "other column order": shared[2],
        "across the halves": float(np.mean(halves)),
    }


def dream(name: str) -> Iterator[Record]:
    """The average precision of all pairs, ranked. Directions are ignored."""
    X = from_folder(f"{name}.csv.gz").to_numpy()
    arrows = from_folder(f"{name}_edges.csv").to_numpy() - 1
    known, upper = np.zeros((X.shape[1],) * 2), np.triu_indices(X.shape[1], 1)
    known[tuple(arrows.T)] = known[tuple(arrows.T[::-1])] = 1
    ranks = {"probability": pairs_of(X, method="bayes")[0].probability}
    for scale, rows in (("values", X), ("scores", own_scores(X))):
        T = np.linalg.inv(ledoit_wolf(rows / rows.std(axis=0))[0])
        size = np.abs(T) / np.sqrt(np.outer(T.diagonal(), T.diagonal()))
        ranks[f"shrunken, of {scale}"] = size[upper]
    precision = partial(average_precision_score, known[upper])
    yield {"table": name} | {how: precision(rank) for how, rank in ranks.items()}


def speed() -> Iterator[Record]:
    """Beside BDgraph, with the least steps at which its seeds agree as well as ours do."""
    tables = {
        "25 columns": draw_dense("bfi", 300, "plain", FIRST)[0],
        "25 ratings": draw_dense("bfi", 300, "five points", FIRST)[0],
        "100 columns": draw("dense weak", 100, 300, "none", FIRST)[0],
    }
    for name, X in tables.items():
        run = partial(gcovnb.discover, X, method="bayes")
        run()  # compiles
        a, b = (
            pairs_of(X, method="bayes", random_state=s)[0].probability for s in (0, 1)
        )
        ours = (a - b)[a + b > 1].abs().mean()
        yield {
            "table": name,
            "solver": "gcovnb",
            "seconds": timed(run)[0],
            "spread": ours,
        }
        for steps in (5000, 20_000, 80_000) if X.shape[1] < 50 else ():
            plain = "ratings" not in name
            seconds, a = in_r("BDgraph", X, plain, 0.5, steps, 1)
            b = in_r("BDgraph", X, plain, 0.5, steps, 2)[1]
            spread = np.abs(a - b)[a + b > 1].mean()
            about = {"table": name, "solver": f"BDgraph, {steps:,} steps"}
            yield about | {"seconds": seconds, "spread": spread}
            if spread <= ours or seconds > 15:
                break


def lymph() -> Iterator[Record]:
    genes = gcovnb.datasets.fetch_lymph().data
    with warnings.catch_warnings(action="ignore"):
        gcovnb.discover(genes.iloc[:, :40], method="bayes")  # compiles
    start = time.perf_counter()
    with warnings.catch_warnings(record=True, action="always") as caught:
        edges = len(gcovnb.discover(genes).edges())
    about = {"table": "lymph, 148 x 587", "solver": "gcovnb", "edges": edges}
    agreed = not any("chains" in str(warning.message) for warning in caught)
    yield about | {"seconds": time.perf_counter() - start, "chains agree": agreed}


SMALL = ["ptsd.csv", "phq_gad_wave1.csv", "arabidopsis", "lymph", "senate"]
CASES = {
    "discover": partial(for_each, dense, TRUTHS, "auto"),
    "tests": partial(for_each, dense, TRUTHS, "test"),
    "EBICglasso": partial(for_each, peer, ["bfi"], "EBICglasso"),
    "BDgraph_0.2": partial(for_each, peer, ["bfi"], "BDgraph", 0.2, 10_000, 1),
    "BDgraph_0.5": partial(for_each, peer, ["bfi"], "BDgraph", 0.5, 10_000, 1),
    "BDgraph_mpl": partial(for_each, peer, ["bfi"], "mpl", 0.5, 20_000, 1),
    "subsamples": partial(for_each, subsamples, TRUTHS),
    "small": partial(for_each, seeds_and_halves, SMALL),
    "dream": partial(for_each, dream, ["dream1", "dream2"]),
    "speed": speed,
    "lymph": lymph,
}
