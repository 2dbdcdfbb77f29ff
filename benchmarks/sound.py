"""Simulated tables with nothing wrong, on which every finding of `check` is a false alarm."""

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri
from truths import SPARSE, draw


def gaussian(rng):
    n, p = rng.choice([30, 100, 300, 2000]), rng.choice([6, 10, 20, 100])
    rows = draw(str(rng.choice(SPARSE)), int(p), n, "none", int(rng.integers(10**6)))[0]
    rows = rows * rng.choice([1, 10], p) + rng.choice([0, 50], p)
    return rows.round(rng.choice([1, 2, 12]))


def with_gaps(rng):
    rows = gaussian(rng)
    gaps = rng.random(rows.shape) < 0.1
    gaps[gaps.all(axis=1), 0] = False
    return np.where(gaps, np.nan, rows)


def items(rng, signs=(1, 1, 1, -1)):
    """Items on one to five traits, which are correlated; some are reversed or lopsided."""
    n, p, k = (
        rng.choice([50, 150, 500, 3000]),
        rng.choice([5, 10, 25, 60]),
        rng.integers(1, 6),
    )
    traits = 0.3**0.5 * rng.standard_normal((n, 1)) + 0.7**0.5 * rng.standard_normal(
        (n, k)
    )
    loadings = rng.uniform(0.4, 0.85, p) * rng.choice(signs, p)
    hidden = traits[:, np.arange(p) % k] * loadings
    hidden += np.sqrt(1 - loadings**2) * rng.standard_normal((n, p)) + rng.normal(
        0, 0.5, p
    )
    return hidden


def questionnaire(rng, points):
    cuts = 1.3 * ndtri(np.arange(1, points) / points)
    return 1.0 + np.searchsorted(cuts, items(rng))


def symptoms(rng):
    """Ratings from 0 to 3 or 4, of which a half to four fifths are 0."""
    cuts = rng.uniform(0, 0.9) + 0.6 * np.arange(rng.integers(3, 5))
    return 1.0 * np.searchsorted(cuts, items(rng, signs=(1,)))


def scores(rng):
    """Standard Gaussian columns with a sparse graph."""
    rows = gaussian(rng)
    return (rows - rows.mean(axis=0)) / rows.std(axis=0)


def floored(rng):
    """Up to a third of each column is at a floor of zero."""
    rows = scores(rng)
    return np.maximum(rows + rng.uniform(0.45, 1.5, rows.shape[1]), 0).round(3)


def counts(rng):
    """Counts of events, with a sparse graph and no common depth."""
    rows = scores(rng)
    means = rng.lognormal(rng.uniform(0, 3), 0.7, rows.shape[1])
    return stats.nbinom.ppf(ndtr(rows), 8, 8 / (8 + means))


SOUND = {
    "Gaussian": gaussian,
    "Gaussian, 10% gaps": with_gaps,
    "five points": lambda rng: questionnaire(rng, 5),
    "six points": lambda rng: questionnaire(rng, 6),
    "symptoms": symptoms,
    "yes or no": lambda rng: 1.0 * (items(rng) > 0),
    "floored": floored,
    "counts without depth": counts,
}
