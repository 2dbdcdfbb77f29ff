"""Real tables for the scoreboard, and graphs fitted to them. None is part of the project.

The questionnaires come from the R packages psych and psychTools, if those are installed.
The others are looked for in the folder that GCOVNB_TABLES names, as CSV files with a header.
"""

import io
import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Absent
from scipy import stats

from gcovnb.moments._scores import own_scores
from gcovnb.precision._known_graph import fit_known_graph

SOURCES = {
    "bfi": "25 personality items: `bfi` of the R package psych",
    "spi": "the first 30 personality items of `spi`, R package psychTools",
    "msq": "the first 30 nearly complete mood items of `msq`, R package psychTools",
    "brain": "the first 30 regions of Schirmer et al. (2021), every third scan",
    "stocks": "daily returns of 30 stocks, from `stockdata` of the R package huge",
    "dream": "DREAM4, networks 1 and 2 of size 100, from the R package KBoost",
}


def from_r(name: str, package: str) -> pd.DataFrame:
    code = f'data({name}, package="{package}"); write.csv({name}, row.names=FALSE)'
    if not shutil.which("Rscript"):
        raise Absent
    done = subprocess.run(["Rscript", "-e", code], capture_output=True, text=True)
    if done.returncode:
        raise Absent
    return pd.read_csv(io.StringIO(done.stdout))


def from_folder(name: str) -> pd.DataFrame:
    folder = os.environ.get("GCOVNB_TABLES")
    if not folder or not Path(folder, name).is_file():
        raise Absent
    return pd.read_csv(Path(folder, name))


@cache
def large_table(name: str) -> np.ndarray:
    """Complete rows, many times as many as a usual study has."""
    if name == "bfi":
        table = from_r(name, "psych").iloc[:, :25]
    elif name == "spi":
        table = from_r(name, "psychTools").iloc[:, 10:40]
    elif name == "msq":
        table = from_r(name, "psychTools").iloc[:, :72]
        table = table.loc[:, table.isna().mean() < 0.03].iloc[:, :30]
    elif name == "brain":
        scans = from_folder("fmri.csv.gz").drop(columns="dx").groupby("subject")
        table = scans.transform(stats.zscore).iloc[::3, :30]
    else:
        table = np.log(from_folder("stock_prices.csv.gz").iloc[:, :30]).diff()
    return table.dropna().to_numpy(float)


def partial_correlations(precision: np.ndarray) -> np.ndarray:
    unit = precision.diagonal() ** -0.5
    return np.eye(len(unit)) - precision * np.outer(unit, unit)


def plain_scores(X: np.ndarray) -> np.ndarray:
    """For each pair i < j, its partial correlation given all others, in standard errors."""
    T = np.linalg.inv(np.corrcoef(own_scores(X).T))
    r = partial_correlations(T)[np.triu_indices(len(T), 1)]
    return np.arctanh(r) * np.sqrt(len(X) - len(T) - 1)


@cache
def fitted_truth(name: str) -> tuple[np.ndarray, np.ndarray]:
    """The covariance and weights of the likeliest fit on the edges that plain tests find."""
    X = large_table(name)
    q = stats.false_discovery_control(2 * stats.norm.sf(np.abs(plain_scores(X))))
    i, j = (ends[q <= 0.05] for ends in np.triu_indices(X.shape[1], 1))
    fit = fit_known_graph(np.corrcoef(own_scores(X).T), i, j, 1e-8)
    return fit.covariance, np.triu(partial_correlations(fit.precision), 1)


SCALES = ["plain", "five points", "floored", "binary", "gaps"]


def draw_dense(
    name: str, n: int, scale: str, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Simulated rows from a fitted truth, and the true weight of each pair i < j."""
    covariance, weights = fitted_truth(name)
    rng, p = np.random.default_rng([seed, n]), len(weights)
    X = rng.standard_normal((n, p)) @ np.linalg.cholesky(covariance).T
    shift = rng.uniform(-0.5, 0.5, p)
    cuts = np.array([-1.2, -0.4, 0.4, 1.2]) + shift[:, None]
    tables = {
        "plain": X,
        "five points": 1.0 + (X[:, :, None] > cuts).sum(axis=2),
        "floored": np.maximum(X, shift),
        "binary": 1.0 * (2 * shift < X),
        "gaps": np.where(rng.random((n, p)) < 0.15, np.nan, X),
    }
    return tables[scale], weights[np.triu_indices(p, 1)]
