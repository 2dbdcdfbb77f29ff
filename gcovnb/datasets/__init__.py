"""The data of the case studies."""

from ._biology import fetch_estrogen, load_sachs
from ._migration import fetch_migration
from ._senate import fetch_senate

__all__ = ["fetch_estrogen", "fetch_migration", "fetch_senate", "load_sachs"]
