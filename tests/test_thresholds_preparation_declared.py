"""The thresholds for rare taxa and for unequal units, each with a case on either side."""

import warnings
from dataclasses import fields

import numpy as np
import pytest
from oracles import chain
from sklearn.exceptions import ConvergenceWarning

import gcovnb
from gcovnb.discovery._choice import obstacle
from gcovnb.discovery._tests import Evidence


def test_averaging_stops_at_half_a_chance_coincidence():
    for rows, possible in ((21, True), (19, False)):  # ten pairs of taxa seen once
        evidence = Evidence(np.eye(5), rows, orders=np.full(5, np.log(rows)))
        assert (obstacle(evidence, None, "precision") is None) == possible


def advice(model, units):
    X = np.asarray(chain(300, len(units)))
    labels = np.arange(300) % 2
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.fit(X / X.std(axis=0) * units, labels)
    return " ".join(str(w.message) for w in caught if w.category is ConvergenceWarning)


def test_standardize_is_advised_beyond_a_hundredfold():
    model = gcovnb.LatentGraphicalLasso(max_iter=1, tol=1e-12)
    assert "max_iter" in advice(model, [1, 1, 1, 99])
    assert "standardize=True" in advice(model, [1, 1, 1, 101])
    assert "max_iter" in advice(model.set_params(standardize=True), [1, 1, 1, 101])


CLASSES = [getattr(gcovnb, name) for name in gcovnb.__all__ if name[0].isupper()]
SCALED = [
    kind
    for kind in CLASSES
    if hasattr(kind, "__dataclass_fields__")
    and "standardize" in (field.name for field in fields(kind))
]


@pytest.mark.parametrize("kind", SCALED)
def test_units_a_billion_apart_are_certified_or_told_to_standardize(kind):
    units = np.logspace(0, 9, 6)
    said = advice(model := kind(), units)
    assert model.converged_ or ("standardize=True" in said and "max_iter" not in said)
    assert not advice(kind(standardize=True), units)
