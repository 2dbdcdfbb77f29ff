"""Certified Gaussian graphs from data with gaps, noise and more columns than rows."""

__version__ = "0.1.0"

from . import datasets
from ._api import fit
from .core.errors import UnboundedProblemError
from .core.solution import Solution
from .estimators.graphical_lasso import GraphicalLasso
from .estimators.nodewise import NodewiseLasso
from .estimators.covariance_lasso import CovarianceLasso
from .estimators.sparse_covariance import SparseCovariance
from .estimators.threshold import ThresholdedCovariance
from .estimators.characteristic import CharacteristicShrinkage
from .estimators.discriminant import PrecisionLDA
from .estimators.regressor import PrecisionRegressor
from .selection.tuned import Tuned
from .tables._read import read_table

__all__ = [
    "GraphicalLasso",
    "NodewiseLasso",
    "Solution",
    "CharacteristicShrinkage",
    "PrecisionLDA",
    "PrecisionRegressor",
    "CovarianceLasso",
    "SparseCovariance",
    "ThresholdedCovariance",
    "Tuned",
    "UnboundedProblemError",
    "datasets",
    "fit",
    "read_table",
]
