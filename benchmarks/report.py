"""The stored results as tables, and the headline figures that the README repeats."""

import json

import numpy as np
import pandas as pd
from harness import HERE, LIMIT

HEADLINES = [
    (
        "Indefinite input, p = 400",
        "admm",
        "bound_active",
        "published, rho = 12",
        "the published ADMM, at the paper's rho",
    ),
    (
        "Indefinite input, p = 400",
        "admm",
        "bound_active",
        "published, best rho",
        "the same, at its best rho",
    ),
    ("Covariance lasso, p = 200", "covariance", "lasso200", "covglasso", "covglasso"),
    (
        "EM with 40% gaps, p = 100",
        "missing",
        "chain100",
        "numpy and scikit-learn",
        "our own plain EM around scikit-learn",
    ),
    ("GraphicalLassoCV, p = 200", "scale", "cv200", "scikit-learn", "scikit-learn"),
]


def stored(suite: str) -> dict:
    return json.loads((HERE / "results" / f"{suite}.json").read_text())


def results(suite: str, *cases: str) -> pd.DataFrame:
    """One row for each record of these cases, or of all."""
    found = stored(suite)["cases"]
    rows = [
        {"case": case} | record for case in cases or found for record in found[case]
    ]
    return pd.DataFrame(rows).set_index(["case", "solver"])


def slowdowns() -> pd.DataFrame:
    """Each peer's time over ours on the graphical lasso. A stopped run counts as the limit."""
    runs = results("glasso")
    seconds = runs.seconds.mask(runs.status == "time limit", LIMIT)
    seconds = seconds.mask(runs.status == "error").unstack(sort=False)
    return seconds.div(seconds.pop("gcovnb"), axis=0)


def headlines() -> str:
    """A Markdown table."""
    means = np.exp(np.log(slowdowns().drop("components")).mean())
    rows = [
        ("Graphical lasso, geometric mean of nine", peer, means[peer])
        for peer in ("glassoFast", "pyhuge")
    ]
    for job, suite, case, peer, name in HEADLINES:
        seconds = results(suite, case).seconds[case]
        rows.append((job, name, seconds[peer] / seconds["gcovnb"]))
    lines = [
        f"| {job} | {peer} | {ratio:.{int(ratio < 10)}f} |" for job, peer, ratio in rows
    ]
    return "\n".join(
        ["| Job, on one thread | Beside | Times as fast |", "|---|---|--:|", *lines]
    )


CELL = ["grid", "family", "p", "n", "spoiler"]
METHODS = {
    "discover": "`gcovnb.discover`",
    "fit": "`gcovnb.fit`",
    "scikit-learn": "scikit-learn's GraphicalLassoCV",
    "EBICglasso": "qgraph's EBICglasso",
    "ggmModSelect": "qgraph's ggmModSelect",
    "SILGGM": "SILGGM's GFC_SL at 5%",
}


def recovery(*cases: str) -> pd.DataFrame:
    """One row for each method and cell of the scoreboard that finished."""
    found = stored("recovery")["cases"]
    rows = [
        {"method": case} | record for case in cases or METHODS for record in found[case]
    ]
    return pd.DataFrame(rows).query("draws > 0")


def studies(case: str) -> pd.DataFrame:
    """The records of one case of the real-sized scoreboard, but for absent tables."""
    found = pd.DataFrame(stored("studies")["cases"][case])
    return (
        found[found.status.isna()].drop(columns="status")
        if "status" in found
        else found
    )


PEERS = {
    "EBICglasso": "qgraph's EBICglasso",
    "BDgraph_0.2": "BDgraph, prior 0.2",
    "BDgraph_0.5": "BDgraph, prior 0.5",
    "BDgraph_mpl": "BDgraph's pseudo-likelihood",
}


def beside_peers() -> pd.DataFrame:
    """The cells that the peers ran. Ours have the true edges of the same first draws."""
    ours = {"discover": "`gcovnb.discover`", "tests": "its tests alone"}
    parts = {}
    for case, name in (ours | PEERS).items():
        cells = studies(case).query("table == 'bfi' and n <= 300")
        parts[name] = cells.assign(
            **{"true edges": cells.get("first", cells["true edges"])}
        )
    return pd.concat(parts, names=["method", None]).reset_index("method")


def recovery_headlines() -> str:
    """A Markdown table."""
    means = beside_peers().groupby(["method", "n"], sort=False)[["true edges", "false"]]
    lines = [
        "| Method | 150 rows: true edges | false share | 300 rows: true edges | false share |",
        "|---|--:|--:|--:|--:|",
    ]
    for method, own in means.mean().groupby("method", sort=False):
        cells = (f"{true:.0f} | {false:.0%}" for true, false in own.to_numpy())
        lines.append(f"| {method} | {' | '.join(cells)} |")
    return "\n".join(lines)
