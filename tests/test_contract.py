"""What every estimator promises. A new estimator joins ESTIMATORS."""

import pickle

import numpy as np
import pandas as pd
import pytest
from oracles import G, assert_inverse_pair, chain
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    estimator_checks_generator,
)

import gcovnb
from gcovnb.moments.corrections import AdditiveNoise

ESTIMATORS = [
    gcovnb.GraphicalLasso(0.1),
    gcovnb.GraphicalLasso(0.1, max_eigenvalue=2, standardize=True),
    gcovnb.GraphicalLasso(0.1, penalty="mcp", max_eigenvalue="auto", project=True),
    gcovnb.NodewiseLasso(0.2, radius=2, standardize=True),
    gcovnb.CovarianceLasso(0.2, standardize=True),
    gcovnb.SparseCovariance(),
    gcovnb.ThresholdedCovariance(0.1, rule="log_barrier", standardize=True),
    gcovnb.GraphicalLasso(0.1, penalty="elasticnet"),
    gcovnb.CharacteristicShrinkage(0.1, max_eigenvalue="auto", standardize=True),
    gcovnb.GraphicalLasso(0.1, moments="spearman"),
    gcovnb.MissingGraphicalLasso(0.1),
    gcovnb.JointGraphicalLasso(0.1),
    gcovnb.JointGraphicalLasso(0.1, penalty="fused", standardize=True),
    gcovnb.LatentGraphicalLasso(0.1, rank_penalty=0.3),
    gcovnb.GraphicalLassoCV(3, n_refinements=2, cv=2),
    gcovnb.PrecisionRegressor(),
    gcovnb.PrecisionLDA(),
    gcovnb.Tuned(gcovnb.PrecisionLDA(), grid={"alpha": [0.01, 0.1]}),
    gcovnb.Tuned(gcovnb.GraphicalLasso(), grid={"alpha": [0.1, 0.3]}),
]
pytestmark = pytest.mark.filterwarnings(
    "ignore:The best .* lies at the end",
    "ignore:The graph is empty",
    "ignore:.* were degenerate and skipped",
)
each = pytest.mark.parametrize(
    "estimator", ESTIMATORS, ids=lambda e: "".join(repr(e).split())
)


def fit(estimator, X):
    return clone(estimator).fit(X, np.arange(len(X)) % 2)


@each
@pytest.mark.filterwarnings("ignore:The estimated .* is not positive definite")
def test_scikit_learn_checks(estimator):
    for instance, check in estimator_checks_generator(estimator):
        if "array_api" not in check.func.__name__:  # needs scipy set up for it
            check(instance)
    check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@each
def test_fitted_model(estimator):
    frame = pd.DataFrame(chain(80, 5), columns=list("abcde"))
    model = fit(estimator, frame)
    assert_inverse_pair(model)
    assert model.converged_ and model.optimality_ <= 1e-4
    assert len(model.history_) == model.n_iter_ and np.isfinite(model.objective_)
    assert list(model.feature_names_in_) == list("abcde")
    edges = model.edges()
    by_group = [f"weight_{name}" for name in getattr(model, "graphs_", ())]
    assert list(edges) == ["source", "target", "weight", *by_group] and len(edges) > 0
    assert edges.weight.abs().is_monotonic_decreasing
    graph = model.to_networkx()
    assert list(graph) == list("abcde") and graph.number_of_edges() == len(edges)
    centred = frame.to_numpy() - model.location_
    distances = np.einsum("ij,jk,ik->i", centred, model.precision_, centred)
    if "moments" not in repr(estimator):
        np.testing.assert_allclose(model.mahalanobis(frame), distances)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.edges().equals(edges) and str(copy) == str(model)
    assert "certified" in str(model)


@each
def test_unfitted_model_says_so(estimator):
    with pytest.raises(NotFittedError):
        clone(estimator).edges()


@each
@pytest.mark.parametrize(
    ("value", "word"), [(3.0, "constant"), (np.nan, "empty"), (np.inf, "infinite")]
)
def test_bad_column_is_named(estimator, value, word):
    frame = pd.DataFrame(G(50, 5), columns=list("abcde")).assign(d=value)
    with pytest.raises(ValueError, match=f"'d'.*{word}|{word}.*'d'"):
        fit(estimator, frame)


@each
def test_forms_of_input_give_the_clean_result(estimator):
    X = np.round(4 * chain(60, 4))
    clean = fit(estimator, X).covariance_
    frozen = X.copy()
    frozen.flags.writeable = False
    forms = [X.astype("float32"), X.astype(int), np.asfortranarray(X), frozen]
    for form in [
        *forms,
        pd.DataFrame(X).astype("Int64"),
        pd.DataFrame(X).astype("Float64"),
    ]:
        np.testing.assert_allclose(fit(estimator, form).covariance_, clean, atol=1e-9)
        assert np.array_equal(np.asarray(form, float), X)


@each
def test_matrix_passed_as_rows_warns(estimator):
    with pytest.warns(UserWarning) as caught:
        fit(estimator, np.cov(chain(60, 12).T))
    assert any('covariance="precomputed"' in str(w.message) for w in caught)


@each
def test_summary_is_of_the_fit_and_not_of_later_settings(estimator):
    model = fit(estimator, chain(80, 5))
    before, later = (
        str(model),
        {"alpha": 0.9, "n_edges": 1, "criterion": "cv", "moments": "pearson"},
    )
    model.set_params(**{k: v for k, v in later.items() if k in model.get_params()})
    assert str(model) == before


REVERSED = pd.Series([0.4, 0.3, 0.2, 0.1], list("dcba"))


@pytest.mark.parametrize(
    "estimator",
    [
        gcovnb.NodewiseLasso(0.1, radius=REVERSED),
        gcovnb.CharacteristicShrinkage(B=REVERSED.to_frame()),
        gcovnb.GraphicalLasso(0.1, moments=AdditiveNoise(REVERSED)),
    ],
    ids=["radius", "B", "noise"],
)
def test_labelled_setting_in_another_order_is_refused(estimator):
    frame = pd.DataFrame(chain(200, 4), columns=list("abcd"))
    with pytest.raises(ValueError, match="another order"):
        estimator.fit(frame)
    assert estimator.fit(frame[REVERSED.index]).converged_
