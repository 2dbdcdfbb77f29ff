import tracemalloc

import numpy as np
import pandas as pd
import pytest
from oracles import G, assert_inverse_pair, chain, excess, observed, off
from sklearn.pipeline import make_pipeline

import gcovnb
from gcovnb import GraphicalLasso, MissingGraphicalLasso, Tuned

METHODS = pytest.mark.parametrize("method", ["em", "cccp"])


def assert_stationary(model, X, level):
    assert_inverse_pair(model)
    loss, by_T, by_mean = observed(X, model.location_, model.covariance_)
    d = np.nanstd(X, axis=0)
    worst = max(
        (excess(by_T, model.precision_, level) / np.outer(d, d)).max(),
        abs(by_mean * d).max(),
    )
    assert (
        model.converged_
        and worst == pytest.approx(model.optimality_, abs=1e-9)
        and worst <= 1e-4
    )
    return loss


@METHODS
@pytest.mark.parametrize("accelerate", [True, False])
@pytest.mark.parametrize(
    ("n", "p", "missing"), [(60, 8, 0.2), (50, 6, 0.6), (30, 40, 0.3)]
)
def test_descends_to_a_stationary_point(n, p, missing, accelerate, method):
    X = chain(n, p, missing) + 100
    model = MissingGraphicalLasso(0.15, method=method, accelerate=accelerate).fit(X)
    loss = assert_stationary(model, X, 0.15 * off(p))
    assert model.objective_ == pytest.approx(
        loss + 0.15 * abs(model.precision_ * off(p)).sum()
    )
    assert (
        np.diff(model.history_).max() <= 1e-11
        and model.history_[-1] == model.objective_
    )


@pytest.mark.parametrize("seed", range(3))
def test_both_methods_reach_the_same_point(seed):
    X = chain(150, 10, 0.3, seed)
    em, cccp = (
        MissingGraphicalLasso(0.05, method=m, tol=1e-7).fit(X) for m in ("em", "cccp")
    )
    np.testing.assert_allclose(em.precision_, cccp.precision_, atol=1e-5)


@METHODS
def test_monotone_pattern_has_a_closed_form(method):
    X = chain(200, 5)
    X[120:, 3:] = np.nan
    head, design = np.cov(X[:, :3].T, bias=True), np.c_[np.ones(120), X[:120, :3]]
    fit = np.linalg.lstsq(design, X[:120, 3:], rcond=None)[0]
    lift = np.c_[np.eye(3), fit[1:]]
    expected = lift.T @ head @ lift
    expected[3:, 3:] += np.cov((X[:120, 3:] - design @ fit).T, bias=True)
    model = MissingGraphicalLasso(0, method=method, tol=1e-9).fit(X)
    np.testing.assert_allclose(model.covariance_, expected, atol=1e-7)
    np.testing.assert_allclose(
        model.location_[3:], np.r_[1, X[:, :3].mean(axis=0)] @ fit, atol=1e-7
    )


@METHODS
def test_weights_and_standardizing(method):
    X, weights = chain(80, 5, 0.3) * [1, 10, 100, 1, 0.1], np.ones((5, 5))
    weights[0, 1] = weights[1, 0] = np.inf
    weights[0, 4] = weights[4, 0] = 0
    model = MissingGraphicalLasso(
        0.1, method=method, weights=weights, standardize=True
    ).fit(X)
    d = np.nanstd(X, axis=0)
    assert_stationary(model, X, 0.1 * weights * off(5) * np.outer(d, d))
    assert model.precision_[0, 1] == 0 != model.precision_[0, 4]


def test_complete_data_give_the_graphical_lasso():
    X = chain(40, 8)
    assert np.array_equal(
        MissingGraphicalLasso(0.1).fit(X).precision_,
        GraphicalLasso(0.1).fit(X).precision_,
    )


def test_empty_rows_change_nothing():
    X = chain(40, 5, 0.2)
    padded = MissingGraphicalLasso(0.1).fit(np.vstack([X, np.full((9, 5), np.nan)]))
    assert np.array_equal(
        padded.precision_, MissingGraphicalLasso(0.1).fit(X).precision_
    )
    assert np.array_equal(
        padded.transform(np.full((1, 5), np.nan))[0], padded.location_
    )


def test_column_observed_once_is_named():
    X = chain(20, 3)
    X[1:, 2] = np.nan
    with pytest.raises(ValueError, match="column 2 is observed only once"):
        MissingGraphicalLasso().fit(X)


@METHODS
def test_pair_never_observed_together(method):
    X = chain(100, 4)
    X[:50, 0] = X[50:, 2] = np.nan
    assert_stationary(
        MissingGraphicalLasso(0.05, method=method).fit(X), X, 0.05 * off(4)
    )


