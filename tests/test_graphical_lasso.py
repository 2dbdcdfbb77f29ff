import itertools

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from oracles import G, ar, assert_certified, chain, corr, cov, off
from sklearn.datasets import load_breast_cancer
from sklearn.exceptions import ConvergenceWarning

import gcovnb
from gcovnb import GraphicalLasso, UnboundedProblemError
from gcovnb.precision.graphical_lasso import graphical_lasso

TRIANGLE = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])


def on_matrix(S, alpha, **settings):
    return GraphicalLasso(alpha, covariance="precomputed", **settings).fit(S)


@pytest.mark.parametrize("solver", ["auto", "cd", "admm"])
@pytest.mark.parametrize("case", ["lasso", "lasso_diagonal"])
def test_reference_lasso(reference, case, solver):
    model = GraphicalLasso(
        0.15, penalize_diagonal=case != "lasso", solver=solver, tol=1e-8
    )
    expected = np.array(reference[case]["precision"])
    np.testing.assert_allclose(
        model.fit(reference["X"]).precision_, expected, atol=2e-6
    )
    assert np.array_equal(model.precision_ == 0, expected == 0)


def test_reference_spectral_bound(reference):
    model = on_matrix(reference["G"], 0.03, max_eigenvalue=3, tol=1e-8)
    expected = reference["spectral_bound"]["precision"]
    np.testing.assert_allclose(model.precision_, expected, atol=1e-5)


def test_estrogen_objective():
    S = gcovnb.datasets.fetch_estrogen().covariance
    model = on_matrix(S, 0.5, penalize_diagonal=True, tol=1e-6)
    assert model.objective_ == pytest.approx(923.104246042393, abs=1e-6)


def test_breast_cancer():
    S = np.corrcoef(load_breast_cancer().data.T)
    model = on_matrix(S, 0.01)
    assert_certified(model, S, 0.01)
    assert np.linalg.eigvalsh(model.precision_)[0] == pytest.approx(0.0754, abs=1e-4)


@pytest.mark.parametrize(("X", "alpha"), [(10 * G(3, 5), 0.01), (100 * G(31, 60), 0.1)])
def test_singular_with_a_tiny_penalty(X, alpha):
    target = alpha / cov(X).diagonal().min() / 100
    assert_certified(GraphicalLasso(alpha).fit(X), cov(X), alpha, tol=target)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_units_do_not_matter(scale):
    S = cov(G(31, 60))
    plain, scaled = on_matrix(S, 0.1), on_matrix(S * scale, 0.1 * scale)
    assert_certified(scaled, S * scale, 0.1 * scale)
    assert np.array_equal(plain.precision_ == 0, scaled.precision_ == 0)
    np.testing.assert_allclose(scaled.precision_ * scale, plain.precision_, atol=1e-6)


def test_indefinite_with_a_minimum():
    model = on_matrix(TRIANGLE, 0.45)
    assert_certified(model, TRIANGLE, 0.45)
    np.testing.assert_allclose(model.precision_[0, :2], [3.793, -3.103], atol=5e-3)


@pytest.mark.parametrize("solver", ["auto", "cd", "admm"])
def test_indefinite_without_a_minimum(solver):
    with pytest.raises(
        UnboundedProblemError, match=r"above 0\.4,.*max_eigenvalue"
    ) as caught:
        on_matrix(TRIANGLE, 0.3, solver=solver)
    D = caught.value.direction
    assert np.linalg.eigvalsh(D)[0] > -1e-12
    assert np.vdot(TRIANGLE, D) + 0.3 * np.abs(D * off(3)).sum() < 0


def test_a_bound_restores_the_minimum():
    solution = graphical_lasso(TRIANGLE, alpha=0.3, max_eigenvalue=10)
    N, T = solution.multiplier, solution.precision
    assert_certified(solution, TRIANGLE, 0.3, multiplier=N)
    assert np.linalg.eigvalsh(T)[-1] <= 10 + 1e-9 and np.linalg.eigvalsh(N)[0] > -1e-12
    assert np.abs(N - N @ T / 10).max() < 1e-4
    with pytest.raises(ValueError, match="cannot enforce"):
        graphical_lasso(TRIANGLE, alpha=0.3, max_eigenvalue=10, solver="cd")


def test_negative_variance_is_named():
    S = pd.DataFrame([[96, 12], [12, -61]], columns=["a", "b"])
    with pytest.raises(ValueError, match=r"variance of column 'b' is negative \(-61\)"):
        on_matrix(S, 0.1)


def test_warm_start_from_far_away():
    X = G(2, 5)
    top = np.abs(cov(X) * off(5)).max()
    model = GraphicalLasso(0.9 * top, warm_start=True).fit(X)
    model.set_params(alpha=0.009 * top).fit(X)
    assert_certified(model, cov(X), 0.009 * top)
    assert model.objective_ == pytest.approx(
        GraphicalLasso(0.009 * top).fit(X).objective_, abs=1e-4
    )


def test_warm_start_saves_work():
    model = GraphicalLasso(0.05, warm_start=True, standardize=True).fit(
        chain(50, 30) * 7
    )
    assert model.n_iter_ > 2 * model.fit(chain(50, 30) * 7).n_iter_


def test_identical_columns():
    X = G(50, 5)[:, [0, 1, 2, 3, 4, 4]]
    assert_certified(GraphicalLasso(0.01).fit(X), cov(X), 0.01)
    with pytest.raises(UnboundedProblemError):
        GraphicalLasso(0).fit(X)


