"""StARS, the bootstrap, ranks, and the stand-ins for scikit-learn's classes."""

import numpy as np
import pandas as pd
import pytest
from oracles import G, assert_certified, chain
from sklearn import covariance

import gcovnb
from gcovnb import GraphicalLasso, GraphicalLassoCV, Tuned, bootstrap_edges
from gcovnb.moments.ranks import rank_correlation

GRAPHS = [
    GraphicalLasso(0.2),
    gcovnb.NodewiseLasso(0.2, radius=3),
    gcovnb.MissingGraphicalLasso(0.2),
    gcovnb.CovarianceLasso(0.3),
    gcovnb.SparseCovariance(),
    gcovnb.ThresholdedCovariance(0.3),
]


@pytest.mark.parametrize("estimator", GRAPHS, ids=lambda e: type(e).__name__)
def test_every_graph_estimator_can_be_resampled(estimator):
    X = chain(400, 8, 0.05)
    tuned = Tuned(
        estimator, criterion="stars", n_subsamples=6, instability=0.1, random_state=0
    ).fit(X)
    assert (
        tuned.results_.query("chosen").criterion.item() <= 0.1
        and len(tuned.edges()) >= 4
    )
    table = bootstrap_edges(estimator, X, n_resamples=10, random_state=0)
    assert list(table) == ["source", "target", "weight", "frequency", "lower", "upper"]
    assert (table.head(3).frequency > 0.8).all() and (table.lower <= table.upper).all()


@pytest.mark.parametrize("p", [8, 12, 40])
def test_stars_finds_a_chain_whatever_its_length(p):
    tuned = Tuned(GraphicalLasso(), criterion="stars", random_state=0).fit(
        chain(600, p)
    )
    assert tuned.precision_.diagonal(1).all() and len(tuned.edges()) < 3 * p
    assert tuned.results_.criterion.iloc[-1] > 0.05


def test_stars_counts_what_fails():
    X = chain(60, 8, 0.3)
    X[4:, 0] = 0
    X[:4, 0] = [0, 0, 0, 1]
    grid = {"alpha": [3, 0.9, 0.001]}
    with pytest.warns(UserWarning) as caught:
        tuned = Tuned(
            GraphicalLasso(), criterion="stars", grid=grid, random_state=0
        ).fit(X)
    assert any(
        "of 20 parts of the table were degenerate" in str(w.message) for w in caught
    )
    assert (
        tuned.results_.status.iloc[-1] == "unbounded"
        and tuned.results_.n_failed.iloc[-1] > 0
    )


def test_empty_graph_is_explained():
    with pytest.warns(UserWarning, match="graph is empty.*EBIC.*50 rows"):
        gcovnb.fit(G(50, 6))
    assert "stronger than alpha" in " ".join(
        str(GraphicalLasso(5).fit(G(50, 6))).split()
    )


def test_bootstrap_of_nearly_square_data():
    table = bootstrap_edges(
        GraphicalLasso(0.05), G(43, 37), n_resamples=20, random_state=0
    )
    assert table.attrs["n_degenerate"] == 0 and table.frequency.between(0, 1).all()


def test_bootstrap_of_mostly_zero_columns():
    X = chain(40, 4)
    X[2:, 3] = 0
    with pytest.warns(
        UserWarning, match=r"\d+ of 60 resamples were degenerate.*column 3"
    ):
        table = bootstrap_edges(GraphicalLasso(0.1), X, n_resamples=60, random_state=0)
    assert 0 < table.attrs["n_degenerate"] < 30 and table.notna().all(axis=None)


def test_bootstrap_of_a_model_from_fit():
    frame = pd.DataFrame(chain(80, 3), columns=list("abc")).assign(site="north")
    with pytest.warns(UserWarning, match="site"):
        model = gcovnb.fit(frame)
    table = bootstrap_edges(model, frame, n_resamples=4, random_state=0)
    assert table.iloc[:2, :3].equals(model.edges().head(2))


@pytest.mark.parametrize(
    ("method", "transform"), [("spearman", (2, 6)), ("kendall", (1, 2))]
)
@pytest.mark.parametrize("missing", [0, 0.3])
def test_ranks_against_pandas(method, transform, missing):
    for seed in range(5):
        frame = pd.DataFrame(chain(40, 6, missing, seed).round(seed % 3))
        expected = transform[0] * np.sin(np.pi / transform[1] * frame.corr(method))
        np.testing.assert_allclose(
            rank_correlation(frame, method=method), expected, atol=1e-12
        )
    assert_certified(
        GraphicalLasso(0.2, moments=method).fit(frame), expected.to_numpy(), 0.2
    )


@pytest.mark.parametrize("criterion", ["ebic", "cv"])
def test_rank_graph_ignores_the_scale(criterion):
    X = chain(200, 6, 0.1)
    tuned = Tuned(GraphicalLasso(moments="kendall"), criterion=criterion)
    assert tuned.fit(X).edges().equals(tuned.fit(np.exp(3 * X)).edges())


@pytest.mark.parametrize(
    "settings", [{}, {"alphas": [0.3, 0.03, 0.001], "cv": 3}], ids=str
)
def test_cv_class_matches_scikit_learn(settings):
    X, tight = chain(70, 6), {"tol": 1e-8, "enet_tol": 1e-10, "mode": "cd", "n_jobs": 1}
    ours, theirs = (
        cls(**tight, **settings).fit(X)
        for cls in (GraphicalLassoCV, covariance.GraphicalLassoCV)
    )
    assert ours.get_params().keys() == theirs.get_params().keys()
    for name in ("alpha_", "location_", "covariance_", "precision_"):
        np.testing.assert_allclose(
            getattr(ours, name), getattr(theirs, name), atol=1e-6
        )
    # scikit-learn's fits on the folds stop early: their scores are up to 1e-4 from cvxpy's.
    for key, values in theirs.cv_results_.items():
        np.testing.assert_allclose(ours.cv_results_[key], values, atol=5e-4)
    assert ours.score(X) == pytest.approx(theirs.score(X))


def test_plain_class_matches_scikit_learn():
    X, theirs = chain(70, 6), covariance.GraphicalLasso(0.1, tol=1e-9, enet_tol=1e-12)
    ours = GraphicalLasso(**theirs.fit(X).get_params()).fit(X)
    for call in (
        lambda m: m.get_precision(),
        lambda m: m.mahalanobis(X),
        lambda m: m.error_norm(np.eye(6), "spectral", scaling=False),
        lambda m: m.costs_[-1],
    ):
        np.testing.assert_allclose(call(ours), call(theirs), atol=1e-6)
