"""Concave penalties, side constraints, corrections and nodewise regression."""

import numpy as np
import pytest
from oracles import G, ar, assert_certified, chain, corr, cov, off
from sklearn.exceptions import ConvergenceWarning

import gcovnb
from gcovnb import GraphicalLasso, NodewiseLasso, Tuned, UnboundedProblemError
from gcovnb.moments.corrections import (
    AdditiveNoise,
    KroneckerSum,
    MissingData,
    MultiplicativeNoise,
)
from gcovnb.moments.projection import project_max_norm
from gcovnb.precision.constrained import L1Ball, constrained_admm
from gcovnb.precision.graphical_lasso import graphical_lasso
from gcovnb.precision.published import admm, projected_gradient
from gcovnb.prox.penalties import MCP, SCAD

SLOPES = {
    "mcp": lambda T, alpha: np.maximum(alpha - abs(T) / 3, 0),
    "scad": lambda T, alpha: np.clip((3.7 * alpha - abs(T)) / 2.7, 0, alpha),
}


@pytest.mark.parametrize(
    "how", [{}, {"rho": 1}, {"rho": 1, "semidefinite": True}], ids=str
)
def test_reference_l1_bound(reference, how):
    found = constrained_admm(
        reference["G"], alpha=0.03, ball=L1Ball(20), tol=1e-8, **how
    )
    expected = np.array(reference["l1_bound"]["precision"])
    np.testing.assert_allclose(found.precision, expected, atol=1e-5)
    assert np.array_equal(found.precision == 0, abs(expected) < 1e-7)


def test_reference_projection(reference):
    distance = reference["max_norm_projection"]["distance"]
    W = project_max_norm(reference["G"], tol=1e-8)
    assert np.abs(W - reference["G"]).max() == pytest.approx(distance, abs=1e-6)
    assert np.linalg.eigvalsh(W)[0] > -1e-12
    model = GraphicalLasso(0.03, project=True, covariance="precomputed").fit(
        reference["G"]
    )
    assert model.projection_distance_ == pytest.approx(distance, abs=2e-4)
    assert_certified(model, model.projected_covariance_, 0.03)


def test_projection_leaves_a_covariance_alone():
    assert np.array_equal(project_max_norm(S := cov(G(5, 9))), S)


def test_published_admm_gives_the_reference_answer(reference):
    found = admm(reference["G"], alpha=0.03, rho=12, max_eigenvalue=3, tol=1e-8)
    np.testing.assert_allclose(
        found.precision, reference["spectral_bound"]["precision"], atol=1e-5
    )


def test_projected_gradient_admits_that_it_misses_on_the_boundary(reference):
    with pytest.warns(ConvergenceWarning):
        projected_gradient(
            reference["G"], alpha=0.03, rho=12, max_eigenvalue=3, tol=1e-6
        )


@pytest.mark.parametrize("penalty", [MCP(0.5), MCP(3), SCAD(2.1), SCAD(5)], ids=repr)
def test_prox_is_the_global_minimum_for_any_step(penalty):
    rng, v = np.random.default_rng(0), np.linspace(-12, 12, 4801)[:, None]
    x = 3 * G(1, 500)[0]
    level = rng.uniform(0, 2, 500)
    step = np.exp(rng.uniform(-3, 3, 500))

    def cost(v):
        return penalty.value(v, level) + (v - x) ** 2 / (2 * step)

    assert (cost(penalty.prox(x, level, step)) <= cost(v).min(axis=0) + 1e-12).all()


@pytest.mark.parametrize("solver", ["auto", "admm"])
@pytest.mark.parametrize("penalty", SLOPES)
@pytest.mark.parametrize(
    ("n", "missing", "bound"), [(100, 0, None), (8, 0, 5), (30, 0.3, 5)]
)
def test_concave_penalties_end_at_a_stationary_point(
    n, missing, bound, penalty, solver
):
    for seed in range(3):
        S = corr(cov(chain(n, 12, missing, seed)))
        found = graphical_lasso(
            S, alpha=0.2, penalty=penalty, max_eigenvalue=bound, solver=solver
        )
        N = 0 if found.multiplier is None else found.multiplier
        assert_certified(
            found, S, SLOPES[penalty](found.precision, 0.2) * off(12), multiplier=N
        )
        if found.multiplier is not None:
            assert np.abs(N - N @ found.precision / bound).max() < 1e-4


def test_concave_penalty_on_wide_data_needs_a_bound():
    with pytest.raises(UnboundedProblemError, match="max_eigenvalue"):
        GraphicalLasso(0.9, penalty="mcp").fit(G(40, 100))
    model = GraphicalLasso(0.5, penalty="mcp", max_eigenvalue="auto", standardize=True)
    assert model.fit(G(40, 100)).converged_ and model.max_eigenvalue_ == pytest.approx(
        10
    )


