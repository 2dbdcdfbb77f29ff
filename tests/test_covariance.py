from itertools import islice

import numpy as np
import pytest
from oracles import G, assert_inverse_pair, chain, corr, cov, excess, off
from scipy.linalg import eigvalsh
from sklearn.exceptions import ConvergenceWarning

import gcovnb
from gcovnb import (
    CovarianceLasso,
    SparseCovariance,
    ThresholdedCovariance,
    Tuned,
    UnboundedProblemError,
)
from gcovnb.core.losses import entropy_loss
from gcovnb.covariance._columns import column_steps
from gcovnb.covariance._majorize import majorize_steps
from gcovnb.covariance._problem import entrywise, pose
from gcovnb.covariance.sparse_covariance import proximal_distance
from gcovnb.datasets import simulate


def assert_stationary(model, S, slope=None):
    """The conditions, recomputed. Without a slope, those of a fit on the graph found."""
    assert_inverse_pair(model)
    W, S = model.covariance_, S + model.ridge_ * np.eye(len(S))
    T, d = np.linalg.inv(W), np.sqrt(S.diagonal())
    slope = np.where(W == 0, np.inf, 0) if slope is None else slope
    assert model.converged_
    assert (excess(T - T @ S @ T, W, slope) * np.outer(d, d)).max() <= 1.001e-4


@pytest.mark.parametrize("solver", ["auto", "cd", "mm"])
def test_reference_covariance_lasso(reference, solver):
    model = CovarianceLasso(0.15, solver=solver, tol=1e-7).fit(reference["X"])
    expected = np.array(reference["covariance_lasso"]["covariance"])
    np.testing.assert_allclose(model.covariance_, expected, atol=1e-5)
    assert np.array_equal(model.covariance_ == 0, expected == 0) and model.ridge_ == 0


@pytest.mark.parametrize("solver", ["cd", "mm"])
def test_reference_fixed_pattern(reference, solver):
    weights = np.where(abs(np.subtract.outer(range(8), range(8))) > 1, np.inf, 0)
    model = CovarianceLasso(0, weights=weights, solver=solver, tol=1e-8).fit(
        reference["X"]
    )
    np.testing.assert_allclose(
        model.covariance_, reference["fixed_pattern"]["covariance"], atol=1e-5
    )


def test_reference_log_barrier(reference):
    model = ThresholdedCovariance(0.2, rule="log_barrier", tol=1e-8).fit(reference["X"])
    np.testing.assert_allclose(
        model.covariance_, reference["log_barrier"]["covariance"], atol=1e-6
    )


@pytest.mark.parametrize("steps", [column_steps, majorize_steps])
@pytest.mark.parametrize("seed", range(6))
def test_the_objective_never_rises(steps, seed):
    rng = np.random.default_rng(seed)
    S = corr(cov(chain(12, 9, seed=seed))) + 0.05 * np.eye(9)
    alpha = rng.uniform(0.05, 0.5)
    problem = pose(S, entrywise(9, alpha, None, seed % 2), alpha, 1e-8)
    values = [finish().objective for _, finish in islice(steps(problem, np.eye(9)), 15)]
    assert (np.diff(values) <= 1e-10).all() and values[-1] < values[0]


HARD = {
    "three rows": 10 * G(3, 5),
    "wide": 100 * G(31, 60),
    "identical columns": G(50, 5)[:, [0, 1, 2, 3, 4, 4]],
    "gaps": chain(30, 10, 0.4),
    "uneven": chain(8, 12) * np.geomspace(1, 30, 12),
    "one column": G(9, 1),
}


