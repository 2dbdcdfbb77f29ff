"""The data of the case studies."""

from ._biology import fetch_estrogen, load_sachs

__all__ = ["fetch_estrogen", "load_sachs"]
