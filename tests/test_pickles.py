"""A pickled model scores as the original does, and holds none of the rows."""

import copy
import pickle

import numpy as np
import pytest
from oracles import chain

import gcovnb as g
from gcovnb.discovery import _evidence

N = 53  # no other length in a model is this
X, HOLED, WIDE = np.exp(chain(N, 5)), chain(N, 5, 0.1), chain(N, 70)
Y, GROUP = chain(N, 1, seed=3)[:, 0], np.arange(N) % 2
LASSO = g.GraphicalLasso
MODELS = {
    "plain": lambda: (LASSO(0.1).fit(X), X),
    "gaps": lambda: (LASSO(0.2).fit(HOLED), HOLED),
    "spearman": lambda: (LASSO(0.1, moments="spearman").fit(X), X),
    "log ratios": lambda: (LASSO(0.1, moments="clr").fit(np.exp(HOLED)), X),
    "tuned": lambda: (g.Tuned(LASSO(moments="normal")).fit(X), X),
    "em": lambda: (g.fit(HOLED), HOLED),
    "tiles": lambda: (LASSO(0.6, sparse_output=True).fit(WIDE), WIDE),
    "latent": lambda: (g.LatentGraphicalLasso(0.1, moments="kendall").fit(X), X),
    "joint": lambda: (
        g.JointGraphicalLasso(0.1, moments="normal").fit(X, GROUP),
        X,
        GROUP,
    ),
    "regressor": lambda: (
        g.PrecisionRegressor(0.1, shrink="prediction").fit(X, Y),
        X,
        Y,
    ),
    "discover": lambda: (g.discover(X), X),
    "discover, gaps": lambda: (g.discover(HOLED), HOLED),
}


def tables_in(model):
    """Every array of floats in a pickle that has a line of values for each row."""
    found = []

    class Spy(pickle.Pickler):
        def persistent_id(self, thing):
            floats = isinstance(thing, np.ndarray) and thing.dtype == float
            if floats and thing.ndim == 2 and min(thing.shape) > 1:
                found.extend(A for A in (thing, thing.T) if len(A) in (N, 26, 27))

    Spy(type("Nowhere", (), {"write": len})()).dump(model)
    return found


def holds_rows(model):
    """Columns that are each sorted do not say which values stood in one row."""
    return any((np.diff(table, axis=0) < 0).any() for table in tables_in(model))


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_pickle_scores_alike_and_holds_no_rows(name):
    model, *data = MODELS[name]()
    loaded = pickle.loads(pickle.dumps(model))
    assert loaded.score(*data) == model.score(*data) and str(loaded) == str(model)
    assert not holds_rows(model) and holds_rows([model, data])
    if name in ("plain", "gaps", "em", "discover, gaps"):
        assert not tables_in(model)  # not even sorted


def test_a_wide_discovery_holds_no_rows(monkeypatch):
    monkeypatch.setattr(_evidence, "MOST_DENSE", 20)
    assert not holds_rows(g.discover(WIDE))


@pytest.mark.parametrize("name", ["em", "tiles", "regressor"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_path_that_needs_the_rows_says_so_after_pickling(name):
    model = MODELS[name]()[0]
    assert copy.deepcopy(model).plot("path").lines
    with pytest.raises(ValueError, match="Fit the model again"):
        pickle.loads(pickle.dumps(model)).plot("path")


def test_other_pictures_survive_pickling():
    loaded = pickle.loads(pickle.dumps(MODELS["gaps"]()[0]))
    assert loaded.plot("path").lines and loaded.plot("gaps").images
