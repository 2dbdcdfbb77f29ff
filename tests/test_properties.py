"""What holds for every estimator on every table."""

import numpy as np
import pytest
from oracles import chain, corr, cov
from random_problems import MODELS, SUPERVISED, build, draw, verdict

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
    found = [verdict(*draw(seed)) for seed in range(first, 400, len(MODELS))]
    assert "warned" not in found and found.count("certified") > len(found) / 2


@pytest.mark.parametrize("seed", [508, 683, 779, 1159, 1286])
def test_automatic_bound_with_a_nearly_copied_column(seed):
    assert verdict(*draw(seed)) == "certified"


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
    model = build(name, 0.5, covariance="precomputed", moments="pearson", radius=1)
    assert np.linalg.eigvalsh(S)[0] < (-0.1 if missing else 1e-12)
    assert model.fit(S).converged_ and np.isfinite(model.precision_).all()
