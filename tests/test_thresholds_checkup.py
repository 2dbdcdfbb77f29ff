"""Each threshold of the check-up, with an input on either side of it.

A case is a question, a value at which its answer is yes, and a near one at which it is no.
"""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import gcovnb
from gcovnb.checkup import _codes, _derived, _layout, _relations, _rows
from gcovnb.checkup._check import findings
from gcovnb.checkup._codes import _codes_in, _stands_apart, codes
from gcovnb.checkup._columns import _designed, _is_label, constants, groupings, roles
from gcovnb.checkup._derived import _is_rounded_sum, _parts, _rounded
from gcovnb.checkup._extremes import extremes
from gcovnb.checkup._glance import _in_memory, first_glance, in_words
from gcovnb.checkup._layout import looks_sideways, matrix
from gcovnb.checkup._relations import _dominant, compositions, factor
from gcovnb.tables._blocks import Blocks
from gcovnb.tables._table import Column, RowFacts, Table, as_table


def G(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def T(n):
    return np.arange(n, dtype=float)


def put(X, at, value):
    X = np.array(X, float)
    X[at] = value
    return X


def glance(X):
    return first_glance(as_table(X))


def faults(check, X):
    return list(check(glance(X)))


def says(check, X, words):
    return any(words in f.finding.finding + f.finding.advice for f in faults(check, X))


def n_named(check, X):
    return len(faults(check, X)[0].finding.columns)


def n_handed(module, name, check, X):
    """How many columns a check hands to a search."""
    with patch.object(module, name, return_value=[]) as search:
        faults(check, X)
    return search.call_args.args[0].shape[1]


def all_loaded(n, p):
    return len(_in_memory(Table(Blocks(np.zeros((n, p))), range(p)))[0]) == n


def coded(*parts):
    return _codes_in(np.hstack(parts).astype(float))


def scale(low, high):
    return np.repeat(np.arange(low, high + 1), 10)


def constant(values, n=30, beside=1):
    others = beside * np.linspace([-1, -1], [1, 1], n)
    return faults(constants, np.c_[np.resize(values, n), others])


def years(first, apart=1):
    return _designed(np.repeat(first + apart * T(4), [3, 6, 4, 7]))


def walk(*runs):
    """From zero, by runs of (count, step)."""
    return np.cumsum(np.hstack([0.0, *(np.full(*run) for run in runs)]))


def counter_at(j):
    return faults(roles, put(G(12, 300), np.s_[:, j], T(12)))


def genes(n=200, p=8, noise=0.1):
    return G(n, 1, seed=1) + noise * G(n, p)


def sideways(X):
    return looks_sideways(glance(X))


def compared(p):
    with patch.object(_layout, "standardized", wraps=_layout.standardized) as scaled:
        assert sideways(genes(p=p))
    return scaled.call_args.args[0].shape[1]


def wave(n, r):
    """A column whose first autocorrelation is r."""
    return np.cos(np.arccos(r) * T(n))[:, None]


def drifts(n, r):
    return says(_rows.series, wave(n, r), "drift")


def summed(n, p):
    return n_handed(_rows, "summary_rows", _rows.summaries, G(n, p))


def repeated(n, p, but=()):
    X = G(n, p)
    X[1] = put(X[0], list(but), 0)
    return faults(_rows.repeated_rows, X)


def skewed(n, skew):
    x = np.linspace(-1, 1, n)[:, None]
    return np.where(x > 0, x * (1 + skew) / (1 - skew), x)


def wild_cell(X, j=0, value=1000):
    return says(extremes, put(X, (-1, j), value), "Single values")


def all_listed(k):
    return says(extremes, put(G(3000, 1), np.s_[160 : 160 + k], 99), f"{k - 5} more")


def has_parts(sizes):
    items = G(30, len(sizes))
    return _parts(np.c_[items.sum(axis=1), items], 0, np.r_[0, sizes]) is not None


def is_sum(y, error=0.0):
    """Whether y is found to be the sum of two parts, which miss it by this range."""
    total = y + error * (T(len(y)) % 2)
    return _is_rounded_sum(np.c_[y, total - G(len(y)), G(len(y))], np.ones(2))


def converts(y, error):
    x = np.pi * (y + error * (T(len(y)) % 2))
    return _is_rounded_sum(np.c_[y, x], np.ones(1))


def rounded_sum(size, others):
    items = size * G(len(others), 2, seed=2)
    return list(_rounded(np.c_[items.sum(axis=1).round(), items, others]))


def difference(size):
    a, b = G(2, 100)
    return list(_rounded(np.c_[1000 * size * b, a + size * b, a]))


def conversions(k):
    return len(list(_rounded(np.c_[G(200, k), (9 * G(200, k)).round()])))


def shares(n, p):
    return np.random.default_rng(0).dirichlet(np.ones(p), n)


def counts(depth=None, p=10, noise=0.05):
    depth = np.exp(0.5 * G(200, 1, seed=1)) if depth is None else depth
    return (1000 * depth * np.exp(noise * G(200, p))).round()


def binary(X, k):
    return np.c_[X[:, :k] > np.median(X), X[:, k:]]


def with_copied_hub(k):
    """Ten columns, of which all but k are the same."""
    return genes(900, k + 1, 0.5)[:, np.arange(10).clip(0, k)]


def grouped(n, shift, p=2, k=2, position=0):
    group = np.arange(n) % 2
    table = as_table(G(n, p) + shift * np.outer(group, np.arange(p) < k))
    others = pd.DataFrame(put(np.zeros((n, 21)), np.s_[:, position], group))
    others = others.add_prefix("text")
    table = table.describing(Column(name, "left out") for name in others)
    return list(groupings(first_glance(replace(table, facts=RowFacts(others=others)))))


def last_of_suspects(p):
    return np.c_[np.tile(80 + T(20)[:, None], p - 1), put(G(20), 0, 99)]


def tail_beside(k):
    """A column from 0 to 4 with two 7s, and nine others of which k reach 5."""
    answers = np.tile(T(50)[:, None] % 5, 10)
    return put(put(answers, np.s_[:2, 0], 7), np.s_[0, 1 : 1 + k], 5)


def answers(n, p):
    return np.random.default_rng(0).integers(1, 6, (n, p))


def skips(k, p=3):
    return put(answers(300, p), np.s_[:k], 0)


def run_and_scattered(k):
    return put(put(G(30), np.s_[:10], 0), 11 + 2 * np.arange(k), 0)


def flat_rows(k, p):
    return put(answers(1000, p), np.s_[:k], 3)


def flat_but(k, rows=100):
    """A hundred rows of 3, but for k columns of some of them, and two that span the scale."""
    ends = np.resize([1, 3, 2, 4, 3], 20)
    return np.vstack([put(np.full((100, 20), 3), np.s_[:rows, :k], 5), spanning(ends)])


def spanning(row):
    return [(row + shift) % 5 + 1 for shift in range(5)]


def too_flat(seen, expected, n=5000):
    X, honest = (put(np.tile([1, 2], (n, 1)), np.s_[:k], 1) for k in (seen, expected))
    return _rows._too_flat(X, honest, [])[0]


def stacked(k):
    return np.c_[T(200) // 100, np.tile(G(100, k), (2, 1)), G(200, 20 - k, seed=1)]


def many_shares(k):
    return shares(50 * k, 3).reshape(50, -1)


def together(noise, p, signs=False):
    loadings = np.arange(p) % 5 > 0 if signs else 1
    return _relations._move_together(loadings * G(900, 1, seed=1) + noise * G(900, p))


def keeps(stranger):
    return n_named(compositions, np.c_[counts(), stranger.round()]) == 11


def nested_after(k):
    parts = np.exp(G(50, 2))
    X = np.c_[1000 + G(50, k) * 99, parts.sum(axis=1), parts]
    return k in _relations._nested(glance(X), X, np.arange(k + 3))


def has_nested_parts(k):
    """Among the parts, and one more column that fits until the last is taken."""
    return _relations._is_total(np.full(3, 1.0 * k), np.ones((3, k + 1)))


UNIT = np.linspace(0, 1, 30)
SIGNS = np.resize([-1, 1], 8)
RAMP = np.linspace(-1, 1, 200)[:, None]
CENTRED = G(50, 4) - G(50, 4).mean(axis=1, keepdims=True)

# fmt: off
CASES = {
    # The glance
    "GLANCE_ROWS": (lambda n: len(glance(G(n, 1)).some) == n, 1500, 1501),
    "GLANCE_COLUMNS": (lambda p: len(glance(G(3, p)).columns()) == p, 100, 101),
    "STRETCHES": (lambda k: glance(G(9000, 1)).at[k] == k, 149, 150),
    "LOADED_ROWS": (lambda n: all_loaded(n, 1), 20_000, 20_001),
    "LOADED_CELLS": (lambda p: all_loaded(1000, p), 2000, 2001),
    "FEWEST_LOADED": (lambda n: all_loaded(n, 10_100), 200, 201),
    "NAMED_ROWS": (lambda k: "more" in glance(G(9, 1)).named_rows(range(k)), 6, 5),
    "NAMED_LENGTH": (lambda k: "more" in in_words(["a" * 33, "b" * k]), 34, 33),
    "CODE_LENGTH": (lambda k: "aaa" in glance(pd.DataFrame({"a" * k: T(3)})).leave_out([0]),
                    156, 157),
    "FEWEST_CHECKED": (lambda n: findings(as_table(1 + 1e-15 * T(n)[:, None])), 3, 2),
    # Codes
    "FILL_VALUE": (lambda v: coded(UNIT, v), 1e20, 0.99e20),
    "FEWEST_OTHERS": (lambda k: coded(UNIT[:k], 999), 8, 7),
    "SCALE_SPAN": (lambda span: coded(scale(1, 1 + span), -1, -1), 10, 11),
    "SHORT_SCALE": (lambda top: coded([top - 1] * 99, top, 9), 3, 4),
    "END_SHARE": (lambda k: coded([4] * (200 - k), [5] * k, 9, 9), 8, 7),
    "RECURS": (lambda k: coded(UNIT, [-1] * k), 3, 2),
    "CODE_GAP": (lambda low: coded(scale(low, 5), -1, -1), 1, 0),
    "LONE_GAP": (lambda low: coded(scale(low, 6), -1), 3, 2),
    "SHORT_CODE": (lambda v: _stands_apart(v, 3, UNIT), 10, 9.99),
    "GAP_SHARE": (lambda top: coded(top * UNIT, 99, 99, 99), 86, 86.2),
    "MOST_CODES": (lambda k: len(coded(UNIT, 10 ** (2 + T(k)) - 1)) == k, 4, 5),
    "MOST_SUSPECTS": (lambda p: faults(codes, last_of_suspects(p)), 500, 501),
    "END_COUNT": (lambda k: coded([4] * 2000, [5] * k, 9, 9), 30, 29),
    "LONG_TAIL": (lambda top: coded(np.linspace(0, 5, 21), [5.5] * 19, top, 99), 24, 26),
    "COUNTING_ON": (lambda k: faults(codes, tail_beside(k)), 2, 4),
    # Zeros
    "FEWEST_ZEROS": (lambda k: faults(_codes.zeros, skips(k)), 10, 9),
    "FEWEST_SKIPPED": (lambda p: faults(_codes.zeros, skips(50, p)), 3, 2),
    "SKIP_ERRORS": (lambda k: faults(_codes.zeros, put(skips(150), np.s_[:k, 0], 1)), 2, 3),
    "RUN_SHARE": (lambda k: _codes._has_long_run(put(G(1000), np.s_[:k], 0)), 50, 49),
    "RUN_CHANCE": (lambda k: _codes._has_long_run(run_and_scattered(k)), 3, 4),
    # Constants
    "NARROW": (lambda top: constant([top - 0.4, top]), 9, 8),
    "LAST_PLACES": (lambda top: constant([100, top]), 100.4, 100.5),
    "DOUBLE_NOISE": (lambda v: constant(1 + v * UNIT), 0.9e-14, 1.1e-14),
    "SINGLE_NOISE": (lambda v: constant([1, 1 + v]), 0.9e-6, 1.1e-6),
    "NEAR_ZERO": (lambda v: constant([0, v]), 0.9e-12, 1.1e-12),
    "LARGEST_UNIT": (lambda v: constant([0, v], beside=1e9), 0.9e-9, 1.1e-9),
    "NOISE_LEVELS": (lambda k: constant(1 + 1e-8 * T(k), 90), 9, 10),
    "ROWS_PER_LEVEL": (lambda n: constant(1 + 1e-7 * T(6), n), 18, 17),
    # Labels
    "RECURRENCE": (lambda k: _is_label(G(40).argsort() % k, named=True), 20, 21),
    "DESIGN_ROWS": (lambda n: _designed(T(n)), 12, 11),
    "ID_DIGITS": (lambda d: _designed(((5 + G(20)) * 10 ** (d - 1)).round()), 9, 8),
    "ID_JUMP": (lambda v: _designed(put(2e9 + T(20) + v * (T(20) % 2), 0, 2.001e9)),
                101_000, 99_000),
    "FIRST_YEAR": (years, 1950, 1949),
    "LAST_YEAR": (lambda last: years(last - 3), 2050, 2051),
    "YEARS_APART": (lambda k: years(2000, k), 5, 6),
    "COUNTING_SHARE": (lambda k: _designed(walk((k, 1), (100 - k, 0))), 71, 70),
    "FIRST_ROWS": (lambda k: faults(roles, put(T(700)[:, None], k, 0.5)), 600, 599),
    "FIRST_STEPS": (lambda k: faults(roles, pd.DataFrame({"t": put(T(99) / 2, k, 0)})),
                    60, 59),
    "REGULAR_SHARE": (lambda k: faults(roles, np.c_[np.tile(walk((k, 1), (59 - k, 2)), 2)]),
                      27, 26),
    "RISING_SHARE": (lambda k: _is_label(walk((k, 999), (100 - k, -3)), True), 81, 80),
    "MOST_LABELS": (lambda p: n_named(roles, T(12)[:, None] + T(p)) == p, 20, 21),
    "LEADING": (counter_at, 200, 201),
    "TRAILING": (counter_at, 250, 249),
    # Layout
    "SMALLEST_UNEVEN": (lambda n: faults(matrix, 0.3 + 0.2 * np.tri(n) + np.eye(n) / 2),
                        4, 3),
    "COMPARED": (lambda p: compared(p) == p, 60, 61),
    "FEWEST_SAMPLES": (lambda p: sideways(genes(p=p)), 4, 3),
    "FEWEST_FEATURES": (lambda n: sideways(genes(n)), 30, 29),
    "FEATURES_PER_SAMPLE": (lambda p: sideways(genes(40, p)), 20, 21),
    "LOG_SCALE": (lambda v: sideways(np.exp(9 + v * (genes(noise=0.33) + 0.3 * SIGNS))),
                  0.91, 0.892),
    "TAIL": (lambda k: sideways(put(G(200, 8), np.s_[: 2 * k : 2], 99)), 11, 10),
    "ALIKE": (lambda v: sideways(genes(noise=v)), 0.358, 0.365),
    "UNLIKE_PAIRS": (lambda k: sideways(np.c_[genes(p=40 - k), G(200, k, seed=2)]), 5, 6),
    "MEANS_APART": (lambda v: sideways(genes() + v * SIGNS), 0.356, 0.363),
    "DEVIATIONS_APART": (lambda v: sideways(genes() * (1 + v * SIGNS)), 0.279, 0.285),
    "SMOOTH": (lambda r: sideways(wave(200, r) + 0.01 * G(200, 8)), 0.68, 0.72),
    "COPIED_COLUMNS": (lambda k: faults(_layout.imputations, stacked(k)), 16, 15),
    # Rows
    "TESTED_COLUMNS": (lambda p: summed(9, p) == p, 8, 9),
    "LONG_TABLE": (lambda n: summed(n, 5) == 5, 19_999, 20_000),
    "LONG_COLUMNS": (lambda p: summed(20_000, p) == p, 4, 5),
    "FEWEST_ITEMS": (lambda p: faults(_rows.careless, flat_rows(60, p)), 6, 5),
    "NEARLY_FLAT": (lambda k: len(_rows._items(glance(flat_but(k)))[0]) < 20, 5, 6),
    "STRAY_ITEM": (lambda k: len(_rows._items(glance(flat_but(1, k)))[0]) < 20, 51, 50),
    "PILED_END": (lambda k: _rows._piled_ends(np.repeat(T(3), [k, 70, 70])), 101, 99),
    "CARELESS_SHARE": (lambda k: faults(_rows.careless, flat_rows(k, 20)), 15, 14),
    "CARELESS_RATIO": (lambda k: too_flat(k, 400), 1101, 1090),
    "CARELESS_CHANCE": (lambda k: too_flat(k, 4, 100), 22, 21),
    "REPEAT_COLUMNS": (lambda p: repeated(40, p, but=[p - 2]), 31, 30),
    "WANDERS": (lambda r: drifts(1000, r), 0.91, 0.89),
    "WALK_SHORTFALL": (lambda r: drifts(125, r), 0.81, 0.79),
    "SHORT_WALK": (lambda r: drifts(60, r), 0.73, 0.68),
    "TRENDING": (lambda k: faults(_rows.series, np.c_[G(300, k).cumsum(0), G(300, 10 - k)])[0]
                 .trending, 6, 5),
    "NAMED_ERRORS": (lambda r: n_named(_rows.series, np.c_[wave(900, 0.6), wave(900, r)]) > 1,
                     0.11, 0.09),
    # Extremes
    "STRONG_SKEW": (lambda v: says(extremes, skewed(1001, v), "skewed"), 0.51, 0.49),
    "SKEW_ERRORS": (lambda v: says(extremes, skewed(61, v), "skewed"), 0.65, 0.63),
    "MILD_SKEW": (lambda v: wild_cell(np.c_[skewed(201, v), G(201, 2)]), 0.24, 0.26),
    "SHARED_SKEW": (lambda v: wild_cell(skewed(201, v)), 0.14, 0.16),
    "SEARCHED_CELLS": (lambda j: wild_cell(G(40_000, 11), j), 9, 10),
    "FEWEST_SEARCHED": (lambda j: wild_cell(G(100_000, 6), j), 4, 5),
    "FARTHEST_ROWS": (all_listed, 50, 51),
    "STRICTER": (lambda v: says(extremes, put(G(200, 6), (0, [0, 1]), v), "all others"),
                 4.06, 4.03),
    "WILD_CELL": (lambda v: wild_cell(skewed(1001, 0), value=v), 5.3, 5.2),
    "UNSTEADY_SCALE": (lambda v: wild_cell(skewed(21, 0), value=v), 8.8, 8.6),
    # Derived columns
    "MOST_PARTS": (lambda k: has_parts(np.ones(k)), 100, 101),
    "LAST_DROP": (lambda drop: has_parts(1 + drop * T(4)), 0.69, 0.71),
    "TRIED_DROPS": (lambda k: has_parts(1 + T(k)), 3, 4),
    "SUM_ROWS": (lambda n: is_sum(T(n)), 25, 24),
    "DECIMAL_ROWS": (lambda k: is_sum(put(T(50), k, 0.25), 0.5), 40, 39),
    "FINE": (lambda k: converts(T(10 * k) % k, 0.5), 14, 13),
    "SLACK": (lambda v: is_sum(T(50) % 5, v), 1.01, 1.03),
    "SLOPE_SLACK": (lambda v: converts(T(100), v), 1.32, 1.34),
    "COARSEST": (lambda k: is_sum(1.0 * (T(100) < k) - (T(100) >= 100 - k)), 11, 10),
    "RIDGE": (difference, 0.000208, 0.000204),
    "LEAST_INFLATION": (lambda v: rounded_sum(v, G(100, 30)), 0.386, 0.378),
    "TRIED_COLUMNS": (lambda k: rounded_sum(1, genes(900, k, 0.1)), 7, 8),
    "MOST_ROUNDED": (lambda k: conversions(k) == k, 20, 21),
    "COPY_COLUMNS": (lambda p: n_handed(_derived, "copies", _derived.copied_columns, G(3, p))
                     == p, 20_000, 20_001),
    "TOTAL_COLUMNS": (lambda p: len(_derived._searched(glance(G(500, p)))) == p, 400, 401),
    # Shares and counts
    "FEWEST_SHARES": (lambda p: faults(compositions, shares(50, p)), 3, 2),
    "FEWEST_TOTALS": (lambda n: faults(compositions, shares(n, 4)), 10, 9),
    "TOTAL_RANGE": (lambda v: faults(compositions, put(shares(50, 4), 0, v / 4)),
                    1.049, 1.051),
    "TOTAL_VARIANCE": (lambda v: faults(compositions, 99 + CENTRED + v * G(50, 1)),
                       0.062, 0.0633),
    "FEWEST_COUNTS": (lambda p: faults(compositions, counts(p=p)), 5, 4),
    "RUN_ENDS": (lambda j: faults(compositions, np.c_[G(50, j), shares(50, 4), G(50, 200)]),
                 145, 146),
    "MOST_SETS": (lambda k: len(list(_relations._steady_runs(many_shares(k)))) == k, 16, 17),
    "DEPTH_CORRELATION": (lambda v: together(v, 100), 6.26, 6.38),
    "FEW_LINKS": (lambda v: together(v, 10, signs=True), 0.799, 0.815),
    "EVERY_PAIR": (lambda v: together(v, 6), 1.35, 1.38),
    "DEPTH_SPREAD": (lambda v: faults(compositions, counts(np.exp(v * RAMP**2))), 0.671, 0.658),
    "DEPTH_SKEW": (lambda v: faults(compositions, counts(np.exp(v * RAMP))), 0.533, 0.522),
    "LONGEST_SCALE": (lambda top: _relations._has_ceiling(np.full((1, 5), top)), 100, 101),
    "SAME_CEILING": (lambda v: _relations._has_ceiling(40 + v * RAMP.T), 9.9, 10.1),
    "UNRELATED": (lambda v: keeps(100 + 10 * (G(200, 1, seed=3) + v * G(200, 1, seed=1))),
                  0.323, 0.317),
    "COUNT_SKEW": (lambda v: keeps(100 * np.exp(v * G(200, 1, seed=3))), 0.273, 0.267),
    "NESTED_COLUMNS": (nested_after, 297, 298),
    "NESTED_PARTS": (has_nested_parts, 30, 31),
    "NESTED_ERROR": (lambda v: _relations._is_total(np.ones(3), np.full((3, 1), 1 - v)),
                     0.0009, 0.0011),
    "GENE_SPREAD": (lambda v: faults(compositions, counts(np.exp(v * G(200, 1, seed=1)))),
                    1.39, 1.42),
    # Factors and groups
    "FACTOR_COLUMNS": (lambda p: faults(factor, genes(p=p, noise=0.5)), 10, 9),
    "FACTOR_ROWS": (lambda n: faults(factor, genes(n, 20, 0.3)), 30, 29),
    "FACTOR_RATINGS": (lambda k: faults(factor, binary(genes(p=20, noise=1), k)), 9, 10),
    "FACTOR_SHARE": (lambda v: faults(factor, genes(900, 40, v)), 1.86, 1.9),
    "LEFT_SHARE": (lambda v: faults(factor, genes(900, 60, np.r_[v, [1] * 59])), 0.364, 0.356),
    "FEWEST_LEFT": (lambda k: faults(factor, with_copied_hub(k)), 6, 5),
    "EIGENVALUE_RATIO": (lambda v: _dominant(np.diag([v, 1]), 0.25) is not None, 3.01, 2.99),
    "TEXT_COLUMNS": (lambda j: grouped(90, 3, position=j), 19, 20),
    "GROUP_ERRORS": (lambda v: grouped(40, v), 1.33, 1.3),
    "GROUP_SHARE": (lambda v: grouped(1500, v), 0.695, 0.681),
    "GROUPED_COLUMNS": (lambda k: grouped(90, 3, 20, k), 4, 3),
}
# fmt: on


@pytest.mark.parametrize("name", CASES)
def test_either_side(name):
    question, yes, no = CASES[name]
    assert question(yes) and not question(no)


def test_subjects_are_four_labels_or_more_that_recur():
    def named(labels):
        table = pd.DataFrame(G(len(labels), 3)).assign(subject=labels)
        return "subjects=" in " ".join(gcovnb.check(table).advice)

    assert named(np.arange(40) % 4) and not named(np.arange(40) % 3)
    assert named(np.arange(30) % 20) and not named(np.arange(29) % 20)