def test_columns_never_observed_together():
    frame = pd.DataFrame(chain(40, 3), columns=list("abc"))
    frame.loc[:19, "a"] = frame.loc[20:, "c"] = np.nan
    with pytest.raises(ValueError, match="'a', 'c' are never observed together"):
        GraphicalLasso(0.1).fit(frame)


def test_rounding_asymmetry_is_accepted_and_input_untouched():
    S = cov(chain(50, 6))
    rough = S + 1e-12 * G(6, 6)
    kept = rough.copy()
    np.testing.assert_allclose(
        on_matrix(rough, 0.1).precision_, on_matrix(S, 0.1).precision_
    )
    assert np.array_equal(rough, kept)


def test_closed_forms():
    S = cov(chain(50, 6))
    np.testing.assert_allclose(on_matrix([[4.0]], 0.1).precision_, [[0.25]])
    np.testing.assert_allclose(
        on_matrix([[4.0]], 1, penalize_diagonal=True).precision_, [[0.2]]
    )
    np.testing.assert_allclose(
        on_matrix(np.diag([1, 4]), 0.1).precision_, np.diag([1, 0.25])
    )
    np.testing.assert_allclose(on_matrix(S, 0).precision_, np.linalg.inv(S))
    np.testing.assert_allclose(on_matrix(S, 10).precision_, np.diag(1 / S.diagonal()))


def test_weights_against_cvxpy():
    S, rng = cov(chain(20, 7)), np.random.default_rng(0)
    weights = np.triu(rng.choice([0, 0.5, 2, np.inf], (7, 7)), 1)
    weights += weights.T
    T, forced = cp.Variable((7, 7), symmetric=True), np.isinf(weights)
    charge = 0.1 * cp.sum(cp.abs(cp.multiply(np.where(forced, 0, weights), T)))
    cost = cp.trace(S @ T) - cp.log_det(T) + charge
    cp.Problem(cp.Minimize(cost), [T[forced] == 0]).solve("SCS", eps=1e-9)
    for solver in ("cd", "admm"):
        model = on_matrix(S, 0.1, weights=weights, solver=solver, tol=1e-8)
        np.testing.assert_allclose(model.precision_, T.value, atol=1e-5)
        assert not model.precision_[forced].any()


def test_standardize_solves_the_correlation_problem():
    X, units = chain(60, 6), 10.0 ** np.arange(-3, 3)
    model = GraphicalLasso(0.2, standardize=True).fit(X * units)
    d = (X * units).std(axis=0)
    expected = on_matrix(corr(cov(X)), 0.2).precision_
    np.testing.assert_allclose(model.precision_ * np.outer(d, d), expected, atol=1e-8)


def test_components_are_solved_apart_and_joined():
    order = np.random.default_rng(0).permutation(200)
    S = np.kron(np.eye(5), ar(40))[np.ix_(order, order)] + 0.01
    assert_certified(on_matrix(S, 0.1), S, 0.1)


@pytest.mark.parametrize("tol", [1e-4, 3e-6, 1e-10])
@pytest.mark.parametrize(("n", "alpha"), [(300, 0.01), (20, 0.003), (60, 0.3)])
def test_single_precision_does_not_limit_the_accuracy(n, alpha, tol):
    X = chain(n, 110)
    assert_certified(GraphicalLasso(alpha, tol=tol).fit(X), cov(X), alpha, tol=tol)


@pytest.mark.parametrize("alpha", [0.3, 0.15], ids=["thin", "with cycles"])
def test_large_sparse_graph_is_certified_by_its_sparse_factor(alpha):
    X = chain(400, 520)
    model = GraphicalLasso(alpha).fit(X)
    assert_certified(model, cov(X), alpha)
    T = model.precision_
    loss = np.vdot(cov(X), T) - np.linalg.slogdet(T)[1]
    assert model.objective_ == pytest.approx(loss + alpha * np.abs(T * off(520)).sum())


def test_too_few_iterations_warn():
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = GraphicalLasso(0.01, max_iter=1).fit(chain(20, 30))
    assert not model.converged_ and model.optimality_ > 1e-4


def test_failed_fit_keeps_the_last_one():
    model = on_matrix(TRIANGLE, 0.45)
    before = model.precision_
    with pytest.raises(UnboundedProblemError):
        model.set_params(alpha=0.1).fit(TRIANGLE)
    assert model.precision_ is before


@pytest.mark.parametrize(
    "bad",
    [
        {"alpha": -1},
        {"alpha": "0.1"},
        {"tol": 0},
        {"max_iter": 0},
        {"solver": "newton"},
        {"weights": "adapt"},
        {"weights": np.ones((2, 2))},
        {"max_eigenvalue": -1},
        {"covariance": "given"},
        {"moments": "robust"},
    ],
    ids=str,
)
def test_bad_setting_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        GraphicalLasso(**bad).fit(G(10, 3))


@pytest.mark.parametrize(
    ("n", "missing", "share"), [*itertools.product([4, 15, 80], [0, 0.2], [0.3, 0.01])]
)
def test_certified_or_proven_unbounded(n, missing, share):
    for seed in range(5):
        X = chain(n + 10 * (missing > 0), 12, missing, seed) * np.exp(
            G(1, 12, seed) / 2
        )
        S = cov(X)
        alpha = share * np.abs(S * off(12)).max()
        try:
            assert_certified(GraphicalLasso(alpha).fit(X), S, alpha)
        except UnboundedProblemError as error:
            D = error.direction
            assert np.linalg.eigvalsh(D)[0] > -1e-10 * np.trace(D)
            assert np.vdot(S, D) + alpha * np.abs(D * off(12)).sum() <= 0
            enough = 1.05 * error.min_alpha
            assert_certified(GraphicalLasso(enough).fit(X), S, enough)