@pytest.mark.parametrize("case", HARD)
def test_hard_cases(case):
    S = cov(X := HARD[case])
    alpha = 0.2 / S.diagonal().mean()
    assert_stationary(CovarianceLasso(alpha).fit(X), S, alpha * off(len(S)))
    for solver in ("swap", "proximal_distance"):
        model = SparseCovariance(solver=solver).fit(X)
        assert_stationary(model, S)
        assert len(model.edges()) <= len(S)
    assert_inverse_pair(
        ThresholdedCovariance(0.05, rule="log_barrier", standardize=True).fit(X)
    )


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_units_do_not_matter(scale):
    X = G(31, 20)
    for plain, scaled in [
        (CovarianceLasso(0.3), CovarianceLasso(0.3 / scale)),
        (SparseCovariance(), SparseCovariance()),
        (
            SparseCovariance(solver="proximal_distance"),
            SparseCovariance(solver="proximal_distance"),
        ),
    ]:
        expected = plain.fit(X).covariance_
        np.testing.assert_allclose(
            scaled.fit(X * scale**0.5).covariance_ / scale, expected, atol=1e-6
        )


def test_closed_forms():
    S = cov(X := chain(50, 5))
    for model in (CovarianceLasso(0), SparseCovariance(10), ThresholdedCovariance(0)):
        np.testing.assert_allclose(model.fit(X).covariance_, S)
    for model in (CovarianceLasso(50), SparseCovariance(0), ThresholdedCovariance(50)):
        np.testing.assert_allclose(model.fit(X).covariance_, np.diag(S.diagonal()))
    assert SparseCovariance(2, covariance="precomputed").fit(np.eye(4)).edges().empty
    hard = ThresholdedCovariance(0.2, rule="hard").fit(X).covariance_
    np.testing.assert_allclose(hard, np.where(abs(S) > 0.2, S, 0))


def test_singular_input_needs_its_ridge():
    with pytest.raises(UnboundedProblemError, match="ridge"):
        CovarianceLasso(0.1, ridge=0).fit(G(4, 6))
    model = CovarianceLasso(0.1, ridge=0.3).fit(G(4, 6))
    assert model.ridge_ == 0.3 and "ridge 0.3" in str(model)


@pytest.mark.parametrize("solver", ["cd", "mm"])
def test_adaptive_weights_and_the_diagonal(solver):
    S = cov(X := chain(60, 7))
    model = CovarianceLasso(
        0.05, weights="adaptive", penalize_diagonal=True, solver=solver
    )
    assert_stationary(model.fit(X), S, 0.05 / abs(S))


def test_bands_leave_whole():
    X = simulate.sample(simulate.moving_average(10), n=300, random_state=0)
    W = CovarianceLasso(0.2, groups="bands").fit(X).covariance_
    used = [np.count_nonzero(W.diagonal(k)) / (10 - k) for k in range(1, 10)]
    assert used[0] == 1 and set(used) == {0, 1}


def test_nodes_leave_whole():
    model = CovarianceLasso(0.06, groups="nodes").fit(
        np.c_[chain(300, 4), G(300, 3, 5)]
    )
    assert model.converged_
    kept = np.count_nonzero(model.covariance_, axis=0) > 1
    assert kept[:4].all() and not kept.all()
    assert np.array_equal(
        model.covariance_ != 0, np.outer(kept, kept) | np.eye(7, dtype=bool)
    )


def test_groups_of_one_pair_are_the_lasso():
    X, singles = chain(60, 5), [[(i, j)] for i in range(5) for j in range(i)]
    grouped = CovarianceLasso(0.2, groups=singles, tol=1e-7).fit(X)
    np.testing.assert_allclose(
        grouped.covariance_,
        CovarianceLasso(0.2, tol=1e-7).fit(X).covariance_,
        atol=1e-5,
    )


def test_convex_variant():
    S = cov(X := chain(400, 5))
    convex, free = (
        CovarianceLasso(0.05, solver=s, tol=1e-7).fit(X) for s in ("convex", "cd")
    )
    np.testing.assert_allclose(convex.covariance_, free.covariance_, atol=1e-5)
    pressed = CovarianceLasso(3, solver="convex").fit(X)
    assert pressed.converged_ and eigvalsh(pressed.covariance_, S)[-1] == pytest.approx(
        2, abs=1e-3
    )


def test_sylvester_solvers_give_one_answer():
    S = cov(chain(40, 8))
    first, *others = (
        proximal_distance(S, n_edges=7, sylvester=way, tol=1e-9).covariance
        for way in ("eigh", "bartels_stewart", "kronecker", "iteration")
    )
    assert all(np.allclose(first, other) for other in others)


