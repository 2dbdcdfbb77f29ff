"""A covariance matrix to predict with, and the tuning of penalties that make no zeros."""

import pickle

import numpy as np
import pandas as pd
import pytest
from oracles import G, chain
from sklearn.covariance import ledoit_wolf
from test_design import run, summary

import gcovnb
from gcovnb import GraphicalLasso, JointGraphicalLasso, Tuned
from gcovnb._cli import main
from gcovnb.prediction import _blend


def predict(X, **options):
    return run(X, gcovnb.fit, goal="predict", **options)[0]


def entropy_loss(C, true):
    ratio = np.linalg.solve(C, true)
    return (np.trace(ratio) - np.linalg.slogdet(ratio)[1]) / len(C) - 1


def market(n, p, seed=0):
    """A chain beside one factor, and its covariance."""
    true = 0.5 ** np.abs(np.subtract.outer(range(p), range(p))) + 1
    return chain(n, p, seed=seed) + G(n, 1, seed + 50), true


@pytest.mark.parametrize(("n", "p"), [(60, 30), (31, 30), (20, 80), (2000, 10)])
def test_it_beats_linear_shrinkage(n, p):
    X, true = market(n, p)
    model = predict(X)
    assert (
        entropy_loss(model.covariance_, true)
        < entropy_loss(ledoit_wolf(X)[0], true) + 0.001
    )
    assert np.allclose(model.covariance_ @ model.precision_, np.eye(p))
    assert model.converged_ and "Ledoit-Wolf" in summary(model)


def test_unlike_units_are_kept():
    (X, true), unit = market(150, 20), np.geomspace(1e-4, 1e5, 20)
    found = predict(X * unit + 7).covariance_ / np.outer(unit, unit)
    assert entropy_loss(found, true) < entropy_loss(predict(X).covariance_, true) + 0.02


@pytest.mark.parametrize(
    "spoil", ["gaps", "late", "never together", "tails", "sorted", "rare"]
)
def test_spoilt_tables(spoil):
    X, true = market(300, 20)
    if spoil == "gaps":
        X[G(300, 20, 1) > 0.8] = np.nan
    if spoil == "late":
        X[:240, :3] = X[:150, 3:6] = np.nan
    if spoil == "never together":
        X[:140, 0] = X[140:, 9] = np.nan
    if spoil == "tails":
        X /= np.sqrt(np.random.default_rng(0).chisquare(5, (300, 1)) / 3)
    if spoil == "sorted":
        X = X[np.argsort(X.sum(axis=1))]
    if spoil == "rare":
        X, true = np.c_[X, np.arange(300) == 7], np.pad(true, (0, 1))
        true[-1, -1] = 1 / 300
    model = predict(X)
    assert entropy_loss(model.covariance_, true) < 0.12 and np.isfinite(model.score(X))
    assert ("dealt in turn" in summary(model)) == (spoil == "sorted")


def test_a_smooth_series_is_not_predicted_from_its_neighbours():
    X, true = market(60, 30)
    model = predict(X.repeat(5, axis=0) + 0.01 * G(300, 30))
    assert entropy_loss(model.covariance_, true) < 0.25 and "stretches" in summary(
        model
    )


def test_sampling_weights():
    X = np.r_[chain(300, 5), 3 * G(300, 5)][np.random.default_rng(0).permutation(600)]
    weight = np.where(np.abs(X).max(axis=1) > 2.5, 0.01, 1)
    assert predict(X, sample_weight=weight).covariance_.diagonal().max() < 1.6


def test_a_very_wide_table_falls_back_and_says_so(monkeypatch):
    monkeypatch.setattr(_blend, "MOST_BLENDED", 50)
    X, true = market(30, 60)
    model = predict(X)
    assert (
        "nothing was held out" in summary(model)
        and entropy_loss(model.covariance_, true) < 0.6
    )


@pytest.mark.parametrize("seed", range(15))
def test_any_small_table_gives_a_definite_matrix(seed):
    rng = np.random.default_rng(seed)
    X = chain(rng.choice([14, 20, 40]), rng.choice([1, 2, 5, 30]), seed=seed)
    X = np.c_[X, X[:, 0]] if seed % 3 == 0 else X.round() if seed % 3 == 1 else X
    X[rng.random(X.shape) < seed % 2 * 0.2] = np.nan
    model, said = run(X, gcovnb.fit, goal="predict")
    assert np.linalg.eigvalsh(model.covariance_)[0] > 0 and "encountered" not in said
    assert str(pickle.loads(pickle.dumps(model))) == str(model)


@pytest.mark.parametrize(
    ("X", "options", "words"),
    [(G(7, 3), {}, "7 rows"), (G(30, 3), {"alpha": 0.1}, "Leave out alpha")],
)
def test_refusals(X, options, words):
    with pytest.raises(ValueError, match=words):
        predict(X, **options)


def test_the_command_writes_the_matrix(tmp_path, capsys):
    table = pd.DataFrame(chain(60, 3), columns=["=a", "b", "source"])
    table.to_csv(file := tmp_path / "x.csv", index=False)
    out = tmp_path / "c.csv"
    assert main([str(file), "--goal", "predict", "--covariance", str(out)]) == 0
    written = pd.read_csv(out, index_col=0)
    assert np.allclose(written, predict(table).covariance_)
    assert list(written) == list(written.index) == ["'=a", "b", "source"]
    assert "strongest" not in capsys.readouterr().out


@pytest.mark.parametrize(
    "settings",
    [
        {"penalty": "ridge"},
        {"penalty": "elasticnet", "l1_ratio": 0.0},
        {"weights": np.zeros((5, 5))},
    ],
)
@pytest.mark.parametrize("criterion", ["ebic", "aic", "stars"])
def test_a_criterion_of_edges_needs_zeros(settings, criterion):
    with pytest.raises(ValueError, match='criterion="cv"'):
        Tuned(GraphicalLasso(**settings), criterion=criterion).fit(chain(40, 5))


def test_fit_cross_validates_a_ridge():
    model = run(chain(40, 12), gcovnb.fit, estimator=GraphicalLasso(penalty="ridge"))[0]
    assert "cross-validation" in summary(model) and model.best_params_["alpha"] > 0.01


def test_a_singular_group_ends_the_search_with_its_cause():
    X = chain(200, 4) + 2 * G(200, 1, 1)
    X[:100, 3] = X[:100, :3].sum(axis=1)
    said = run(X, Tuned(JointGraphicalLasso()).fit, y=np.arange(200) // 100)[1]
    assert "singular" in said and 'criterion="cv"' in said


def test_a_wide_ridge_takes_few_decompositions():
    quick, slow = (
        GraphicalLasso(2.0, penalty="ridge", solver=solver).fit(chain(40, 70))
        for solver in ("auto", "cd")
    )
    assert quick.n_iter_ <= 6 and np.allclose(
        quick.precision_, slow.precision_, atol=1e-3
    )


def test_discover_says_when_the_units_are_lost():
    assert 'goal="predict"' in summary(run(np.exp(chain(300, 4)))[0])
    assert "units" not in summary(run(chain(300, 4))[0])
