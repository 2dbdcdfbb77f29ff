"""Awkward random problems for every estimator, and a verdict on each answer.

test_properties.py runs a few of them; `make bench SUITE=reliability` runs ten thousand.
"""

import re
import warnings

import numpy as np
from conditions import assert_unbounded, violation
from oracles import assert_inverse_pair
from sklearn.exceptions import ConvergenceWarning

import gcovnb

BOUND = {"max_eigenvalue": "auto"}
MODELS = {
    "l1": (gcovnb.GraphicalLasso, {}),
    "l1, diagonal too": (gcovnb.GraphicalLasso, {"penalize_diagonal": True}),
    "l1, bounded": (gcovnb.GraphicalLasso, BOUND),
    "l1, ranks": (gcovnb.GraphicalLasso, {"moments": "kendall"}),
    "elastic net": (gcovnb.GraphicalLasso, {"penalty": "elasticnet"}),
    "ridge": (gcovnb.GraphicalLasso, {"penalty": "ridge"}),
    "scad": (gcovnb.GraphicalLasso, {"penalty": "scad"} | BOUND),
    "mcp": (gcovnb.GraphicalLasso, {"penalty": "mcp"} | BOUND),
    "nodewise": (gcovnb.NodewiseLasso, {"radius": 2}),
    "em": (gcovnb.MissingGraphicalLasso, {}),
    "characteristic": (gcovnb.CharacteristicShrinkage, BOUND),
    "regressor": (gcovnb.PrecisionRegressor, {}),
    "lda": (gcovnb.PrecisionLDA, {}),
    "covariance lasso": (gcovnb.CovarianceLasso, {}),
    "sparse covariance": (gcovnb.SparseCovariance, {}),
    "log barrier": (gcovnb.ThresholdedCovariance, {"rule": "log_barrier"}),
    "em, held": (gcovnb.MissingGraphicalLasso, {"hold_variances": True}),
    "joint, group": (gcovnb.JointGraphicalLasso, {"similarity": 0.05}),
    "joint, fused": (
        gcovnb.JointGraphicalLasso,
        {"similarity": 0.05, "penalty": "fused"},
    ),
    "latent": (gcovnb.LatentGraphicalLasso, {"rank_penalty": 0.3}),
}
SUPERVISED = ("regressor", "lda")
SMALL = [(4, 2), (121, 31)]
LARGE = [(30, 100), (400, 130)]  # where column descent starts in single precision
REFUSALS = (
    "constant|empty|never observed together|observed (only )?once|no positive residual"
    "|too few rows"
)


def build(name, alpha, **settings):
    cls, own = MODELS[name]
    accepted = cls().get_params()
    settings = {"alpha": alpha} | own | settings
    return cls(**{key: value for key, value in settings.items() if key in accepted})


def table(rng, gaps, shapes):
    """Rows and columns between two shapes, with the defects of real tables."""
    n, p = np.exp(rng.uniform(*np.log(shapes))).astype(int)
    X = rng.standard_normal((n, p))
    shape = rng.integers(5)
    if shape == 0:  # a chain
        X = X.cumsum(axis=1)
    elif shape == 1:  # a few strong factors
        X += 3 * rng.standard_normal((n, 2)) @ rng.standard_normal((2, p))
    elif shape == 2:  # a near or exact copy of a column
        X[:, -1] = X[:, 0] + rng.choice([0, 1e-6, 1e-2]) * X[:, -1]
    elif shape == 3:  # heavy tails and ties
        X = np.round(2 * X / np.sqrt(rng.chisquare(3, (n, 1))))
    if rng.random() < 0.2:
        X = X[rng.integers(n, size=n)]
    X = X / np.maximum(X.std(axis=0), 1e-3) * 10 ** rng.uniform(-0.3, 0.3, p)
    if gaps and rng.random() < 0.4:
        X[rng.random(X.shape) < rng.uniform(0.05, 0.4)] = np.nan
    return X + rng.choice([0, 1e4])


def draw(seed, shapes=SMALL, name=None):
    """The name of a model, the model, and its data."""
    rng, name = np.random.default_rng(seed), name or list(MODELS)[seed % len(MODELS)]
    X = table(rng, gaps=name not in SUPERVISED, shapes=shapes)
    model = build(name, 10 ** rng.uniform(-2.5, 0), standardize=rng.random() < 0.7)
    if getattr(model, "standardize", False):
        X = X * 10 ** rng.uniform(-6, 6, X.shape[1])
    y = rng.standard_normal(len(X)) if name == "regressor" else np.arange(len(X)) % 2
    return name, model, X, y


def verdict(name, model, X, y):
    """One of "certified", "no minimum", "refused" and "warned". Anything else raises."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model.fit(X, y)
        except gcovnb.UnboundedProblemError as error:
            assert_unbounded(name, model, X, y, error.direction)
            return "no minimum"
        except ValueError as error:
            if not re.search(REFUSALS, str(error)):
                raise
            return "refused"
    kinds = {w.category for w in caught}
    assert kinds <= {UserWarning, ConvergenceWarning}, [str(w.message) for w in caught]
    assert np.isfinite(model.edges().weight).all() and np.isfinite(model.objective_)
    if name != "nodewise":  # which may be indefinite, and says so
        assert_inverse_pair(model)
    if not model.converged_:
        assert ConvergenceWarning in kinds
        return "warned"
    assert model.optimality_ <= 1e-4
    assert violation(name, model, X, y) <= 1.05e-4
    return "certified"
