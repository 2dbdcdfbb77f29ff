"""Tables drawn from known graphs, clean or spoilt, and how well a method recovers the graph."""

import networkx as nx
import numpy as np
from scipy.signal import butter, lfilter, sosfiltfilt

SPARSE = ["chain", "random", "scale-free", "small-world"]
SPOILERS = ["skew", "t4 tails", "wild rows", "five points", "AR(1) rows", "gaps"]
FURTHER = [
    "binary",
    "shifted rows",
    "random walk",
    "band-passed",
    "gaps by another column",
]


def adjacency(family: str, p: int, seed: int) -> np.ndarray:
    graph = {
        "chain": lambda: nx.path_graph(p),
        "random": lambda: nx.gnm_random_graph(p, p, seed),
        "scale-free": lambda: nx.barabasi_albert_graph(p, 1, seed),
        "small-world": lambda: nx.watts_strogatz_graph(p, 4, 0.1, seed),
        "hubs": lambda: nx.Graph((k, k - k % 10) for k in range(p) if k % 10),
        "dense weak": lambda: nx.gnp_random_graph(p, min(0.4, 10 / p), seed),
        "empty": lambda: nx.empty_graph(p),
    }[family]()
    graph.add_nodes_from(range(p))
    return nx.to_numpy_array(graph, nodelist=range(p))


def truth(family: str, p: int, rng: np.random.Generator) -> np.ndarray:
    """Partial correlations, with a zero diagonal.

    Sizes vary by a factor of two, and a quarter are negative. All are then scaled so that the
    least eigenvalue of the precision, whose diagonal is one, is 0.1.
    """
    sizes = rng.uniform(0.5, 1, (p, p)) * rng.choice([-1, 1, 1, 1], (p, p))
    weights = np.triu(adjacency(family, p, int(rng.integers(2**31))) * sizes, 1)
    weights += weights.T
    return weights * 0.9 / max(np.linalg.eigvalsh(weights)[-1], 1e-9)


def spoil(X: np.ndarray, spoiler: str, rng: np.random.Generator) -> np.ndarray:
    n, p = X.shape
    wild = (rng.permutation(n) < 0.02 * n)[:, None]
    cut = np.array([-1.2, -0.4, 0.4, 1.2]) + rng.uniform(-0.5, 0.5, (p, 1))
    by_neighbour = (np.roll(X, 1, axis=1) > 0.5) & (np.arange(p) % 2 == 1)
    return {
        "none": lambda: X,
        "skew": lambda: np.exp(X),
        "t4 tails": lambda: X / np.sqrt(rng.chisquare(4, (n, 1)) / 4),
        "wild rows": lambda: np.where(wild, 8 * rng.standard_normal((n, p)), X),
        "five points": lambda: 1.0 + (X[:, :, None] > cut).sum(axis=2),
        "AR(1) rows": lambda: lfilter([1], [1, -0.7], X, axis=0),
        "gaps": lambda: np.where(rng.random((n, p)) < 0.2, np.nan, X),
        "binary": lambda: 1.0 * (rng.uniform(-1, 1, p) < X),
        "shifted rows": lambda: X + 6 * wild,
        "random walk": lambda: X.cumsum(axis=0),
        "band-passed": lambda: sosfiltfilt(
            butter(2, [0.04, 0.4], "band", output="sos"), X, axis=0
        ),
        "gaps by another column": lambda: np.where(by_neighbour, np.nan, X),
    }[spoiler]()


def draw(
    family: str, p: int, n: int, spoiler: str, seed: int, kind: str = "precision"
) -> tuple[np.ndarray, np.ndarray]:
    """A table, and the true weights of its edges."""
    rng = np.random.default_rng([seed, p, n, *family.encode()])
    weights = truth(family, p, rng)
    C = np.eye(p) - weights
    C, weights = (np.linalg.inv(C), weights) if kind == "precision" else (C, -weights)
    X = rng.standard_normal((n, p)) @ np.linalg.cholesky(C).T / np.sqrt(C.diagonal())
    return spoil(X, spoiler, rng), weights


def judge(found: np.ndarray, weights: np.ndarray) -> dict[str, float]:
    found, real = np.triu(found != 0, 1), np.triu(weights != 0, 1)
    count, true = found.sum(), (found & real).sum()
    return {
        "F1": 2 * true / max(count + real.sum(), 1),
        "false": (count - true) / max(count, 1),
        "true edges": float(true),
    }
