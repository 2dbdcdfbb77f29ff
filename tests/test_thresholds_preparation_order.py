"""The thresholds for the order of the rows, dummies, repeats and floors, from either side.

A case is a question, a value at which its answer is yes, and a near one at which it is no.
"""

from unittest.mock import patch

import numpy as np
import pytest
from oracles import G

from gcovnb.preparation import _order, _series
from gcovnb.preparation._groups import Rows
from gcovnb.preparation._redundant import dummies
from gcovnb.preparation._rows import cut_into_points, piled, repeats


def rows(X):
    return Rows(X - X.mean(axis=0), np.zeros(len(X), int), X[:, :0])


def drifts(size, wave=1, n=2000, p=3, column=0):
    X = G(n, p)
    X[:, column] += size * np.cos(np.pi * wave * (np.arange(n) + 0.5) / n)
    return _series._drifts(rows(X))


def sorted_by(count):
    """Ratings, in an order that shows in the next column until so many keys are used."""
    keys = [np.arange(2**14) >> (13 - k) & 1 for k in range(count)]
    return _order._by_columns(rows(np.c_[(*keys, G(2**14, 1))] * 1.0))


def key_is_spared(noise):
    share = np.arange(900)[:, None] / 900
    X = np.c_[share + noise * np.sin(40 * share), G(900, 2)]
    return _order._explains(rows(X), share)


def nearly_singular(left):
    x = G(900, 2)
    with patch.object(_order, "_tangle", return_value=0):
        return _order._made_from_columns(x, x @ [[1, 1], [0, left]])


def is_cycle(waves):
    time = np.arange(400)
    x = np.cos(2 * np.pi * waves * time / 400)[:, None]
    return abs(400 * _order.find_frequency(x - x.mean(), time) - waves) < 0.15


def finds_cycles(count):
    time = np.arange(900)
    waves = np.cos(2 * np.pi * time[:, None] / (5 + 1.7 * np.arange(count)))
    x = G(900, 12) + waves @ G(count, 12, seed=1)
    order = _order._in_time(x - x.mean(axis=0), time * 0, time, time[:, None] * 1.0)
    return len(order.periods) == count


def one_hot(*counts, n=400):
    return np.eye(len(counts) + 1)[
        np.repeat(range(len(counts) + 1), [*counts, n - sum(counts)]), :-1
    ]


def coarse(n, twice=0):
    """Different rows of digits that differ in two places at least, the first few twice."""
    X = np.arange(n)[:, None] // 5 ** np.arange(3) % 5
    X = 1.0 * np.c_[X, X.sum(axis=1) % 5]
    return np.r_[X, X[:twice]]


def floored(count, n):
    X = G(n, 1)
    X[:count] = -9
    return piled(rows(X), by_group=False)[0]


def points(count):
    X = np.arange(200.0)[:, None] % count
    values = cut_into_points(rows(X), np.array([True]), np.array([False]))[0]
    return len(np.unique(values)) == count


# fmt: off
CASES = {
    "SLOW_WAVES": (lambda k: drifts(2, k), 4, 5),
    "DRIFTING_SHARE": (drifts, 0.66, 0.65),
    "SEEN_COLUMNS": (lambda p: drifts(2, p=p, column=1), 100, 101),
    "ROWS_PER_SEEN": (lambda n: drifts(9, n=n, p=20, column=1), 100, 99),
    "RIDGE": (lambda v: _order._covariance(np.zeros((2, 1)))[0, 0] > v, 0.9e-6, 1.1e-6),
    "MOST_CANDIDATES": (lambda n: len(_order._candidates(G(n + 1, 1))) > n, 600, 601),
    "FEWEST_WAVES": (is_cycle, 2, 1.4),
    "MOST_PATTERNS": (finds_cycles, 6, 7),
    "MOST_KEYS": (sorted_by, 12, 13),
    "KEY_LEFT": (key_is_spared, 0.092, 0.094),
    "NEARLY_SINGULAR": (nearly_singular, 0.75, 0.77),
    "FIRST_SHARED": (lambda k: dummies(one_hot(100, k)), 49, 48),
    "FURTHER_SHARED": (lambda k: len(dummies(one_hot(100, 100, k))[0]) == 3, 7, 6),
    "MOST_BINARY": (lambda p: dummies(np.c_[np.zeros((400, p - 2)), one_hot(99, 99)]),
                    2000, 2001),
    "BEYOND_NEAR": (lambda k: repeats(coarse(100, k)).any(), 11, 10),
    "STACKED_ROWS": (lambda n: repeats(np.tile(coarse(n)[:, :3] + np.eye(n, 3) * 9,
                                               (2, 1))).any(), 20, 19),
    "PILED_SHARE": (lambda k: floored(k, 200), 51, 50),
    "FEWEST_PILED": (lambda k: floored(k, 10), 5, 4),
    "MOST_POINTS": (points, 20, 21),
}
# fmt: on


@pytest.mark.parametrize("name", CASES)
def test_either_side(name):
    question, yes, no = CASES[name]
    assert question(yes) and not question(no)


def test_the_periodogram_is_padded_four_times():
    with patch.object(np.fft, "rfft", wraps=np.fft.rfft) as transform:
        _order.find_frequency(G(50, 1), np.arange(50))
    assert transform.call_args.args[1] == 200


def test_ten_columns_are_left_out_in_turn():
    X = 1.0 * (G(60, 30) > 0)
    with patch.object(np, "delete", wraps=np.delete) as delete:
        repeats(np.r_[X, X[:1]])
    assert delete.call_count == 10