def test_runaway_column_is_reported():
    rng = np.random.default_rng(0)
    X = 2 * G(40, 1) + G(40, 150, 1)
    X[rng.random(X.shape) < 0.4] = np.nan
    with pytest.warns(Warning) as caught:
        MissingGraphicalLasso(0.3, standardize=True).fit(X)
    assert any("many times the observed" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("alpha", [None, 0.5])
def test_gaps_in_gene_tables_make_no_false_hub(alpha):
    whole = gcovnb.datasets.fetch_lymph().data.iloc[:, :100]
    holed = whole.mask(np.random.default_rng(0).random(whole.shape) < 0.2)
    with pytest.warns(UserWarning) as caught:
        model = gcovnb.fit(holed, alpha=alpha)
    assert any("false hub" in str(warning.message) for warning in caught)
    assert "variances held" in str(model) and model.nodes().degree.max() <= 30
    with pytest.warns(Warning, match="hidden factor"):
        MissingGraphicalLasso(0.5, standardize=True).fit(holed)


@pytest.mark.parametrize("accelerate", [True, False])
@pytest.mark.parametrize(
    ("n", "p", "missing"), [(60, 8, 0.2), (50, 6, 0.6), (30, 40, 0.3)]
)
def test_held_variances_are_certified_for_their_own_weights(n, p, missing, accelerate):
    X = chain(n, p, missing) * np.geomspace(0.5, 2, p)
    model = MissingGraphicalLasso(0.2, hold_variances=True, accelerate=accelerate).fit(
        X
    )
    seen = 1.0 * ~np.isnan(X[~np.isnan(X).all(axis=1)])
    v = model.covariance_.diagonal() / np.nanvar(X, axis=0)
    shares = np.maximum(seen.T @ seen / len(seen), 0.25)
    assert_stationary(model, X, 0.2 * off(p) * shares * np.outer(v, v))


def test_holding_variances_needs_em():
    with pytest.raises(ValueError, match='method="em"'):
        MissingGraphicalLasso(hold_variances=True, method="cccp").fit(chain(40, 4, 0.2))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("mechanism", ["at random", "by another gene"])
def test_gappy_genes_resemble_the_whole_table_as_well_as_by_pairs(mechanism):
    whole = gcovnb.datasets.fetch_lymph().data.to_numpy()[:, :100]
    hidden = np.random.default_rng(1).random(whole.shape) < 0.1
    if mechanism != "at random":
        hidden[:, ::2], driver = False, whole[:, ::2]
        hidden[:, 1::2] = driver > np.quantile(driver, 0.7, axis=0)
    holed = np.where(hidden, np.nan, whole)

    def f1(route):
        a, b = (np.triu(route(X).precision_, 1) != 0 for X in (whole, holed))
        return 2 * (a & b).sum() / (a.sum() + b.sum())

    held = MissingGraphicalLasso(0.5, standardize=True, hold_variances=True)
    assert f1(held.fit) >= f1(GraphicalLasso(0.5, standardize=True).fit)
    assert f1(gcovnb.fit) >= f1(lambda X: gcovnb.fit(X, estimator=GraphicalLasso()))
    found, all_found = (gcovnb.discover(X).nodes().degree for X in (holed, whole))
    assert found.max() <= all_found.max() + 2


def test_imputation_keeps_labels_and_values():
    frame = pd.DataFrame(chain(60, 3, 0.2), columns=list("abc"), index=range(100, 160))
    model = MissingGraphicalLasso(0.05).fit(frame)
    filled = model.transform(frame)
    assert filled.notna().all(axis=None) and filled.where(frame.notna()).equals(frame)
    row, W = pd.DataFrame({"a": [2.0], "b": [np.nan], "c": [np.nan]}), model.covariance_
    np.testing.assert_allclose(
        model.transform(row).iloc[0],
        model.location_ + W[0] / W[0, 0] * (2 - model.location_[0]),
    )
    np.testing.assert_allclose(
        model.conditional_std(row).iloc[0] ** 2,
        W.diagonal() - W[0] ** 2 / W[0, 0],
        atol=1e-12,
    )


def test_tuned_by_the_bic_of_the_paper():
    X = chain(120, 6, 0.3)
    model = Tuned(MissingGraphicalLasso(), criterion="bic")
    assert not np.isnan(make_pipeline(model).fit_transform(X)).any()
    deviance = (
        120 * observed(X, model.location_, model.covariance_)[0]
        + np.log(2 * np.pi) * (~np.isnan(X)).sum()
    )
    assert model.results_.criterion.min() == pytest.approx(
        deviance + np.log(120) * len(model.edges()), abs=0.01
    )


def test_memory_is_not_a_matrix_a_row():
    X, model = chain(2000, 60, 0.4), MissingGraphicalLasso(0.2)
    model.fit(X[:50])
    tracemalloc.start()
    model.fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15 * X.nbytes


def test_fit_takes_em_for_gaps_unless_the_table_is_large():
    assert "MissingGraphicalLasso" in str(gcovnb.fit(chain(100, 5, 0.2)))
    assert "pairwise" in str(gcovnb.fit(chain(100, 250, 0.1), alpha=0.5))
