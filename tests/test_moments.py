"""Normal scores, polychoric correlations and log ratios, as moments of the estimators."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import G, chain, cov
from scipy import stats

import gcovnb
from gcovnb import GraphicalLasso

LAVAAN = json.loads((Path(__file__).parent / "data/polychoric.json").read_text())[
    "cases"
]
COUNTS = np.random.default_rng(0).poisson(np.exp(1 + chain(200, 6)))


def moments(X, name):
    model = gcovnb.ThresholdedCovariance(0, moments=name)
    return model.fit(X).covariance_


@pytest.mark.filterwarnings("ignore:The estimated covariance is not positive")
@pytest.mark.parametrize("name", LAVAAN)
def test_polychoric_and_polyserial_agree_with_lavaan(name):
    X = np.array(LAVAAN[name]["X"], float)
    if "empty" in name:
        assert (pd.crosstab(X[:, 0], X[:, 1]) == 0).any(axis=None)
    np.testing.assert_allclose(moments(X, "polychoric"), LAVAAN[name]["R"], atol=2e-4)


def test_normal_scores_are_the_quantiles_of_the_ranks():
    scores = stats.norm.ppf(stats.rankdata(COUNTS, axis=0) / 201)
    np.testing.assert_allclose(moments(COUNTS, "normal"), np.corrcoef(scores.T))


@pytest.mark.filterwarnings("ignore:The estimated covariance is not positive")
def test_log_ratios_ignore_the_depth_of_a_row():
    logs = np.log(COUNTS + 0.5)
    np.testing.assert_allclose(
        moments(COUNTS, "clr"), cov(logs - logs.mean(1)[:, None])
    )
    amounts = np.exp(chain(50, 4))
    shares = amounts / amounts.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(moments(shares, "clr"), moments(amounts, "clr"))
    with pytest.raises(ValueError, match="negative values in column"):
        moments(G(50, 4), "clr")


@pytest.mark.parametrize("name", ["normal", "polychoric", "clr"])
@pytest.mark.parametrize(
    "kind",
    [
        GraphicalLasso,
        gcovnb.NodewiseLasso,
        gcovnb.CovarianceLasso,
        gcovnb.SparseCovariance,
        gcovnb.CharacteristicShrinkage,
    ],
)
def test_estimators_fit_tune_and_score(kind, name):
    X = COUNTS.clip(0, 7)
    model = kind(4 if kind is gcovnb.SparseCovariance else 0.15, moments=name).fit(X)
    assert model.converged_ and len(model.edges()) and np.isfinite(model.score(X[:9]))


@pytest.mark.parametrize("name", ["normal", "polychoric", "clr"])
def test_tuning_with_gaps(name):
    X = np.where(G(200, 6, 5) > 1.5, np.nan, COUNTS.clip(0, 7))
    model = gcovnb.Tuned(GraphicalLasso(moments=name), criterion="cv", cv=3).fit(X)
    assert model.converged_ and len(model.edges())
