"""The elastic net, characteristic shrinkage, and the two supervised estimators."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from oracles import G, assert_certified, chain, cov, off
from scipy.stats import multivariate_normal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from gcovnb import (
    CharacteristicShrinkage,
    GraphicalLasso,
    PrecisionLDA,
    PrecisionRegressor,
    Tuned,
    UnboundedProblemError,
)

SHRINK = ["coef", "coef+precision", "precision", "prediction"]


def test_reference_elastic_net(reference):
    model = GraphicalLasso(0.3, penalty="elasticnet", l1_ratio=0.4, tol=1e-8).fit(
        reference["X"]
    )
    np.testing.assert_allclose(
        model.precision_, reference["elastic_net"]["precision"], atol=1e-5
    )


@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize(("penalty", "ratio"), [("ridge", 0), ("elasticnet", 0.5)])
def test_a_parabola_gives_indefinite_input_a_minimum(penalty, ratio, diagonal):
    S = cov(X := chain(30, 10, 0.4))
    model = GraphicalLasso(0.02, penalty=penalty, penalize_diagonal=diagonal).fit(X)
    slope = 0.02 * (ratio + (1 - ratio) * abs(model.precision_))
    assert_certified(model, S, slope if diagonal else slope * off(10))


def test_ridge_closed_form_respects_a_bound():
    settings = {
        "penalty": "ridge",
        "penalize_diagonal": True,
        "max_eigenvalue": 2,
        "tol": 1e-8,
    }
    closed, iterated = (
        GraphicalLasso(0.05, solver=s, **settings).fit(G(5, 8))
        for s in ("auto", "admm")
    )
    assert closed.n_iter_ == 1 and closed.converged_
    np.testing.assert_allclose(closed.precision_, iterated.precision_, atol=1e-6)


@pytest.mark.parametrize("solver", ["auto", "linearized"])
@pytest.mark.parametrize("norm", ["l1", "frobenius"])
def test_reference_characteristic(reference, norm, solver):
    parts = {name: reference[name] for name in "ABC"}
    model = CharacteristicShrinkage(
        0.1, norm=norm, solver=solver, tol=1e-6, max_iter=99_000, **parts
    )
    expected = reference[f"characteristic_{norm}"]["precision"]
    np.testing.assert_allclose(
        model.fit(reference["X"]).precision_, expected, atol=2e-5
    )
    product = parts["A"] @ model.precision_ @ parts["B"] - parts["C"]
    np.testing.assert_allclose(model.characteristic_, product, atol=1e-5)


def test_identities_give_the_graphical_lasso():
    model = CharacteristicShrinkage(0.2, A=np.eye(9), B=np.eye(9)).fit(X := chain(6, 9))
    assert_certified(model, cov(X), np.full((9, 9), 0.2), tol=2e-4)
    assert np.array_equal(model.precision_ == 0, model.characteristic_ == 0)


@pytest.mark.parametrize("seed", range(8))
def test_badly_scaled_problems_against_cvxpy(seed):
    rng = np.random.default_rng(seed)
    norm = ["l1", "frobenius"][seed % 2]
    bound = [None, 1.5][seed % 4 // 2]
    S = cov(X := chain(30, 6, seed=seed))
    A = rng.standard_normal((4, 6)) * 10 ** rng.uniform(-2, 1.5, (4, 1))
    B = rng.standard_normal((6, 3)) * 10 ** rng.uniform(-2, 1.5, 3)
    C = rng.standard_normal((4, 3)) * abs(A @ B)
    model = CharacteristicShrinkage(
        0.05, A=A, B=B, C=C, norm=norm, max_eigenvalue=bound, tol=1e-7
    ).fit(X)
    T = cp.Variable((6, 6), symmetric=True)
    charge = (
        cp.sum(cp.abs(A @ T @ B - C))
        if norm == "l1"
        else cp.sum_squares(A @ T @ B - C) / 2
    )
    cost = cp.trace(S @ T) - cp.log_det(T) + 0.05 * charge
    cp.Problem(cp.Minimize(cost), [T << bound * np.eye(6)] if bound else []).solve(
        "SCS", eps=1e-9
    )
    np.testing.assert_allclose(model.precision_, T.value, atol=1e-3)


def test_mismatched_shapes_are_named():
    with pytest.raises(
        ValueError, match=r"A is \(2, 3\), the precision \(4, 4\), B \(4, 5\) and C"
    ):
        CharacteristicShrinkage(A=G(2, 3), B=G(4, 5)).fit(G(20, 4))


def test_indefinite_input_is_proven_unbounded():
    S = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])
    model = CharacteristicShrinkage(0.1, covariance="precomputed")
    with pytest.raises(UnboundedProblemError, match="max_eigenvalue") as caught:
        model.fit(S)
    D = caught.value.direction
    assert np.vdot(S, D) + 0.1 * abs(D).sum() <= 0 < np.linalg.eigvalsh(D)[0]
    assert model.set_params(alpha=1.01 * caught.value.min_alpha).fit(S).converged_


@pytest.mark.parametrize("shrink", SHRINK)
def test_regression_with_more_predictors_than_rows(shrink):
    X = chain(20, 30)
    Y = X[:, :2] + G(20, 2, 1) / 10
    model = PrecisionRegressor(0.1, shrink=shrink).fit(X, Y)
    assert model.converged_ and model.coef_.shape == (2, 30) and model.score(X, Y) > 0.5
    cross = np.cov(X.T, Y.T, bias=True)[:30, 30:]
    np.testing.assert_allclose(model.coef_.T, model.precision_ @ cross, atol=1e-3)
    assert (model.coef_ == 0).any() or not shrink.startswith("coef")
    if shrink in ("coef", "prediction"):
        with pytest.raises(UnboundedProblemError, match="max_eigenvalue"):
            model.set_params(max_eigenvalue=None).fit(X, Y)


def test_cross_scale_and_units():
    X, units = chain(80, 4), np.array([1, 10, 100, 1000])
    y = X[:, 0] + G(80, 1, 1)[:, 0] + 5
    plain = PrecisionRegressor(0.1, standardize=True).fit(X, y)
    scaled = PrecisionRegressor(0.1, standardize=True).fit(X * units, y)
    np.testing.assert_allclose(scaled.predict(X * units), plain.predict(X))
    half = PrecisionRegressor(0.2, cross_scale=0.5, standardize=True).fit(X, y)
    np.testing.assert_allclose(half.coef_, plain.coef_ / 2, atol=1e-4)


def test_prediction_from_a_row_with_a_gap():
    X = chain(200, 2)
    model = PrecisionRegressor(0.01).fit(X, X.sum(axis=1))
    (a, b), W = model.location_, model.covariance_
    guess = b + W[0, 1] / W[0, 0] * (2 - a)
    assert model.predict([[2, np.nan]]) == pytest.approx(model.predict([[2, guess]]))


def classes(n, p, k):
    y = np.arange(n) % k
    return chain(n, p) + 3 * np.eye(p)[2 * y], np.array(list("abcd"))[y]


@pytest.mark.parametrize("k", [2, 3])
def test_discriminant_with_more_variables_than_rows(k):
    X, y = classes(330, 40, k)
    model = PrecisionLDA(0.3).fit(X[:30], y[:30])
    assert (
        model.converged_
        and model.score(X[30:], y[30:]) > 0.85
        and (model.coef_ == 0).any()
    )
    with pytest.raises(UnboundedProblemError):
        model.set_params(max_eigenvalue=None).fit(X[:30], y[:30])


def test_probabilities_follow_bayes_with_gaps_too():
    X, y = classes(90, 5, 3)
    model, row = PrecisionLDA(0.05, tol=1e-8).fit(X, y), np.array([1, 0.5, 1, -1, 0.3])
    for seen in (np.arange(5) < 5, np.arange(5) != 2):
        W = model.covariance_[seen][:, seen]
        density = np.array(
            [multivariate_normal(m[seen], W).pdf(row[seen]) for m in model.means_]
        )
        found = model.predict_proba([np.where(seen, row, np.nan)])[0]
        np.testing.assert_allclose(found, density / density.sum(), atol=1e-6)


def test_column_that_is_the_label_is_named():
    frame = pd.DataFrame({"noise": G(10, 1)[:, 0], "leak": [0.1, 0.7] * 5})
    with pytest.raises(ValueError, match="'leak': constant within every class"):
        PrecisionLDA().fit(frame, [0, 1] * 5)


@pytest.mark.parametrize("estimator", [PrecisionLDA(), PrecisionRegressor()], ids=repr)
def test_pipelines_and_searches(estimator):
    X, y = classes(90, 5, 2)
    y = (y == "a") * 1
    steps = make_pipeline(StandardScaler(), estimator)
    grid = {f"{steps.steps[1][0]}__alpha": [0.01, 0.1]}
    assert GridSearchCV(steps, grid, cv=3).fit(X, y).score(X, y) > 0.5
    for scoring in (None, "likelihood"):
        tuned = Tuned(estimator, criterion="cv", cv=3, scoring=scoring)
        assert make_pipeline(StandardScaler(), tuned).fit(X, y).score(X, y) > 0.5


@pytest.mark.filterwarnings("ignore:The best .* lies at the end")
def test_tuning_two_settings_by_prediction_error():
    X = chain(60, 6)
    y = X[:, 0] + G(60, 1, 1)[:, 0]
    grid = {"alpha": [0.5, 0.1, 0.02], "cross_scale": [0.5, 1.0]}
    search = {"cv": 3, "scoring": "neg_mean_squared_error"}
    ours = Tuned(PrecisionRegressor(tol=1e-8), criterion="cv", grid=grid, **search).fit(
        X, y
    )
    theirs = GridSearchCV(PrecisionRegressor(tol=1e-8), grid, **search).fit(X, y)
    np.testing.assert_allclose(
        -ours.results_.criterion, theirs.cv_results_["mean_test_score"], rtol=1e-5
    )
    assert ours.best_params_ == theirs.best_params_
