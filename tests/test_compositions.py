"""Counts and shares, alone and beside other columns. All tables are simulated."""

import numpy as np
import pandas as pd
import pytest

import gcovnb

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HALVES = np.repeat([0, 1], 200)


def logs(rng, p, n=400):
    covariance = 0.5 ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    return rng.standard_normal((n, p)) @ np.linalg.cholesky(covariance).T


def counts(rng, Z):
    shares = np.exp(Z) / np.exp(Z).sum(axis=1, keepdims=True)
    return rng.poisson(20_000 * shares * rng.lognormal(0, 0.7, (len(Z), 1)))


def side_by_side(**parts):
    frames = [pd.DataFrame(X).add_prefix(letter) for letter, X in parts.items()]
    return pd.concat(frames, axis=1)


def two_tables(rng):
    table = side_by_side(a=counts(rng, logs(rng, 10)), b=counts(rng, logs(rng, 25)))
    return table, [["a0:a9"], ["b*"]], 33


def soil(rng):
    ph_and_moisture = logs(rng, 2) * [0.5, 8] + [6.5, 30]
    return side_by_side(a=counts(rng, logs(rng, 20)), e=ph_and_moisture), ["a*"], 20


def already_centred(rng):
    Z = logs(rng, 20)
    return side_by_side(a=Z - Z.mean(axis=1, keepdims=True)), None, 19


def true_and_false(graph):
    edges = graph.edges()
    true = sum(
        a[0] == b[0] and abs(int(a[1:]) - int(b[1:])) == 1
        for a, b in zip(edges.source, edges.target, strict=True)
    )
    return true, len(edges) - true


@pytest.mark.parametrize("method", ["test", "bayes"])
@pytest.mark.parametrize("case", [two_tables, soil, already_centred])
def test_the_chains_are_found(case, method):
    false = 0
    for seed in range(3):
        table, sets, links = case(np.random.default_rng(seed))
        found = true_and_false(gcovnb.discover(table, compositions=sets, method=method))
        assert found[0] == links
        false += found[1]
    assert false <= 0.05 * 3 * links


@pytest.mark.parametrize("case", [two_tables, soil])
def test_fit_keeps_the_chains_and_owns_up_to_the_closure(case):
    table, sets, links = case(np.random.default_rng(0))
    model = gcovnb.fit(table, compositions=sets)
    assert true_and_false(model)[0] >= links - 1
    assert "summing to zero" in " ".join(str(model).split())


@pytest.mark.parametrize("case", [two_tables, soil])
def test_the_depth_of_a_composition_does_not_matter(case):
    table, sets, _ = case(np.random.default_rng(0))
    taxa = table.filter(like="a")
    shares = table.assign(**taxa.div(taxa.sum(axis=1), axis=0))
    first, second = (
        gcovnb.discover(one, compositions=sets, method="test").edges().weight
        for one in (table, shares)
    )
    assert first.tolist() == pytest.approx(second.tolist(), abs=0.02)


@pytest.mark.parametrize("case", [two_tables, soil])
def test_like_groups_do_not_differ(case):
    alarms = 0
    for seed in range(10):
        table, sets, _ = case(np.random.default_rng(seed))
        found = gcovnb.compare(table, groups=HALVES, compositions=sets)
        alarms += found.p_value_ < 0.05
    assert alarms <= 1


@pytest.mark.parametrize("p", [6, 10])
def test_nor_do_those_of_a_small_composition_whose_variances_differ(p):
    alarms = 0
    for rng in map(np.random.default_rng, range(10)):
        Z = logs(rng, p)
        Z[200:, :2] *= 1.8
        found = gcovnb.compare(counts(rng, Z), groups=HALVES, moments="clr")
        alarms += found.p_value_ < 0.05
    assert alarms <= 1


def test_compare_finds_a_link_that_changes():
    Z = logs(rng := np.random.default_rng(0), 20)
    Z[200:, 0] *= -1
    edges = gcovnb.compare(counts(rng, Z), groups=HALVES, moments="clr").edges()
    assert (edges.source[0], edges.target[0]) == (0, 1)


def rare_taxa(seed, n):
    rng = np.random.default_rng(seed)
    return rng.poisson(rng.lognormal(rng.normal(-2.5, 1.5, 100), 1.5, (n, 100)))


@pytest.mark.parametrize("n", [10, 15, 20, 30])
def test_mostly_absent_taxa_give_no_edges(n):
    graphs = [gcovnb.discover(rare_taxa(seed, n), moments="clr") for seed in range(3)]
    assert not any(len(graph.edges()) for graph in graphs)
    with pytest.raises(ValueError, match="zero in all but a few rows"):
        gcovnb.discover(rare_taxa(0, n), moments="clr", method="bayes")


def test_common_taxa_keep_their_edge_among_rare_ones():
    rng = np.random.default_rng(0)
    shared = rng.standard_normal((30, 1)) + 0.2 * rng.standard_normal((30, 2))
    table = np.c_[rng.poisson(200 * np.exp(shared)), rare_taxa(0, 30)]
    edges = gcovnb.discover(table, moments="clr").edges()
    assert edges[["source", "target"]].to_numpy().tolist() == [[0, 1]]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"compositions": [["a0", "a1"]]}, "three columns"),
        ({"compositions": [["a0:a9"], ["a9:a19"]]}, "two compositions"),
        ({"compositions": [["a0", "a1", "zz"]]}, "no column 'zz'"),
        ({"compositions": [["a*", "change"]]}, "negative values"),
        ({"compositions": ["a*"], "moments": "kendall"}, "Leave moments out"),
    ],
)
def test_refusals(settings, message):
    table = soil(np.random.default_rng(0))[0].eval("change = e0 ** 2 - 42")
    with pytest.raises(ValueError, match=message):
        gcovnb.discover(table, **settings)