def test_automatic_bound_is_slack_on_clean_collinear_data():
    X = G(500, 4) @ np.linalg.cholesky(ar(4, 0.99)).T
    bounded = GraphicalLasso(0.001, max_eigenvalue="auto").fit(X)
    np.testing.assert_allclose(
        bounded.precision_, GraphicalLasso(0.001).fit(X).precision_
    )


def test_bound_with_uneven_variances():
    S = cov(chain(30, 10, 0.4) * np.geomspace(1, 100, 10))
    found = graphical_lasso(S, alpha=1, max_eigenvalue=1)
    assert_certified(found, S, 1, multiplier=found.multiplier)
    assert np.linalg.eigvalsh(found.precision)[-1] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    "bad",
    [
        {"penalty": "l0"},
        {"penalty": object()},
        {"concavity": 3},
        {"concavity": 2, "penalty": "scad"},
        {"max_eigenvalue": "large"},
    ],
    ids=lambda bad: next(iter(bad)),
)
def test_bad_setting_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        GraphicalLasso(**bad).fit(G(10, 3))


def test_missing_data_formula():
    X = chain(20, 3, 0.3)
    filled, M = np.nan_to_num(X), np.where(np.eye(3), 0.7, 0.49)
    model = GraphicalLasso(10, moments=MissingData(0.7), assume_centered=True).fit(X)
    np.testing.assert_allclose(
        MissingData(0.7)(X, assume_centered=True), filled.T @ filled / 20 / M
    )
    np.testing.assert_allclose(
        model.covariance_.diagonal(), (filled**2).mean(axis=0) / 0.7
    )


@pytest.mark.parametrize(
    "moments",
    [
        MissingData(),
        AdditiveNoise(0.1),
        MultiplicativeNoise(0.1),
        KroneckerSum(noise_level=0.1),
    ],
    ids=lambda moments: type(moments).__name__,
)
@pytest.mark.parametrize("criterion", ["bic", "cv"])
def test_corrections_serve_as_moments(moments, criterion):
    X = chain(200, 6, 0.1)
    model = Tuned(GraphicalLasso(moments=moments), criterion=criterion).fit(X)
    assert_certified(model, moments(X), model.best_params_["alpha"])


@pytest.mark.parametrize(
    ("moments", "message"),
    [
        (MissingData(0), "rates"),
        (MissingData([0.5, 0.5]), "rates by column"),
        (AdditiveNoise(5), "variance of column . is negative"),
        (AdditiveNoise(-1), "semidefinite"),
        (KroneckerSum(), "exactly one"),
        (lambda X: np.eye(2), "shape"),
    ],
)
def test_bad_moments(moments, message):
    with pytest.raises(ValueError, match=message):
        GraphicalLasso(moments=moments).fit(G(30, 3))


def test_nodewise_on_indefinite_input():
    X = chain(40, 20, 0.3)
    with pytest.raises(UnboundedProblemError, match="radius"):
        NodewiseLasso(0.3).fit(X)
    assert NodewiseLasso(0.3, radius=0.7).fit(X).converged_


def test_nodewise_without_a_penalty_is_the_inverse():
    X = chain(40, 6)
    np.testing.assert_allclose(
        NodewiseLasso(0, tol=1e-10).fit(X).precision_, np.linalg.inv(cov(X)), atol=1e-7
    )


def test_indefinite_nodewise_estimate_says_so():
    with pytest.warns(UserWarning, match="not positive definite"):
        model = NodewiseLasso(0.02).fit(chain(10, 20))
    assert np.linalg.eigvalsh(model.precision_)[0] < 0 < len(model.edges())
    for use in (lambda: model.covariance_, lambda: model.score(chain(5, 20))):
        with pytest.raises(ValueError, match="not positive definite"):
            use()


def test_senate_table_5():
    senate = gcovnb.datasets.fetch_senate()
    assert senate.data.shape == (426, 99)
    votes = senate.data - senate.data.T.groupby(senate.meta.caucus).transform("mean").T
    settings = {
        "moments": MissingData(by="row"),
        "standardize": True,
        "assume_centered": True,
    }
    edges = GraphicalLasso(0.21, max_eigenvalue=10, **settings).fit(votes).edges()
    top = edges[edges.weight > 0].groupby(edges.source.map(senate.meta.caucus)).head(10)
    found = {
        frozenset(name.split()[0] for name in pair) for pair in top.to_numpy()[:, :2]
    }
    printed = """Enzi-Barrasso Crapo-Risch Chambliss-Isakson Snowe-Collins DeMint-Lee
        Collins-Brown Lee-Paul Cochran-Hoeven Coburn-Johnson Cochran-Wicker Reed-Whitehouse
        Murray-Cantwell Wyden-Merkley Udall-Bennet Leahy-Sanders Carper-Coons Mikulski-Akaka
        Feinstein-Boxer Baucus-Tester Akaka-Gillibrand"""
    assert sum(frozenset(pair.split("-")) in found for pair in printed.split()) >= 18
