"""Groups, metadata routing, and the rest of what code for scikit-learn expects."""

import numpy as np
import pytest
import sklearn
from oracles import chain
from sklearn import covariance
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from gcovnb import GraphicalLasso, GraphicalLassoCV, Tuned

X, GROUPS = chain(120, 6), np.arange(120) % 6
searches = pytest.mark.parametrize(
    "make",
    [
        lambda cv: GraphicalLassoCV(cv=cv),
        lambda cv: Tuned(GraphicalLasso(), criterion="cv", cv=cv),
    ],
)


@searches
def test_groups_reach_the_splitter(make):
    listed = make(list(GroupKFold(3).split(X, groups=GROUPS))).fit(X)
    assert make(GroupKFold(3)).fit(X, groups=GROUPS).results_.equals(listed.results_)
    with pytest.raises(ValueError, match="groups"):
        make(GroupKFold(3)).fit(X)


@searches
@sklearn.config_context(enable_metadata_routing=True)
def test_groups_are_routed_only_to_a_splitter_that_asks(make):
    def fitted(model, **params):
        outer = {"cv": GroupKFold(3), "return_estimator": True, "error_score": "raise"}
        return cross_validate(model, X, params={"groups": GROUPS} | params, **outer)[
            "estimator"
        ][0]

    train = next(GroupKFold(3).split(X, groups=GROUPS))[0]
    direct = make(LeaveOneGroupOut()).fit(X[train], groups=GROUPS[train])
    assert fitted(make(LeaveOneGroupOut())).results_.equals(direct.results_)
    renamed = make(LeaveOneGroupOut()).set_fit_request(groups="sites")
    assert fitted(renamed, sites=GROUPS).results_.equals(direct.results_)
    assert fitted(make(3)).results_.equals(make(3).fit(X[train]).results_)
    pipeline = make_pipeline(StandardScaler(), make(GroupKFold(3)))
    assert pipeline.fit(X, groups=GROUPS)[-1].converged_


def test_groups_that_nothing_uses_earn_a_warning():
    with pytest.warns(UserWarning, match="groups was not used"):
        Tuned(GraphicalLasso()).fit(X, groups=GROUPS)


@pytest.mark.parametrize("name", ["GraphicalLasso", "GraphicalLassoCV"])
def test_score_takes_x_test_and_precision_is_stored(name):
    ours, theirs = globals()[name]().fit(X), getattr(covariance, name)().fit(X)
    assert ours.score(X_test=X[:50]) == pytest.approx(
        theirs.score(X_test=X[:50]), rel=1e-3
    )
    assert ours.store_precision is theirs.store_precision
    with pytest.raises(TypeError, match="X_test"):
        ours.score()


def test_every_fold_keeps_its_key():
    rare = np.c_[X, np.arange(120) == 50]  # constant without the second fold
    with pytest.warns(UserWarning, match="1 of 3 parts"):
        found = GraphicalLassoCV(cv=3).fit(rare).cv_results_
    scores = np.array([found[f"split{k}_test_score"] for k in range(3)])
    assert np.isnan(scores).all(axis=1).tolist() == [False, True, False]
    np.testing.assert_allclose(found["mean_test_score"], scores[::2].mean(axis=0))
