import numpy as np
import pytest
from oracles import G, assert_certified, chain, cov, off
from scipy.stats import multivariate_normal
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline

from gcovnb import GraphicalLasso, MissingGraphicalLasso, Tuned, UnboundedProblemError
from gcovnb.selection.path import fit_path


def test_reference_ebic(reference):
    case = reference["ebic"]
    estimator = GraphicalLasso(standardize=True, tol=1e-7)
    model = Tuned(estimator, grid={"alpha": case["grid"]}).fit(reference["X"])
    assert model.best_params_["alpha"] == pytest.approx(case["best_alpha"], rel=1e-6)
    expected = np.array(case["partial_correlation"]) * off(8)
    np.testing.assert_allclose(model.partial_correlation_ * off(8), expected, atol=2e-4)


@pytest.mark.parametrize(
    ("criterion", "price"), [("aic", 2), ("bic", np.log(90)), ("ebic", np.log(90 * 36))]
)
def test_criterion_by_hand(criterion, price):
    X = chain(90, 6)
    model = Tuned(GraphicalLasso(), criterion=criterion, grid={"alpha": [0.1]}).fit(X)
    likelihood = multivariate_normal(X.mean(axis=0), model.covariance_).logpdf(X).sum()
    expected = -2 * likelihood + price * len(model.edges())
    assert model.results_.criterion[0] == pytest.approx(expected)


def test_cross_validation_agrees_with_scikit_learn_when_there_are_gaps():
    X, grid = chain(120, 8, 0.15), {"alpha": [0.5, 0.2, 0.08, 0.03, 0.01]}
    folds, estimator = KFold(4, shuffle=True, random_state=0), GraphicalLasso(tol=1e-8)
    ours = Tuned(estimator, criterion="cv", grid=grid, cv=folds).fit(X)
    theirs = GridSearchCV(estimator, grid, cv=folds).fit(X)
    np.testing.assert_allclose(
        -ours.results_.criterion, theirs.cv_results_["mean_test_score"]
    )
    assert ours.best_params_ == theirs.best_params_


def test_precomputed_input_needs_n():
    X, tuned = chain(90, 6), Tuned(GraphicalLasso(covariance="precomputed"))
    assert tuned.fit(cov(X), n_samples=90).best_params_ == pytest.approx(
        Tuned(GraphicalLasso()).fit(X).best_params_
    )
    with pytest.raises(ValueError, match="n_samples"):
        tuned.fit(cov(X))
    with pytest.raises(ValueError, match="needs rows"):
        tuned.set_params(criterion="cv").fit(cov(X), n_samples=90)


def test_path_to_a_millionth_keeps_its_good_points():
    X = G(10, 50)
    alphas = np.abs(cov(X) * off(50)).max() * np.geomspace(1, 1e-6, 13)
    path = fit_path(GraphicalLasso(max_iter=300), X=X, values=alphas)
    assert [point.status for point in path[:9]] == ["certified"] * 9
    for point in path:
        if point.status == "certified":
            assert_certified(point.model, cov(X), point.value)


def test_bad_points_are_marked_and_never_chosen():
    X, grid = chain(60, 10, 0.5), {"alpha": [2, 0.6, 0.4, 0.3, 1e-3, 1e-4]}
    model = Tuned(GraphicalLasso(), criterion="aic", grid=grid).fit(X)
    assert list(model.results_.status[-2:]) == ["unbounded"] * 2 and model.converged_
    assert "2 unbounded" in str(model)
    with pytest.raises(UnboundedProblemError):
        Tuned(GraphicalLasso(), grid={"alpha": [1e-3, 1e-4]}).fit(X)


def test_automatic_grid_extends():
    model = Tuned(GraphicalLasso(), criterion="bic").fit(
        chain(5000, 12) * ([1] * 10 + [4, 4])
    )
    alphas = model.results_.alpha
    assert alphas.min() < model.best_params_["alpha"] < alphas.max() / 100


def test_given_grid_warns_at_its_end():
    with pytest.warns(UserWarning, match="end of the grid"):
        model = Tuned(GraphicalLasso(), grid={"alpha": [0.3, 0.5, 0.4]}).fit(
            chain(500, 5)
        )
    assert len(model.results_) == 3


def test_grid_over_another_setting():
    grid = {"penalize_diagonal": [True, False]}
    model = Tuned(GraphicalLasso(), grid=grid).fit(chain(100, 6))
    best = model.results_.loc[model.results_.criterion.idxmin()]
    assert model.best_params_ == {
        "alpha": best.alpha,
        "penalize_diagonal": best.penalize_diagonal,
    }
    assert model.results_.penalize_diagonal.nunique() == 2


def test_unusable_fold_is_skipped_and_reported():
    X = chain(100, 4)
    X[20:, 0] = 0
    with pytest.warns(UserWarning, match="1 of 5 .* skipped.* column 0 is constant"):
        assert Tuned(GraphicalLasso(), criterion="cv").fit(X).converged_


@pytest.mark.parametrize(
    "bad",
    [{"grid": [0.1]}, {"grid": {"alpha": []}}, {"criterion": "gcv"}, {"gamma": -1}],
    ids=str,
)
def test_bad_setting_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Tuned(GraphicalLasso(), **bad).fit(G(20, 3))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cv": 3}, "cv was not used"),
        ({"grid": {"moments": ["pearson", "spearman"]}}, "mixes rank moments"),
    ],
)
def test_search_that_cannot_mean_what_it_says_warns(settings, message):
    with pytest.warns(UserWarning, match=message):
        Tuned(GraphicalLasso(), **settings).fit(chain(100, 6))


def test_folds_are_shuffled_by_either_kind_of_generator():
    seeds = None, np.random.default_rng(0), np.random.RandomState(0)
    searches = (Tuned(GraphicalLasso(), criterion="cv", random_state=s) for s in seeds)
    assert (
        len({tuned.fit(chain(100, 6)).results_.criterion.min() for tuned in searches})
        == 3
    )


def test_tuned_imputer_in_a_pipeline_of_frames():
    steps = make_pipeline(Tuned(MissingGraphicalLasso())).set_output(transform="pandas")
    assert steps.fit_transform(chain(100, 3, 0.1)).columns.tolist() == [
        "x0",
        "x1",
        "x2",
    ]