def test_without_the_refit_it_is_still_definite_and_sparse():
    with pytest.warns(ConvergenceWarning):
        model = SparseCovariance(
            60, solver="proximal_distance", refit=False, tol=1e-9
        ).fit(G(8, 30))
    assert_inverse_pair(model)
    assert len(model.edges()) == 60


def test_far_more_columns_than_rows():
    model = SparseCovariance().fit(X := G(6, 300))
    assert_stationary(model, cov(X))
    assert len(model.edges()) == 300


def test_warm_start_can_shrink_the_graph():
    model = SparseCovariance(12, warm_start=True).fit(X := chain(60, 8))
    assert_stationary(model.set_params(n_edges=3).fit(X), cov(X))
    assert len(model.edges()) == 3


@pytest.mark.parametrize(("p", "limit"), [(50, 1.5), (100, 10), (200, 110)])
def test_entropy_loss_on_the_design_of_xu_and_lange(p, limit):
    losses = []
    for seed in range(10):
        truth = simulate.random_covariance(p, random_state=seed)
        k = np.count_nonzero(np.triu(truth.covariance, 1))
        model = SparseCovariance(k).fit(
            simulate.sample(truth, n=100, random_state=seed)
        )
        losses.append(entropy_loss(model.covariance_, truth=truth.covariance))
    assert np.mean(losses) <= limit


def test_indefinite_threshold_says_so():
    with pytest.warns(UserWarning, match="not positive definite"):
        model = ThresholdedCovariance(0.3, rule="hard").fit(G(6, 20))
    assert len(model.edges()) and not hasattr(model, "precision_")
    for use in (
        lambda: model.partial_correlation_,
        lambda: model.mahalanobis(G(2, 20)),
    ):
        with pytest.raises(ValueError, match="not positive definite"):
            use()


def test_barrier_that_swamps_the_data_warns():
    with pytest.warns(UserWarning, match="barrier is large"):
        ThresholdedCovariance(1e-7, rule="log_barrier", tol=1).fit(G(30, 3) / 1000)


@pytest.mark.parametrize(
    "estimator",
    [CovarianceLasso(), SparseCovariance(), ThresholdedCovariance()],
    ids=repr,
)
def test_tuning_with_gaps(estimator):
    X = simulate.sample(
        simulate.moving_average(8), n=400, observed=0.85, random_state=0
    )
    models = [
        Tuned(estimator, criterion="cv", scoring=s).fit(X) for s in (None, "frobenius")
    ]
    for model in [*models, gcovnb.fit(X, kind="covariance", estimator=estimator)]:
        assert model.converged_ and model.covariance_.diagonal(1).all()


def test_fit_gives_correlations_for_the_marginal_graph():
    model = gcovnb.fit(chain(200, 5, 0.1), kind="covariance", alpha=0.1)
    i, j, weight = model.edges().iloc[0]
    assert weight == pytest.approx(corr(model.covariance_)[int(i), int(j)])


@pytest.mark.parametrize(
    "model",
    [
        CovarianceLasso(groups="rings"),
        CovarianceLasso(groups=[[(0, 9)]]),
        CovarianceLasso(groups="bands", solver="cd"),
        CovarianceLasso(ridge=-1),
        SparseCovariance(2.5),
        ThresholdedCovariance(rule="firm"),
    ],
    ids=repr,
)
def test_bad_setting_is_named(model):
    with pytest.raises(ValueError, match=r"groups|ridge|n_edges|rule"):
        model.fit(G(20, 3))


def test_a_set_of_variables_stands_for_its_pairs():
    by_variables, by_pairs = (
        CovarianceLasso(0.2, groups=groups).fit(chain(80, 5)).covariance_
        for groups in ([[0, 2, 4], {1, 3}], [[(0, 2), (0, 4), (2, 4)], [(1, 3)]])
    )
    np.testing.assert_array_equal(by_variables, by_pairs)
