"""Simulated diaries whose subjects differ, with the average subject's three graphs."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_discrete_lyapunov
from truths import truth

BEEPS = 5  # in a day
NIGHT = 5  # steps that pass unseen


class Diary(NamedTuple):
    table: pd.DataFrame  # with the columns subject, day and beep first
    temporal: np.ndarray  # from row to column, in deviations within a subject
    contemporaneous: np.ndarray
    between: np.ndarray


def covariance(partial: np.ndarray) -> np.ndarray:
    C = np.linalg.inv(np.eye(len(partial)) - partial)
    return C / np.sqrt(np.outer(C.diagonal(), C.diagonal()))


def diary(
    subjects: int,
    rows: int,
    seed: int,
    scale: str = "plain",
    p: int = 6,
    spread: float = 0.1,
) -> Diary:
    """Each subject's every slope departs from the mean with the deviation `spread`."""
    rng = np.random.default_rng([seed, subjects, rows])
    A = np.diag(rng.uniform(0.15, 0.4, p))
    others = rng.permutation(np.flatnonzero(~np.eye(p, dtype=bool)))[:p]
    A.flat[others] = rng.uniform(0.1, 0.25, p) * rng.choice([-1, 1], p)
    same_time, between = (0.65 * truth("random", p, rng) for _ in range(2))
    days = -(-rows // BEEPS)
    slopes = A + spread * rng.standard_normal((subjects, p, p))
    memory = np.abs(np.linalg.eigvals(slopes)).max(axis=1)
    slopes[memory > 0.95] = A
    step = np.arange(days * (BEEPS + NIGHT) + 50)
    x = rng.multivariate_normal(
        np.zeros(p), covariance(same_time), (len(step), subjects)
    )
    for t in step[1:]:
        x[t] += np.einsum("si,sij->sj", x[t - 1], slopes)
    x = x[50:][step[:-50] % (BEEPS + NIGHT) < BEEPS][:rows]
    variances = [
        solve_discrete_lyapunov(a.T, covariance(same_time)).diagonal() for a in slopes
    ]
    unit = np.sqrt(np.mean(variances, axis=0))
    if scale == "own scales":
        x *= np.exp(0.4 * rng.standard_normal((subjects, p)))
    if scale == "own trends":
        x += np.linspace(-1, 1, rows)[:, None, None] * rng.standard_normal(
            (subjects, p)
        )
    x += rng.multivariate_normal(np.zeros(p), covariance(between), subjects)
    X = x.transpose(1, 0, 2).reshape(-1, p)
    if scale == "five points":
        X = 1.0 + np.digitize(X, [-1.8, -0.6, 0.6, 1.8])
    if scale == "floored":
        X = np.maximum(X, 0)
    if scale == "gaps":
        X[rng.random(len(X)) < 0.2] = np.nan
        X[rng.random(X.shape) < 0.05] = np.nan
    subject, time = np.divmod(np.arange(len(X)), rows)
    design = pd.DataFrame(
        {"subject": subject, "day": time // BEEPS, "beep": time % BEEPS}
    )
    return Diary(
        design.join(pd.DataFrame(X)), A * unit[:, None] / unit, same_time, between
    )
