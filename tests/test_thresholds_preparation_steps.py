"""The thresholds for groups, tails, series and redundant columns, from either side.

A case is a question, a value at which its answer is yes, and a near one at which it is no.
"""

from unittest.mock import patch

import numpy as np
import pytest
from scipy.signal import lfilter

from gcovnb.preparation import _series, _tails
from gcovnb.preparation._groups import Rows, adjust
from gcovnb.preparation._redundant import can_find_totals, copies, totals
from gcovnb.preparation._series import bartlett, is_strong, remembers, trends, whiten
from gcovnb.preparation._tails import (
    non_normality,
    robust_z,
    row_weights,
    standardized,
    wild_rows,
)


def G(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def put(X, at, value):
    X = np.array(X, float)
    X[at] = value
    return X


def signs(n):
    return np.resize([1.0, -1], (n, 1))


def rows(X):
    return Rows(X - np.nanmean(X, axis=0), np.zeros(len(X), int), X[:, :0])


def two_groups(size, covariate=0):
    group = np.repeat([0, 1], size)
    return Rows(G(2 * size, 1), group, 2 * group[:, None] + covariate)


def bent(size, k, p):
    """Whether a table is non-normal if k of its p columns are skewed."""
    X = G(500, p)
    X[:, :k] += size * X[:, :k] ** 2
    return non_normality(rows(X).values) > 1


def sized(n, p, spread):
    return G(n, p) * np.exp(spread * G(n, 1, seed=1))


def inverted(n, p):
    return _tails._distances(G(n, p) + 3 * G(n, 1, seed=1))[1][0] == p


def odd_rows_count(n):
    return _tails._eigenvalue_sums(put(G(n, 2), np.s_[1::2], G(n // 2, 1)))[0] > 2.2


def autoregression(X, phi, lag=1):
    return lfilter([1], np.r_[1, np.zeros(lag - 1), -phi], X, axis=0)


def echo(n, p, size, lag=1):
    X = G(n + lag, p)
    return X[lag:] + size * X[:-lag]


def dependent(X):
    return remembers(rows(X))


def is_examined(n):
    with patch.object(_series, "_beyond_chance", return_value=True):
        return dependent(G(n, 2))


def takes_all_lags(n):
    """With autocorrelations that never die out, and cost nothing."""
    with patch.object(_series, "autocorrelations") as estimate:
        estimate.side_effect = lambda _, lags: np.ones((2, 1, len(lags))) * 9
        return bartlett(rows(G(n, 1))).size == n - 1


def seasonal(n):
    time = np.arange(n)
    return trends(rows(G(7, 1)[time % 7]), time).shape[1] > 1


def noise_follows_steps(variance):
    x = signs(20) * variance**0.5 / 2
    added = _series._lag_products(x, np.arange(1, 20), 1)[0][0, 0, 0] - variance / 4
    return added == pytest.approx(variance / 1000, rel=0.01, abs=0)


def finds_lag(lag, run=900, gap_every=None):
    X = autoregression(G(20 * run if run < 900 else 900, 2), 0.8, lag)
    if gap_every:
        X[1::gap_every] = np.nan
    return whiten(rows(X), np.arange(len(X)) % run)[1] == lag


def has_own_filter(phi):
    given = rows(np.c_[autoregression(G(500, 1, seed=1), phi), G(500, 9)])
    left = whiten(given, np.arange(500) % 10)[0].values[0]  # of the order one
    slopes = (given.values[1] - left) / given.values[0]
    return np.ptp(slopes) > 0.01


def near_copy(r):
    a, b = np.linalg.qr(G(50, 2))[0].T
    return copies(np.c_[a, r * a + np.sqrt(1 - r * r) * b])


def copy_by_one_row(n, row, noise=1.0):
    """Two columns that are copies only because one row is huge."""
    return copies(put(G(n, 1) + noise * G(n, 2, seed=1), row, 1e5))


def total(error, parts=None):
    parts = G(200, 2) if parts is None else parts
    return totals(np.c_[parts, parts.sum(axis=1) + error])


NOISE = G(200, seed=1)
RARE = np.eye(200)[:, :2]

# fmt: off
CASES = {
    # Groups
    "LARGE_GROUP": (lambda k: len(two_groups(k).parts()) == 2, 30, 29),
    "ROWS_PER_CURVE": (lambda n: adjust(rows(G(n, 1))._replace(covariates=G(n, 1)), True)[1]
                       > 2, 40, 39),
    "COLLINEAR": (lambda v: adjust(two_groups(10, v * signs(20)))[1] == 3, 1.1e-7, 0.9e-7),
    "TINY": (lambda v: standardized(v * signs(2)).max() > 0.999, 1.01e-150, 0.99e-150),
    # Tails
    "TABLES_PER_ALARM and LONG_TAIL": (lambda v: bent(v, 1, 9), 0.0872, 0.0863),
    "MEAN_ERRORS": (lambda v: bent(v, 40, 40), 0.0286, 0.028),
    "FLAT_MIDDLE": (lambda v: robust_z(np.c_[[-1, -v, 0, v, 1]]).max() > 9, 3.2e-7, 3.1e-7),
    "FAR": (lambda v: wild_rows(put(sized(200, 9, 0.5), 0, v))[0], 3.73, 3.65),
    "SPECTRUM_ROWS": (odd_rows_count, 1999, 2000),
    "ALMOST_ZERO": (noise_follows_steps, 1.1e-9, 0.9e-9),
    "FEWEST_ROWS": (lambda n: wild_rows(put(G(n, 5), 0, 99))[0], 20, 19),
    "FEWEST_COLUMNS": (lambda p: wild_rows(put(G(50, p), 0, 99))[0], 3, 2),
    "ROWS_PER_COLUMN": (lambda n: inverted(n, 10), 20, 19),
    "MOST_INVERTED": (lambda p: inverted(1002, p), 500, 501),
    "LEAST_EXCESS": (lambda v: row_weights(sized(900, 30, v)) is not None, 0.125, 0.122),
    "EXCESS_ERRORS": (lambda v: row_weights(sized(100, 4, v)) is not None, 0.36, 0.352),
    # Series
    "BEYOND_CHANCE": (lambda v: bartlett(rows(echo(480, 1, v, 20))).size > 60, 0.221, 0.216),
    "MOST_LAGS": (lambda n: bartlett(rows(G(n, 9))).shape[1] == n // 8, 487, 488),
    "ROWS_PER_LAG": (lambda n: bartlett(rows(G(n, 9))).shape[1] == 10, 80, 79),
    "EARLY_PART": (lambda h: bartlett(rows(echo(480, 9, 1, h))).shape[1] > 60, 11, 10),
    "MOST_PRODUCTS": (takes_all_lags, 63_246, 63_247),
    "SERIES_ROWS": (is_examined, 10, 9),
    "NEGLIGIBLE": (lambda v: dependent(echo(9000, 1, v)), 0.0985, 0.0965),
    "TABLES_PER_FALSE_LAG": (lambda v: dependent(echo(300, 1, v)), 0.214, 0.212),
    "CHANCE_MARGIN": (lambda v: dependent(echo(100, 60, v)), 0.214, 0.211),
    "NARROW_MARGIN": (lambda v: dependent(echo(300, 8, v)), 0.117, 0.114),
    "FEWEST_CYCLES": (seasonal, 29, 28),
    "STRONG_INFLATION": (lambda v: is_strong(rows(echo(900, 9, v))), 0.376, 0.369),
    "STRONG_AUTOCORRELATION": (
        lambda v: is_strong(rows(np.c_[autoregression(G(900), v), G(900, 9)])), 0.815, 0.798),
    "ADDED_NOISE": (lambda v: whiten(rows(v * G(900, 1) + signs(900)), np.arange(900))[0]
                    .values.std() > 1.1 * v, 0.000823, 0.000841),
    "HIGHEST_ORDER": (finds_lag, 12, 13),
    "RUN_PER_ORDER": (lambda run: finds_lag(4, run), 41, 40),
    "SPOILT_BY_GAPS": (lambda k: finds_lag(3, gap_every=k), 16, 14),
    "OWN_PENALTY": (has_own_filter, 0.299, 0.293),
    # Copies and totals
    "COPY_CORRELATION": (near_copy, 0.99991, 0.99989),
    "COPY_ROWS": (lambda n: copies(G(n, 1).repeat(2, 1)), 10, 9),
    "PROJECTED_ROWS": (lambda n: copy_by_one_row(n, 3), 2999, 3000),
    "THINNED_ABOVE": (lambda n: copy_by_one_row(n, 1), 2000, 2001),
    "DIMENSIONS and RADIUS": (lambda v: copy_by_one_row(2001, 1, v), 0.0298, 0.0305),
    "ROW_MARGIN": (lambda n: can_find_totals(n, 100), 125, 124),
    "SPARE_ROWS": (lambda n: can_find_totals(n, 5), 11, 10),
    "MOST_FACTORED": (lambda p: can_find_totals(9000, p), 5000, 5001),
    "EXACT": (lambda v: total(v * NOISE), 1.56e-06, 1.59e-06),
    "TRIMMED": (lambda k: total(2.6e-6 * signs(200)[:, 0] * (np.arange(200) < 2 * k)), 20, 21),
    "ROUNDING": (lambda v: total(v * NOISE, RARE), 5.3e-16, 7.9e-16),
    "LEAST_SLOPE": (lambda v: 2 in total(0, G(200, 3) * [1, 1, v])[3], 1.47e-05, 1.44e-05),
}
# fmt: on


@pytest.mark.parametrize("name", CASES)
def test_either_side(name):
    question, yes, no = CASES[name]
    assert question(yes) and not question(no)


def test_the_weights_are_improved_three_times():
    with patch.object(_tails, "_distances", wraps=_tails._distances) as distances:
        row_weights(sized(100, 4, 1))
    assert distances.call_count == 1 + 3
