"""Tables with a design: sorted, in blocks, in two forms, stacked, floored, with dummies."""

import warnings

import numpy as np
import pandas as pd
import pytest
from oracles import G, chain
from scipy.signal import lfilter

import gcovnb
from gcovnb.preparation._prepare import prepare
from gcovnb.preparation._prepared import Plan
from gcovnb.tables._table import as_table


def run(data, door=gcovnb.discover, **options):
    """The result, and the text of all its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = door(data, **options)
    for one in caught:
        assert one.filename == __file__ and len(str(one.message)) < 1000
        assert door is not gcovnb.discover or "gcovnb.discover" not in str(one.message)
    return result, " ".join(str(one.message) for one in caught)


def pairs(graph):
    return set(zip(graph.edges().source, graph.edges().target, strict=True))


def is_chain(graph, p=20):
    true = {(j, j + 1) for j in range(p - 1)}
    return len(true - pairs(graph)) <= 1 and len(pairs(graph) - true) <= 3


def summary(result):
    return " ".join(str(result).split())


def ratings(X):
    return 1.0 + np.digitize(X, [-1.2, -0.4, 0.4, 1.2])


def with_gaps(X):
    return np.where(G(*X.shape, seed=7) > 1.1, np.nan, X)


SCORES = {
    "total": lambda X: np.nansum(X, axis=1),
    "subscale": lambda X: -np.nansum(X[:, :5], axis=1),
    "any weights": lambda X: np.nan_to_num(X) @ G(20, 1, seed=5)[:, 0],
    "column": lambda X: X[:, 3],
    "largest": lambda X: np.nanmax(X, axis=1),
}


@pytest.mark.parametrize("score", SCORES)
@pytest.mark.parametrize("spoil", [np.array, ratings, np.exp, with_gaps])
def test_a_sort_changes_nothing(score, spoil):
    X = spoil(chain(500, 20))
    order = np.argsort(SCORES[score](X), kind="stable")
    (graph, said), (plain, _) = (run(rows, method="test") for rows in (X[order], X))
    assert pairs(graph) == pairs(plain)
    if (score, spoil) != ("largest", ratings):  # whose few values pass for blocks
        assert "series" not in said
        assert len(gcovnb.check(X[order])) == len(gcovnb.check(X))


def test_a_sort_by_every_column_changes_nothing():
    X = ratings(chain(500, 20))
    assert pairs(run(X[np.lexsort(X.T)])[0]) == pairs(run(X)[0])


def test_sorted_groups_do_not_differ():
    alarms = 0
    for seed in range(10):
        X, group = chain(500, 20, seed=seed), np.arange(500) < 150
        X[group] = X[group][np.argsort(X[group].sum(axis=1))]
        X[~group] = X[~group][np.argsort(X[~group].sum(axis=1))]
        alarms += run(X, gcovnb.compare, groups=group)[0].p_value_ < 0.05
    assert alarms <= 2


def test_rows_in_random_order_are_no_series():
    depth = np.exp(2 * G(60, 1, seed=3))
    table = depth * np.exp(0.3 * chain(60, 30))
    plan, rng = Plan("auto", independent=True, series="auto"), np.random.default_rng(0)
    found = [prepare(as_table(rng.permutation(table)), plan).series for _ in range(100)]
    assert sum(found) <= 1


TIME, LOADINGS = np.arange(1000)[:, None], G(1, 20, seed=9)


@pytest.mark.parametrize(
    ("course", "word"),
    [
        (np.sin(2 * np.pi * TIME / 30), "cycle of 30"),
        (np.sin(2 * np.pi * TIME / 365), "cycle of 36"),
        (8 * (TIME / 1000 - 0.5) ** 2, "slow course"),
        (TIME / 300, "Trends were removed"),
    ],
)
def test_a_course_in_time_is_taken_out(course, word):
    graph, _ = run(chain(1000, 20) + course * LOADINGS)
    assert is_chain(graph) and word in summary(graph)


def test_a_shift_is_named_and_a_series_loses_it():
    X = chain(1000, 20) + (TIME >= 500) * LOADINGS
    assert "blocks" in (said := run(X)[1]) and "index 500" in said
    assert is_chain(run(X, series=True)[0])
    series = lfilter([1], [1, -0.5], chain(1000, 20), axis=0) + (TIME >= 500) * LOADINGS
    graph, said = run(series)
    assert is_chain(graph) and not said and "Shifts" in summary(graph)


def test_a_doubtful_drift_is_settled_by_either_argument():
    X = chain(1000, 20) + TIME / 300 * LOADINGS
    assert "series=False" in run(X)[1]
    assert "drift" not in run(X, series=True)[1] + run(X, series=False)[1]


@pytest.mark.parametrize("method", ["test", "bayes"])
@pytest.mark.parametrize("spoil", [np.array, ratings])
def test_no_edge_bridges_two_forms(method, spoil):
    X = spoil(chain(4000, 12))
    X[::2, 1::3] = X[1::2, 2::3] = np.nan
    graph, said = run(X, method=method)
    seen = {(j, j + 1) for j in range(11) if j % 3 != 1}
    assert (
        pairs(graph) >= seen and len(pairs(graph) - seen) <= 1 and "two forms" in said
    )
    verdict = graph.pairs().set_index(["source", "target"]).verdict
    assert verdict[1, 2] == verdict[0, 2] == "undecided"


def test_stacked_ratings_count_once():
    X = ratings(chain(1000, 20))
    graph, _ = run(np.r_[X, X])
    assert pairs(graph) == pairs(run(X)[0]) and "repeats" in summary(graph)


@pytest.mark.parametrize("n", [240, 260])
def test_a_floor_is_no_difference(n):
    group, alarms = np.arange(2 * n) % 2, 0
    for seed in range(10):
        X = np.maximum(chain(2 * n, 12, seed=seed) - 1.5 * group[:, None], -0.8)
        found = run(X, gcovnb.compare, groups=group)[0]
        alarms += found.p_value_ < 0.05
        assert "repeat" not in summary(found)
    assert alarms <= 2


@pytest.mark.parametrize("drop_first", [False, True])
def test_dummies_leave_the_other_edges(drop_first):
    kind = pd.Series(np.random.default_rng(0).integers(5, size=1500))
    extra = pd.get_dummies(kind, prefix="kind", dtype=int, drop_first=drop_first)
    graph, said = run(pd.DataFrame(chain(1500, 6)).join(extra))
    assert is_chain(graph, 6) and "dummies" in said and "kind_3" in said


def test_a_covariate_of_many_levels_is_as_groups():
    level = np.arange(3000) % 300
    X = with_gaps(chain(3000, 6) + G(300, 6, seed=2)[level])
    labels = pd.Series(level).map("school {}".format)
    first, second = (run(X, **{name: labels})[0] for name in ("covariates", "groups"))
    assert np.allclose(first.precision_, second.precision_) and is_chain(first, 6)


def test_check_takes_the_design():
    site = np.arange(600) % 3
    table = pd.DataFrame(chain(600, 6) + 2 * G(3, 6)[site]).assign(site=site)
    assert len(gcovnb.check(table)) and gcovnb.check(table, groups="site").empty
