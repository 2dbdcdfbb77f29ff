"""Do groups differ? False alarms, false share and power of `compare`.

Its rival is the permutation test of lasso graphs, written here with gcovnb's own solver.
The method was developed on seeds below 1000. These figures use the seeds from 1000 on.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
from harness import Record
from truths import FURTHER, SPARSE, SPOILERS, draw, truth

import gcovnb
from gcovnb.precision.graphical_lasso import graphical_lasso

SEEDS = range(1000, 1100)
Split = tuple[np.ndarray, np.ndarray]


def compare(X: np.ndarray, y: np.ndarray) -> gcovnb.Comparison:
    with warnings.catch_warnings(action="ignore"):
        return gcovnb.compare(X, groups=y)


def alarms(split: Callable[[int], Split], draws: int = 100) -> Record:
    found = []
    for seed in range(SEEDS[0], SEEDS[0] + draws):
        try:
            found.append(compare(*split(seed)))
        except ValueError as error:  # a small piece can leave a column constant
            if "is constant" not in str(error) and "are constant" not in str(error):
                raise
    return {
        "draws": len(found),
        "any pair": float(np.mean([len(one.edges()) > 0 for one in found])),
        "overall": float(np.mean([one.p_value_ <= 0.05 for one in found])),
    }


def simulated() -> Iterator[Record]:
    """One table is cut in pieces, and each piece gets units of its own."""
    cells = [("none", 20, sizes) for sizes in [(200, 200), (15, 25, 60), (40, 1000)]]
    cells += [("none", 100, (40, 60))]
    cells += [(spoiler, 20, (80, 320)) for spoiler in SPOILERS + FURTHER]
    for spoiler, p, sizes in cells:

        def split(seed: int, spoiler=spoiler, p=p, sizes=sizes) -> Split:
            family = [*SPARSE, "dense weak"][seed % 5]
            X, y = (
                draw(family, p, sum(sizes), spoiler, seed)[0],
                np.repeat(range(len(sizes)), sizes),
            )
            units = np.random.default_rng(seed).lognormal(0, 2, (len(sizes), p))
            return X if spoiler in ("five points", "binary") else X * units[y], y

        yield {"table": spoiler, "p": p, "sizes": " ".join(map(str, sizes))} | alarms(
            split, 500 if spoiler == "none" else 100
        )


def real() -> Iterator[Record]:
    tables = {"sachs": gcovnb.datasets.load_sachs().data[::5]} | {
        name: getattr(gcovnb.datasets, f"fetch_{name}")().data.iloc[:, :most]
        for name, most in (
            ("arabidopsis", 39),
            ("lymph", 100),
            ("leukemia", 100),
            ("senate", 20),
        )
    }
    for (name, table), share in product(tables.items(), (0.5, 0.2)):
        X = table.to_numpy()

        def split(seed: int, X=X, share=share) -> Split:
            return X, np.random.default_rng(seed).permutation(len(X)) < share * len(X)

        sizes = f"{round(share * len(X))} {round((1 - share) * len(X))}"
        yield {"table": name, "p": X.shape[1], "sizes": sizes} | alarms(split)


def two_groups(
    change: str, sizes: tuple[int, int], seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, groups, and the pairs whose partial correlations differ."""
    rng = np.random.default_rng(seed)
    first = truth(SPARSE[seed % 4], 20, rng) * 0.85
    second = first.copy()
    for _ in range(100):
        second, edges = np.triu(first), rng.permutation(np.argwhere(np.triu(first)))
        if change == "all weaker":
            second *= 0.75
        elif change == "one edge added":
            second[tuple(rng.permutation(np.argwhere(np.triu(first == 0, 1)))[0])] = 0.3
        else:
            second[tuple(edges[: 1 if change == "one edge lost" else 4].T)] = 0
        second += second.T
        if np.linalg.eigvalsh(second)[-1] < 0.95:
            break
    rows = [
        rng.multivariate_normal(np.zeros(20), np.linalg.inv(np.eye(20) - weights), n)
        for weights, n in zip((first, second), sizes, strict=True)
    ]
    return np.vstack(rows), np.repeat([0, 1], sizes), first != second


def by_permutation(
    X: np.ndarray, y: np.ndarray, count: int, retune: bool
) -> np.ndarray:
    """The p-values of the largest difference of an edge, and of the difference in strength."""

    def tuned(rows: np.ndarray) -> float:
        lasso = gcovnb.GraphicalLasso(standardize=True, tol=1e-2)
        with warnings.catch_warnings(action="ignore"):
            return gcovnb.Tuned(lasso).fit(rows).best_params_["alpha"]

    def weights(rows: np.ndarray, alpha: float) -> np.ndarray:
        alpha = tuned(rows) if retune else alpha
        T = graphical_lasso(np.corrcoef(rows.T), alpha=alpha, tol=1e-2).precision
        return np.triu(T / np.sqrt(np.outer(T.diagonal(), T.diagonal())), 1)

    # Unless it is tuned again each time, the penalty must not depend on the true groups.
    rng, found = np.random.default_rng(0), []
    alphas = [tuned(X[rng.permutation(y) == c]) for c in (0, 1)]
    for k in range(count + 1):
        order = rng.permutation(y) if k else y
        a, b = (weights(X[order == c], alphas[c]) for c in (0, 1))
        found.append([np.abs(a - b).max(), abs(np.abs(a).sum() - np.abs(b).sum())])
    return (np.array(found) >= found[0]).mean(axis=0)


def power() -> Iterator[Record]:
    changes = "one edge lost", "one edge added", "four edges lost", "all weaker"
    for change, sizes in product(changes, [(250, 250), (500, 120)]):
        verdicts = []
        for seed in SEEDS:
            X, y, differs = two_groups(change, sizes, seed)
            found = compare(X, y)
            right = differs[found.edges().source, found.edges().target]
            largest, strength = by_permutation(X, y, 99, False)
            theirs = largest <= 0.05, strength <= 0.05, min(largest, strength) <= 0.025
            ours = found.p_value_ <= 0.05, (~right).sum() / max(len(right), 1)
            verdicts.append([*ours, right.sum() / (differs.sum() / 2), *theirs])
        names = "compare", "false", "found", "largest edge", "strength", "either"
        about = {
            "change": change,
            "sizes": " ".join(map(str, sizes)),
            "draws": len(SEEDS),
        }
        yield about | dict(zip(names, np.mean(verdicts, axis=0).tolist(), strict=True))


def speed() -> Iterator[Record]:
    X, y, _ = two_groups("one edge lost", (250, 250), SEEDS[0])
    runs = {
        "compare": (lambda: compare(X, y), 9),
        "1,000 permutations, one penalty": (
            lambda: by_permutation(X, y, 1000, False),
            1,
        ),
        "1,000 permutations, tuned each time": (
            lambda: by_permutation(X, y, 1000, True),
            1,
        ),
    }
    compare(X, y), by_permutation(X, y, 1, False)
    for name, (run, repeats) in runs.items():
        start = time.perf_counter()
        for _ in range(repeats):
            run()
        yield {"method": name, "seconds": (time.perf_counter() - start) / repeats}


CASES = {"simulated": simulated, "real": real, "power": power, "speed": speed}
