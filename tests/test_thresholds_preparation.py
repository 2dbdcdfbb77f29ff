"""The thresholds that decide a table's way through `prepare`, with a case on either side."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from oracles import G, chain

import gcovnb
from gcovnb.discovery._evidence import evidence_of
from gcovnb.preparation import _by_group, _independent, _routes
from gcovnb.preparation._moments import RULES, MomentRule
from gcovnb.preparation._prepare import prepare
from gcovnb.preparation._prepared import Plan, summary_of
from gcovnb.preparation._rows import repeats
from gcovnb.reading._design import with_design
from gcovnb.tables._table import Finding, as_table


def prepared(X, moments="auto", groups=None, covariates=None, **plan):
    table = with_design(X, groups, covariates, usable=False)
    return prepare(table, Plan(moments, independent=True, **plan))


def levels(n, *counts):
    """Distinct rows whose columns take so many values."""
    rng = np.random.default_rng(0)
    return np.transpose([rng.permutation(n) % k + 0.5 for k in counts])


def at_median(count):
    X = G(101, 10)
    X[0, :count] = np.median(X[1:, :count], axis=0)
    return X


def after_constants(count):
    """Fine columns behind so many constant ones."""
    return np.c_[np.ones((100, count)), G(100, 60)]


@pytest.mark.parametrize(
    ("found", "missed"),
    [
        (G(100, 3), np.c_[G(100, 2), G(100, 6, 1) > 0]),  # three fine columns
        (levels(100, 47, 47, 47), levels(100, 46, 46, 46)),  # 100^2.5 possible rows
        (after_constants(47), after_constants(48)),  # among the first fifty columns
        (at_median(4), at_median(5)),  # under half of the row at the medians
    ],
)
def test_repeats(found, missed):
    found, missed = (repeats(np.r_[X, X[:1]])[-1] for X in (found, missed))
    assert found and not missed


def with_wild(count, p=20):
    X = G(200, p)
    X[:count] *= 300
    return X


def test_more_than_fifteen_percent_are_not_wild_rows():
    assert len(prepared(with_wild(30)).table) == 170
    assert len(prepared(with_wild(31)).table) == 200


def test_three_measured_columns_show_a_wild_row_among_ratings():
    for p, left in ((3, 199), (2, 200)):
        assert len(prepared(np.c_[with_wild(1, p), G(200, 2, 1) > 0]).table) == left


def test_five_wild_rows_are_named():
    assert "0, 1, 2, 3, 4)" in summary_of(prepared(with_wild(5)).steps)
    assert "0, 1, 2, 3, 4, ...)" in summary_of(prepared(with_wild(6)).steps)


@pytest.mark.parametrize(("length", "whitened"), [(17, True), (16, False)])
def test_short_runs_are_not_whitened(length, whitened):
    walks = G(20 * length, 4).cumsum(axis=0)
    groups = np.arange(len(walks)) // length
    assert bool(prepared(walks, "pearson", groups, series=True).order) == whitened


@pytest.mark.parametrize(("ratings", "ordinal"), [(4, 0), (5, 5)])
def test_a_strong_series_is_whitened_unless_half_is_ordinal(ratings, ordinal):
    X = G(300, 10).cumsum(axis=0)
    X[:, :ratings] = G(300, ratings, 1) > 0
    assert prepared(X, series=True).ordinal.sum() == ordinal


@pytest.mark.parametrize(("after_scores", "first"), [(4.9, True), (5.1, False)])
def test_scores_come_before_the_filter_if_twice_as_gaussian(
    after_scores, first, monkeypatch
):
    plain = SimpleNamespace(looks_odd=True, order=1, non_normality=10, rows=None)
    scored = SimpleNamespace(non_normality=after_scores)
    routes = iter([plain, scored])
    monkeypatch.setattr(_routes, "_route", lambda *args, **how: next(routes))
    for name in ("replace", "scores_within", "_adjusted"):
        monkeypatch.setattr(_routes, name, lambda *args, **how: None)
    assert (_routes._automatic(None, None, True) is scored) == first


@pytest.mark.parametrize(("p", "polychoric"), [(1000, True), (1001, False)])
def test_polychoric_correlations_of_a_thousand_columns_at_most(p, polychoric):
    steps = prepared(1.0 * (G(60, p) > 0)).steps
    assert summary_of(steps).startswith("Polychoric") == polychoric


def test_rank_correlations_are_about_eight_percent_noisier():
    pairs = np.triu_indices(150, 1)
    ranks, values = (
        RULES[name].covariance(G(100, 150), False, None)[0]
        for name in ("spearman", "normal")
    )
    excess = ranks[pairs].var() / values[pairs].var() - 1
    noise = evidence_of(prepared(G(100, 3), "spearman"), "precision")[0].noise
    assert (1 + noise[0]) * (1 + noise[1]) - 1 == pytest.approx(excess, abs=0.025)


@pytest.mark.parametrize(("left", "aside"), [(0.9e-9, True), (1.1e-9, False)])
def test_a_column_that_a_covariate_explains_is_set_aside(left, aside):
    dose = np.arange(100) % 2 * 1.0
    X = np.c_[G(100, 3), dose + left * (np.arange(100) % 4 // 2 * 2 - 1)]
    assert (3 in prepared(X, "pearson", covariates=dose).given.left_out) == aside


def test_redundant_columns_are_sought_five_times(monkeypatch):
    monkeypatch.setattr(_independent, "_redundant", lambda prepared: {0: "the first"})
    assert len(prepared(G(50, 12)).given.left_out) == 5


@pytest.mark.parametrize(("count", "ending"), [(3, "Mend it."), (4, "lists 1 more.")])
def test_a_warning_shows_three_findings(count, ending):
    findings = [Finding("codes", "A code.", [], "Mend it.")] * count
    (note,) = prepare(replace(as_table(G(9, 2)), findings=findings), Plan()).notes
    assert str(note).endswith(ending) and str(note).count("A code.") == 3


def small_group(size, wild=0):
    X = G(200 + size, 20)
    X[:wild] *= 6
    return prepared(X, groups=np.arange(len(X)) >= size, by_group=True)


def test_a_group_needs_ten_rows_and_eight_after_the_preparation(monkeypatch):
    assert len(small_group(10).of_group(0).table) == 10
    with pytest.raises(ValueError, match="at least 10"):
        small_group(9)
    whole = small_group(10)

    def losing(count):
        rest = replace(whole, table=whole.table.take(np.arange(count, 210)))
        monkeypatch.setattr(_by_group, "_together", lambda table, plan: rest)
        return small_group(10)

    assert len(losing(2).table) == 208
    with pytest.raises(ValueError, match="at least 8"):
        losing(3)


def test_no_group_loses_a_fifth_of_its_rows_as_wild(monkeypatch):
    monkeypatch.setattr(_by_group, "_on_one_scale", lambda table, by_steps: table)
    assert len(small_group(100, wild=19).table) == 281
    assert len(small_group(100, wild=20).table) == 300


def test_the_spread_of_a_group_ignores_a_tenth_at_either_end():
    assert _by_group._spread(np.arange(101.0)[:, None]) == pytest.approx(80)


def test_a_new_value_of_moments_is_one_rule(monkeypatch):
    def doubled(X, centered, weight):
        return 2 * np.cov(X.T, bias=True), X.mean(axis=0)

    rule = MomentRule(covariance=doubled, by="doubling", cures=frozenset({"skew"}))
    monkeypatch.setitem(RULES, "doubled", rule)
    X = np.exp(1.5 * chain(300, 3))
    model = gcovnb.fit(X, alpha=0.1, estimator=gcovnb.GraphicalLasso(moments="doubled"))
    assert model.covariance_.diagonal() == pytest.approx(2 * X.var(axis=0), rel=1e-3)
    assert "by doubling" in str(model) and "skew" not in str(model)
