"""Sampling weights, on simulated surveys whose chances depend on the values."""

import numpy as np
import pandas as pd
import pytest

import gcovnb

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

P = 8
COVARIANCE = 0.5 ** np.abs(np.subtract.outer(np.arange(P), np.arange(P)))
PRECISION = np.linalg.inv(COVARIANCE)
PARTIAL = -PRECISION / np.sqrt(np.outer(PRECISION.diagonal(), PRECISION.diagonal()))
FAVOURED = {
    "extremes": lambda score: np.abs(score) > 1.2,
    "middle": lambda score: np.abs(score) < 1.2,
    "top": lambda score: score > 0.8,
    "all": lambda score: np.ones(len(score), bool),
}
FORMS = ["continuous", "ratings", "gaps"]


def survey(seed, favoured="extremes", form="continuous", n=1000):
    """Rows of a chain, and their weights."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((8 * n, P)) @ np.linalg.cholesky(COVARIANCE).T
    chance = np.where(FAVOURED[favoured](X[:, [0, 3, 7]].sum(axis=1) / 1.85), 1, 0.15)
    drawn = np.flatnonzero(rng.random(len(X)) < chance)[:n]
    X = X[drawn]
    if form == "ratings":
        X = np.digitize(X, [-1.2, -0.4, 0.4, 1.2]) + 1.0
    if form == "gaps":
        X[rng.random(X.shape) < 0.1] = np.nan
    return X, 1 / chance[drawn]


def false(graph):
    edges = graph.edges()
    return (edges.target - edges.source).abs() != 1


def covered(graph):
    pairs = graph.pairs()
    truth = PARTIAL[pairs.source, pairs.target].round(9)
    return ((pairs.lower <= truth) & (truth <= pairs.upper)).mean()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("method", "draws"), [("test", 4), ("bayes", 1)])
def test_weights_remove_the_edges_of_selection(method, draws, form):
    surveys = [survey(k, ["extremes", "middle"][k % 2], form) for k in range(draws)]
    graphs = [gcovnb.discover(X, sample_weight=w, method=method) for X, w in surveys]
    assert false(gcovnb.discover(surveys[0][0], method="test")).sum() >= 2
    assert all((~false(graph)).sum() == P - 1 for graph in graphs)
    assert np.mean([false(graph).mean() for graph in graphs]) <= 0.07
    assert np.mean([covered(graph) for graph in graphs]) >= 0.9


@pytest.mark.parametrize("form", FORMS)
def test_a_sample_off_its_weighted_mean_is_no_series(form):
    for seed in range(2):
        X, w = survey(seed, "top", form)
        auto, told = (
            gcovnb.discover(X, sample_weight=w, method="test", series=series)
            for series in ("auto", False)
        )
        assert auto.edges().equals(told.edges()) and "sorted" not in str(auto)


def test_rows_said_to_be_a_series_are_worth_as_much_if_they_are_none():
    X, w = survey(0, "top")
    graph = gcovnb.discover(X, sample_weight=w, method="test", series=True)
    assert (~false(graph)).sum() == P - 1


@pytest.mark.parametrize("form", FORMS)
def test_groups_that_were_only_sampled_differently_do_not_differ(form):
    alarms, groups = 0, np.repeat([0, 1], 500)
    for seed in range(4):
        parts = (
            survey(seed, "extremes", form, 500),
            survey(99 + seed, "middle", form, 500),
        )
        X, w = map(np.concatenate, zip(*parts, strict=True))
        alarms += gcovnb.compare(X, groups=groups, sample_weight=w).p_value_ < 0.05
    assert alarms <= 1 and gcovnb.compare(X, groups=groups).p_value_ < 0.01


def test_fit_estimates_the_populations_covariance():
    X, w = survey(0)
    exact = gcovnb.fit(X, alpha=0, sample_weight=w).covariance_
    assert exact == pytest.approx(np.cov(X.T, aweights=w, ddof=0), abs=1e-3)
    weighted, plain = (
        np.abs(gcovnb.fit(X, sample_weight=given).covariance_ - COVARIANCE).max()
        for given in (w, None)
    )
    assert weighted < plain / 2


@pytest.mark.parametrize("form", FORMS)
def test_equal_weights_change_nothing(form):
    X, equal = survey(0, "all", form, 300)[0], np.full(300, 7.0)
    for method in ("test", "bayes") if form == "continuous" else ("test",):
        plain, weighted = (
            gcovnb.discover(X, method=method, sample_weight=w).pairs()
            for w in (None, equal)
        )
        pd.testing.assert_frame_equal(plain, weighted, atol=2e-3)
    plain, weighted = (
        gcovnb.compare(X, groups=np.arange(300) % 2, sample_weight=w)
        for w in (None, equal)
    )
    assert plain.p_value_ == pytest.approx(weighted.p_value_)
    if form != "gaps":  # which fit takes pair by pair under weights
        plain, weighted = (gcovnb.fit(X, sample_weight=w) for w in (None, equal))
        assert plain.precision_ == pytest.approx(weighted.precision_)


def test_units_and_rows_without_weight_do_not_matter():
    X, w = survey(0, n=400)
    table = pd.DataFrame(np.r_[X, 50 * X[:20]]).assign(
        w=np.r_[1e6 * w, np.zeros(10), np.full(10, np.nan)]
    )
    for call in (gcovnb.discover, gcovnb.fit):
        padded = call(table, sample_weight="w")
        assert padded.precision_ == pytest.approx(call(X, sample_weight=w).precision_)
        assert "Left out 20 rows" in " ".join(str(padded).split())


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.r_[-1, np.ones(49)], "is -1 in the row at position 0"),
        (np.r_[np.ones(49), np.inf], "is inf in the row at position 49"),
        (np.zeros(50), "zero or missing"),
        (np.ones(5), "each of the 50 rows"),
        (np.ones((50, 2)), "one column of numbers"),
        (pd.Series(np.ones(50))[::-1], "another order"),
        ("name", "one column of numbers"),
        ("weight", "no column 'weight'"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    table = pd.DataFrame(survey(0, n=50)[0]).assign(name=["a", "b"] * 25)
    for call in (gcovnb.discover, gcovnb.fit):
        with pytest.raises(ValueError, match=message):
            call(table, sample_weight=weights)


def test_what_cannot_be_weighted_is_refused():
    X, w = survey(0, n=50)
    with pytest.raises(ValueError, match='moments="normal"'):
        gcovnb.discover(X, sample_weight=w, moments="kendall")
    with pytest.raises(ValueError, match="cannot weight"):
        gcovnb.fit(X, sample_weight=w, estimator=gcovnb.MissingGraphicalLasso())
    with pytest.raises(ValueError, match="rows of data"):
        gcovnb.fit(COVARIANCE, sample_weight=w[:P], n_samples=50)
