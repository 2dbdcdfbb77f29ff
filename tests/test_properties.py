"""What holds for every estimator on every table."""

import numpy as np
import pytest
from conditions import violation
from oracles import chain, corr, cov
from random_problems import LARGE, MODELS, SUPERVISED, build, draw, verdict
from sklearn.exceptions import ConvergenceWarning

each = pytest.mark.parametrize("name", MODELS)
seeds = pytest.mark.parametrize("seed", range(2))
TAKE_A_MATRIX = [name for name in MODELS if "covariance" in build(name, 1).get_params()]


def fitted(name, X, y):
    return build(name, 0.15, standardize=True, tol=1e-7).fit(X, y).covariance_


def data(name, seed):
    X = chain(120, 6, 0.1 * seed * (name not in SUPERVISED), seed)
    return X, (np.nansum(X[:, :2], axis=1) > 0).astype(int)


@each
def test_random_problems_are_certified_or_explained(name):
    first = list(MODELS).index(name)
    found = [verdict(*draw(seed, name=name)) for seed in range(first, 400, 16)]
    assert "warned" not in found and found.count("certified") > len(found) / 2


@pytest.mark.parametrize(
    ("seed", "name"),
    [
        (508, "lda"),
        (683, "regressor"),
        (779, "regressor"),
        (1159, "mcp"),
        (1286, "scad"),
    ],
)
def test_automatic_bound_with_a_nearly_copied_column(seed, name):
    assert verdict(*draw(seed, name=name)) == "certified"


@pytest.mark.parametrize(
    ("seed", "name"), [(1351, "mcp"), (7222, "scad"), (9142, "scad")]
)
def test_concave_penalty_whose_answer_has_huge_entries(seed, name):
    assert verdict(*draw(seed, name=name)) == "certified"


@pytest.mark.parametrize("first", [0, 1, 2, 4, 9], ids=list(MODELS).__getitem__)
def test_problems_large_enough_for_single_precision(first):
    for seed in range(first, 64, 16):
        assert verdict(*draw(seed, LARGE, list(MODELS)[first])) in (
            "certified",
            "no minimum",
        )


def test_runaway_column_is_not_blamed_on_the_iterations():
    _, model, X, _ = draw(3673, name="em")
    with pytest.warns(ConvergenceWarning, match="Not certified. The fitted variance"):
        assert not model.fit(X).converged_ and "max_iter" not in str(model)


@each
def test_the_recomputed_conditions_notice_a_wrong_answer(name):
    X, y = data(name, 0)
    model = build(name, 0.15).fit(X, y)
    assert violation(name, model, X, y) < 1.05e-4
    for one in getattr(model, "graphs_", {0: model}).values():
        one.precision_, one.covariance_ = one.precision_ / 1.01, one.covariance_ * 1.01
    with pytest.raises(AssertionError):  # here, or sooner in the check of a witness
        assert violation(name, model, X, y) < 1e-3


@each
@seeds
def test_order_of_rows_and_columns_does_not_matter(name, seed):
    (X, y), rng = data(name, seed), np.random.default_rng(seed)
    rows, order = rng.permutation(len(X)), rng.permutation(6)
    expected = fitted(name, X, y)[np.ix_(order, order)]
    np.testing.assert_allclose(
        fitted(name, X[rows][:, order], y[rows]), expected, atol=1e-4
    )


@each
@seeds
def test_units_do_not_matter_when_standardized(name, seed):
    (X, y), unit = data(name, seed), 10 ** np.linspace(-7, 7, 6)
    found = fitted(name, (X + 50) * unit, y)
    found /= 1 if "ranks" in name else np.outer(unit, unit)  # ranks have no units
    np.testing.assert_allclose(found, fitted(name, X, y), atol=1e-4)


@each
@seeds
def test_doubling_every_row_changes_nothing(name, seed):
    X, y = data(name, seed)
    np.testing.assert_allclose(
        fitted(name, np.r_[X, X], np.r_[y, y]), fitted(name, X, y), atol=1e-4
    )


@pytest.mark.parametrize("name", TAKE_A_MATRIX)
@pytest.mark.parametrize("missing", [0, 0.3], ids=["singular", "indefinite"])
@pytest.mark.filterwarnings("ignore:The estimated .* is not positive definite")
def test_matrices_that_are_not_definite(name, missing):
    S = corr(cov(chain(14, 16, missing)))
    model = build(
        name, 0.5, covariance="precomputed", moments="pearson", radius=1, rank_penalty=5
    )
    assert np.linalg.eigvalsh(S)[0] < (-0.1 if missing else 1e-12)
    assert model.fit(S).converged_ and np.isfinite(model.precision_).all()
